"""Weighted Gaussians, and the three operations that inference in an SLDS is made of."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats


@dataclass(frozen=True)
class Gaussian:
    mean: Floats
    covariance: Floats
    log_weight: float = 0.0

    def weighted(self, log_factor: float) -> "Gaussian":
        return Gaussian(self.mean, self.covariance, self.log_weight + log_factor)

    def log_density(self, point: Floats) -> float:
        """Without the weight."""
        error = point - self.mean
        log_determinant = np.linalg.slogdet(2 * np.pi * self.covariance)[1]
        return -0.5 * float(log_determinant + error @ np.linalg.solve(self.covariance, error))


@dataclass(frozen=True)
class Linear:
    """y = matrix x + offset + noise, where the noise has this covariance."""

    matrix: Floats
    covariance: Floats
    offset: Floats | float = 0.0

    def predict(self, x: Gaussian) -> Gaussian:
        """The distribution of y, with x's weight."""
        covariance = self.matrix @ x.covariance @ self.matrix.T + self.covariance
        return Gaussian(self.matrix @ x.mean + self.offset, covariance, x.log_weight)

    def condition(self, x: Gaussian, y: Gaussian) -> Gaussian:
        """p(x | y) averaged over y, with x's weight. An observed y has no covariance.

        The covariance takes Joseph's form, which stays positive under rounding.
        """
        predicted = self.predict(x)
        gain = np.linalg.solve(predicted.covariance, self.matrix @ x.covariance).T
        rest = np.eye(len(x.mean)) - gain @ self.matrix
        covariance = rest @ x.covariance @ rest.T + gain @ (self.covariance + y.covariance) @ gain.T
        return Gaussian(x.mean + gain @ (y.mean - predicted.mean), covariance, x.log_weight)


def log_total(mixture: Sequence[Gaussian]) -> float:
    return float(np.logaddexp.reduce([each.log_weight for each in mixture], initial=-np.inf))


def merge(mixture: Sequence[Gaussian]) -> Gaussian:
    """The Gaussian with the mixture's weight, mean and covariance."""
    total = log_total(mixture)
    shares = np.exp([each.log_weight - total for each in mixture])
    means = np.array([each.mean for each in mixture])
    mean = shares @ means
    within = np.einsum("k,kij->ij", shares, [each.covariance for each in mixture])
    return Gaussian(mean, within + (shares * (means - mean).T) @ (means - mean), total)


def collapse(mixture: Sequence[Gaussian], components: int) -> list[Gaussian]:
    """Keep the heaviest `components` - 1, and merge the rest."""
    ranked = sorted(mixture, key=lambda each: -each.log_weight)
    if len(ranked) <= components:
        return ranked
    return [*ranked[: components - 1], merge(ranked[components - 1 :])]

"""Mixtures of diagonal Gaussians: the densities that fill the search's score matrix."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints, single
from vtlnkit.hmm import mixture_kernels as kernels

_LOG_ZERO = -1e30  # finite, because it goes through matrix products
_BLOCK_SCORES = 1 << 17  # Gaussian scores held at once, few enough to stay in the cache
_SPLIT_DEVIATIONS = 0.2


class Occupancy(NamedTuple):
    """Sparse posteriors: frame `frames[i]` belongs to `densities[i]` with `weights[i]`."""

    frames: Ints
    densities: Ints
    weights: Floats

    @classmethod
    def of_path(cls, densities: Ints) -> "Occupancy":
        """All of frame t belongs to `densities[t]`."""
        frames = np.arange(len(densities), dtype=np.int32)
        return cls(frames, densities.astype(np.int32), np.ones(len(densities)))


@dataclass(frozen=True)
class Mixtures:
    """A density that has fewer Gaussians than the others fills its row with weights of 0."""

    weights: Floats
    """(densities, mixtures)"""
    means: Floats
    """(densities, mixtures, size)"""
    variances: Floats
    """(densities, mixtures, size)"""

    @cached_property
    def coefficients(self) -> Floats:
        """(densities, mixtures, 2 size + 1): log(weight N(x)) as a function of [x, x^2, 1]."""
        precisions = 1 / self.variances
        with np.errstate(divide="ignore"):
            log_weights = np.maximum(np.log(self.weights), _LOG_ZERO)
        spread = np.log(2 * np.pi * self.variances) + self.means**2 * precisions
        constants = log_weights - 0.5 * spread.sum(axis=2)
        parts = [self.means * precisions, -0.5 * precisions, constants[..., None]]
        return np.concatenate(parts, axis=2).astype(np.float32)

    @cached_property
    def padded(self) -> Floats:
        """The coefficients, as wide as the kernels' rows of terms."""
        missing = -self.coefficients.shape[2] % kernels.VECTOR
        return np.pad(self.coefficients, ((0, 0), (0, 0), (0, missing)))

    @cached_property
    def _by_mixture(self) -> Floats:
        return np.ascontiguousarray(self.padded.transpose(1, 0, 2))

    def scores(self, features: Floats, densities: Ints | None = None) -> Floats:
        """(frames, densities) log likelihoods, of the given densities or of all."""
        table = self._by_mixture if densities is None else self._by_mixture.take(densities, axis=1)
        mixtures, count, width = table.shape
        table = table.reshape(-1, width)
        scores = np.empty((len(features), count), np.float32)
        features, step = single(features), max(64, _BLOCK_SCORES // len(table))
        for start in range(0, len(features), step):
            components = table @ kernels.quadratic_terms(features[start : start + step]).T
            peak, total = np.empty((2, components.size // mixtures), np.float32)
            kernels.sum_components(components.reshape(mixtures, -1), peak, total)
            peak += np.log(total, out=total)
            scores[start : start + step] = peak.reshape(count, -1).T
        return scores

    def moments(self, features: Floats, occupancy: Occupancy) -> Floats:
        """(densities, mixtures, 2 size + 1): each Gaussian's sum of [x, x^2, 1]."""
        sums = np.zeros(self.padded.shape)
        kernels.add_moments(self.padded, single(features), *occupancy, sums)
        return sums[..., : self.coefficients.shape[2]]

    def expected_precisions(self, features: Floats, occupancy: Occupancy) -> tuple[Floats, Floats]:
        """Sums of 1 / variance and of mean / variance under each frame's Gaussian posteriors.

        Both are (frames, size). They are all that a linear transform needs to know of the model.
        """
        expected = kernels.expected_coefficients(self.padded, single(features), *occupancy)
        size = features.shape[1]
        return -2 * expected[:, size : 2 * size], expected[:, :size]

    def take(self, densities: list[int]) -> "Mixtures":
        return Mixtures(self.weights[densities], self.means[densities], self.variances[densities])

    def widened(self, width: int) -> "Mixtures":
        """A copy with places for at least `width` Gaussians in each density."""
        padding = ((0, 0), (0, max(0, width - self.weights.shape[1])))
        return Mixtures(
            np.pad(self.weights, padding),
            np.pad(self.means, (*padding, (0, 0))),
            np.pad(self.variances, (*padding, (0, 0)), constant_values=1),
        )

    def split(self, targets: Ints) -> "Mixtures":
        """Halve each density's heaviest Gaussian until it has `targets[density]` of them."""
        wide = self.widened(int(targets.max()))
        weights, means, variances = wide.weights, wide.means, wide.variances
        for density, target in enumerate(targets):
            missing = max(0, target - np.count_nonzero(weights[density]))
            for free in np.flatnonzero(weights[density] == 0)[:missing]:
                heaviest = weights[density].argmax()
                step = _SPLIT_DEVIATIONS * np.sqrt(variances[density, heaviest])
                weights[density, [heaviest, free]] = weights[density, heaviest] / 2
                variances[density, free] = variances[density, heaviest]
                means[density, free] = means[density, heaviest] + step
                means[density, heaviest] -= step
        return Mixtures(weights, means, variances)

"""What the Bayesian estimator returns, and how well its chains have mixed."""

import math
from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.compiled import vector_kernel

LARGEST_R_HAT = 1.05
FEWEST_EFFECTIVE_DRAWS = 100


@dataclass(frozen=True)
class Hyperparameters:
    """kappa ~ N(a, b^2), alpha_i ~ N(c, d^2) and sigma ~ U(theta1, theta2). b = 0 holds kappa."""

    a: float
    b: float
    c: float
    d: float
    theta1: float
    theta2: float


@dataclass(frozen=True, eq=False)
class Summary:
    """A parameter's mean, central 95% interval, split R-hat and effective sample size.

    `draws` (chains, draws) are thinned, for plots. The figures come from all the draws.
    """

    mean: float
    low: float
    high: float
    r_hat: float
    ess: float
    draws: Floats

    @property
    def mixed(self) -> bool:
        return self.r_hat <= LARGEST_R_HAT and self.ess >= FEWEST_EFFECTIVE_DRAWS


@dataclass(frozen=True, eq=False)
class Posterior:
    """One subject's `alpha`, which is the mean over the references, `kappa` and `sigma` (Hz)."""

    alpha: Summary
    kappa: Summary
    sigma: Summary
    hyperparameters: Hyperparameters

    @property
    def warning(self) -> str | None:
        """The same words for every subject, so that they can follow a list of speakers."""
        if self.alpha.mixed and self.kappa.mixed and self.sigma.mixed:
            return None
        return (
            f"the sampler's chains have not mixed (R-hat above {LARGEST_R_HAT}, or fewer than "
            f"{FEWEST_EFFECTIVE_DRAWS} effective draws), so the estimates are unreliable; "
            "raise `draws` and `burn_in`"
        )


_PLOTTED_DRAWS = 100


@vector_kernel
def _variogram(chains: Floats, lag: int) -> float:
    """The mean squared difference between draws that are `lag` apart."""
    count, length = chains.shape
    total = 0.0
    for chain in range(count):
        for t in range(length - lag):
            step = chains[chain, t + lag] - chains[chain, t]
            total += step * step
    return float(total / (count * (length - lag)))


def mixing(draws: Floats) -> tuple[float, float]:
    """R-hat and effective sample size of `draws` (chains, draws), each chain cut in two."""
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, -length:]]) - draws[0, 0]
    within = float(halves.var(axis=1, ddof=1).mean())
    variance = within * (length - 1) / length + float(halves.mean(axis=1).var(ddof=1))
    if within == 0:
        return (1.0, float(draws.size)) if variance == 0 else (math.inf, 1.0)
    # Sums of neighbouring autocorrelations are positive and fall; beyond that they are noise.
    time, pair = -1.0, math.inf
    for lag in range(0, length - 1, 2):
        pair = min(pair, 2 - (_variogram(halves, lag) + _variogram(halves, lag + 1)) / variance / 2)
        if pair <= 0:
            break
        time += 2 * pair
    return math.sqrt(variance / within), halves.size / max(time, 1.0)


def summarise(draws: Floats) -> Summary:
    """`draws` is (chains, draws)."""
    ordered = np.sort(draws, axis=None)
    tail = round(0.025 * (len(ordered) - 1))
    low, high = float(ordered[tail]), float(ordered[-1 - tail])
    mean = low if low == high else float(ordered.mean())
    thinned = draws[:, :: math.ceil(draws.shape[1] / _PLOTTED_DRAWS)].copy()
    return Summary(mean, low, high, *mixing(draws), thinned)

"""Unsupervised spectral subtraction (Lathoud, Magimai-Doss, Mesot and Bourlard, 2005).

The magnitudes m of an utterance's spectrogram are a mixture of noise and activity:

    Rayleigh          m / sigma^2 exp(-m^2 / (2 sigma^2))
    shifted Erlang    rate^2 (m - sigma) exp(-rate (m - sigma)),  for m > sigma
"""

from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.compiled import kernel

_QUANTILES = 256
_MOST_ITERATIONS = 200
_TOLERANCE = 1e-4
_SMALLEST_SHARE = 1e-6


@dataclass(frozen=True)
class MagnitudeMixture:
    sigma: float
    """The mode of the noise's magnitude, and the shift of the activity's."""
    rate: float
    noise_share: float


def fit_mixture(power: Floats) -> MagnitudeMixture | None:
    """EM on evenly spaced quantiles of the magnitudes. None if the power is zero throughout."""
    ordered = np.sort(power, axis=None)
    # Digital silence has no density under either component.
    ordered = ordered[np.count_nonzero(ordered == 0) :]
    if not len(ordered):
        return None
    ranks = (2 * np.arange(_QUANTILES) + 1) * len(ordered) // (2 * _QUANTILES)
    return MagnitudeMixture(*_maximize(np.sqrt(ordered[ranks], dtype=float)))


def floor_at_noise(power: Floats) -> Floats:
    """Raise one utterance's `power` (frames, bins), in place, to sigma^2 wherever it is lower.

    Those bins cannot be active. Returns the mean power that each frame's bins gained, (frames,).
    """
    # The first and last bins are real, so their magnitudes are not Rayleigh.
    mixture = fit_mixture(power[:, 1:-1])
    floor = np.float32(mixture.sigma**2 if mixture else 0)
    gained = np.maximum(floor - power, 0).mean(axis=1)
    np.maximum(power, floor, out=power)
    return gained


@kernel
def _maximize(magnitudes: Floats) -> tuple[float, float, float]:
    """`magnitudes` ascend. The update of sigma ignores that it also shifts the Erlang."""
    count = len(magnitudes)
    sigma, share = magnitudes[count // 4], 0.5
    rate = 1 / magnitudes[3 * count // 4]
    for _ in range(_MOST_ITERATIONS):
        prior_odds = np.log((1 - share) / share) + 2 * np.log(rate * sigma)
        noise = squares = active = excesses = 0.0
        for m in magnitudes:
            posterior, excess = 1.0, m - sigma
            if excess > 0:
                odds = prior_odds - rate * excess + 0.5 * (m / sigma) ** 2
                posterior = 1 / (1 + excess / m * np.exp(min(odds, 500.0)))
            noise += posterior
            squares += posterior * m * m
            active += 1 - posterior
            excesses += (1 - posterior) * excess
        before, sigma = sigma, np.sqrt(squares / (2 * noise))
        share = min(max(noise / count, _SMALLEST_SHARE), 1 - _SMALLEST_SHARE)
        if excesses > 0:
            rate = 2 * active / excesses
        if abs(sigma - before) < _TOLERANCE * sigma:
            break
    return sigma, rate, share

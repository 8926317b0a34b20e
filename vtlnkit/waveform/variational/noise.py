"""q(nu_V): the precision of white noise, under a vague Gamma prior."""

import math

import numpy as np

from vtlnkit.arrays import Floats

PRIOR_SHAPE = 1e-3
PRIOR_RATE = 1e-16
"""Far below any noise energy, so that it matters only in digital silence."""


def noise_posterior(count: int, energy: float) -> tuple[float, float]:
    """1 / <nu_V> and the log evidence, from the expected `energy` of `count` noise samples."""
    shape, rate = PRIOR_SHAPE + count / 2, PRIOR_RATE + max(energy, 0.0) / 2
    evidence = (
        PRIOR_SHAPE * math.log(PRIOR_RATE)
        - shape * math.log(rate)
        + math.lgamma(shape)
        - math.lgamma(PRIOR_SHAPE)
        - count / 2 * math.log(2 * math.pi)
    )
    return rate / shape, evidence


def negligible_noise(samples: Floats) -> float:
    """A variance at which the samples count as clean: 90 dB below their power."""
    return 1e-9 * float(np.mean(samples**2)) + PRIOR_RATE

"""Fitting the innovation and noise variances to one utterance, for each word."""

from typing import Literal

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.waveform.slds.problem import Disturbance, Posterior, Variances

Update = Literal["fixed-point", "em"]
NoiseSpan = Literal["utterance", "segment"]

LEAST_GAIN = 1e-5
"""Of the noise variance. Speech so weak is inaudible, and weaker makes covariances singular."""
_LONGEST_STEP = 10.0


def updated(variance: Floats, seen: Disturbance, samples: Floats | Ints, update: Update) -> Floats:
    """The next estimate of a disturbance's variance over that many samples.

    EM takes the mean of <disturbance^2>, and crawls when the data determine few of the samples.
    Dividing the energy among only those (MacKay's update) has the same fixed points.
    """
    em = (seen.energy + variance * (samples - seen.freedom)) / samples
    if update == "em":
        return np.asarray(em)
    # A collapse can leave the posterior wider than the prior, and then only EM makes sense.
    direct = np.divide(seen.energy, seen.freedom, out=em, where=seen.freedom > 0)
    return np.clip(direct, variance / _LONGEST_STEP, variance * _LONGEST_STEP)


def updated_noise(
    variances: Variances, posterior: Posterior, lengths: Ints, span: NoiseSpan, update: Update
) -> Floats:
    """(segments, words), by the thesis's Equation 4.9."""
    energy, freedom = ((posterior.states * each).sum(axis=2) for each in posterior.noise)
    if span == "segment":
        return updated(variances.noise, Disturbance(energy, freedom), lengths[:, None], update)
    pooled = Disturbance(energy.sum(axis=0), freedom.sum(axis=0))
    noise = updated(variances.noise[0], pooled, lengths.sum(keepdims=True), update)
    return np.tile(noise, (len(lengths), 1))


def updated_gains(
    variances: Variances, posterior: Posterior, lengths: Ints, update: Update
) -> Floats:
    """(segments, words, states), by the thesis's Equation 4.8."""
    return updated(variances.innovation, posterior.innovation, lengths[:, None, None], update)

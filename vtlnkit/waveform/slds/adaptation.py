"""The innovation and noise variances of one utterance under each word: first guesses from the
segments' spectra, and their updates (Mesot's thesis, Equations 4.8 and 4.9)."""

from typing import Literal

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import vector_kernel
from vtlnkit.waveform.segments import segment_lengths
from vtlnkit.waveform.slds.problem import Disturbance, Posterior, Variances

_BANDS = 8
_BINS = 64
_QUIET_SHARE = 0.2
_QUIET_LEVEL = 0.62  # What that quantile of the bands is for white noise of variance 1.
_GAIN_ROUNDS = 8
Update = Literal["fixed-point", "em"]
NoiseSpan = Literal["utterance", "segment"]

LEAST_GAIN = 1e-5
"""Of the noise variance. Speech so weak is inaudible, and weaker makes covariances singular."""
_LONGEST_STEP = 10.0


def periodograms(samples: Floats, segment: int) -> Floats:
    """(segments, bins), scaled so that white noise has its variance in each bin."""
    pool = -(-segment // (4 * _BINS))
    spectra = []
    for n, length in enumerate(segment_lengths(len(samples), segment)):
        window = np.sin(np.pi * (np.arange(length) + 0.5) / length)
        spectra.append(np.zeros(segment))
        piece = samples[n * segment : n * segment + length]
        spectra[-1][:length] = piece * window / np.linalg.norm(window)
    power = np.abs(np.fft.rfft(spectra, 4 * _BINS * pool)[:, :-1]) ** 2
    return np.asarray(power.reshape(len(power), _BINS, -1).mean(axis=2))


def starting_noise(spectra: Floats, pooled: bool) -> Floats:
    """(segments,): speech leaves some bands to the noise, so read it off the quietest."""
    bands = spectra.reshape(len(spectra), _BANDS, -1).mean(axis=2)
    quiet = np.quantile(bands, _QUIET_SHARE, axis=None if pooled else 1)
    return np.full(len(spectra), quiet / _QUIET_LEVEL)


def starting_gains(spectra: Floats, coefficients: Floats, noise: Floats) -> Floats:
    """(segments, words, states): the innovation variances that maximise Whittle's likelihood."""
    angles = np.pi * (np.arange(_BINS) + 0.25) / _BINS
    delays = np.exp(-1j * np.outer(np.arange(1, coefficients.shape[2] + 1), angles))
    whitening = np.abs(1 - coefficients @ delays).reshape(-1, _BINS) ** 2
    gains = _fit_gains(spectra, whitening, noise, LEAST_GAIN * noise)
    return gains.reshape(len(spectra), *coefficients.shape[:2])


@vector_kernel
def _fit_gains(spectra: Floats, whitening: Floats, noise: Floats, least: Floats) -> Floats:
    """A fixed point for the spectrum gain / whitening + noise, from the gain without noise."""
    gains = np.empty((len(spectra), len(whitening)))
    bins = spectra.shape[1]
    for n in range(len(spectra)):
        for s in range(len(whitening)):
            gain = least[n]
            for f in range(bins):
                gain += spectra[n, f] * whitening[s, f] / bins
            for _ in range(_GAIN_ROUNDS):
                seen = expected = 0.0
                for f in range(bins):
                    precision = 1.0 / (gain + noise[n] * whitening[s, f])
                    seen += spectra[n, f] * whitening[s, f] * precision**2
                    expected += precision
                gain = max(gain * seen / expected, least[n])
            gains[n, s] = gain
    return gains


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
    energy, freedom = ((posterior.states * moment).sum(axis=2) for moment in posterior.noise)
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

"""The noise posterior q(nu_V), and the first noise level, states and gains, from short spectra.

Coordinate ascent hardly moves the noise level or the segmentation, so both must begin about right.
Whittle's approximation scores a segment under an AR process plus noise with no hidden waveform.
"""

import math
from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.waveform.segments import segment_lengths

_BLOCK_SEGMENTS, _BLOCK_BINS = 5, 10
_SMALLEST_POWER = 1e-16
# Innovation variances that are tried, as shares of the loudest segment's power.
_GAIN_GRID = 2.0 ** -np.arange(-1.0, 25.0)
PRIOR_SHAPE = 1e-3
PRIOR_RATE = 1e-16
"""The rate of the vague Gamma prior on the noise precision. It matters only in digital silence."""


@dataclass(frozen=True)
class Spectra:
    power: Floats
    """(segments, bins): periodograms, in which white noise has its variance as its mean."""
    lengths: Floats
    """(segments,): samples in each."""
    size: int
    """The number of points in the Fourier transform."""

    @property
    def gains(self) -> Floats:
        """(gains,): innovation variances, evenly spaced in the logarithm."""
        return _GAIN_GRID * max(float(self.power.mean(axis=1).max()), _SMALLEST_POWER)


def segment_spectra(samples: Floats, segment: int, order: int) -> Spectra:
    lengths = segment_lengths(len(samples), segment)
    width = min(segment, len(samples))
    # A short last segment borrows samples from the one before.
    starts = np.minimum(np.arange(len(lengths)) * segment, len(samples) - width)
    window = np.sin(np.pi * (np.arange(width) + 0.5) / width)
    size = max(segment, 2 * order + 2)
    frames = samples[starts[:, None] + np.arange(width)] * window
    power = np.abs(np.fft.rfft(frames, size)) ** 2 / (window @ window)
    return Spectra(power, lengths.astype(float), size)


def noise_floor(spectra: Spectra) -> float:
    """The variance of white noise: the level of the quietest blocks of time and frequency."""
    power = spectra.power
    shape = (min(_BLOCK_SEGMENTS, power.shape[0]), min(_BLOCK_BINS, power.shape[1]))
    blocks = np.lib.stride_tricks.sliding_window_view(power, shape).mean(axis=(2, 3))
    # The very quietest are low by chance, so climb to the mean of all that could be noise alone.
    level = float(np.quantile(blocks, 0.02))
    for _ in range(6):
        level = float(blocks[blocks <= 1.35 * level].mean())
    return max(level, _SMALLEST_POWER)


def whiteners(coefficients: Floats) -> Floats:
    """(states, R + 1): the filters (1, -c) that give each state's innovation."""
    return np.hstack([np.ones((len(coefficients), 1)), -coefficients])


def whittle_evidence(
    spectra: Spectra, coefficients: Floats, noise: float, log_prior: Floats
) -> tuple[Floats, Floats]:
    """Log evidence (segments, states), and each gain's posterior (segments, states, gains).

    `log_prior` is (states, gains), over `spectra.gains`.
    """
    response = np.abs(np.fft.rfft(whiteners(coefficients), spectra.size)) ** 2
    expected = spectra.gains[:, None] / np.maximum(response[:, None, :], 1e-12) + noise
    states, gains, bins = expected.shape
    misfit = spectra.power @ (1 / expected).reshape(-1, bins).T / bins
    misfit = misfit.reshape(-1, states, gains) + np.log(2 * np.pi * expected).mean(axis=2)
    joint = log_prior - 0.5 * spectra.lengths[:, None, None] * misfit
    peak = joint.max(axis=2, keepdims=True)
    shares = np.exp(joint - peak)
    total = shares.sum(axis=2, keepdims=True)
    return (peak + np.log(total))[:, :, 0], shares / total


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

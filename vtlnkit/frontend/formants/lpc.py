"""The resonances of frames, by linear prediction on the part of the spectrum below a ceiling."""

import math
from functools import lru_cache

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.compiled import kernel
from vtlnkit.frontend.levinson import fill_predictor

# Two poles for each of five formants, and two for the voice source and nasal resonances.
_ORDER = 12
MOST_RESONANCES = _ORDER // 2
# Recordings are low-pass filtered just below Nyquist, and that edge would attract poles.
_USABLE_SHARE_OF_NYQUIST = 0.95
_PREEMPHASIS_HZ = 50.0
_SMOOTHING = 0.008
_LOWEST_FORMANT_HZ = 180.0


def power_spectra(waveform: Floats, sample_rate: int, times: Floats, window_ms: float) -> Floats:
    """(n, bins) from 0 Hz to Nyquist, of Hamming windows centred on `times` (n,) in seconds."""
    length = round(sample_rate * window_ms / 1000)
    starts = np.rint(times * sample_rate).astype(np.int64) - length // 2
    samples = waveform.take(starts[:, None] + np.arange(-1, length), mode="clip")
    decay = math.exp(-2 * math.pi * _PREEMPHASIS_HZ / sample_rate)
    frames = (samples[:, 1:] - decay * samples[:, :-1]) * np.hamming(length)
    spectra = np.fft.rfft(frames, 1 << length.bit_length())
    return spectra.real**2 + spectra.imag**2


def resonances(spectra: Floats, sample_rate: int, ceiling: float) -> tuple[Floats, Floats]:
    """Rising frequencies and their bandwidths in Hz, each (n, MOST_RESONANCES), padded with inf.

    Where the audio ends below the ceiling, the order shrinks with the band.
    """
    cosines, top = _cosines(spectra.shape[1], sample_rate, ceiling)
    poles = np.zeros((len(spectra), cosines.shape[1] - 1), dtype=np.complex128)
    _find_poles(spectra[:, : len(cosines)] @ cosines, poles)
    frequencies = np.angle(poles) * (top / np.pi)
    bandwidths = np.log(np.maximum(np.abs(poles), 1e-9)) * (-2 * top / np.pi)
    is_resonance = (frequencies > _LOWEST_FORMANT_HZ) & (frequencies < 0.99 * top)
    frequencies[~is_resonance] = bandwidths[~is_resonance] = np.inf
    rising = np.arange(len(poles))[:, None], frequencies.argsort(axis=1)[:, :MOST_RESONANCES]
    return frequencies[rising], bandwidths[rising]


@lru_cache(maxsize=128)
def _cosines(bins: int, sample_rate: int, ceiling: float) -> tuple[Floats, float]:
    """The matrix from a spectrum to the autocorrelation of its band, and the band's top in Hz.

    r[k] = sum of P(f) cos(pi k f / top) over f <= top, which stands in for resampling.
    """
    spacing = sample_rate / 2 / (bins - 1)
    last = round(min(ceiling, _USABLE_SHARE_OF_NYQUIST * sample_rate / 2) / spacing)
    top = last * spacing
    lags = np.arange(max(round(_ORDER * top / ceiling), MOST_RESONANCES) + 1)
    cosines = np.cos(np.pi / last * np.outer(np.arange(last + 1), lags))
    cosines[[0, -1]] /= 2
    # Blurring the spectrum keeps poles from settling on single harmonics of a high voice.
    cosines *= np.exp(-0.5 * (np.pi * lags * _SMOOTHING * ceiling / top) ** 2)
    cosines[:, 0] *= 1 + 1e-7
    return cosines, top


@kernel
def _find_poles(autocorrelations: Floats, poles: np.ndarray) -> None:
    """Fill `poles` (n, order) from `autocorrelations` (n, order + 1). Silent frames keep zeros.

    Levinson's recursion gives the predictor, and Aberth's iteration its roots. That starts from
    the last frame's roots, and takes a fraction of the time of an eigenvalue routine.
    """
    order = poles.shape[1]
    predictor = np.empty(order + 1)
    for frame in range(len(poles)):
        lags, roots = autocorrelations[frame], poles[frame]
        if not lags[0] > 0:
            continue
        fill_predictor(lags, predictor)

        for i in range(order):
            # Starts are turned off symmetry, or a conjugate pair could never part into real roots.
            if frame > 0 and autocorrelations[frame - 1, 0] > 0:
                roots[i] = poles[frame - 1, i] * (1 + 0.01j) + 0.001j * i
            else:
                angle = 2 * math.pi * (i + 0.3) / order
                roots[i] = complex(0.9 * math.cos(angle), 0.9 * math.sin(angle))
        for _ in range(60):
            has_moved = False
            for i in range(order):
                root, value, slope, repulsion = roots[i], 1 + 0j, 0j, 0j
                for j in range(order):
                    slope = slope * root + value
                    value = value * root + predictor[j + 1]
                    gap = root - roots[j]
                    repulsion += gap.conjugate() * (1 / (gap.real**2 + gap.imag**2 + 1e-30))
                slope -= value * repulsion
                step = value * slope.conjugate() * (1 / (slope.real**2 + slope.imag**2 + 1e-60))
                roots[i] = root - step
                has_moved |= step.real**2 + step.imag**2 > 1e-6
            if not has_moved:
                break

"""Whisper's log-mel features (Radford et al. 2023), with a filterbank that can be warped."""

from functools import lru_cache

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.warps import NO_WARP, Warp

SAMPLE_RATE = 16_000
FRAME_LENGTH, FRAME_SHIFT = 400, 160
"""The length of Whisper's analysis window and the step between frames, in samples."""
DYNAMIC_RANGE = 2.0
"""How far below its largest value a feature can lie. It stands for 80 dB."""

# Slaney's mel scale is linear up to 1 kHz, and logarithmic above.
_BEND_HZ, _BEND_MEL, _LOG_STEP = 1000.0, 15.0, np.log(6.4) / 27


def power_spectra(samples: Floats) -> Floats:
    """(frames, bins) of `samples` at 16 kHz. Frame t is centred on sample 160 t."""
    import scipy.fft  # Slow to load, and a finished run does not need it.

    count = max(len(samples) // FRAME_SHIFT, 1)
    samples = np.pad(np.asarray(samples, np.float32), (0, max(0, FRAME_LENGTH - len(samples))))
    padded = np.pad(samples, FRAME_LENGTH // 2, mode="reflect")
    frames = np.lib.stride_tricks.sliding_window_view(padded, FRAME_LENGTH)[::FRAME_SHIFT][:count]
    spectra = scipy.fft.rfft(frames * np.hanning(FRAME_LENGTH + 1)[:-1].astype(np.float32))
    return np.asarray(spectra.real**2 + spectra.imag**2)


def log_mel(power: Floats, filters: int = 80, warp: Warp = NO_WARP) -> Floats:
    """(frames, filters), float32, from one utterance's `power_spectra`.

    whisper-large-v3 and its descendants have 128 filters, and all other models 80.
    """
    logs = np.log10(np.maximum(power @ filterbank(filters, warp), 1e-10))
    features = (logs + 4) / 4
    return np.asarray(np.maximum(features, features.max() - DYNAMIC_RANGE), np.float32)


@lru_cache(maxsize=128)
def filterbank(filters: int, warp: Warp = NO_WARP) -> Floats:
    """(bins, filters) weights for a power spectrum.

    A warp moves the corners of each triangle to the speaker's frequencies. The triangle keeps its
    area, so a flat spectrum gives the same features under every warp.
    """
    nyquist = SAMPLE_RATE / 2
    mel = np.linspace(0, _BEND_MEL + np.log(nyquist / _BEND_HZ) / _LOG_STEP, filters + 2)
    linear, logarithmic = mel / _BEND_MEL, np.exp((mel - _BEND_MEL) * _LOG_STEP)
    corners = _BEND_HZ * np.where(mel < _BEND_MEL, linear, logarithmic)
    hertz = np.fft.rfftfreq(FRAME_LENGTH, 1 / SAMPLE_RATE)[:, None]

    def triangles(corners: Floats) -> Floats:
        widths = np.diff(corners)
        rising, falling = (hertz - corners[:-2]) / widths[:-1], (corners[2:] - hertz) / widths[1:]
        return np.asarray(np.maximum(0, np.minimum(rising, falling)))

    plain = triangles(corners) * 2 / (corners[2:] - corners[:-2])
    moved = warp.to_speaker(corners, nyquist)
    weights = triangles(moved)
    # A filter squeezed between two bins reads the one that is nearest to its peak.
    for empty in np.flatnonzero(~weights.any(axis=0)):
        weights[np.abs(hertz[:, 0] - moved[empty + 1]).argmin(), empty] = 1
    return np.asarray(weights * plain.sum(axis=0) / weights.sum(axis=0), np.float32)

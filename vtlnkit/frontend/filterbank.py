"""Mel filterbanks, warped or not."""

from functools import lru_cache

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.warps import NO_WARP, Warp


def hertz_to_mel(hertz: Floats | float) -> Floats:
    """Convert frequencies to the mel scale of HTK and Kaldi."""
    return 1127.0 * np.log1p(np.asarray(hertz) / 700.0)


def mel_to_hertz(mel: Floats) -> Floats:
    return 700.0 * np.expm1(mel / 1127.0)


def filter_corners(settings: FrontendSettings) -> Floats:
    """(filters + 2,) in mel: filter i rises from corner i, peaks at i + 1 and ends at i + 2."""
    low, high = hertz_to_mel(settings.low_hz), hertz_to_mel(settings.upper_edge)
    return np.linspace(low, high, settings.filters + 2)


def bin_frequencies(settings: FrontendSettings) -> Floats:
    return np.fft.rfftfreq(settings.fft_length, 1 / settings.sample_rate)


def triangles(settings: FrontendSettings, warp: Warp = NO_WARP) -> Floats:
    """(bins, filters): the unwarped triangles, read at the warped frequency of each FFT bin."""
    corners = filter_corners(settings)
    mel = hertz_to_mel(warp.to_reference(bin_frequencies(settings), settings.nyquist))
    distance = np.abs(mel[:, None] - corners[1:-1]) / (corners[1] - corners[0])
    return np.maximum(0, 1 - distance)


def _moved_triangles(settings: FrontendSettings, warp: Warp) -> Floats:
    """(bins, filters) in Kaldi's way: only the corners move, and the sides stay straight in mel."""
    hertz = warp.to_speaker(mel_to_hertz(filter_corners(settings)), settings.nyquist)
    corners, mel = hertz_to_mel(hertz), hertz_to_mel(bin_frequencies(settings))[:, None]
    widths = np.diff(corners)
    rising, falling = (mel - corners[:-2]) / widths[:-1], (corners[2:] - mel) / widths[1:]
    return np.maximum(0, np.minimum(rising, falling))


def has_empty_filter(settings: FrontendSettings, warp: Warp = NO_WARP) -> bool:
    return settings.kind != "lpcc" and not triangles(settings, warp).any(axis=0).all()


@lru_cache(maxsize=256)
def mel_filterbank(settings: FrontendSettings, warp: Warp = NO_WARP) -> Floats:
    """(bins, filters) weights for a power spectrum.

    A warped filter keeps the area of its unwarped self, so a flat spectrum gives the same output
    under every warp, as it would if the spectrum were warped instead. Kaldi's filters keep their
    height.
    """
    if warp.acts_on == "spectrum":
        return (bin_interpolation(settings, warp) @ triangles(settings)).astype(np.float32)
    is_kaldis = warp.shape == "kaldi"
    weights = _moved_triangles(settings, warp) if is_kaldis else triangles(settings, warp)
    # A filter squeezed between two bins reads the one that is nearest to its peak.
    for empty in np.flatnonzero(~weights.any(axis=0)):
        peak = warp.to_speaker(mel_to_hertz(filter_corners(settings)[empty + 1]), settings.nyquist)
        weights[np.abs(bin_frequencies(settings) - peak).argmin(), empty] = 1
    if not is_kaldis:
        weights *= triangles(settings).sum(axis=0) / weights.sum(axis=0)
    return weights.astype(np.float32)


def bin_interpolation(settings: FrontendSettings, warp: Warp) -> Floats:
    """(bins, bins): each bin of the warped spectrum, from the two of the speaker's around it.

    This is the frequency bin adjustment of the affine paper's section 4.2.1.
    """
    hertz = bin_frequencies(settings)
    sources = np.minimum(warp.to_speaker(hertz, settings.nyquist), hertz[-1])
    return np.maximum(0, 1 - np.abs(hertz[:, None] - sources) / hertz[1])

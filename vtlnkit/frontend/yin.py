"""The fundamental frequency of frames, by YIN (de Cheveigné and Kawahara 2002, steps 2 to 5).

librosa's `yin` gives the same values, but is not safe to call. It runs gufuncs that numba caches
in two files each. Processes that start together on a new install can leave a pair that does not
match, and every later call then ends in a segmentation fault.
"""

import math

import numpy as np

from vtlnkit.arrays import Floats, Ints

LOWEST_HZ, HIGHEST_HZ = 60.0, 600.0
_PERIODS_IN_A_FRAME = 3
_THRESHOLD = 0.1
_FRAMES_AT_ONCE = 256


def frame_offsets(rate: int) -> Ints:
    """The samples of a frame, counted from its centre. It holds three of the longest periods."""
    length = round(_PERIODS_IN_A_FRAME * rate / LOWEST_HZ)
    return np.arange(length) - length // 2


def yin(frames: Floats, rate: int, low: float = LOWEST_HZ, high: float = HIGHEST_HZ) -> Floats:
    """(frames,): F0 in Hz, sought between `low` and `high`, of (frames, samples) at `rate` Hz."""
    shortest, longest = max(1, math.floor(rate / high)), math.ceil(rate / low)
    periods = np.empty(len(frames))
    for first in range(0, len(frames), _FRAMES_AT_ONCE):
        block = slice(first, first + _FRAMES_AT_ONCE)
        differences = _normalized_differences(frames[block].astype(np.float64), longest)
        periods[block] = shortest + _first_dips(differences[:, shortest - 1 :])
    return rate / periods


def _normalized_differences(frames: Floats, longest: int) -> Floats:
    """(frames, longest): Eq. 8 for the lags from 1 up.

    Eq. 6 sums over the whole frame here, with silence after it, where the paper has a fixed window.
    So a voice of under 100 Hz never dips below the threshold, and comes out about 1% high.
    """
    size = 1 << (frames.shape[1] + longest).bit_length()
    correlations = np.fft.irfft(np.square(np.abs(np.fft.rfft(frames, size))), size)
    energies = correlations[:, :1]
    shifted_energies = energies - np.cumsum(np.square(frames[:, :longest]), axis=1)
    differences = energies + shifted_energies - 2 * correlations[:, 1 : longest + 1]
    means = np.cumsum(differences, axis=1) / np.arange(1, longest + 1)
    return np.divide(differences, means, out=np.ones_like(means), where=means > 0)


def _first_dips(curves: Floats) -> Floats:
    """(curves,): where each has its first minimum under the threshold, or else its lowest point.

    A parabola through three points places a minimum between them.
    """
    walled = np.pad(curves, ((0, 0), (1, 1)), constant_values=np.inf)
    is_dip = (curves < _THRESHOLD) & (curves < walled[:, :-2]) & (curves <= walled[:, 2:])
    places = np.where(is_dip.any(axis=1), is_dip.argmax(axis=1), curves.argmin(axis=1))
    before, at, after = np.take_along_axis(walled, places[:, None] + np.arange(3), axis=1).T
    bends = 2 * (before - 2 * at + after)
    is_inside = np.isfinite(bends) & (bends > 0)
    return places + np.divide(before - after, bends, out=np.zeros(len(at)), where=is_inside)

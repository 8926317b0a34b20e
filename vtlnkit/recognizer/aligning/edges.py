"""Boundaries moved from the grid of frames onto abrupt changes of level.

A frame counts as loud as soon as a little of a loud phone is in its window, so an HMM lets vowels
spread into closures and pauses. Phoneticians put the boundary where the formants' energy rises or
falls fastest (Turk, Nakai and Sugahara 2006). Boundaries with no such change stay where they are.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.recognizer.aligning.windows import Samples

# Chosen on Hillenbrand's men. The band leaves out the voice bar of a closure, and most frication.
_BAND_HZ = 300, 3000
_STEP_SECONDS = 0.002
# These are in steps. Power is averaged over at least one period of a low voice.
_WINDOW, _REACH, _SHORTEST_PHONE, _CONTEXT = 6, 25, 8, 40
_LEAST_CONTRAST_DB, _LEAST_CHANGE_DB = 6.0, 3.0
# Changes this far below the louder phone are ignored. A fall trails off in echoes, so has less.
_RISE_RANGE_DB, _FALL_RANGE_DB = 25.0, 12.0
_DB_PER_STEP_MOVED = 0.1


def sharpened(waveform: Samples, sample_rate: int, boundaries: Sequence[float]) -> list[float]:
    """`boundaries` rise, in seconds, and part the phones and pauses of `waveform` (samples,).

    The first and the last stay in place, and the order is kept.
    """
    step = round(_STEP_SECONDS * sample_rate)
    first, stop = (round(boundaries[end] * sample_rate) for end in (0, -1))
    power = _band_power(waveform[first:stop], sample_rate, step)
    if len(boundaries) < 3 or len(power) <= 2 * _WINDOW:
        return list(boundaries)
    energy = np.concatenate([[0], power.cumsum(dtype=np.float64)])
    places = np.rint((np.array(boundaries) * sample_rate - first) / step).astype(int)
    places = np.minimum(places, len(power))
    # (inner boundaries, candidates)
    inner, moves = places[1:-1, None], np.arange(-_REACH, _REACH + 1)
    candidates = np.clip(inner + moves, _WINDOW, len(power) - _WINDOW)

    def mean_power(start: Ints, end: Ints) -> Floats:
        return (energy[end] - energy[start]) / np.maximum(end - start, 1) + 1e-12

    early = mean_power(np.maximum(places[:-2, None], inner - _CONTEXT), inner)
    late = mean_power(inner, np.minimum(places[2:, None], inner + _CONTEXT))
    contrast = 10 * np.log10(late / early)
    floor = np.maximum(early, late) * 0.1 ** (
        np.where(late > early, _RISE_RANGE_DB, _FALL_RANGE_DB) / 10
    )
    before = mean_power(candidates - _WINDOW, candidates) + floor
    after = mean_power(candidates, candidates + _WINDOW) + floor
    change = 10 * np.log10(after / before) * np.sign(contrast)
    # Each end of a phone may take half of what it can spare.
    spare = np.maximum(np.diff(places) - _SHORTEST_PHONE, 0)[:, None] // 2
    allowed = (moves >= -spare[:-1]) & (moves <= spare[1:]) & (candidates == inner + moves)
    allowed &= (change >= _LEAST_CHANGE_DB) & (np.abs(contrast) >= _LEAST_CONTRAST_DB)
    best = np.where(allowed, change - _DB_PER_STEP_MOVED * np.abs(moves), -np.inf).argmax(axis=1)
    moved = (first + step * (inner[:, 0] + moves[best])) / sample_rate
    kept = np.where(allowed.any(axis=1), moved, boundaries[1:-1])
    return [boundaries[0], *kept.tolist(), boundaries[-1]]


def _band_power(samples: Floats, sample_rate: int, step: int) -> Floats:
    """(steps,): the mean power in the band of each `step` samples."""
    taps = _band_pass(sample_rate)
    if len(samples) < len(taps):
        return np.zeros(0)
    band = np.correlate(samples, taps, mode="same")[: len(samples) // step * step]
    return np.square(band).reshape(-1, step).mean(axis=1)


@lru_cache
def _band_pass(sample_rate: int) -> Floats:
    """The taps of a windowed-sinc filter of 8 ms, which delays nothing."""
    lags = np.arange(-(sample_rate // 250), sample_rate // 250 + 1)
    low, high = (min(2 * hertz / sample_rate, 1) for hertz in _BAND_HZ)
    taps = high * np.sinc(high * lags) - low * np.sinc(low * lags)
    return (taps * np.hanning(len(lags))).astype(np.float32)

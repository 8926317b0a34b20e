"""Compiled loops: Viterbi along frequency, and mel windows with moved corners."""

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel, vector_kernel

_IMPOSSIBLE = -1e30
_BLOCK_FRAMES = 128  # few enough for the trellis to stay in the cache
_EMPTY_WINDOW = 1e-6


@vector_kernel
def segment(
    slopes: Floats, emissions: Floats, entries: Floats, ranges: Ints
) -> tuple[Ints, Floats]:
    """Align a top-down HMM to each column of `slopes` (points, frames), many frames at a time.

    State n scores a slope x as `emissions[n] @ [x, x^2, 1]`. It begins at a point from
    `ranges[n, 0]` to `ranges[n, 1]`, and gains `entries[n, point]` for that.
    Returns where each state but the first begins (frames, states - 1), and the paths' scores.
    """
    points, frames = slopes.shape
    states = len(emissions)
    boundaries = np.empty((frames, states - 1), np.int32)
    totals = np.empty(frames, np.float32)
    # Row p of a state is its best path over the first p points, and where the state began on it.
    best = np.empty((states + 1, points + 1, _BLOCK_FRAMES), np.float32)
    began = np.zeros((states + 1, points + 1, _BLOCK_FRAMES), np.int32)
    for first in range(0, frames, _BLOCK_FRAMES):
        count = min(_BLOCK_FRAMES, frames - first)
        best[0, 0] = 0
        for n in range(states):
            linear, square, constant = emissions[n, 0], emissions[n, 1], emissions[n, 2]
            best[n + 1, ranges[n, 0]] = _IMPOSSIBLE
            for p in range(ranges[n, 0], ranges[n + 1, 1] if n + 1 < states else points):
                x, stay, now = slopes[p, first : first + count], best[n + 1, p], best[n + 1, p + 1]
                since, now_since = began[n + 1, p], began[n + 1, p + 1]
                if p <= ranges[n, 1]:
                    before, entry, here = best[n, p], entries[n, p], np.int32(p)
                    for t in range(count):
                        entered, stayed, start = before[t] + entry, stay[t], since[t]
                        now_since[t] = here if entered > stayed else start
                        now[t] = max(entered, stayed) + (linear + square * x[t]) * x[t] + constant
                else:
                    for t in range(count):
                        now_since[t] = since[t]
                        now[t] = stay[t] + (linear + square * x[t]) * x[t] + constant
        for t in range(count):
            totals[first + t] = best[states, points, t]
            end = points
            for n in range(states - 1, 0, -1):
                end = began[n + 1, end, t]
                boundaries[first + t, n - 1] = end
    return boundaries, totals


@kernel
def running_sums(power: Floats, mels: Floats) -> Floats:
    """(frames, bins + 1, 2): the sums of power and of power * mel below each bin."""
    sums = np.zeros((len(power), len(mels) + 1, 2))
    for t in range(len(power)):
        for k in range(len(mels)):
            sums[t, k + 1, 0] = sums[t, k, 0] + power[t, k]
            sums[t, k + 1, 1] = sums[t, k, 1] + power[t, k] * mels[k]
    return sums


@kernel
def altered_windows(
    sums: Floats, flat: Floats, mels: Floats, bins_below: Ints, corners: Floats
) -> Floats:
    """(frames, filters): the mean power under triangles with each frame's `corners`, in mel.

    G(c) = sum of power * max(0, c - mel) is a difference of two `running_sums`, and a triangle is
    G's second divided difference. `flat` has the sums of a spectrum of ones, which give the area.
    `bins_below[m]` counts the bins below the whole number m.
    """
    frames, count = corners.shape
    outputs = np.empty((frames, count - 2), np.float32)
    ramps, flat_ramps, bins = np.empty(count), np.empty(count), np.empty(count, np.int64)
    for t in range(frames):
        for j in range(count):
            corner = corners[t, j]
            k = bins_below[int(corner)]
            while k < len(mels) and mels[k] < corner:
                k += 1
            bins[j] = k
            ramps[j] = corner * sums[t, k, 0] - sums[t, k, 1]
            flat_ramps[j] = corner * flat[k, 0] - flat[k, 1]
        for j in range(count - 2):
            rise, fall = corners[t, j + 1] - corners[t, j], corners[t, j + 2] - corners[t, j + 1]
            area = rise * (flat_ramps[j + 2] - flat_ramps[j + 1])
            area -= fall * (flat_ramps[j + 1] - flat_ramps[j])
            if area > _EMPTY_WINDOW * rise * fall:
                total = rise * (ramps[j + 2] - ramps[j + 1]) - fall * (ramps[j + 1] - ramps[j])
                outputs[t, j] = total / area
            else:
                # Squeezed between two bins, it reads the next one.
                k = min(bins[j + 1], len(mels) - 1)
                outputs[t, j] = sums[t, k + 1, 0] - sums[t, k, 0]
    return outputs

"""The front end's compiled loops."""

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import vector_kernel


@vector_kernel
def cut_frames(
    samples: Floats, shift: int, preemphasis: float, taper: Floats, frames: Floats, energy: Floats
) -> None:
    """Fill `frames` (frames, FFT length) and `energy`, which is taken before pre-emphasis."""
    length = len(taper)
    coefficient = np.float32(preemphasis)
    for t in range(len(frames)):
        raw = samples[t * shift : t * shift + length]
        frame = frames[t]
        total = np.float32(0)
        for i in range(length):
            total += raw[i]
        offset = total / np.float32(length)
        squares = np.float32(0)
        for i in range(length):
            squares += (raw[i] - offset) * (raw[i] - offset)
        energy[t] = squares
        frame[0] = (raw[0] - offset) * (1 - coefficient) * taper[0]
        current, previous, rest, weight = raw[1:], raw[:-1], frame[1:], taper[1:]
        for i in range(length - 1):
            rest[i] = (current[i] - offset - coefficient * (previous[i] - offset)) * weight[i]


@vector_kernel
def squared_magnitude(pairs: Floats, power: Floats) -> None:
    """`pairs` is flat, with real and imaginary parts in turn."""
    for i in range(len(power)):
        power[i] = pairs[2 * i] * pairs[2 * i] + pairs[2 * i + 1] * pairs[2 * i + 1]


@vector_kernel
def raise_to_envelope(power: Floats, reach: int) -> None:
    """Raise each bin of `power` (frames, bins) to the highest within `reach` bins of it."""
    bins = power.shape[1]
    padded = np.zeros(bins + 2 * reach, np.float32)
    for t in range(len(power)):
        row, middle = power[t], padded[reach:]
        for i in range(bins):
            middle[i] = row[i]
        for shift in range(2 * reach + 1):
            shifted = padded[shift:]
            for i in range(bins):
                row[i] = max(row[i], shifted[i])


@vector_kernel
def with_deltas(static: Floats, offsets: Ints, orders: int, window: int) -> Floats:
    """Append regression derivatives. Each utterance repeats its own first and last frame."""
    size = static.shape[1]
    features = np.empty((len(static), size * (orders + 1)), np.float32)
    norm = window * (window + 1) * (2 * window + 1) / 3
    for utterance in range(len(offsets) - 1):
        first, last = offsets[utterance], offsets[utterance + 1] - 1
        below = static[first : last + 1].copy()
        for order in range(orders + 1):
            for t in range(len(below)):
                row = features[first + t, order * size :]
                for d in range(size):
                    row[d] = below[t, d]
            if order == orders:
                break
            slope = np.zeros_like(below)
            for t in range(len(below)):
                for lag in range(1, window + 1):
                    ahead, behind = min(t + lag, last - first), max(t - lag, 0)
                    weight = np.float32(lag / norm)
                    for d in range(size):
                        slope[t, d] += weight * (below[ahead, d] - below[behind, d])
            below = slope
    return features

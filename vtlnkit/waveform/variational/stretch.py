"""A move that multiplies q(y) by k[n] in each segment n, and divides the scale b[n] by it.

The product b y stays as it is. In little noise the data pin that product, so updating y and b in
turn moves neither. Along this direction the bound changes by

    sum of ((T[n] - 1) log k[n] - square[n] / (2 k[n]^2) + linear[n] / k[n]) - k' A k / 2,

where A is tridiagonal, because a segment's first samples are predicted from the one before.
"""

import math

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.compiled import kernel
from vtlnkit.waveform.segments import segment_lengths
from vtlnkit.waveform.variational.banded import HiddenWaveform

_NEWTON_STEPS, _HALVINGS = 12, 20
_ENOUGH = 1e-3  # nats


def best_stretch(
    hidden: HiddenWaveform, forms: Floats, square: Floats, linear: Floats, segment: int
) -> tuple[Floats, Floats]:
    """k (segments,) and the stretched scatter. The segment must be no shorter than the order.

    `square` is <b^2 / spread> and `linear` is <b scale / spread>, for the prior N(scale, spread).
    """
    earlier, across = _edge_scatter(hidden.moments, len(forms), segment)
    own = hidden.scatter - earlier - across
    diagonal = np.einsum("nij,nij->n", forms, own)
    diagonal[:-1] += np.einsum("nij,nij->n", forms, earlier)[1:]
    coupling = np.einsum("nij,nij->n", forms, across) / 2
    counts = segment_lengths(len(hidden.mean), segment) - 1.0
    stretch = _climb(diagonal, coupling, counts, square, linear)
    now = stretch[:, None, None]
    before = np.concatenate([now[:1], now[:-1]])
    return stretch, now**2 * own + now * before * across + before**2 * earlier


@kernel
def _edge_scatter(moments: Floats, segments: int, segment: int) -> tuple[Floats, Floats]:
    """The parts of each scatter matrix with both samples, and with one, in the segment before."""
    order = moments.shape[1] - 1
    earlier = np.zeros((segments, order + 1, order + 1))
    across = np.zeros((segments, order + 1, order + 1))
    for n in range(1, segments):
        for offset in range(min(order, len(moments) - 2 * order - n * segment)):
            t = order + n * segment + offset
            for i in range(offset + 1, order + 1):
                for j in range(i + 1):
                    part = earlier if j > offset else across
                    part[n, i, j] += moments[t - i, i - j]
                    part[n, j, i] = part[n, i, j]
    return earlier, across


@kernel
def _climb(
    diagonal: Floats, coupling: Floats, counts: Floats, square: Floats, linear: Floats
) -> Floats:
    """Newton's method on the concave terms' curvature, halving each step until it gains."""
    size = len(diagonal)
    best, trial = np.ones(size), np.ones(size)
    step, pivots = np.zeros(size), np.empty(size)
    height = -math.inf
    for _ in range(_NEWTON_STEPS):
        share, value = 1.0, -math.inf
        for _ in range(_HALVINGS):
            value = 0.0
            for n in range(size):
                k = trial[n] = max(best[n] + share * step[n], 0.1 * best[n])
                value += counts[n] * math.log(k) + (linear[n] - 0.5 * square[n] / k) / k
                value -= k * (0.5 * diagonal[n] * k + coupling[n] * trial[n - 1])
            if value > height:
                break
            share /= 2
        if not value > height:
            break
        best, trial = trial, best
        if value < height + _ENOUGH:
            break
        height = value
        for n in range(size):
            k = best[n]
            step[n] = counts[n] / k + (square[n] / k - linear[n]) / k**2 - diagonal[n] * k
            pivots[n] = diagonal[n] + (counts[n] + 3 * square[n] / k**2) / k**2
            if n + 1 < size:
                step[n] -= coupling[n + 1] * best[n + 1]
            if n:
                ratio = coupling[n] / pivots[n - 1]
                step[n] -= coupling[n] * best[n - 1] + ratio * step[n - 1]
                pivots[n] -= ratio * coupling[n]
        for n in range(size - 1, -1, -1):
            if n + 1 < size:
                step[n] -= coupling[n + 1] * step[n + 1]
            step[n] /= pivots[n]
    return best

"""Summaries of Markov chains: split R-hat, and effective sample size by Geyer's sequence."""

import math

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.compiled import vector_kernel
from vtlnkit.normalize.affine.posterior import Summary

_PLOTTED_DRAWS = 100


@vector_kernel
def _variogram(chains: Floats, lag: int) -> float:
    """The mean squared difference between draws that are `lag` apart."""
    count, length = chains.shape
    total = 0.0
    for chain in range(count):
        for t in range(length - lag):
            step = chains[chain, t + lag] - chains[chain, t]
            total += step * step
    return float(total / (count * (length - lag)))


def mixing(draws: Floats) -> tuple[float, float]:
    """R-hat and effective sample size of `draws` (chains, draws), each chain cut in two."""
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, -length:]]) - draws[0, 0]
    within = float(halves.var(axis=1, ddof=1).mean())
    variance = within * (length - 1) / length + float(halves.mean(axis=1).var(ddof=1))
    if within == 0:
        return (1.0, float(draws.size)) if variance == 0 else (math.inf, 1.0)
    # Sums of neighbouring autocorrelations are positive and fall; beyond that they are noise.
    time, pair = -1.0, math.inf
    for lag in range(0, length - 1, 2):
        pair = min(pair, 2 - (_variogram(halves, lag) + _variogram(halves, lag + 1)) / variance / 2)
        if pair <= 0:
            break
        time += 2 * pair
    return math.sqrt(variance / within), halves.size / max(time, 1.0)


def summarise(draws: Floats) -> Summary:
    """`draws` is (chains, draws)."""
    ordered = np.sort(draws, axis=None)
    tail = round(0.025 * (len(ordered) - 1))
    low, high = float(ordered[tail]), float(ordered[-1 - tail])
    mean = low if low == high else float(ordered.mean())
    thinned = draws[:, :: math.ceil(draws.shape[1] / _PLOTTED_DRAWS)].copy()
    return Summary(mean, low, high, *mixing(draws), thinned)

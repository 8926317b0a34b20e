"""Which three of each frame's resonances are F1 to F3.

Frequencies count only as shares of the ceiling or of each other, so no size of speaker is favoured.
"""

from itertools import combinations

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel
from vtlnkit.frontend.formants.lpc import MOST_RESONANCES

_CHOICES = np.array(list(combinations(range(MOST_RESONANCES), 3)))
_IS_SKIPPED = np.array(
    [[i < choice[-1] and i not in choice for choice in _CHOICES] for i in range(MOST_RESONANCES)],
    dtype=np.float64,
)
_IMPOSSIBLE = 1e3

# Tuned on every other one of Hillenbrand's speakers: clean, at 8 kHz and in simulated noise.
_TYPICAL_SHARES = np.array([0.105, 0.33, 0.43])
_LOG_SPREADS = np.array([0.25, 0.35, 0.225])
_WIDE_SHARE = 0.06
_BANDWIDTH_WEIGHT = 2.0
_SKIP_WEIGHT = 4.0
_JUMP_WEIGHT = 0.1


def choice_costs(frequencies: Floats, bandwidths: Floats, ceiling: float | Floats) -> Floats:
    """The cost (n, choices) of each way to name three of the resonances (n, MOST_RESONANCES).

    A choice pays for unusual frequencies, for wide resonances, and for narrow ones that it skips.
    """
    width = bandwidths / (_WIDE_SHARE * ceiling)
    distance = (np.log(frequencies / ceiling)[:, :, None] - np.log(_TYPICAL_SHARES)) / _LOG_SPREADS
    as_formant = 0.5 * distance**2 + _BANDWIDTH_WEIGHT * np.log1p(width)[:, :, None]
    chosen = sum(as_formant[:, _CHOICES[:, k], k] for k in range(3))
    return np.minimum(chosen + (_SKIP_WEIGHT / (1 + width**2)) @ _IS_SKIPPED, _IMPOSSIBLE)


def smoothest_formants(
    frequencies: Floats, bandwidths: Floats, ceiling: float, times: Floats
) -> Floats:
    """F1 to F3 (n, 3) on the cheapest path, and NaN where a frame has under three resonances.

    A step costs the sum of |change in log frequency| per second, so a pause loosens the tie.
    """
    formants = np.full((len(times), 3), np.nan)
    usable = np.flatnonzero(np.isfinite(frequencies[:, 2]))
    if len(usable):
        costs = choice_costs(frequencies[usable], bandwidths[usable], ceiling)
        options = np.ascontiguousarray(frequencies[usable][:, _CHOICES])
        gaps = np.maximum(np.abs(np.diff(times[usable])), 1e-3)
        # Costs count per 10 ms, so that the balance holds at any step.
        costs *= min(gaps.min(initial=0.01), 0.01) / 0.01
        costs[np.isinf(options[:, :, 2])] = np.inf
        path = np.zeros(len(usable), dtype=np.int64)
        weights = _JUMP_WEIGHT / np.maximum(gaps, 0.01)
        _viterbi(np.ascontiguousarray(costs), np.log(options), weights, path)
        formants[usable] = options[np.arange(len(path)), path]
    return formants


@kernel
def _viterbi(costs: Floats, logs: Floats, weights: Floats, path: Ints) -> None:
    """Fill `path` (n,). `costs` (n, choices) become the totals of the best paths so far."""
    frames, choices = costs.shape
    origins = np.empty((frames, choices), dtype=np.int8)
    for frame in range(1, frames):
        for choice in range(choices):
            if costs[frame, choice] == np.inf:
                continue
            best = np.inf
            for origin in range(choices):
                total = costs[frame - 1, origin]
                if total < best:
                    for k in range(3):
                        jump = abs(logs[frame, choice, k] - logs[frame - 1, origin, k])
                        total += weights[frame - 1] * jump
                    if total < best:
                        best, origins[frame, choice] = total, origin
            costs[frame, choice] += best
    for choice in range(choices):
        if costs[-1, choice] < costs[-1, path[-1]]:
            path[-1] = choice
    for frame in range(frames - 1, 0, -1):
        path[frame - 1] = origins[frame, path[frame]]

"""Beam-pruned forward-backward over a `Network`, in the log domain.

Only the nodes inside the beam are kept, so memory follows the beam and not the graph.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel
from vtlnkit.hmm.graph import Network

_NONE = -np.inf
_LOG_EPSILON = -30.0


@kernel
def _log_add(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    if low - high > _LOG_EPSILON:
        return high + math.log1p(math.exp(low - high))
    return high


@kernel
def doubled(array: NDArray[Any]) -> NDArray[Any]:
    grown = np.empty(2 * len(array), array.dtype)
    for i in range(len(array)):
        grown[i] = array[i]
    return grown


@kernel
def forward(
    network: Network, transitions: Floats, scores: Floats, beam: float
) -> tuple[float, Ints, Floats, Ints, Ints]:
    """Returns the log likelihood and the trellis.

    The trellis is the surviving nodes, their forward scores, where each frame's survivors begin,
    and the range of junctions that was reached before each frame.
    """
    state, column, exit_, first_arc, target, weight = network
    frames, nodes, junctions = len(scores), len(state), len(first_arc) - 1
    kept = np.empty(nodes + 16 * frames, np.int32)
    alphas = np.empty(len(kept))
    starts = np.zeros(frames + 1, np.int64)
    reached = np.empty((frames + 1, 2), np.int64)
    arriving = np.full(nodes, _NONE)
    touched = np.empty(nodes, np.int32)
    passing = np.full(junctions, _NONE)
    passing[0] = 0.0
    low, high, count, total = 0, 0, 0, _NONE
    for t in range(frames + 1):
        junction = low
        while junction <= high:
            score = passing[junction]
            passing[junction] = _NONE
            if t == frames and junction == junctions - 1:
                total = score
            if score > _NONE:
                for arc in range(first_arc[junction], first_arc[junction + 1]):
                    node = target[arc]
                    if node < 0:
                        passing[~node] = _log_add(passing[~node], score + weight[arc])
                        high = max(high, ~node)
                    else:
                        if arriving[node] == _NONE:
                            touched[count] = node
                            count += 1
                        arriving[node] = _log_add(arriving[node], score + weight[arc])
            junction += 1
        reached[t, 0], reached[t, 1] = low, high
        if t == frames:
            break

        best = _NONE
        for i in range(count):
            node = touched[i]
            arriving[node] += scores[t, column[node]]
            best = max(best, arriving[node])
        end = starts[t]
        if end + count > len(kept):
            kept, alphas = doubled(kept), doubled(alphas)
        for i in range(count):
            node = touched[i]
            if arriving[node] > best - beam:
                kept[end], alphas[end] = node, arriving[node]
                end += 1
            arriving[node] = _NONE
        starts[t + 1] = end

        count, low, high = 0, junctions, -1
        for i in range(starts[t], end):
            node = kept[i]
            arriving[node] = alphas[i] + transitions[state[node], 0]
            touched[count] = node
            count += 1
        for i in range(starts[t], end):
            node = kept[i]
            score = alphas[i] + transitions[state[node], 1]
            junction = exit_[node]
            if junction >= 0:
                passing[junction] = _log_add(passing[junction], score)
                low, high = min(low, junction), max(high, junction)
            else:
                if arriving[node + 1] == _NONE:
                    touched[count] = node + 1
                    count += 1
                arriving[node + 1] = _log_add(arriving[node + 1], score)
    return total, kept, alphas, starts, reached


@kernel
def backward(
    network: Network,
    transitions: Floats,
    scores: Floats,
    trellis: tuple[float, Ints, Floats, Ints, Ints],
    smallest: float,
) -> tuple[Ints, Ints, Floats, Floats]:
    """Returns the frame, node and posterior of all entries above `smallest`, last frame first.

    The fourth result is (states, 2): the expected number of stays in and exits from each state.
    """
    state, column, exit_, first_arc, target, weight = network
    total, kept, alphas, starts, reached = trellis
    frames, junctions = len(scores), len(first_arc) - 1
    out_frames = np.empty(len(state) + 4 * frames, np.int32)
    out_nodes = np.empty(len(out_frames), np.int32)
    posteriors = np.empty(len(out_frames))
    moves = np.zeros((len(transitions), 2))
    entering = np.full(len(state), _NONE)  # the next frame's score plus its backward score
    betas = np.empty(len(state))
    passing = np.full(junctions, _NONE)
    count = 0
    for t in range(frames - 1, -1, -1):
        low, high = reached[t + 1, 0], reached[t + 1, 1]
        for junction in range(high, low - 1, -1):
            score = 0.0 if t == frames - 1 and junction == junctions - 1 else _NONE
            for arc in range(first_arc[junction], first_arc[junction + 1]):
                node = target[arc]
                onward = passing[~node] if node < 0 else entering[node]
                score = _log_add(score, weight[arc] + onward)
            passing[junction] = score

        if count + starts[t + 1] - starts[t] > len(posteriors):
            out_frames, out_nodes = doubled(out_frames), doubled(out_nodes)
            posteriors = doubled(posteriors)
        for i in range(starts[t], starts[t + 1]):
            node = kept[i]
            onward = entering[node + 1] if exit_[node] < 0 else passing[exit_[node]]
            stay = transitions[state[node], 0] + entering[node]
            leave = transitions[state[node], 1] + onward
            betas[node] = _NONE
            if alphas[i] + max(stay, leave) - total > _LOG_EPSILON:
                stays = math.exp(alphas[i] + stay - total)
                exits = math.exp(alphas[i] + leave - total)
                betas[node] = math.log(stays + exits) + total - alphas[i]
                moves[state[node], 0] += stays
                moves[state[node], 1] += exits
                if stays + exits > smallest:
                    out_frames[count], out_nodes[count] = t, node
                    posteriors[count] = stays + exits
                    count += 1

        for junction in range(low, high + 1):
            passing[junction] = _NONE
        if t + 1 < frames:
            for i in range(starts[t + 1], starts[t + 2]):
                entering[kept[i]] = _NONE
        for i in range(starts[t], starts[t + 1]):
            entering[kept[i]] = betas[kept[i]] + scores[t, column[kept[i]]]
    return out_frames[:count], out_nodes[:count], posteriors[:count], moves

"""Beam-pruned forward-backward over a `Network`.

The forward pass works in the log domain, on one unbroken *window* of nodes in each frame, as
Viterbi does. Wherever paths meet, it notes the share that came each way. The backward pass then
only hands the posterior back along those shares, which takes no scores and no logarithms, and
touches only the few nodes that the posterior reaches.
"""

from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel, vector_kernel
from vtlnkit.hmm.graph import Network
from vtlnkit.hmm.mixture_kernels import LOOK_AHEAD, Scorer, score_ahead
from vtlnkit.hmm.shared_kernels import WIDENINGS, doubled, exp_of_negative, lay_out

IMPOSSIBLE = -1e30
"""A score that stands for log 0. It is finite, so that the difference of two is a number."""

_LEAST_POSSIBLE = IMPOSSIBLE / 2
_NEGLIGIBLE = 1e-9


class Trellis(NamedTuple):
    log_likelihood: float
    stayed: Floats
    """Frame t has, at `stayed_at[t] + node`, the share of the node's score that stayed in it."""
    stayed_at: Ints
    joins: Ints
    """Each arrival at a junction, in two cells: a node or `~junction`, and the junction."""
    join_shares: Floats
    """The arrival's share of all that had reached the junction with it."""
    joins_at: Ints
    """(frames + 2,): where the arrivals before each frame, and those after the last, begin."""


@vector_kernel
def _log_add(a: float, b: float) -> tuple[float, np.float32]:
    """log(exp(a) + exp(b)), and a's share of that sum."""
    one, ratio = np.float32(1), exp_of_negative(np.float32(-abs(a - b)))
    # log(1 + ratio) is 2 artanh(z), whose series is short because z is at most 1/3.
    z = ratio / (ratio + np.float32(2))
    square = z * z
    series = np.float32(2 / 9) + square * np.float32(2 / 11 + 2 / 117)
    series = np.float32(2 / 5) + square * (np.float32(2 / 7) + square * series)
    series = np.float32(2) + square * (np.float32(2 / 3) + square * series)
    return max(a, b) + np.float64(z * series), (one if a >= b else ratio) / (one + ratio)


@vector_kernel
def _meet(a: float, b: float, best_only: bool) -> tuple[float, np.float32]:
    """The score where two paths meet, and a's share in it."""
    if best_only:
        return max(a, b), np.float32(a >= b)
    return _log_add(a, b)


@vector_kernel
def forward(
    network: Network,
    transitions: Floats,
    scores: Floats,
    beam: float,
    best_only: bool,
    scorer: Scorer | None,
) -> Trellis:
    """The log likelihood is -inf if no path reaches the end.

    With `best_only`, the better of two paths takes all, which makes this the Viterbi search.
    With a `scorer`, `scores` holds only LOOK_AHEAD frames, and is filled for the nodes in the beam.
    """
    state, column, exit_, first_arc, target, weight = network
    frames, nodes, junctions = len(scores), len(state), len(first_arc) - 1
    if scorer is not None:
        frames = len(scorer.terms) - LOOK_AHEAD
    stay, arrive, chain, last_nodes = lay_out(state, exit_, transitions, IMPOSSIBLE)
    most_joins = nodes + len(target)  # between two frames
    stayed, stayed_at = np.empty(nodes + 64 * frames, np.float32), np.empty(frames, np.int64)
    join_shares = np.empty(most_joins + 32 * frames, np.float32)
    joins, joins_at = np.empty(2 * len(join_shares), np.int32), np.empty(frames + 2, np.int64)
    # Node n is at n + 1 in `alpha`. Outside the window, all of these are IMPOSSIBLE.
    alpha, entering = np.full(nodes + 1, IMPOSSIBLE), np.full(nodes, IMPOSSIBLE)
    new, passing = np.empty(nodes), np.full(junctions, IMPOSSIBLE)
    passing[0], joins_at[0] = 0.0, 0
    low, high, first, stop, used, joined, total = 0, 0, nodes, 0, 0, 0, -np.inf
    threshold = _LEAST_POSSIBLE
    for t in range(frames + 1):
        stop = min(stop + 1, nodes)
        junction = low
        while junction <= high:
            score = passing[junction]
            if score > _LEAST_POSSIBLE:
                passing[junction] = IMPOSSIBLE
                if t == frames and junction == junctions - 1:
                    total = score
                for arc in range(first_arc[junction], first_arc[junction + 1]):
                    node, onward = target[arc], score + weight[arc]
                    if node >= 0:
                        entering[node] = onward
                        first, stop = min(first, node), max(stop, node + 1)
                    else:
                        share = np.float32(1)
                        if passing[~node] > _LEAST_POSSIBLE:
                            onward, share = _meet(onward, passing[~node], best_only)
                        passing[~node], high = onward, max(high, ~node)
                        joins[2 * joined], joins[2 * joined + 1] = ~junction, ~node
                        join_shares[joined] = share
                        joined += 1
            junction += 1
        joins_at[t + 1] = joined
        if t == frames or first >= stop:
            break

        if used + nodes > len(stayed):
            stayed = doubled(stayed)
        stayed_at[t] = used - first
        # Unsigned indices need no test for wrapping around, which would stop the vectorising.
        start, width, at, one = (
            np.uint64(first),
            np.uint64(stop - first),
            np.uint64(used),
            np.uint64(1),
        )
        for i in range(width):
            n = start + i
            arrived = max(alpha[n] + arrive[n], entering[n])
            new[i], stayed[at + i] = _meet(alpha[n + one] + stay[n], arrived, best_only)
        row = t
        if scorer is not None:
            row = t % LOOK_AHEAD
            for node in range(first, stop):
                if new[node - first] <= threshold:
                    new[node - first] = IMPOSSIBLE
                elif scorer.scored_until[column[node]] <= t:
                    score_ahead(scorer, column[node], t, scores)
        best = IMPOSSIBLE
        for i in range(width):
            n = start + i
            score = max(new[i] + scores[row, np.uint32(column[n])], IMPOSSIBLE)
            alpha[n + one], entering[n] = score, IMPOSSIBLE
            best = score if score > best else best
        used += stop - first

        threshold = max(best - beam, _LEAST_POSSIBLE)
        while first < stop and alpha[first + 1] <= threshold:
            alpha[first + 1] = IMPOSSIBLE
            first += 1
        if first == stop:
            break
        while alpha[stop] <= threshold:
            alpha[stop] = IMPOSSIBLE
            stop -= 1
        if joined + most_joins > len(join_shares):
            joins, join_shares = doubled(joins), doubled(join_shares)
        low, high = junctions, -1
        for index in range(chain[first], chain[stop - 1] + 1):
            node = last_nodes[index]
            if alpha[node + 1] > threshold:
                junction, share = exit_[node], np.float32(1)
                score = alpha[node + 1] + transitions[state[node], 1]
                if passing[junction] > _LEAST_POSSIBLE:
                    score, share = _meet(score, passing[junction], best_only)
                passing[junction], low, high = score, min(low, junction), max(high, junction)
                joins[2 * joined], joins[2 * joined + 1] = node, junction
                join_shares[joined] = share
                joined += 1
    return Trellis(total, stayed, stayed_at, joins, join_shares, joins_at)


@kernel
def widening_forward(network: Network, transitions: Floats, scores: Floats, beam: float) -> Trellis:
    """`forward`, with wider beams until a path reaches the end."""
    for widening in WIDENINGS:
        trellis = forward(network, transitions, scores, beam * widening, False, None)
        if trellis.log_likelihood > -np.inf:
            break
    return trellis


@kernel
def backward(
    network: Network, trellis: Trellis, smallest: float, moves: Floats
) -> tuple[Ints, Ints, Floats]:
    """The frame, node and posterior of all entries above `smallest`, last frame first.

    The expected numbers of stays in and exits from each state are added to `moves` (states, 2).
    """
    state, _, _, first_arc, target, _ = network
    _, stayed, stayed_at, joins, join_shares, joins_at = trellis
    frames, nodes, junctions = len(stayed_at), len(state), len(first_arc) - 1
    source = np.empty(nodes, np.int32)  # the junction before a node, or -1 inside a chain
    for node in range(nodes):
        source[node] = -1
    for junction in range(junctions):
        for arc in range(first_arc[junction], first_arc[junction + 1]):
            if target[arc] >= 0:
                source[target[arc]] = junction
    posteriors = np.empty(nodes + 4 * frames)
    out_frames, out_nodes = np.empty(len(posteriors), np.int32), np.empty(len(posteriors), np.int32)
    held, passing = np.zeros(nodes), np.zeros(junctions)
    passing[junctions - 1] = 1.0
    first, stop, count, crossing = nodes, 0, 0, True
    for t in range(frames - 1, -1, -1):
        for join in range(joins_at[t + 2] - 1, joins_at[t + 1] - 1 if crossing else len(joins), -1):
            origin, junction = joins[2 * join], joins[2 * join + 1]
            if passing[junction] > 0:
                part = passing[junction] * join_shares[join]
                passing[junction] -= part
                if origin < 0:
                    passing[~origin] += part
                elif part > _NEGLIGIBLE:
                    held[origin] += part
                    moves[state[origin], 1] += part
                    first, stop = min(first, origin), max(stop, origin + 1)

        if count + nodes > len(posteriors):
            out_frames, out_nodes = doubled(out_frames), doubled(out_nodes)
            posteriors = doubled(posteriors)
        window, crossing = range(first, stop), False
        first, stop = nodes, 0
        for node in window:
            posterior = held[node]
            held[node] = 0.0
            if posterior > smallest:
                out_frames[count], out_nodes[count], posteriors[count] = t, node, posterior
                count += 1
            if posterior > _NEGLIGIBLE:
                stays = posterior * stayed[stayed_at[t] + node]
                if stays > _NEGLIGIBLE:
                    held[node] = stays
                    moves[state[node], 0] += stays
                    first, stop = min(first, node), node + 1
                if posterior - stays <= _NEGLIGIBLE:
                    continue
                if source[node] >= 0:
                    passing[source[node]] += posterior - stays
                    crossing = True
                else:
                    held[node - 1] += posterior - stays
                    moves[state[node - 1], 1] += posterior - stays
                    first, stop = min(first, node - 1), max(stop, node)
    return out_frames[:count], out_nodes[:count], posteriors[:count]

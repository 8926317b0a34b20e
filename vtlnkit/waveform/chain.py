"""The left-to-right chain of a word's states, run on the HMM search.

A path starts in state 0. Between segments it stays with probability `stay[s]`, or else moves to
state s + 1. Ending costs nothing.
"""

import math
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.hmm.graph import Graph, GraphBuilder
from vtlnkit.hmm.search import forward_backward

_RAREST_MOVE = 1e-4
_IMPOSSIBLE = 1e-300  # The search needs finite transition scores.


class ChainPosteriors(NamedTuple):
    log_likelihood: float
    posteriors: Floats
    """(segments, states)"""
    moves: Floats
    """(states, 2): the expected number of stays in and exits from each state. Ending is neither."""


def chain_posteriors(log_emissions: Floats, stay: Floats, *, must_finish: bool) -> ChainPosteriors:
    """Forward-backward on one utterance's finite (segments, states) log emissions.

    With `must_finish` a path ends in the last state, unless there are fewer segments than states.
    """
    bounds = np.array([0, len(log_emissions)])
    return pooled_posteriors(log_emissions, bounds, stay, must_finish=must_finish)


def pooled_posteriors(
    log_emissions: Floats, bounds: Ints, stay: Floats, *, must_finish: bool
) -> ChainPosteriors:
    """`chain_posteriors` for utterances that begin at `bounds`, with their totals summed."""
    states = len(stay)
    log_stay, log_leave = np.log(np.maximum([stay, 1 - stay], _IMPOSSIBLE))
    # Leaving is charged on the arc into the next state, so that a path can end without paying it.
    transitions = np.column_stack([log_stay, np.zeros(states)])
    graphs = {finish: _weighted(_graph(states, finish), log_leave) for finish in (False, True)}
    scores = np.ascontiguousarray(log_emissions, np.float64)
    total, posteriors, moves = 0.0, np.zeros(scores.shape), np.zeros((states, 2))
    for start, stop in pairwise(np.unique(bounds).tolist()):
        graph = graphs[must_finish and stop - start >= states]
        found = forward_backward(
            graph, transitions, scores[start:stop], beam=math.inf, smallest=0.0
        )
        if found is None:
            raise ValueError("the log emissions must be finite")
        visits = found.occupancy
        posteriors[start:stop][visits.frames, visits.densities] = visits.weights
        total += found.log_likelihood
        moves += found.moves
    endings = posteriors[np.unique(bounds)[1:] - 1].sum(axis=0)
    moves[:, 1] = np.maximum(moves[:, 1] - endings, 0.0)
    return ChainPosteriors(total, posteriors, moves)


def estimate_stay(moves: Floats) -> Floats:
    """(states,): estimate self-loops from stays and exits. The last state is never left."""
    visits = moves.sum(axis=1)
    stay = np.divide(moves[:, 0], visits, out=np.full(len(moves), 0.5), where=visits > 0)
    stay = np.clip(stay, _RAREST_MOVE, 1 - _RAREST_MOVE)
    stay[-1] = 1.0
    return stay


def even_split(bounds: Ints, states: int) -> tuple[Floats, Floats]:
    """Start training with states of equal length: return (segments, states) shares and `stay`."""
    counts = np.diff(bounds)
    shares = []
    for count in counts[counts > 0]:
        edges = np.arange(states + 1) * count / states
        shares.append(np.diff(np.clip(edges - np.arange(count)[:, None], 0, 1)))
    stays = max(counts.mean() / states - 1, 0.5)
    return np.concatenate(shares), estimate_stay(np.tile([stays, 1.0], (states, 1)))


@cache
def _graph(states: int, must_finish: bool) -> Graph:
    builder = GraphBuilder(range(states))
    junctions = [builder.junction() for _ in range(states + 1)]
    for state in range(states):
        builder.chain(junctions[state], junctions[state + 1], [state])
        if state > 0 and not must_finish:
            builder.skip(junctions[state], junctions[-1])
    return builder.build()


def _weighted(graph: Graph, log_leave: Floats) -> Graph:
    target = graph.network.target
    weight = np.where(target > 0, log_leave[np.maximum(target - 1, 0)], 0.0)
    return replace(graph, network=graph.network._replace(weight=weight))

"""Forward-backward and Viterbi, on a graph and a frames-by-densities score matrix.

The search knows nothing of what filled the matrix. Its columns follow `graph.densities`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.hmm.forward_backward_kernels import backward, widening_forward
from vtlnkit.hmm.graph import Graph
from vtlnkit.hmm.mixtures import Occupancy
from vtlnkit.hmm.shared_kernels import WIDENINGS
from vtlnkit.hmm.viterbi_kernels import best_chains

SMALLEST_POSTERIOR = 1e-4


@dataclass(frozen=True)
class Posteriors:
    log_likelihood: float
    occupancy: Occupancy
    moves: Floats
    """(states, 2): the expected number of stays in and exits from each state."""


class Segment(NamedTuple):
    word: str
    start: int
    stop: int


@dataclass(frozen=True)
class BestPath:
    log_likelihood: float
    segments: tuple[Segment, ...]
    """The words and their frames, without the pauses."""
    states: Ints
    """(frames,) if they were asked for, else empty."""

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(segment.word for segment in self.segments)


def forward_backward(
    graph: Graph,
    transitions: Floats,
    scores: Floats,
    *,
    beam: float,
    smallest: float = SMALLEST_POSTERIOR,
) -> Posteriors | None:
    """Find the state posteriors above `smallest`. Return None if no path fits the frames."""
    network, moves = graph.network, np.zeros_like(transitions)
    trellis = widening_forward(network, transitions, scores, float(beam))
    if trellis.log_likelihood == -math.inf:
        return None
    frames, nodes, weights = backward(network, trellis, smallest, moves)
    densities = graph.densities[network.column[nodes]]
    return Posteriors(trellis.log_likelihood, Occupancy(frames, densities, weights), moves)


def viterbi(
    graph: Graph, transitions: Floats, scores: Floats, *, beam: float, states: bool = False
) -> BestPath | None:
    """Find the best path, widening the `beam` (nats) if need be. Return None if no path fits."""
    for widening in WIDENINGS:
        total, last_nodes, ends, nodes = best_chains(
            graph.network, transitions, scores, float(beam * widening), graph.is_sequential, states
        )
        if total > -math.inf:
            break
    else:
        return None
    return BestPath(total, word_segments(graph, last_nodes, ends), graph.network.state[nodes])


def word_segments(graph: Graph, last_nodes: Ints, ends: Ints) -> tuple[Segment, ...]:
    """The words on a path, from the last node of each of its chains and the frame after that."""
    segments, start = [], 0
    for node, stop in zip(last_nodes.tolist(), ends.tolist(), strict=True):
        if node in graph.words:
            if (word := graph.words[node]) is not None:
                segments.append(Segment(word, start, stop))
            start = stop
    return tuple(segments)

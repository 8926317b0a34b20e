"""Acoustic look-ahead: how well the rest of the utterance can go on from each density.

A backward Viterbi pass runs over a tiny graph, which has one node for each density and an edge
wherever the lexical tree has one between states of those densities. The search then prunes on a
path's score plus its *acoustic lookahead*, as the forward-backward search of Austin, Schwartz and
Placeway (1991) does. Triphones commit a path to its next phone, so a path that is about to fail is
dropped before it fans out. The lookahead is taken off again at every step, and never changes a
score.
"""

from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel
from vtlnkit.decoder.lexical_tree import AFTER_PAUSE, SHORT_PAUSE, SILENCE, LexicalTree, ranges

# The lookahead is finite even before a frame of impossible scores, so the search gets that far.
_WORST = np.float32(-1000)


class DensityGraph(NamedTuple):
    """Which density may follow which other. Indices are unsigned, which kernels read faster."""

    source: Ints
    target: Ints
    """(edges,)"""
    openers: Ints
    """The densities with which a word begins after a pause."""
    closers: Ints
    """Those that every opener may follow. Their edges would be too many to list."""


def density_graph(tree: LexicalTree, density_count: int) -> DensityGraph:
    nodes = tree.nodes
    density, junction = nodes["density"].astype(np.int64), nodes["junction"]

    def entered(origins: Ints) -> tuple[Ints, Ints]:
        """The densities that the arcs of these nodes enter, and how many arcs each node has."""
        counts = nodes["stop_arc"][origins] - nodes["first_arc"][origins]
        return tree.arcs["density"][ranges(nodes["first_arc"][origins], counts)], counts

    restarts = junction == tree.pause_junctions[AFTER_PAUSE]
    emitting, ending = (
        np.flatnonzero(nodes["state"] >= 0),
        np.flatnonzero((junction >= 0) & ~restarts),
    )
    pausing = np.flatnonzero(nodes["before_pause"])
    steps = [(emitting, emitting), (ending, junction[ending])]
    for pause in (SILENCE, SHORT_PAUSE):
        steps.append((pausing, np.full(len(pausing), tree.pause_junctions[pause])))
    pairs = []
    for sources, origins in steps:
        targets, counts = entered(origins)
        pairs.append(targets * np.int64(density_count) + np.repeat(density[sources], counts))
    # In order of target, one edge seldom has to wait for the result of the edge before it.
    target, source = np.divmod(np.unique(np.concatenate(pairs)), density_count)
    openers = np.unique(entered(tree.pause_junctions[AFTER_PAUSE:])[0])
    fields = (source, target, openers, np.unique(density[restarts]))
    return DensityGraph(*(field.astype(np.uint32) for field in fields))


def acoustic_lookahead(graph: DensityGraph, scores: Floats, step_cost: float) -> Floats:
    """(frames + 1, densities): row t is for paths that have emitted t frames.

    Each value is the best score of the remaining frames, relative to the best from any density.
    Each move to another state costs `step_cost` nats, in place of the language model.
    """
    values = np.empty((len(scores) + 1, scores.shape[1]), np.float32)
    values[-1] = 0
    _look_back(graph, scores, np.float32(step_cost), np.empty_like(values[0]), values)
    return values


@kernel
def _look_back(
    graph: DensityGraph, scores: Floats, step_cost: np.float32, moved: Floats, values: Floats
) -> None:
    source, target, openers, closers = graph
    for frame in range(len(scores) - 1, -1, -1):
        emissions, later, row = scores[frame], values[frame + 1], values[frame]
        best = np.float32(-np.inf)
        for density in range(len(row)):
            row[density] = emissions[density] + later[density]
        for density in range(len(row)):
            if row[density] > best:
                best = row[density]
        for density in range(len(row)):
            value = row[density] - best
            row[density] = value if value > _WORST else _WORST
            moved[density] = row[density] - step_cost
        for edge in range(len(source)):
            old, new = row[source[edge]], moved[target[edge]]
            row[source[edge]] = new if new > old else old
        best = _WORST
        for density in openers:
            best = max(best, moved[density])
        for density in closers:
            row[density] = max(row[density], best)

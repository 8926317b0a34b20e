"""Tying triphones in Viterbi training: the statistics of each context, and the tied topology.

The trees are grown by `hmm/trees.py`. Kaldi's counterpart of the statistics is `acc-tree-stats`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vtlnkit.arrays import Bools, Floats, Ints
from vtlnkit.hmm.mixtures import class_moments
from vtlnkit.hmm.realignment.alignments import CONTEXT, moves_of, occupancy_of
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.topology import (
    BEGIN,
    END,
    INTERNAL,
    LEFT,
    POSITION,
    RIGHT,
    SINGLETON,
    ContextTree,
    Topology,
    within_word,
)
from vtlnkit.hmm.training import variance_floor
from vtlnkit.hmm.trees import Splitter, grow_trees, similar_units, variances_of

_POSITION_SETS = ([BEGIN], [INTERNAL], [END], [SINGLETON], [BEGIN, SINGLETON], [END, SINGLETON])


@dataclass(frozen=True)
class ContextStatistics:
    """Sums over the frames of each state of each unit, for each context that has been met."""

    contexts: Ints
    """(contexts, 5): distinct rows of an alignment's CONTEXT columns."""
    moments: Floats
    """(contexts, 2 size + 1): the sum of [x, x^2, 1]."""
    moves: Floats
    """(contexts, 2): stays and exits."""

    @classmethod
    def of(cls, features: Floats, stays: Ints) -> "ContextStatistics":
        contexts, rows = _distinct(stays[:, CONTEXT])
        moments = class_moments(features, occupancy_of(stays, rows), len(contexts))
        return cls(contexts, moments, moves_of(stays, rows, len(contexts)))

    def __add__(self, other: "ContextStatistics") -> "ContextStatistics":
        contexts, rows = _distinct(np.concatenate([self.contexts, other.contexts]))
        moments, moves = (
            np.zeros((len(contexts), self.moments.shape[1])),
            np.zeros((len(contexts), 2)),
        )
        first, second = np.split(rows, [len(self.contexts)])
        moments[first], moves[first] = self.moments, self.moves
        moments[second] += other.moments
        moves[second] += other.moves
        return ContextStatistics(contexts, moments, moves)


def _distinct(contexts: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, and each row's index among them."""
    keys = np.ravel_multi_index(tuple(contexts.T), contexts.max(axis=0, initial=0) + 1)
    _, firsts, rows = np.unique(keys, return_index=True, return_inverse=True)
    return contexts[firsts], rows


def pooled(values: Floats, classes: Ints, count: int) -> Floats:
    """(count, columns): the sum of the rows of `values` in each class."""
    columns = values.shape[1]
    cells = (classes[:, None] * np.int64(columns) + np.arange(columns)).ravel()
    sums = np.bincount(cells, values.ravel(), count * columns)
    return np.asarray(sums, float).reshape(count, columns)


def with_monophone_tree(topology: Topology) -> Topology:
    """Give a topology a context tree that asks nothing, so each unit has one set of states."""
    nodes, questions = np.empty((0, 4), np.int32), np.empty((0, 4), bool)
    return replace(topology, tree=ContextTree(~topology.unit_states, nodes, questions, False))


def with_grown_tree(
    topology: Topology, statistics: ContextStatistics, settings: HmmSettings, leaves: int
) -> Topology:
    """The topology with a new context tree of at most `leaves` tied states, and silence."""
    if settings.context == "none":
        return topology
    edge, unit_states = topology.unit_states.shape
    left, right, position, unit, place = statistics.contexts.T
    if settings.context == "word":
        left, right = within_word(left, right, position, edge)
    total = statistics.moments.sum(axis=0)
    floor = variance_floor(variances_of(total), settings)
    # A neighbour is heard through its nearer end, so each end has sets of its own.
    ends = [place == np.where(unit < edge, end, place) for end in (unit_states - 1, 0)]
    by_end = (pooled(statistics.moments[near], unit[near], edge + 1) for near in ends)
    sets, questions = _questions([similar_units(moments[:, None], floor) for moments in by_end])
    contexts = np.column_stack([left, right, position])
    splitter = Splitter(contexts, statistics.moments, sets, questions, floor, settings)
    slots = np.where(unit < edge, unit * unit_states + place, edge * unit_states)
    order = np.argsort(slots, kind="stable")
    members = np.split(order, np.searchsorted(slots[order], np.arange(1, edge * unit_states + 1)))
    tree = grow_trees(splitter, members[:-1], settings, leaves)
    count = tree.roots.size + len(tree.nodes)
    silence = tuple(range(count, count + len(topology.silence)))
    densities = [*range(count), *silence]
    short_pause = tuple(len(densities) for _ in topology.short_pause)
    densities += [silence[len(silence) // 2] for _ in short_pause]
    edges = np.full(edge, edge)
    alone = tree.states(edges, np.arange(edge), edges, np.full(edge, SINGLETON))
    units = dict(zip(topology.units, map(tuple, alone.tolist()), strict=True))
    return replace(
        topology,
        units=units,
        silence=silence,
        short_pause=short_pause,
        densities=tuple(densities),
        tree=tree,
    )


def _questions(similar: Sequence[Bools]) -> tuple[Bools, list[tuple[int, int]]]:
    """A `Splitter`'s sets and questions: about either neighbour, and the position in the word."""
    neighbours = np.unique(np.concatenate(similar), axis=0)
    count, width = len(neighbours), max(neighbours.shape[1], 4)
    positions = np.array([np.isin(np.arange(width), asked) for asked in _POSITION_SETS])
    neighbours = np.pad(neighbours, ((0, 0), (0, width - neighbours.shape[1])))
    questions = [(side, row) for side in (LEFT, RIGHT) for row in range(count)]
    questions += [(POSITION, count + row) for row in range(len(positions))]
    return np.concatenate([neighbours, positions]), questions

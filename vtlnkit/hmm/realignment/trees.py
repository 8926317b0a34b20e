"""Decision trees that tie the states of triphones (Young, Odell and Woodland, 1994).

The questions are sets of units that sound alike, found from the data, so any phone set or alphabet
works. Kaldi's counterparts are `acc-tree-stats`, `cluster-phones` and `build-tree`.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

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

_POSITION_SETS = ([BEGIN], [INTERNAL], [END], [SINGLETON], [BEGIN, SINGLETON], [END, SINGLETON])


@dataclass(frozen=True)
class ContextStatistics:
    """The frames of each state of each unit, in each context that has been met."""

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
    """A tree without questions, for a topology that has none."""
    nodes, questions = np.empty((0, 4), np.int32), np.empty((0, 4), bool)
    return replace(topology, tree=ContextTree(~topology.unit_states, nodes, questions, False))


def with_grown_tree(
    topology: Topology, statistics: ContextStatistics, settings: HmmSettings, leaves: int
) -> Topology:
    """Split whichever leaf gains most likelihood, until there are `leaves` or no split pays.

    A context that training never met goes wherever the answers for its neighbours lead.
    """
    if settings.context == "none":
        return topology
    edge, unit_states = topology.unit_states.shape
    left, right, position, unit, place = statistics.contexts.T
    if settings.context == "word":
        left, right = within_word(left, right, position, edge)
    total = statistics.moments.sum(axis=0)
    floor = variance_floor(_variances(total), settings)
    # A neighbour is heard through its nearer end, so each end has sets of its own.
    ends = [place == np.where(unit < edge, end, place) for end in (unit_states - 1, 0)]
    left_sets, right_sets = (
        _similar_units(pooled(statistics.moments[near], unit[near], edge + 1), floor)
        for near in ends
    )
    splitter = _Splitter(
        np.column_stack([left, right, position]),
        statistics.moments,
        left_sets,
        right_sets,
        floor,
        settings,
    )
    slots = np.where(unit < edge, unit * unit_states + place, edge * unit_states)
    order = np.argsort(slots, kind="stable")
    members = np.split(order, np.searchsorted(slots[order], np.arange(1, edge * unit_states + 1)))
    roots, nodes, count = _grow(splitter, members[:-1], leaves)
    tree = ContextTree(
        roots.reshape(edge, unit_states),
        nodes,
        splitter.questions,
        settings.context == "cross-word",
    )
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


def _variances(moments: Floats) -> Floats:
    size = moments.shape[-1] // 2
    averages = moments[..., :-1] / np.maximum(moments[..., -1:], 1e-10)
    return averages[..., size:] - averages[..., :size] ** 2


def _log_likelihood(moments: Floats, floor: Floats) -> Floats:
    """Of the frames behind `moments` (..., terms) under their own Gaussian, less a constant."""
    return -0.5 * moments[..., -1] * np.log(np.maximum(_variances(moments), floor)).sum(axis=-1)


def _similar_units(moments: Floats, floor: Floats) -> Bools:
    """(sets, units): each unit, and each set that forms as the most alike are merged."""
    count, moments = len(moments), moments.copy()
    clusters, is_open = np.eye(count, dtype=bool), np.ones(count, bool)
    alone, sets = _log_likelihood(moments, floor), list(np.eye(count, dtype=bool))

    def losses_with(unit: int) -> Floats:
        losses = alone + alone[unit] - _log_likelihood(moments + moments[unit], floor)
        return np.where(is_open & (np.arange(count) != unit), losses, np.inf)

    loss = np.array([losses_with(unit) for unit in range(count)])
    for _ in range(count - 2):
        kept, merged = divmod(int(loss.argmin()), count)
        clusters[kept] |= clusters[merged]
        moments[kept] += moments[merged]
        alone[kept], is_open[merged] = _log_likelihood(moments[kept], floor), False
        loss[kept] = loss[:, kept] = losses_with(kept)
        loss[merged] = loss[:, merged] = np.inf
        sets.append(clusters[kept].copy())
    return np.array(sets)


class _Split(NamedTuple):
    gain: float
    key: int
    question: int
    no: Ints
    yes: Ints


class _Splitter:
    """Finds the best question for a set of contexts."""

    def __init__(
        self,
        values: Ints,
        moments: Floats,
        left_sets: Bools,
        right_sets: Bools,
        floor: Floats,
        settings: HmmSettings,
    ) -> None:
        self._values, self._moments, self._floor, self._settings = values, moments, floor, settings
        neighbours = np.unique(np.concatenate([left_sets, right_sets]), axis=0)
        width = max(neighbours.shape[1], 4)
        positions = np.array([np.isin(np.arange(width), asked) for asked in _POSITION_SETS])
        neighbours = np.pad(neighbours, ((0, 0), (0, width - neighbours.shape[1])))
        self.questions = np.concatenate([neighbours, positions])
        count = len(neighbours)
        self._keys = np.repeat([LEFT, RIGHT, POSITION], [count, count, len(positions)])
        self._asked = np.concatenate([np.arange(count), np.arange(len(self.questions))])
        # A row for each key and question, and a column for each key and value.
        answers = np.zeros((len(self._keys), 3, width))
        answers[np.arange(len(self._keys)), self._keys] = self.questions[self._asked]
        self._answers = answers.reshape(len(self._keys), -1)
        self._cells = values + np.arange(3) * width

    def best(self, members: Ints) -> _Split | None:
        moments, fewest = self._moments[members], self._settings.frames_per_state
        whole = moments.sum(axis=0)
        if whole[-1] < 2 * fewest:
            return None
        has_value = np.zeros((self._answers.shape[1], len(members)))
        has_value[self._cells[members].T, np.arange(len(members))] = 1
        present = np.flatnonzero(has_value.any(axis=1))
        answers, by_value = self._answers[:, present], has_value[present] @ moments
        counts = answers @ by_value[:, -1]
        allowed = np.flatnonzero(np.minimum(counts, whole[-1] - counts) >= fewest)
        if not len(allowed):
            return None
        yes = answers[allowed] @ by_value
        after = _log_likelihood(yes, self._floor) + _log_likelihood(whole - yes, self._floor)
        # Questions that divide these contexts alike must tie, whatever the order of their sums.
        best = int(np.argmax(after >= after.max() - 1e-4))
        gain = float(after[best] - _log_likelihood(whole, self._floor))
        if gain <= self._settings.tying_gain:
            return None
        key, question = int(self._keys[allowed[best]]), int(self._asked[allowed[best]])
        says_yes = self.questions[question, self._values[members, key]]
        return _Split(gain, key, question, members[~says_yes], members[says_yes])


def _grow(splitter: _Splitter, members: Sequence[Ints], leaves: int) -> tuple[Ints, Ints, int]:
    """The roots and nodes of a tree for each set of `members`, and the number of leaves."""
    roots = [~leaf for leaf in range(len(members))]
    nodes: list[list[int]] = []
    # Each leaf that can be split, with the list and the index that hold the reference to it.
    waiting: list[tuple[float, int, _Split, list[int], int]] = []

    def offer(contexts: Ints, holder: list[int], index: int) -> None:
        if split := splitter.best(contexts):
            heapq.heappush(waiting, (-split.gain, ~holder[index], split, holder, index))

    for index, contexts in enumerate(members):
        offer(contexts, roots, index)
    count = len(roots)
    while waiting and count < leaves:
        _, leaf, split, holder, index = heapq.heappop(waiting)
        holder[index] = len(nodes)
        nodes.append([split.key, split.question, ~leaf, ~count])
        count += 1
        offer(split.no, nodes[-1], 2)
        offer(split.yes, nodes[-1], 3)
    return np.array(roots, np.int32), np.array(nodes, np.int32).reshape(-1, 4), count

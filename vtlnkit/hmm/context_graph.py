"""A transcript's graph for a model whose units depend on their neighbours.

Between two words there is a junction for each pair of a last unit of the one and a first unit of
the other, and one on each side of the pause. A word's first unit has a chain for each junction that
it can follow, and its last unit one for each that it can lead to. Kaldi's counterpart is
`compile-train-graphs`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from vtlnkit.hmm.graph import Graph, GraphBuilder
from vtlnkit.hmm.topology import BEGIN, END, INTERNAL, SINGLETON, ContextTree, Topology

_HALF = math.log(0.5)


class _Variant(NamedTuple):
    """One pronunciation of a word, as unit ids, with what training has learnt about it."""

    units: list[int]
    log_probability: float
    pause_probability: float


_Gate = tuple[int, int, float]
"""A way into or out of a pronunciation: the neighbouring unit, the junction and a weight."""


class _Builder(GraphBuilder):
    def __init__(self, topology: Topology, tree: ContextTree) -> None:
        super().__init__(topology.densities)
        self._topology, self._states_of = topology, tree.states_of
        self.edge = len(topology.units)

    def facing(self, unit: int) -> int:
        """The id that another word sees for this unit. It is `edge` if context stays in words."""
        return unit if self._topology.crosses_words else self.edge

    def optional_silence(self, source: int) -> int:
        """Add a loop of zero or more silences at `source`, and return the junction after it."""
        target = self.junction()
        if self._topology.silence:
            self.chain(source, source, self._topology.silence, _HALF)
        self.skip(source, target, _HALF if self._topology.silence else 0.0)
        return target

    def pause(self, source: int) -> int:
        """Add silences, a short pause, or both in that order. Return the junction after them."""
        silence, short_pause = self._topology.silence, self._topology.short_pause
        share = _HALF if short_pause else 0.0
        after_silence, target = self.junction(), self.junction()
        for junction, weight in ((source, share), (after_silence, share + _HALF)):
            self.chain(junction, after_silence, silence, weight)
            if short_pause:
                self.chain(junction, target, short_pause, weight)
        self.skip(after_silence, target, _HALF)
        return target

    def pronunciation(
        self, word: str, units: list[int], entries: Sequence[_Gate], exits: Sequence[_Gate]
    ) -> None:
        states_of = self._states_of
        if len(units) == 1:
            for left, source, entering in entries:
                for right, target, leaving in exits:
                    states = states_of(left, units[0], right, SINGLETON)
                    self.chain(source, target, states, entering + leaving, word)
            return
        after_first = before_last = self.junction()
        for left, source, weight in entries:
            self.part(source, after_first, states_of(left, units[0], units[1], BEGIN), weight)
        if len(units) > 2:
            before_last = self.junction()
            inner: list[int] = []
            for left, centre, right in zip(units, units[1:], units[2:], strict=False):
                inner += states_of(left, centre, right, INTERNAL)
            self.part(after_first, before_last, inner)
        for right, target, weight in exits:
            self.chain(
                before_last, target, states_of(units[-2], units[-1], right, END), weight, word
            )


def _variants(topology: Topology, word: str) -> list[_Variant]:
    ids, weights = topology.unit_ids, topology.pronunciation_weights(word)
    return [
        _Variant([ids[unit] for unit in units], *weight)
        for units, weight in zip(topology.lexicon[word], weights, strict=True)
    ]


def context_graph(topology: Topology, words: Sequence[str], pauses: bool) -> Graph:
    """Build the graph of a transcript. With `pauses`, silence may also come between words."""
    assert topology.tree is not None
    builder = _Builder(topology, topology.tree)
    edge, facing = builder.edge, builder.facing
    spoken = [_variants(topology, word) for word in words]
    after_pause: int | None = builder.optional_silence(builder.junction())
    arriving: dict[tuple[int, int], int] = {}  # by the units before and after the junction
    for index, (word, variants) in enumerate(zip(words, spoken, strict=True)):
        is_last = index == len(words) - 1
        following = [] if is_last else [facing(variant.units[0]) for variant in spoken[index + 1]]
        pairs = [(facing(variant.units[-1]), right) for variant in variants for right in following]
        leaving = {pair: builder.junction() for pair in dict.fromkeys(pairs)}
        before_pause = builder.junction() if is_last or (pauses and topology.silence) else None
        for units, weight, pause in variants:
            first, last = facing(units[0]), facing(units[-1])
            entries = [
                (left, junction, weight)
                for (left, right), junction in arriving.items()
                if right == first
            ]
            if after_pause is not None:
                entries.append((edge, after_pause, weight))
            going_on = 0.0 if before_pause is None else math.log1p(-pause)
            exits = [
                (right, junction, going_on)
                for (left, right), junction in leaving.items()
                if left == last
            ]
            if before_pause is not None:
                exits.append((edge, before_pause, 0.0 if is_last else math.log(pause)))
            builder.pronunciation(word, units, entries, exits)
        arriving, after_pause = leaving, None
        if before_pause is not None:
            after_pause = (builder.optional_silence if is_last else builder.pause)(before_pause)
    return builder.build(sequential=True)

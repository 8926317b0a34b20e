"""A lexicon as a tree of HMM states, with the contexts across words at its root and its leaves.

The *body* is a prefix tree over the states that no neighbouring word can change (Ney and Ortmanns
2000). Before it, each last phone of the previous word has its *heads*: the states of the first
phones in that context. After it come the *tails*: the states of a last phone, which fan out by
the next word's first phone. Heads and tails branch only where tied states differ, and all words
share them. A tail ends at a *junction*, which emits nothing and leads to the heads that the tail
has anticipated. Without contexts across words there are no heads, a tail is a word's last state,
and the tree's root is the one junction.

Pronunciations are numbered in the order of the body, so those that a node leads to lie in one
range, its *scope*. An arc's scope lies inside that of the node that it leaves.
"""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vtlnkit.arrays import Ints
from vtlnkit.hmm.topology import BEGIN, END, INTERNAL, SINGLETON, Topology

Table = NDArray[Any]
"""A structured array."""

NODE = np.dtype(
    [
        ("state", "i4"),  # -1 at a junction
        ("density", "i4"),
        ("first_arc", "i4"),
        ("stop_arc", "i4"),
        ("junction", "i4"),  # where a word or a pause that ends here leads; else -1
        ("before_pause", "i4"),  # 1 if a pause or the utterance's end may follow
    ]
)
ARC = np.dtype(
    [
        ("target", "i4"),
        ("density", "i4"),  # the target's
        ("low", "i4"),  # the target's scope; empty if it is no narrower than the source's
        ("high", "i4"),
        ("unigram", "f4"),  # the best log probability in that scope without a history
    ]
)
SILENCE, SHORT_PAUSE, AFTER_PAUSE = range(3)
"""The places in `LexicalTree.pause_junctions`."""


class LexicalTree(NamedTuple):
    nodes: Table
    arcs: Table
    pause_junctions: Ints
    """(3,): the junctions before silence, before the short pause, and after both."""


class _Body(NamedTuple):
    """A prefix tree over sequences of symbols, whose first symbols are its roots."""

    order: Ints
    """(sequences,): the sequences' indices in sorted order, which the other fields use."""
    last: Ints
    """(sequences,): the node at which each ends."""
    symbol: Ints
    parent: Ints
    """(nodes,): -1 for a root."""
    low: Ints
    high: Ints


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """`arange(start, start + length)` for every pair, end to end."""
    return np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)


def _prefix_tree(symbols: Ints, lengths: Ints) -> _Body:
    """`symbols` holds the sequences end to end. None is empty."""
    stops = np.cumsum(lengths)
    text = symbols.astype(">u4").tobytes()
    spans = zip((4 * (stops - lengths)).tolist(), (4 * stops).tolist(), strict=True)
    keys = [text[start:stop] for start, stop in spans]
    order = np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)
    symbols, lengths = symbols[ranges((stops - lengths)[order], lengths[order])], lengths[order]

    starts, places = np.cumsum(lengths) - lengths, np.arange(len(symbols))
    sequence = np.repeat(np.arange(len(lengths)), lengths)
    depth = places - starts[sequence]
    # A symbol needs a node of its own from the first difference to the sequence before.
    length_before = np.append(0, lengths[:-1])[sequence]
    differs = (depth >= length_before) | (symbols != symbols[places - length_before])
    is_new = np.maximum.accumulate(np.where(differs, places, -1)) >= starts[sequence]
    # In order of depth, the symbols that share a node follow the one that made it.
    by_depth = np.argsort(depth.astype(np.min_scalar_type(lengths.max())), kind="stable")
    maker = by_depth[np.maximum.accumulate(np.where(is_new[by_depth], places, 0))]
    node = np.empty(len(symbols), np.int64)
    node[by_depth] = (np.cumsum(is_new) - 1)[maker]
    parent = np.where(depth > 0, np.roll(node, 1), -1)[is_new]
    low = sequence[is_new]
    return _Body(
        order, node[starts + lengths - 1], symbols[is_new], parent, low, low + np.bincount(node)
    )


_Row = tuple[list[int], int]
"""A sequence of states, and a label for what may follow it."""
_NO_SCOPE = (0, 0)
_Arc = tuple[int, int, int]
"""The target, and its scope."""


class _Margins:
    """Heads, tails, pauses and junctions, numbered after the body. Equal nodes are made once."""

    def __init__(self, first_node: int) -> None:
        self.nodes: list[tuple[int, int, bool]] = []
        """The state, the junction, and whether a pause may follow."""
        self.arcs: list[tuple[int, int, int, int]] = []
        """The source, the target, and the scope."""
        self._first_node = first_node
        self._made: dict[tuple[int, tuple[_Arc, ...], int, bool], _Arc] = {}

    def junction(self) -> int:
        self.nodes.append((-1, -1, False))
        return self._first_node + len(self.nodes) - 1

    def connect(self, source: int, arcs: Sequence[_Arc], scope: tuple[int, int] = (0, 0)) -> None:
        self.arcs += [
            (source, arc[0], *_NO_SCOPE) if arc[1:] == scope else (source, *arc) for arc in arcs
        ]

    def node(
        self, state: int, arcs: tuple[_Arc, ...], junction: int = -1, before_pause: bool = False
    ) -> _Arc:
        """An arc into the node that has these properties."""
        key = (state, arcs, junction, before_pause)
        if (found := self._made.get(key)) is None:
            node = self._first_node + len(self.nodes)
            self.nodes.append((state, junction, before_pause))
            scope = _NO_SCOPE
            if arcs:
                scope = (min(arc[1] for arc in arcs), max(arc[2] for arc in arcs))
                self.connect(node, arcs, scope)
            found = self._made[key] = (node, *scope)
        return found

    def branch(
        self, rows: Sequence[_Row], leaf: Callable[[int, tuple[int, ...]], _Arc], depth: int = 0
    ) -> tuple[_Arc, ...]:
        """Arcs into a tree of equally long rows. `leaf` makes a last state, given its labels."""
        by_state: dict[int, list[_Row]] = {}
        for row in rows:
            by_state.setdefault(row[0][depth], []).append(row)
        if depth + 1 == len(rows[0][0]):
            return tuple(
                leaf(state, tuple([row[1] for row in alike])) for state, alike in by_state.items()
            )
        return tuple(
            self.node(state, self.branch(alike, leaf, depth + 1))
            for state, alike in by_state.items()
        )


class _Builder:
    def __init__(self, topology: Topology, pronunciations: Sequence[Sequence[str]]) -> None:
        self.topology, self.edge = topology, len(topology.unit_names)
        self.lengths = np.fromiter(map(len, pronunciations), np.int64)
        self.units = np.fromiter(
            map(topology.unit_ids.__getitem__, chain.from_iterable(pronunciations)), np.int64
        )
        self.lasts = np.cumsum(self.lengths) - 1
        self.firsts = self.lasts + 1 - self.lengths
        self.left, self.right = np.roll(self.units, 1), np.roll(self.units, -1)
        self.left[self.firsts] = self.right[self.lasts] = self.edge
        positions = np.full(len(self.units), INTERNAL)
        positions[self.firsts], positions[self.lasts] = BEGIN, END
        positions[self.firsts[self.lengths == 1]] = SINGLETON
        self.states = topology.states_in_context(self.left, self.units, self.right, positions)
        """(units, unit states), with every word between pauses."""

    def _grow_body(self, roots: Ints, skipped_first: int, skipped_last: int) -> None:
        """The body of each pronunciation's states but for some at its ends, under given roots."""
        width = self.states.shape[1]
        counts = np.maximum(self.lengths * width - skipped_first - skipped_last, 0)
        states = self.states.ravel()[ranges(self.firsts * width + skipped_first, counts)]
        self.body = _prefix_tree(np.insert(states, np.cumsum(counts) - counts, roots), counts + 1)
        self.margins = _Margins(len(self.body.symbol))

    def _join_tails(self, tails: Sequence[Sequence[_Arc]], tail_of: Ints) -> Ints:
        """(arcs, 4): the body's arcs, and those from each sorted pronunciation into its tail."""
        body = self.body
        sizes = np.array([len(tail) for tail in tails], np.int64)
        entries = np.array([arc[0] for tail in tails for arc in tail], np.int64)
        leaving = np.repeat(np.arange(len(tail_of)), sizes[tail_of])
        inner = np.flatnonzero(body.parent >= 0)
        source = np.append(body.parent[inner], body.last[leaving])
        target = np.append(
            inner, entries[ranges((np.cumsum(sizes) - sizes)[tail_of], sizes[tail_of])]
        )
        low, high = np.append(body.low[inner], leaving), np.append(body.high[inner], leaving + 1)
        narrows = (high - low < (body.high - body.low)[source]) | (body.parent[source] < 0)
        return np.column_stack([source, target, low * narrows, high * narrows])

    def within_words(self) -> tuple[Ints, int]:
        """The body's arcs, and the junction after a pause."""
        self._grow_body(np.zeros(len(self.lengths), np.int64), 0, 1)
        states, tail_of = np.unique(self.states[self.lasts, -1], return_inverse=True)
        tails = [[self.margins.node(state, (), 0, True)] for state in states.tolist()]
        return self._join_tails(tails, tail_of[self.body.order]), 0

    def across_words(self) -> tuple[Ints, int]:
        """The body's arcs, and the junction after a pause."""
        edge, width = self.edge, self.states.shape[1]
        # A root for each first phone and second phone. Roots whose heads tie alike come side by
        # side, which keeps the scopes of the heads narrow.
        openings = self.units[self.firsts] * (edge + 1) + self.right[self.firsts]
        _, examples, opening_of = np.unique(openings, return_index=True, return_inverse=True)
        at = self.firsts[examples]
        ranking = np.lexsort([*self.states[at].T[::-1], self.right[at] == edge, self.units[at]])
        first, second = self.units[at[ranking]], self.right[at[ranking]]
        self._grow_body(np.argsort(ranking)[opening_of], width, width)

        self._followers = np.append(np.unique(first), edge)
        self._junctions: dict[tuple[int, tuple[int, ...]], int] = {}
        self._tails: dict[tuple[int, bytes], tuple[_Arc, ...]] = {}
        after_pause = self._junction(edge, tuple(self._followers.tolist()))
        lasts = self.lasts[self.body.order]
        closings = self.left[lasts] * (edge + 1) + self.units[lasts]
        closings, tail_of = np.unique(closings, return_inverse=True)
        before, last = np.divmod(closings, edge + 1)
        # A word of one phone has no tail of its own: its tail depends on the word before.
        longer = before < edge
        tails = self._fan_out(before[longer], last[longer], END) + [()] * int((~longer).sum())
        arcs = self._join_tails(tails, tail_of)

        starts = self._heads(first, second, np.append(np.unique(last), edge), arcs)
        for (left, followers), junction in self._junctions.items():
            entries = [arc for unit in followers if unit != edge for arc in starts[left, unit]]
            self.margins.connect(junction, entries)
        return arcs, after_pause

    def _junction(self, left: int, followers: tuple[int, ...]) -> int:
        if (left, followers) not in self._junctions:
            self._junctions[left, followers] = self.margins.junction()
        return self._junctions[left, followers]

    def _fan_out(self, left: Ints, centre: Ints, position: int) -> list[tuple[_Arc, ...]]:
        """The tail of each phone after its left neighbour."""
        count, followers = len(self._followers), self._followers.tolist()
        states = self.topology.states_in_context(
            np.repeat(left, count),
            np.repeat(centre, count),
            np.tile(self._followers, len(centre)),
            np.array(position),
        ).reshape(len(centre), count, self.states.shape[1])
        tails = []
        for unit, variants in zip(centre.tolist(), states, strict=True):

            def leaf(state: int, units: tuple[int, ...], unit: int = unit) -> _Arc:
                return self.margins.node(state, (), self._junction(unit, units), self.edge in units)

            if (key := (unit, variants.tobytes())) not in self._tails:
                rows = list(zip(variants.tolist(), followers, strict=True))
                self._tails[key] = self.margins.branch(rows, leaf)
            tails.append(self._tails[key])
        return tails

    def _heads(
        self, first: Ints, second: Ints, lefts: Ints, arcs: Ints
    ) -> dict[tuple[int, int], list[_Arc]]:
        """The arcs into the words that begin with a phone, by left neighbour and that phone."""
        body = self.body
        roots = np.flatnonzero(body.parent < 0)
        onward: list[list[_Arc]] = [[] for _ in roots]
        for source, target, low, high in arcs[body.parent[arcs[:, 0]] < 0].tolist():
            onward[body.symbol[source]].append((target, low, high))
        leaves: dict[tuple[int, tuple[int, ...]], _Arc] = {}

        def leaf(state: int, labels: tuple[int, ...]) -> _Arc:
            if (state, labels) not in leaves:
                joined = tuple(arc for label in labels for arc in onward[label])
                leaves[state, labels] = self.margins.node(state, joined)
            return leaves[state, labels]

        starts: dict[tuple[int, int], list[_Arc]] = {}
        for unit in np.unique(first).tolist():
            labels = np.flatnonzero((first == unit) & (second != self.edge))
            states = self.topology.states_in_context(
                np.repeat(lefts, len(labels)),
                np.array(unit),
                np.tile(second[labels], len(lefts)),
                np.array(BEGIN),
            ).reshape(len(lefts), len(labels), self.states.shape[1])
            for left, variants in zip(lefts.tolist(), states.tolist(), strict=True):
                rows = list(zip(variants, labels.tolist(), strict=True))
                starts[left, unit] = list(self.margins.branch(rows, leaf)) if rows else []
            for root in roots[(first == unit) & (second == self.edge)]:
                tails = self._fan_out(lefts, np.full(len(lefts), unit), SINGLETON)
                words = range(body.low[root], body.high[root])
                for left, tail in zip(lefts.tolist(), tails, strict=True):
                    starts[left, unit] += [(arc[0], at, at + 1) for at in words for arc in tail]
        return starts

    def pause(self, states: Sequence[int], after: int) -> int:
        """The junction before a chain of these states."""
        before = self.margins.junction()
        if states:
            rows = [(list(states), 0)]
            entries = self.margins.branch(
                rows, lambda state, _: self.margins.node(state, (), after, True)
            )
            self.margins.connect(before, entries)
        return before


def build_tree(
    topology: Topology, pronunciations: Sequence[Sequence[str]]
) -> tuple[LexicalTree, Ints]:
    """The tree, and for each of its pronunciations the index in `pronunciations`.

    The arcs' `unigram` is left at 0.
    """
    builder = _Builder(topology, pronunciations)
    rows, after = builder.across_words() if topology.crosses_words else builder.within_words()
    pauses = [builder.pause(states, after) for states in (topology.silence, topology.short_pause)]
    body, margins = builder.body, builder.margins

    inner = len(body.symbol)
    nodes = np.zeros(inner + len(margins.nodes), NODE)
    nodes["state"][:inner] = np.where(body.parent < 0, -1, body.symbol)
    nodes["junction"][:inner] = -1
    outer = np.array(margins.nodes, np.int32)
    for name, column in zip(("state", "junction", "before_pause"), outer.T, strict=True):
        nodes[name][inner:] = column
    nodes["density"] = np.array(topology.densities)[nodes["state"]]

    rows = np.concatenate([rows, np.array(margins.arcs, np.int64).reshape(-1, 4)])
    source, target, low, high = rows[np.argsort(rows[:, 0], kind="stable")].T
    counts = np.bincount(source, minlength=len(nodes))
    nodes["stop_arc"] = np.cumsum(counts)
    nodes["first_arc"] = nodes["stop_arc"] - counts
    arcs = np.zeros(len(target), ARC)
    arcs["target"], arcs["low"], arcs["high"] = target, low, high
    arcs["density"] = nodes["density"][target]
    return LexicalTree(nodes, arcs, np.array([*pauses, after], np.int32)), body.order

"""The sparse graph that every search runs on.

A *node* emits one frame from an HMM state, and then stays or moves on. Nodes come in *chains*,
such as one pronunciation of a word. Chains run between *junctions*, which emit nothing. Paths
begin at the first junction and end at the last. A *skip* joins two junctions directly and always
points to a later one, so one sweep in order settles them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints


class Network(NamedTuple):
    """The arrays that the compiled search reads."""

    state: Ints
    """(nodes,)"""
    column: Ints
    """(nodes,): the node's column in the score matrix."""
    exit: Ints
    """(nodes,): the junction after the node, or -1 where the next node follows."""
    first_arc: Ints
    """(junctions + 1,): where each junction's arcs begin."""
    target: Ints
    """(arcs,): a node, or `~junction` for a skip."""
    weight: Floats
    """(arcs,) in nats."""


@dataclass(frozen=True)
class Graph:
    network: Network
    densities: Ints
    """The density that each column of the score matrix must hold."""
    words: dict[int, str | None]
    """Maps the last node of each chain of states to its word, or to None for a pause. If a word
    takes several chains, only the last of them is listed."""
    is_sequential: bool
    """Whether the nodes are in the order in which they are spoken, as in a transcript."""


class Networks(NamedTuple):
    """The arrays of several graphs, concatenated. Each graph keeps its own numbering."""

    joined: Network
    densities: Ints
    starts: Ints
    """(graphs + 1, 4): where each graph's nodes, `first_arc`, arcs and densities begin."""

    @classmethod
    def of(cls, graphs: Sequence[Graph]) -> "Networks":
        fields = zip(*(graph.network for graph in graphs), strict=True)
        sizes = [
            (len(network.state), len(network.first_arc), len(network.target), len(graph.densities))
            for graph in graphs
            for network in [graph.network]
        ]
        return cls(
            Network(*map(np.concatenate, fields)),
            np.concatenate([graph.densities for graph in graphs]),
            np.cumsum([(0, 0, 0, 0), *sizes], axis=0),
        )


class GraphBuilder:
    def __init__(self, state_densities: Sequence[int]) -> None:
        self._state_densities = state_densities
        self._states: list[int] = []
        self._exits: dict[int, int] = {}  # by the last node of each chain
        self._arcs: list[list[tuple[int, float]]] = []
        self._words: dict[int, str | None] = {}

    def junction(self) -> int:
        self._arcs.append([])
        return len(self._arcs) - 1

    def chain(
        self,
        source: int,
        target: int,
        states: Sequence[int],
        weight: float = 0.0,
        word: str | None = None,
    ) -> None:
        """Add the last chain of `word` between two junctions. Without a word, it is a pause."""
        self.part(source, target, states, weight)
        self._words[len(self._states) - 1] = word

    def part(self, source: int, target: int, states: Sequence[int], weight: float = 0.0) -> None:
        """Add a chain of `states` between two junctions, after which its word goes on."""
        self._arcs[source].append((len(self._states), weight))
        self._states += states
        self._exits[len(self._states) - 1] = target

    def skip(self, source: int, target: int, weight: float = 0.0) -> None:
        if target <= source:
            raise ValueError("a skip must point to a later junction")
        self._arcs[source].append((~target, weight))

    def build(self, *, sequential: bool = False) -> Graph:
        densities = [self._state_densities[state] for state in self._states]
        columns = {density: column for column, density in enumerate(dict.fromkeys(densities))}
        exits = np.full(len(self._states), -1, np.int32)
        exits[list(self._exits)] = list(self._exits.values())
        arcs = [arc for leaving in self._arcs for arc in leaving]
        network = Network(
            state=np.array(self._states, np.int32),
            column=np.array([columns[density] for density in densities], np.int32),
            exit=exits,
            first_arc=np.cumsum([0, *map(len, self._arcs)], dtype=np.int32),
            target=np.array([target for target, _ in arcs], np.int32),
            weight=np.array([weight for _, weight in arcs], np.float64),
        )
        return Graph(network, np.array(list(columns), np.int32), self._words, sequential)

"""Word lattices: the alternatives that a search found, with their scores kept apart.

Node 0 is the start and the last node is the end. Every arc leads to a later node, arcs are sorted
by their target, and every node lies on a path from start to end. Kaldi's counterpart is
`CompactLattice`.
"""

import json
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Arrays, Bools, Floats, Ints
from vtlnkit.decoder.lattice_kernels import sweep
from vtlnkit.decoder.lexical_tree import Table
from vtlnkit.hmm.search import BestPath, Segment

LATTICE_ARC = np.dtype(
    [
        ("source", "i4"),
        ("target", "i4"),
        ("word", "i4"),  # the index in `Lattice.words`; -1 for a pause or the sentence's end
        ("variant", "i4"),  # which of the word's pronunciations
        ("acoustic", "f4"),  # log likelihood, with the HMMs' transitions
        ("language", "f4"),  # log probability, not weighted
        ("pronunciation", "f4"),  # log probability of the variant, and of pausing or not before
    ]
)
_SCORES = ("acoustic", "language", "pronunciation")


class Weights(NamedTuple):
    """How the language counts against the acoustics."""

    language_weight: float
    insertion_penalty: float = 0.0
    """Cost of each word, in nats."""

    def of(self, arcs: Table) -> Floats:
        """Each arc's whole score."""
        language = self.language_weight * arcs["language"].astype(np.float64)
        penalty = self.insertion_penalty * (arcs["word"] >= 0)
        return language + arcs["acoustic"] + arcs["pronunciation"] - penalty


@dataclass(frozen=True, eq=False)
class Lattice:
    words: tuple[str, ...]
    frames: Ints
    """(nodes,): how many frames lie before each node."""
    arcs: Table
    """Of `LATTICE_ARC`."""
    weights: Weights
    """Those of the search. They apply wherever no others are given."""
    complete: bool = True
    """False if no path reached a proper end, so that this is the best partial result."""

    def scores(self, weights: Weights | None = None) -> Floats:
        """(arcs,)"""
        return (weights or self.weights).of(self.arcs)

    def forward(self, scores: Floats, *, adds: bool = False) -> Floats:
        """(nodes,): the best score of the paths from the start, or the log of their sum."""
        totals = np.full(len(self.frames), -np.inf)
        totals[0] = 0.0
        sweep(self.arcs["source"].copy(), self.arcs["target"].copy(), scores, adds, totals)
        return totals

    def backward(self, scores: Floats, *, adds: bool = False) -> Floats:
        """(nodes,): the same for the paths to the end."""
        totals, arcs = np.full(len(self.frames), -np.inf), self.arcs[::-1]
        totals[-1] = 0.0
        sweep(arcs["target"].copy(), arcs["source"].copy(), scores[::-1].copy(), adds, totals)
        return totals

    def best_path(self, weights: Weights | None = None) -> BestPath:
        """The best words at these weights, without a new search. It has no `states`."""
        scores, source = self.scores(weights), self.arcs["source"]
        arriving = self.forward(scores)[source] + scores
        first = np.searchsorted(self.arcs["target"], np.arange(len(self.frames) + 1))
        path, node = [], len(self.frames) - 1
        while node > 0:
            path.append(int(first[node] + arriving[first[node] : first[node + 1]].argmax()))
            node = source[path[-1]]
        return self.path(path[::-1], float(scores[path].sum()))

    def path(self, arcs: list[int], score: float) -> BestPath:
        """The words along these arcs."""
        segments = tuple(
            Segment(self.words[word], int(self.frames[source]), int(self.frames[target]))
            for source, target, word, *_ in self.arcs[arcs].tolist()
            if word >= 0
        )
        return BestPath(score, segments, np.empty(0, np.int32))

    def scaled_scores(self, weights: Weights | None = None, scale: float | None = None) -> Floats:
        """(arcs,): the scores times `scale`, for posteriors.

        By default that is one over the language weight, which flattens the acoustic scores and
        leaves the n-gram as it is (Wessel et al. 2001).
        """
        if scale is None:
            scale = 1 / max((weights or self.weights).language_weight, 1.0)
        return scale * self.scores(weights)

    def posteriors(self, scale: float | None = None) -> Floats:
        """(arcs,): the probability that the true path takes each arc, under `scaled_scores`."""
        scores = self.scaled_scores(scale=scale)
        before, after = self.forward(scores, adds=True), self.backward(scores, adds=True)
        return np.exp(before[self.arcs["source"]] + scores + after[self.arcs["target"]] - after[0])

    def pruned(self, beam: float) -> "Lattice":
        """Only the arcs on paths within `beam` nats of the best."""
        scores = self.scores()
        before, after = self.forward(scores), self.backward(scores)
        through = before[self.arcs["source"]] + scores + after[self.arcs["target"]]
        # The margin keeps the best path whole, whose sums round differently from arc to arc.
        return self.restricted(through >= after[0] - beam - 1e-6 - 1e-12 * abs(after[0]))

    def restricted(self, kept: Bools) -> "Lattice":
        """Only the paths that take none but the `kept` arcs. Without any, a ValueError."""
        open_arcs = np.where(kept, 0.0, -np.inf)
        alive = np.isfinite(self.forward(open_arcs) + self.backward(open_arcs))
        if not alive[0]:
            raise ValueError("no path leads from the lattice's start to its end")
        arcs = self.arcs[kept & alive[self.arcs["source"]] & alive[self.arcs["target"]]]
        node_of = np.cumsum(alive) - 1
        arcs["source"], arcs["target"] = node_of[arcs["source"]], node_of[arcs["target"]]
        used = np.unique(arcs["word"][arcs["word"] >= 0])
        arcs["word"] = np.where(arcs["word"] < 0, -1, np.searchsorted(used, arcs["word"]))
        words = tuple(self.words[word] for word in used.tolist())
        return replace(self, words=words, frames=self.frames[alive], arcs=arcs)


def pack_lattices(lattices: list[Lattice]) -> Arrays:
    """Plain named arrays for an `.npz` file. `words` is a JSON list of lists, as bytes."""
    arcs = np.concatenate([np.empty(0, LATTICE_ARC), *(lattice.arcs for lattice in lattices)])
    sizes = [(len(lattice.frames), len(lattice.arcs)) for lattice in lattices]
    words = json.dumps([lattice.words for lattice in lattices])
    return {
        "words": np.frombuffer(words.encode(), np.uint8),
        "sizes": np.array(sizes, np.int64).reshape(-1, 2),
        "weights": np.array([lattice.weights for lattice in lattices], float).reshape(-1, 2),
        "complete": np.array([lattice.complete for lattice in lattices], np.bool_),
        "frames": np.concatenate([np.empty(0, np.int32), *(one.frames for one in lattices)]),
        **{name: arcs[name].copy() for name in LATTICE_ARC.names or ()},
    }


def unpack_lattices(arrays: Arrays) -> list[Lattice]:
    """The inverse of `pack_lattices`. Arrays that are no lattices are a ValueError."""
    try:
        arcs = np.empty(len(arrays["source"]), LATTICE_ARC)
        for name in LATTICE_ARC.names or ():
            arcs[name] = arrays[name]
        node_stops, arc_stops = np.cumsum(arrays["sizes"], axis=0).T
        parts = zip(
            json.loads(arrays["words"].tobytes()),
            np.split(arrays["frames"].astype(np.int32), node_stops)[:-1],
            np.split(arcs, arc_stops)[:-1],
            arrays["weights"].tolist(),
            arrays["complete"].tolist(),
            strict=True,
        )
        lattices = [
            Lattice(tuple(words), frames, part, Weights(*weights), complete)
            for words, frames, part, weights, complete in parts
        ]
    except (KeyError, TypeError) as error:
        raise ValueError(f"the arrays are no lattices ({error})") from None
    if not all(map(_is_sound, lattices)):
        raise ValueError("the arrays of the lattices do not fit together")
    return lattices


def _is_sound(lattice: Lattice) -> bool:
    """Kernels check no index, so a lattice from a file has all of them checked here."""
    arcs, nodes = lattice.arcs, len(lattice.frames)
    source, target = arcs["source"], arcs["target"]
    return bool(
        nodes > 0
        and np.array_equal(np.unique(source), np.arange(nodes - 1))
        and np.array_equal(np.unique(target), np.arange(1, nodes))
        and (source < target).all()
        and (np.diff(target) >= 0).all()
        and (lattice.frames[source] <= lattice.frames[target]).all()
        and lattice.frames[0] >= 0
        and ((arcs["word"] >= -1) & (arcs["word"] < len(lattice.words))).all()
        and all(isinstance(word, str) for word in lattice.words)
        and all(np.isfinite(arcs[name]).all() for name in _SCORES)
        and np.isfinite(lattice.weights).all()
    )

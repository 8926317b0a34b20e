"""What a lattice says beyond its best path: n-best lists, confidences, the least risky words."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel
from vtlnkit.decoder.lattice import Lattice, Weights
from vtlnkit.decoder.lexical_tree import Table, ranges
from vtlnkit.hmm.search import BestPath, Segment

_SMALLEST_POSTERIOR = 1e-7
_MOST_ROUNDS = 20
_MOST_CELLS = 1 << 24
_INSERTION_BIAS = 1e-5  # settles ties, so that a word goes into a free place where there is one


class _Trace(NamedTuple):
    """A path from the start, and how far the best way on from it falls behind the best path."""

    loss: float
    arc: int
    before: "_Trace | None"


def n_best(lattice: Lattice, n: int, weights: Weights | None = None) -> list[BestPath]:
    """Up to `n` different word sequences, best first, each with its best timing.

    An A* search over word prefixes, which determinises only what it visits (Mohri and Riley
    2002). Kaldi's counterpart is `lattice-to-nbest`.
    """
    scores, end = lattice.scores(weights), len(lattice.frames) - 1
    after, source, target = lattice.backward(scores), lattice.arcs["source"], lattice.arcs["target"]
    losses = (after[source] - (after[target] + scores)).tolist()
    words, targets = lattice.arcs["word"].tolist(), target.tolist()
    leaving: list[list[int]] = [[] for _ in lattice.frames]
    for arc, node in enumerate(source.tolist()):
        leaving[node].append(arc)

    found: list[BestPath] = []
    # Among equals the newest comes first, so that ties are followed to the end one at a time.
    age = count(0, -1)
    waiting = [(0.0, next(age), {0: _Trace(0.0, -1, None)})]
    while waiting and len(found) < n:
        loss, _, reached = heapq.heappop(waiting)
        if -1 in reached:
            found.append(lattice.path(_arcs_of(reached[-1]), float(after[0] - loss)))
            continue
        by_word = {-1: reached}
        nodes = sorted(reached)
        while nodes:
            node = heapq.heappop(nodes)
            for arc in leaving[node]:
                onward, trace = by_word.setdefault(words[arc], {}), reached[node]
                rival, loss = onward.get(targets[arc]), trace.loss + losses[arc]
                if rival is None and words[arc] < 0:
                    heapq.heappush(nodes, targets[arc])
                if rival is None or loss < rival.loss:
                    onward[targets[arc]] = _Trace(loss, arc, trace)
        # A finished sequence waits its turn too, at the node -1.
        by_word[-1] = {-1: reached[end]} if end in reached else {}
        for onward in filter(None, by_word.values()):
            heapq.heappush(waiting, (min(way.loss for way in onward.values()), next(age), onward))
    return found


def _arcs_of(trace: _Trace) -> list[int]:
    arcs = []
    while trace.before is not None:
        arcs.append(trace.arc)
        trace = trace.before
    return arcs[::-1]


def frame_confidences(lattice: Lattice, path: BestPath, scale: float | None = None) -> Floats:
    """(frames,): the posterior probability, at each frame, of the word or pause on `path`.

    `scale` is that of `Lattice.scaled_scores`.
    """
    index = {word: number for number, word in enumerate(lattice.words)}
    said = np.full(lattice.frames[-1], -1)
    for word, start, stop in path.segments:
        said[start:stop] = index.get(word, -2)
    posteriors = lattice.posteriors(scale=scale)
    likely = posteriors > _SMALLEST_POSTERIOR
    arcs = lattice.arcs[likely]
    starts = lattice.frames[arcs["source"]]
    lengths = lattice.frames[arcs["target"]] - starts
    frames = ranges(starts, lengths)
    agrees = said[frames] == np.repeat(arcs["word"], lengths)
    mass = np.repeat(posteriors[likely], lengths)
    return np.minimum(np.bincount(frames[agrees], mass[agrees], len(said)), 1.0)


def word_confidences(lattice: Lattice, path: BestPath, scale: float | None = None) -> Floats:
    """(words of `path`,): each word's highest frame confidence, C_max of Wessel et al. (2001)."""
    by_frame = frame_confidences(lattice, path, scale)
    return np.array([by_frame[start:stop].max(initial=0.0) for _, start, stop in path.segments])


def minimum_risk_path(
    lattice: Lattice, weights: Weights | None = None, scale: float | None = None
) -> BestPath:
    """The words with the fewest expected errors (Xu, Povey, Mangu and Zhu 2011).

    They need not lie on one path. Their times are posterior means, and `log_likelihood` is the
    best path's. Kaldi's counterpart is `lattice-mbr-decode`. The tables have a cell for each node
    and word, so a lattice of many minutes, for which they would be too large, gives its best path.
    """
    best, arcs = lattice.best_path(weights), lattice.arcs
    if len(lattice.frames) * (2 * len(best.segments) + 2) > _MOST_CELLS:
        return best
    scores = lattice.scaled_scores(weights, scale)
    before = lattice.forward(scores, adds=True)
    shares = np.exp(before[arcs["source"]] + scores - before[arcs["target"]])
    index = {word: number for number, word in enumerate(lattice.words)}
    words = np.array([index[word] for word in best.words], np.int32)
    for _ in range(_MOST_ROUNDS):
        # Free places around the words let the next round insert some.
        places = np.full(2 * len(words) + 1, -1, np.int32)
        places[1::2] = words
        votes = np.zeros((len(places), len(lattice.words) + 1, 3))
        distances, visits = np.zeros((2, len(lattice.frames), len(places) + 1))
        moves = np.empty((len(arcs), len(places) + 1), np.int8)
        _align(arcs, shares, places, distances, moves)
        _vote(arcs, lattice.frames, shares, moves, visits, votes)
        # The last column is for no word, which has the mass that the words have left.
        votes[:, -1, 0] = 1 - votes[:, :-1, 0].sum(axis=1)
        votes[np.arange(len(places)), places, 0] += 1e-9  # A tie changes nothing.
        chosen = votes[:, :, 0].argmax(axis=1)
        filled = np.flatnonzero(chosen < len(lattice.words))
        words, previous = chosen[filled].astype(np.int32), words
        if np.array_equal(words, previous):
            break
    mass, *sums = votes[filled, words].T
    times = np.rint(np.column_stack(sums) / mass[:, None]).astype(np.int64)
    spans = _without_overlap(times, int(lattice.frames[-1]))
    segments = (
        Segment(lattice.words[word], *span) for word, span in zip(words, spans, strict=True)
    )
    return BestPath(best.log_likelihood, tuple(segments), best.states)


def _without_overlap(times: Ints, frames: int) -> list[tuple[int, int]]:
    """Neighbours that overlap meet halfway, and each word gets a frame if there are enough."""
    middles = (times[:-1, 1] + times[1:, 0]) // 2
    times[:-1, 1] = np.minimum(times[:-1, 1], middles)
    spans, earliest = [], 0
    for position, (start, stop) in enumerate(times.tolist()):
        latest = max(frames - (len(times) - 1 - position), earliest)
        start = max(min(start, latest - 1), earliest)
        earliest = min(max(stop, start + 1), latest)
        spans.append((start, earliest))
    return spans


@kernel
def _align(arcs: Table, shares: Floats, places: Ints, distances: Floats, moves: Ints) -> None:
    """The expected edit distance between the paths into each node and each prefix of `places`.

    `shares` (arcs,) sum to 1 over the arcs into a node. A move is 0 where the arc's word takes
    the place, 1 where it is inserted, and 2 where the place is passed over.
    """
    for place in range(len(places)):
        distances[0, place + 1] = distances[0, place] + (places[place] >= 0)
    for arc in range(len(arcs)):
        source, target, word = arcs[arc]["source"], arcs[arc]["target"], arcs[arc]["word"]
        insertion = 1 + _INSERTION_BIAS if word >= 0 else 0.0
        distance = math.inf
        for prefix in range(len(places) + 1):
            least, move = distances[source, prefix] + insertion, 1
            if prefix > 0:
                taken = distances[source, prefix - 1] + (word != places[prefix - 1])
                passed = distance + (places[prefix - 1] >= 0)
                if taken <= least:
                    least, move = taken, 0
                if passed < least:
                    least, move = passed, 2
            distance, moves[arc, prefix] = least, move
            distances[target, prefix] += shares[arc] * distance


@kernel
def _vote(
    arcs: Table, frames: Ints, shares: Floats, moves: Ints, visits: Floats, votes: Floats
) -> None:
    """Follow the moves back, adding to `votes[place, word]` its mass, start and stop."""
    places = len(votes)
    visits[len(frames) - 1, places] = 1.0
    for arc in range(len(arcs) - 1, -1, -1):
        source, target, word = arcs[arc]["source"], arcs[arc]["target"], arcs[arc]["word"]
        mass = 0.0
        for prefix in range(places, -1, -1):
            mass += shares[arc] * visits[target, prefix]
            if mass == 0 or moves[arc, prefix] == 2:
                continue
            if moves[arc, prefix] == 1:
                visits[source, prefix] += mass
            else:
                visits[source, prefix - 1] += mass
                votes[prefix - 1, word, 0] += mass
                votes[prefix - 1, word, 1] += mass * frames[source]
                votes[prefix - 1, word, 2] += mass * frames[target]
            mass = 0.0

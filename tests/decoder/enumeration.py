"""Small random recognisers, and every path through them by brute force."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import count, product

import numpy as np

from vtlnkit.decoder.lattice import Lattice, Weights
from vtlnkit.decoder.network import build_network
from vtlnkit.decoder.search import Pruning, search
from vtlnkit.hmm.topology import ContextTree, Topology, positions_in_word
from vtlnkit.language.ngrams import NgramModel

UNITS, WORDS = ("x", "y", "z"), ("a", "b", "c", "d", "e")
PAUSE = "(pause)"
NO_PRUNING = Pruning(math.inf, 2**31, math.inf, math.inf, math.inf)


def random_topology(rng, context, width, silence_states, short_pause, learnt):
    states, rows, questions = count(), [], []

    def grow(depth):
        if context == "none" or depth == 0 or rng.random() < 0.15:
            return ~next(states)
        rows.append(row := [rng.integers(3), len(questions), 0, 0])
        questions.append(rng.random(4) < 0.5)
        reference = len(rows) - 1
        row[2:] = grow(depth - 1), grow(depth - 1)
        return reference

    roots = np.array([[grow(3) for _ in range(width)] for _ in UNITS])
    tree = ContextTree(
        roots,
        np.array(rows, int).reshape(-1, 4),
        np.array(questions, bool).reshape(-1, 4),
        context == "cross-word",
    )
    edge, alone = np.full(3, 3), np.full(3, 3)
    plain = tree.states(edge, np.arange(3), edge, alone).tolist()
    silence = tuple(next(states) for _ in range(silence_states))
    densities = list(range(next(states)))
    pause = (len(densities),) if silence and short_pause else ()
    densities += silence[: len(pause)]
    lexicon = {
        word: tuple(
            dict.fromkeys(
                tuple(rng.choice(UNITS, rng.choice([1, 2, 2, 3, 3, 4])).tolist())
                for _ in range(rng.integers(1, 3))
            )
        )
        for word in WORDS
    }
    weights = {
        (word, units): (-rng.random(), rng.uniform(0.1, 0.9))
        for word in WORDS
        for units in lexicon[word]
    }
    units = dict(zip(UNITS, map(tuple, plain), strict=True))
    topology = Topology(lexicon, units, silence, pause, tuple(densities))
    return replace(
        topology, tree=None if context == "none" else tree, learnt_weights=weights if learnt else {}
    )


class RandomNgrams:
    """Not normalised: a listed n-gram may be less likely than backing off would make it."""

    def __init__(self, rng, order):
        # No pronunciation has the word "mute".
        following = (*WORDS, "mute", "</s>")
        self.order = order
        self.logs = {("<s>",): -math.inf} | {(word,): -3 * rng.random() for word in following}
        for length in range(1, order):
            for history, word in product([h for h in self.logs if len(h) == length], following):
                if history[-1] != "</s>" and rng.random() < 0.4:
                    self.logs[*history, word] = -3 * rng.random()
        self.backoffs = {h: rng.uniform(-1, 0.3) for h in self.logs if len(h) < order}
        self.model = NgramModel.from_dicts(self.logs, self.backoffs)

    def conditional(self, ngram):
        if ngram in self.logs:
            return self.logs[ngram]
        return self.backoffs.get(ngram[:-1], 0.0) + self.conditional(ngram[1:])

    def sentence(self, words):
        text = ("<s>", *words, "</s>")
        stops = range(2, len(text) + 1)
        return sum(self.conditional(text[max(0, stop - self.order) : stop]) for stop in stops)


@dataclass(frozen=True)
class Path:
    segments: tuple[tuple[str, int, int], ...]
    acoustic: float
    pronunciation: float

    @property
    def words(self):
        return tuple(word for word, _, _ in self.segments)


class Case:
    def __init__(
        self, seed, context="cross-word", order=3, silence=2, short_pause=True, learnt=True
    ):
        rng = np.random.default_rng(seed)
        width = 1 + seed % 2
        self.topology = random_topology(rng, context, width, silence, short_pause, learnt)
        self.ngrams = RandomNgrams(rng, order)
        stay = rng.uniform(0.2, 0.8, len(self.topology.densities))
        self.transitions = np.log(np.column_stack([stay, 1 - stay]))
        frames = 5 if width == 1 else 8
        self.scores = rng.normal(-5, 3, (frames, self.topology.density_count)).astype(np.float32)
        self.weights = Weights(rng.uniform(0.5, 2), rng.uniform(-1, 1))
        self.network = build_network(self.topology, self.ngrams.model)

    def search(self, pruning=NO_PRUNING, **options) -> Lattice:
        return search(self.network, self.transitions, self.scores, self.weights, pruning, **options)

    def score(self, path, weights=None, ngrams=None):
        weight, penalty = weights or self.weights
        language = weight * (ngrams or self.ngrams).sentence(path.words)
        return path.acoustic + path.pronunciation + language - penalty * len(path.words)

    def best_by_words(self, weights=None, ngrams=None):
        best = {}
        for path in self.paths():
            score = self.score(path, weights, ngrams)
            best[path.words] = max(score, best.get(path.words, -math.inf))
        return best

    def _sequences(self, room, pausing) -> Iterator[tuple[list, float]]:
        """Words and pauses that fit into `room` frames, and the log probability of the choices."""
        topology = self.topology
        pausing = pausing if topology.silence else 0.0
        share = pausing / 2 if topology.short_pause else pausing
        yield [], math.log(1 - pausing)
        options = [
            (word, units, len(units) * len(topology.units["x"]), math.log(1 - pausing) + log, then)
            for word in WORDS
            for units, (log, then) in zip(
                topology.lexicon[word], topology.pronunciation_weights(word), strict=True
            )
        ]
        for states, then in ((topology.silence, 0.5), (topology.short_pause, 0.0)):
            if states and pausing:
                options.append((PAUSE, states, len(states), math.log(share), then))
        for word, units, size, log, then in options:
            if size <= room:
                for rest, rest_log in self._sequences(room - size, then):
                    yield [(word, units), *rest], log + rest_log

    def paths(self) -> list[Path]:
        """One for each choice of words, pronunciations, pauses and boundaries."""
        if hasattr(self, "_paths"):
            return self._paths
        topology, frames = self.topology, len(self.scores)

        @cache
        def aligned(states, start, stop):
            if not states or start == stop:
                return 0.0 if not states and start == stop else -math.inf
            stay, leave = self.transitions[states[0]]
            onward = leave + aligned(states[1:], start + 1, stop)
            staying = stay + aligned(states, start + 1, stop)
            return float(self.scores[start, topology.densities[states[0]]]) + max(onward, staying)

        @cache
        def spelt(left, units, right):
            ids = np.array([topology.unit_ids.get(unit, 3) for unit in (left, *units, right)])
            positions = np.array(positions_in_word(len(units)))
            return tuple(topology.states_in_context(ids[:-2], ids[1:-1], ids[2:], positions).flat)

        def timings(chains, start):
            if not chains:
                if start == frames:
                    yield (), 0.0
                return
            (word, states), rest = chains[0], chains[1:]
            for stop in range(start + len(states), frames + 1):
                for segments, score in timings(rest, stop):
                    here = () if word == PAUSE else ((word, start, stop),)
                    yield here + segments, score + aligned(states, start, stop)

        self._paths = []
        for items, log in self._sequences(frames, 0.5):
            around = [(None,), *((None,) if w == PAUSE else units for w, units in items), (None,)]
            chains = [
                (word, units if word == PAUSE else spelt(around[i][-1], units, around[i + 2][0]))
                for i, (word, units) in enumerate(items)
            ]
            self._paths += [Path(segments, score, log) for segments, score in timings(chains, 0)]
        return self._paths

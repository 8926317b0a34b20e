"""The one-pass beam search, from a matrix of scores to a lattice.

Kaldi's counterpart is `LatticeFasterDecoder`. `search_kernels` states the invariants. This module
starts a search, gives it memory as it asks, and ends it.
"""

from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats, Ints, single
from vtlnkit.decoder import search_kernels as kernels
from vtlnkit.decoder.acoustic_lookahead import acoustic_lookahead
from vtlnkit.decoder.lattice import LATTICE_ARC, Lattice, Weights
from vtlnkit.decoder.lattice_kernels import advance_all, collect_records, trace_merges
from vtlnkit.decoder.lexical_tree import AFTER_PAUSE, SHORT_PAUSE, SILENCE, Table
from vtlnkit.decoder.network import SearchNetwork
from vtlnkit.language.ngram_table import SENTENCE_END

_FIRST_TOKENS = 1 << 14
_FIRST_RECORDS = 1 << 18
_CACHE_ENTRIES = 1 << 15
_GATE_FRAMES = 20
_STEP_COST = 0.75  # about what an n-gram charges for each state of a word, before its weight
_EVERY_WORD = np.empty(0, np.int32)


@dataclass(frozen=True)
class Pruning:
    """Beams are in nats of acoustic score: Kaldi's beams times the language weight."""

    beam: float = 200.0
    """Paths this far behind the frame's best are dropped. Wider is slower, with fewer search
    errors."""
    max_active: int = 6000
    """At most this many tokens survive a frame. It bounds time and memory where the model fits
    the speech badly, and costs search errors there."""
    word_end_beam: float = 105.0
    """Only words that end this close to the frame's best word end are followed by others.
    Narrower saves the costly starts of words, and thins the lattice."""
    lattice_beam: float = 120.0
    """The lattice holds the paths this close to the best. Wider gives rescoring more to choose
    from, in larger lattices. It never changes the best path."""
    boundary_beam: float = 0.0
    """Of paths with the same words, the lattice holds other timings, pronunciations and pauses
    if they are this close to the best. They make it far larger, and add no word sequence."""

    def __post_init__(self) -> None:
        if not (self.beam > 0 and self.word_end_beam > 0 and self.max_active >= 1):
            raise ValueError("beam, word_end_beam and max_active must be positive")
        if not (self.lattice_beam >= 0 and self.boundary_beam >= 0):
            raise ValueError("lattice_beam and boundary_beam must not be negative")


DEFAULT_PRUNING = Pruning()


def search(
    network: SearchNetwork,
    transitions: Floats,
    scores: Floats,
    weights: Weights,
    pruning: Pruning = DEFAULT_PRUNING,
    *,
    within: Lattice | None = None,
) -> Lattice:
    """The lattice of an utterance. If no path ends properly, it is not `complete`.

    `transitions` (states, 2) are the log probabilities of staying and leaving. `scores`
    (frames, densities) are log likelihoods. A search `within` an earlier lattice of the utterance
    tries a word only near where that has it, which makes a second pass cheap; boundaries,
    pronunciations, contexts and the order of words are still free.
    """
    if scores.ndim != 2 or scores.shape[1] < network.density_count:
        raise ValueError(f"scores of shape {scores.shape}, for {network.density_count} densities")
    if transitions.shape != (network.state_count, 2):
        raise ValueError(f"transitions of shape {transitions.shape}, not (states, 2)")
    scores = single(scores[:, : network.density_count])
    run = _Search(network, single(transitions), scores, weights, pruning)
    if within is None:
        return run.lattice(run.advance(len(scores), _EVERY_WORD))
    gate = _Gate(network, within)
    for start in range(0, len(scores), _GATE_FRAMES):
        stop = start + _GATE_FRAMES
        if not run.advance(stop, gate.allowed(start - _GATE_FRAMES, stop + _GATE_FRAMES)):
            return run.lattice(False)
    return run.lattice(True)


class _Gate:
    """Which of a network's labels a lattice has at what time."""

    def __init__(self, network: SearchNetwork, lattice: Lattice) -> None:
        index = network.language.index
        known = np.array([*(index.get(word, -1) for word in lattice.words), -1])
        arcs = lattice.arcs[known[lattice.arcs["word"]] >= 0]
        self._words = known[arcs["word"]]
        self._starts, self._stops = lattice.frames[arcs["source"]], lattice.frames[arcs["target"]]
        self._size = len(index)
        self._labels = np.flatnonzero(np.isin(network.labels["word"], self._words))
        self._label_words = network.labels["word"][self._labels]
        self._label_count = len(network.labels)

    def allowed(self, start: int, stop: int) -> Ints:
        """(labels + 1,): how many of the labels before each are heard between these frames."""
        heard = np.zeros(self._size, np.bool_)
        heard[self._words[(self._starts < stop) & (self._stops > start)]] = True
        labels = self._labels[heard[self._label_words]]
        runs = np.diff(labels, prepend=-1, append=self._label_count)
        return np.repeat(np.arange(len(runs), dtype=np.int32), runs)


class _Search:
    def __init__(
        self,
        network: SearchNetwork,
        transitions: Floats,
        scores: Floats,
        weights: Weights,
        pruning: Pruning,
    ) -> None:
        self.scores = scores
        self.acoustic_lookahead = acoustic_lookahead(
            network.density_graph, scores, _STEP_COST * weights.language_weight
        )
        self.network, self.transitions, self.weights = network, transitions, weights
        self.silence = len(network.labels) - 3
        # The best path has no slack, and must lie strictly inside the beam.
        self.lattice_beam = max(float(pruning.lattice_beam), 1e-3)
        self.boundary_beam = min(pruning.boundary_beam, pruning.lattice_beam)
        self.limits = kernels.Limits(
            beam=np.float32(pruning.beam),
            max_active=int(pruning.max_active),
            word_end_beam=np.float32(pruning.word_end_beam),
            lattice_beam=np.float32(pruning.lattice_beam),
            boundary_beam=np.float32(self.boundary_beam),
            language_weight=np.float32(weights.language_weight),
            insertion_penalty=np.float32(weights.insertion_penalty),
        )
        self.space = kernels.Workspace(
            tokens=np.empty(_FIRST_TOKENS, kernels.TOKEN),
            candidates=np.empty(_FIRST_TOKENS, kernels.TOKEN),
            slots=np.empty(2 * _FIRST_TOKENS, np.int32),
            records=np.empty(_FIRST_RECORDS, kernels.RECORD),
            cache=np.zeros(_CACHE_ENTRIES, kernels.ANTICIPATION),
            emissions=np.empty(network.density_count, np.float32),
            progress=np.zeros(1, kernels.PROGRESS),
        )
        self.progress = self.space.progress[0]
        self._start()

    def _start(self) -> None:
        """The utterance begins as if a silence had just ended."""
        network, weights, history = self.network, self.weights, self.network.language.start
        self.space.records[0] = (0.0, 0, self.silence, 0, history, 0, 0.0)
        ahead = float(network.look_ahead.best[history])
        for way, junction in enumerate(network.tree.pause_junctions):
            score = network.labels["then"][self.silence, way] + weights.language_weight * ahead
            label = self.silence + way
            if way == AFTER_PAUSE:
                score, label = score - weights.insertion_penalty, -1
            self.space.tokens[way] = (score, ahead, junction, history, label, 0, 1 << 63)
        self.progress["tokens"], self.progress["records"] = 3, 1
        self.progress["beam"] = self.limits.beam

    @property
    def tokens(self) -> Table:
        return self.space.tokens[: self.progress["tokens"]]

    @property
    def records(self) -> Table:
        return self.space.records[: self.progress["records"]]

    def advance(self, stop: int, allowed: Ints) -> bool:
        """Search on to the frame `stop`, or to the end. False if no path gets there."""
        network = self.network
        while True:
            outcome = kernels.pass_tokens(
                network.tree,
                network.labels,
                network.look_ahead,
                self.transitions,
                self.scores[:stop],
                self.acoustic_lookahead,
                allowed,
                self.space,
                self.limits,
            )
            if outcome == kernels.NEEDS_TOKENS:
                size = 2 * len(self.space.tokens)
                self.space = self.space._replace(
                    tokens=_enlarged(self.tokens, size),
                    candidates=np.empty(size, kernels.TOKEN),
                    slots=np.empty(2 * size, np.int32),
                )
            elif outcome == kernels.NEEDS_RECORDS:
                links = self.tokens["link"]
                links[:] = self._collect(links)
                needed = 2 * (len(self.records) + 2 * len(self.space.tokens))
                if needed > len(self.space.records):
                    self.space = self.space._replace(records=_enlarged(self.records, 2 * needed))
            else:
                return outcome == kernels.FINISHED

    def _collect(self, links: Ints) -> Ints:
        """Keep the records that paths to these links may need. Returns the links' new values."""
        records, places = self.records, np.empty(len(self.records), np.int32)
        records["slack"] = np.inf
        records["slack"][links] = 0
        self.progress["records"] = collect_records(records, self.lattice_beam, places)
        return places[links]

    def _endings(self, reached_end: bool) -> tuple[Table, Floats, bool]:
        """Boundaries after the last frame, their final scores, and whether they are proper."""
        network, tokens = self.network, self.tokens
        nodes = network.tree.nodes[tokens["node"]]
        endings = np.zeros(len(tokens), kernels.RECORD)
        endings["link"], endings["history"] = tokens["link"], tokens["history"]
        endings["other"] = np.where(tokens["label"] < 0, self.silence, tokens["label"])
        endings["frame"], endings["spelling"] = self.progress["frame"], np.arange(len(tokens))
        endings["score"] = tokens["score"] - self.weights.language_weight * tokens["ahead"]
        endings["score"] += self.progress["offset"] + self.transitions[nodes["state"], 1]
        endings["score"] -= self.acoustic_lookahead[self.progress["frame"], nodes["density"]]
        end = np.full(len(tokens), network.language.index[SENTENCE_END])
        with np.errstate(invalid="ignore"):
            closing = self.weights.language_weight * self._language(tokens["history"], end)
        totals = endings["score"] + closing + network.labels["then"][endings["other"], AFTER_PAUSE]
        proper = (nodes["before_pause"] > 0) & (totals > -np.inf)
        if reached_end and proper.any():
            return endings[proper], totals[proper], True
        # The best path is cut where it is. A word that is still open counts as a pause.
        best = endings[[tokens["score"].argmax()]]
        return best, best["score"].copy(), False

    def _language(self, histories: Ints, words: Ints) -> Floats:
        logs = np.empty(len(words))
        automaton = self.network.language.automaton
        advance_all(automaton, histories.astype(np.int32), words.astype(np.int32), logs)
        return logs

    def lattice(self, reached_end: bool) -> Lattice:
        endings, totals, complete = self._endings(reached_end)
        slack = (totals.max() - totals).astype(np.float32)
        endings["slack"] = slack
        endings = endings[slack < self.lattice_beam]
        self.records["slack"] = np.inf
        records = _enlarged(self.records, len(self.records) + len(endings))
        records[-len(endings) :] = endings
        places = np.empty(len(records), np.int32)
        records = records[: collect_records(records, self.lattice_beam, places)]

        source, target, losses = self._word_arcs(records)
        is_node = records["frame"] >= 0
        node_of, boundaries = np.cumsum(is_node) - 1, records[is_node]
        end = len(boundaries)
        arcs = np.zeros(len(source) + len(endings), LATTICE_ARC)
        arcs["source"] = np.append(node_of[source], np.arange(end - len(endings), end))
        arcs["target"] = np.append(node_of[target], np.full(len(endings), end))
        labels = self.network.labels
        label = np.append(boundaries["other"], len(labels) - 1)[arcs["target"]]
        words = labels["word"][label]
        way = np.where(
            np.isin(label - self.silence, (SILENCE, SHORT_PAUSE)), label - self.silence, 2
        )
        before = boundaries[arcs["source"]]
        arcs["variant"] = labels["variant"][label]
        arcs["pronunciation"] = labels["weight"][label] + labels["then"][before["other"], way]
        predicted = words.copy()
        if complete:
            predicted[len(source) :] = self.network.language.index[SENTENCE_END]
        else:
            arcs["pronunciation"][-2:] = np.nan_to_num(arcs["pronunciation"][-2:], neginf=0)
        arcs["language"] = self._language(before["history"], predicted)
        spoken = np.unique(words[words >= 0])
        arcs["word"] = np.where(words < 0, -1, np.searchsorted(spoken, words))
        # What the search added up between two boundaries, less all that is not acoustic.
        gains = records["score"][target] - losses - records["score"][source]
        arcs["acoustic"][: len(source)] = gains - self.weights.of(arcs[: len(source)])
        frames = np.append(boundaries["frame"], self.progress["frame"]).astype(np.int32)
        names = tuple(self.network.language.words[word] for word in spoken.tolist())
        return Lattice(names, frames, arcs, self.weights, complete).pruned(self.lattice_beam)

    def _word_arcs(self, records: Table) -> tuple[Ints, Ints, Floats]:
        """The boundary records at each arc's ends, and its loss against the best into its end."""
        deficits, count = np.full(len(records), np.inf), 4 * len(records)
        while True:
            ends, losses = np.empty((count, 2), np.int32), np.empty(count)
            count = trace_merges(records, self.lattice_beam, deficits, ends, losses)
            if count <= len(losses):
                break
        (source, target), losses = ends[:count].T, losses[:count]
        # Of the arcs into one boundary after the same words, few but the best are wanted.
        keys = (target.astype(np.int64) << 32) + records["spelling"][source]
        _, group = np.unique(keys, return_inverse=True)
        least = np.full(count, np.inf)
        np.minimum.at(least, group, losses)
        kept = losses <= least[group] + self.boundary_beam
        return source[kept], target[kept], losses[kept]


def _enlarged(table: Table, size: int) -> Table:
    larger = np.empty(size, table.dtype)
    # As bytes, because numpy copies a structured array field by field.
    larger[: len(table)].view(np.uint8)[:] = table.view(np.uint8)
    return larger

"""All that a search reads but for scores and transitions: the counterpart of Kaldi's HCLG.fst.

The lexical tree and the n-gram stay apart, and the search composes them as it goes. So a network
is built in about a second, and its size is the sum of theirs.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.decoder.acoustic_lookahead import DensityGraph, density_graph
from vtlnkit.decoder.lexical_tree import LexicalTree, Table, build_tree, ranges
from vtlnkit.errors import UserError
from vtlnkit.hmm.topology import Topology
from vtlnkit.language.ngram_table import SENTENCE_END, SENTENCE_START
from vtlnkit.language.ngrams import Automaton, NgramModel

LABEL = np.dtype(
    [
        ("word", "i4"),  # the index in the n-gram's words; -1 for a pause
        ("variant", "i4"),  # the index among the word's pronunciations
        ("weight", "f4"),  # the pronunciation's log probability
        ("then", "f4", 3),  # log probabilities of silence, the short pause or no pause after it
    ]
)
"""What a path spells: the tree's pronunciations, then silence, the short pause and the end."""
HISTORY = np.dtype(
    [
        ("first", "i4"),  # its successors
        ("stop", "i4"),
        ("backoff", "f4"),
        ("shorter", "i4"),  # the history that it backs off to
    ]
)
SUCCESSOR = np.dtype([("label", "i4"), ("log_probability", "f4")])


class LookAhead(NamedTuple):
    """The n-gram's states and arcs in the tree's terms. A history's successors are sorted."""

    histories: Table
    successors: Table
    next_history: Ints
    """(successors,)"""
    best: Floats
    """(histories,): no word, nor the sentence's end, has a higher log probability there."""


@dataclass(frozen=True, eq=False)
class SearchNetwork:
    """Never changed once built, so threads may share one."""

    tree: LexicalTree
    labels: Table
    look_ahead: LookAhead
    density_graph: DensityGraph
    language: NgramModel
    state_count: int
    density_count: int

    @property
    def nbytes(self) -> int:
        arrays = (*self.tree, self.labels, *self.look_ahead, *self.language.automaton)
        return sum(array.nbytes for array in arrays)


def build_network(topology: Topology, language: NgramModel) -> SearchNetwork:
    """The network of the words that are in both the lexicon and the n-gram.

    A word loop is `NgramModel.uniform(words)`.
    """
    spoken = [
        (index, word)
        for index, word in enumerate(language.words)
        if topology.lexicon.get(word) and word not in (SENTENCE_START, SENTENCE_END)
    ]
    if not spoken:
        raise UserError(
            "no word of the language model has a pronunciation that the acoustic model can spell. "
            "Check that the lexicon and the language model use the same words and letter case."
        )
    tree, order = build_tree(
        topology, [units for _, word in spoken for units in topology.lexicon[word]]
    )
    labels = _labels(topology, spoken, order)
    look_ahead = _look_ahead(language, labels["word"][: len(order)])

    scoped = np.flatnonzero(tree.arcs["high"])
    unigrams = language.automaton.log_probability[labels["word"][: len(order)]]
    tree.arcs["unigram"][scoped] = _range_maxima(
        unigrams, tree.arcs["low"][scoped], tree.arcs["high"][scoped]
    )
    graph = density_graph(tree, topology.density_count)
    return SearchNetwork(
        tree, labels, look_ahead, graph, language, len(topology.densities), topology.density_count
    )


def _labels(topology: Topology, spoken: list[tuple[int, str]], order: Ints) -> Table:
    rows = np.array(
        [
            (index, variant, weight, pause)
            for index, word in spoken
            for variant, (weight, pause) in enumerate(topology.pronunciation_weights(word))
        ]
    )[order]
    # Silence is followed by more pause half of the time, and the short pause never is.
    word, variant, weight, pause = np.vstack(
        [rows, (-1, 0, 0, 0.5), (-1, 1, 0, 0), (-1, 2, 0, 0)]
    ).T
    if not topology.silence:
        pause = np.zeros_like(pause)
    short = pause / 2 if topology.short_pause else np.zeros_like(pause)
    labels = np.zeros(len(word), LABEL)
    labels["word"], labels["variant"], labels["weight"] = word, variant, weight
    with np.errstate(divide="ignore"):
        labels["then"] = np.log(np.column_stack([pause - short, short, 1 - pause]))
    return labels


def _look_ahead(language: NgramModel, label_words: Ints) -> LookAhead:
    automaton = language.automaton
    variants = np.bincount(label_words, minlength=len(language.words))
    counts = variants[automaton.word]
    first_label = (np.cumsum(variants) - variants)[automaton.word]
    label = np.argsort(label_words, kind="stable")[ranges(first_label, counts)]
    bounds = np.append(0, np.cumsum(counts))[automaton.first_arc]
    keys = np.repeat(np.arange(len(bounds) - 1) * len(label_words), np.diff(bounds)) + label
    order = np.argsort(keys)
    arcs = np.repeat(np.arange(len(counts), dtype=np.int32), counts)[order]

    successors = np.empty(len(arcs), SUCCESSOR)
    successors["label"] = label[order]
    successors["log_probability"] = automaton.log_probability[arcs]
    histories = np.empty(len(bounds) - 1, HISTORY)
    histories["first"], histories["stop"] = bounds[:-1], bounds[1:]
    histories["backoff"], histories["shorter"] = automaton.backoff, automaton.backoff_state
    usable = (counts > 0) | (automaton.word == language.index[SENTENCE_END])
    best = _best_successors(automaton, np.where(usable, automaton.log_probability, -math.inf))
    return LookAhead(histories, successors, automaton.next_state[arcs], best)


def _best_successors(automaton: Automaton, log_probabilities: Floats) -> Floats:
    best = np.full(len(automaton.backoff), -np.inf, np.float32)
    has_arcs = np.diff(automaton.first_arc) > 0
    best[has_arcs] = np.maximum.reduceat(log_probabilities, automaton.first_arc[:-1][has_arcs])
    while True:
        backed_off = automaton.backoff[1:] + best[automaton.backoff_state[1:]]
        if not (backed_off > best[1:]).any():
            return best
        best[1:] = np.maximum(best[1:], backed_off)


def _range_maxima(values: Floats, low: Ints, high: Ints) -> Floats:
    """The maximum of each `values[low:high]`, from two runs whose length is a power of two."""
    maxima = np.empty(len(low), values.dtype)
    levels = np.log2(high - low).astype(np.int64)
    for level in range(int(levels.max()) + 1):
        run, chosen = 1 << level, np.flatnonzero(levels == level)
        maxima[chosen] = np.maximum(values[low[chosen]], values[high[chosen] - run])
        values = np.maximum(values[:-run], values[run:])
    return maxima

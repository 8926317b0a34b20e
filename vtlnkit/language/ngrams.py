"""A back-off n-gram model as an automaton that compiled searches can step through.

It takes the place of Kaldi's G.fst. Backing off is a failure transition (Allauzen, Mohri and
Roark 2003), taken only where a state lacks the word, so every probability is the model's own.
"""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Arrays, Floats, Ints, single
from vtlnkit.compiled import kernel
from vtlnkit.language.ngram_table import (
    MARKERS,
    SENTENCE_END,
    SENTENCE_START,
    NgramRows,
    NgramTable,
    table_from_rows,
)


class Automaton(NamedTuple):
    """A state is a history, and an arc is an n-gram. Arrays are int32 and float32; logs natural.

    State 0 is the empty history, and has an arc for every word, at the word's index. A state
    backs off to one with a lower number.
    """

    first_arc: Ints
    """(states + 1,) State s has the arcs from `first_arc[s]` up to `first_arc[s + 1]`."""
    word: Ints
    """(arcs,) Sorted within a state."""
    log_probability: Floats
    """(arcs,) -inf where the model forbids the word."""
    next_state: Ints
    """(arcs,)"""
    backoff: Floats
    """(states,)"""
    backoff_state: Ints
    """(states,) -1 for state 0."""


@kernel
def advance(automaton: Automaton, state: int, word: int) -> tuple[float, int]:
    """ln P(word | state), and the state after the word."""
    backoff = 0.0
    while state > 0:
        low, end = automaton.first_arc[state], automaton.first_arc[state + 1]
        high = end
        while low < high:
            middle = (low + high) >> 1
            if automaton.word[middle] < word:
                low = middle + 1
            else:
                high = middle
        if low < end and automaton.word[low] == word:
            return backoff + automaton.log_probability[low], automaton.next_state[low]
        backoff += automaton.backoff[state]
        state = automaton.backoff_state[state]
    return backoff + automaton.log_probability[word], automaton.next_state[word]


@dataclass(frozen=True, eq=False)
class NgramModel:
    """A language model of any order. Compare two by their `digest`."""

    words: tuple[str, ...]
    """With `<s>` and `</s>`, and perhaps `<unk>`."""
    order: int
    start: int
    """The state after `<s>`."""
    automaton: Automaton

    @classmethod
    def from_table(cls, table: NgramTable) -> "NgramModel":
        """Arc i is row i. A row is also a state if it has longer n-grams or a back-off weight."""
        arcs_after = np.bincount(table.prefix + 1, minlength=len(table.prefix) + 1)
        is_state = arcs_after > 0
        is_state[1:] |= table.backoff != 0
        # The longest n-grams are no histories, whatever weights a file lists for them.
        is_state[1 + table.levels[-1].start :] = False
        first_arc = np.append(0, np.cumsum(arcs_after[is_state])).astype(np.int32)
        automaton = Automaton(
            first_arc=first_arc,
            word=np.ascontiguousarray(table.word, np.int32),
            log_probability=table.log_probability.astype(np.float32),
            next_state=(np.cumsum(is_state, dtype=np.int32) - 1)[1:] * is_state[1:],
            backoff=single(np.append(np.float32(0), table.backoff[is_state[1:]])),
            backoff_state=np.zeros(len(first_arc) - 1, np.int32),
        )
        automaton.backoff_state[0] = -1
        if table.order > 1:
            _link_suffixes(automaton)
        start = int(automaton.next_state[table.words.index(SENTENCE_START)])
        return cls(table.words, table.order, start, automaton)

    @classmethod
    def from_dicts(
        cls,
        log_probabilities: Mapping[tuple[str, ...], float],
        backoffs: Mapping[tuple[str, ...], float] | None = None,
    ) -> "NgramModel":
        """From natural logs, keyed by n-gram. If they lack `</s>`, its probability is 1."""
        logs = {(SENTENCE_START,): -math.inf, (SENTENCE_END,): 0.0, **log_probabilities}
        words = [ngram[0] for ngram in logs if len(ngram) == 1]
        index = {word: number for number, word in enumerate(words)}
        orders = []
        for order in range(1, max(map(len, logs)) + 1):
            ngrams = [ngram for ngram in logs if len(ngram) == order]
            ids = np.array([index[word] for ngram in ngrams for word in ngram], np.int32)
            weights = [(backoffs or {}).get(ngram, 0.0) for ngram in ngrams]
            values = np.array([logs[ngram] for ngram in ngrams])
            orders.append(NgramRows(ids.reshape(-1, order), values, np.array(weights)))
        return cls.from_table(table_from_rows(words, orders))

    @classmethod
    def uniform(cls, words: Iterable[str]) -> "NgramModel":
        """A word loop: each of n words has the probability 1/n, and ending costs nothing."""
        distinct = dict.fromkeys(words)
        return cls.from_dicts({(word,): -math.log(len(distinct)) for word in distinct})

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "NgramModel":
        """The inverse of `to_arrays`. Arrays that would lead a search astray are a ValueError."""
        try:
            words = tuple(json.loads(arrays["words"].tobytes()))
            automaton = Automaton(*(np.array(arrays[name]) for name in Automaton._fields))
            model = cls(words, int(arrays["order"]), int(arrays["start"]), automaton)
        except (KeyError, TypeError) as error:
            raise ValueError(f"the arrays are no n-gram model ({error})") from None
        if not _is_sound(model):
            raise ValueError("the arrays of the n-gram model do not fit together")
        return model

    def to_arrays(self) -> Arrays:
        """For an `.npz` file. `words` holds a JSON list, as bytes."""
        return {
            "words": np.frombuffer(json.dumps(self.words).encode(), np.uint8),
            "order": np.array(self.order, np.int64),
            "start": np.array(self.start, np.int64),
            **self.automaton._asdict(),
        }

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the content, in hexadecimal."""
        digest = hashlib.sha256()
        for name, array in self.to_arrays().items():
            digest.update(f"{name} {array.size}".encode())
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    @cached_property
    def index(self) -> dict[str, int]:
        """Each word's place in `words`."""
        return {word: number for number, word in enumerate(self.words)}

    @property
    def spoken_words(self) -> tuple[str, ...]:
        """`words` without `<s>`, `</s>` and `<unk>`."""
        return tuple(word for word in self.words if word.lower() not in MARKERS)

    def respelled(self, spelling: Mapping[str, str]) -> "NgramModel":
        """The same model with words renamed, for instance into a lexicon's letter case.

        Words stay distinct. Where several would get one spelling, it goes to the word that has
        it already, or else to the most probable, and the others keep their own.
        """
        words = list(self.words)
        taken = set(words)
        for number in np.argsort(-self.automaton.log_probability[: len(words)], kind="stable"):
            if (new := spelling.get(words[number], words[number])) not in taken:
                taken.add(new)
                words[number] = new
        return replace(self, words=tuple(words))

    def log_probability(self, sentence: Sequence[str]) -> float:
        """ln P(sentence, `</s>` | `<s>`). A word that the model lacks is a KeyError."""
        ids = np.array([self.index[word] for word in (*sentence, SENTENCE_END)], np.int32)
        return float(self.log_probabilities(ids).sum())

    def log_probabilities(self, word_ids: Ints) -> Floats:
        """ln P of each word of a text in which every sentence ends with `</s>`.

        A word of -1 is unknown: it gets 0, and the next word has an empty history.
        """
        logs = np.zeros(len(word_ids))
        ids = np.ascontiguousarray(word_ids, np.int32)
        _score_text(self.automaton, self.start, self.index[SENTENCE_END], ids, logs)
        return logs


@kernel
def _link_suffixes(automaton: Automaton) -> None:
    """Find each n-gram's longest proper suffix that is a state (Aho and Corasick 1975).

    On entry, `next_state` is 0 for an n-gram that is no state. Shorter histories come first, so
    `advance` only meets finished states. A NaN probability becomes that of backing off.
    """
    for state in range(1, len(automaton.backoff)):
        shorter = int(automaton.backoff_state[state])
        for arc in range(automaton.first_arc[state], automaton.first_arc[state + 1]):
            log_probability, suffix = advance(automaton, shorter, int(automaton.word[arc]))
            if np.isnan(automaton.log_probability[arc]):
                automaton.log_probability[arc] = automaton.backoff[state] + log_probability
            if automaton.next_state[arc]:
                automaton.backoff_state[automaton.next_state[arc]] = suffix
            else:
                automaton.next_state[arc] = suffix


@kernel
def _score_text(automaton: Automaton, start: int, end: int, word_ids: Ints, logs: Floats) -> None:
    state = start
    for position in range(len(word_ids)):
        word = int(word_ids[position])
        if word < 0:
            state = 0
        else:
            logs[position], following = advance(automaton, state, word)
            state = start if word == end else following


def _is_sound(model: NgramModel) -> bool:
    """Kernels check no index, so a model from a file has all of them checked here."""
    first_arc, word, log_probability, next_state, backoff, backoff_state = model.automaton
    size, states = len(model.words), backoff.size
    return bool(
        all(isinstance(name, str) for name in model.words)
        and {SENTENCE_START, SENTENCE_END} <= set(model.words)
        and all(array.dtype == np.int32 for array in (first_arc, word, next_state, backoff_state))
        and log_probability.dtype == backoff.dtype == np.float32
        and 0 <= model.start < states
        and first_arc.shape == (states + 1,)
        and backoff.shape == backoff_state.shape == (states,)
        and word.shape == log_probability.shape == next_state.shape == (first_arc[-1],)
        and tuple(first_arc[:2]) == (0, size)
        and (first_arc[1:] >= first_arc[:-1]).all()
        and np.array_equal(word[:size], np.arange(size))
        and 0 <= word.min() <= word.max() < size
        and 0 <= next_state.min() <= next_state.max() < states
        and backoff_state[0] == -1
        and (backoff_state[1:] >= 0).all()
        and (backoff_state < np.arange(states)).all()
        and (log_probability < np.inf).all()
        and (backoff < np.inf).all()
    )

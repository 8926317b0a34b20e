"""The n-grams of a back-off model as flat arrays: what is read, trained, pruned and written."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints

SENTENCE_START = "<s>"
SENTENCE_END = "</s>"
UNKNOWN_WORD = "<unk>"
MARKERS = (SENTENCE_START, SENTENCE_END, UNKNOWN_WORD)


class NgramRows(NamedTuple):
    """The n-grams of one order, in any sequence. Logs are natural."""

    word_ids: Ints
    """(n-grams, order)"""
    log_probability: Floats
    backoff: Floats


class RepeatedNgramsError(ValueError):
    """`rows` of the n-grams of length `order` repeat earlier ones."""

    def __init__(self, order: int, rows: Ints) -> None:
        super().__init__(f"{len(rows)} of the {order}-grams are listed twice")
        self.order = order
        self.rows = rows


@dataclass(frozen=True, eq=False)
class NgramTable:
    """A prefix tree with a row for each n-gram, sorted by `prefix` and then by `word`.

    So shorter n-grams come first, and a unigram's row is its word's index in `words`.
    """

    words: tuple[str, ...]
    prefix: Ints
    """The row of the n-gram less its last word; -1 for a unigram."""
    word: Ints
    """The last word."""
    log_probability: Floats
    """ln P(word | prefix). NaN for a row that is only there as a prefix of longer ones."""
    backoff: Floats
    """ln of the back-off weight of the n-gram as a history."""

    @cached_property
    def levels(self) -> tuple[slice, ...]:
        """The rows of the unigrams, of the bigrams, and so on."""
        levels = [slice(0, len(self.words))]
        while (start := levels[-1].stop) < len(self.prefix):
            levels.append(slice(start, int(np.searchsorted(self.prefix, np.int32(start)))))
        return tuple(levels)

    @property
    def order(self) -> int:
        return len(self.levels)

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of n-grams of each order."""
        return tuple(level.stop - level.start for level in self.levels)

    def word_ids(self, rows: Ints, order: int) -> Ints:
        """(rows, order): the words of n-grams that all have this order."""
        ids = np.empty((len(rows), order), np.int32)
        for column in reversed(range(order)):
            ids[:, column] = self.word[rows]
            rows = self.prefix[rows]
        return ids


def table_from_rows(words: Sequence[str], orders: Sequence[NgramRows]) -> NgramTable:
    """Sort the unigrams, bigrams... into a tree, and add any prefix that they lack.

    Every word must have a unigram.
    """
    size = len(words)
    # For each order, the row of the part of each n-gram that has been placed so far.
    placed = [np.full(len(rows.word_ids), -1, np.int32) for rows in orders]
    levels = []
    first_row = 0
    for column, rows in enumerate(orders):
        listed, *longer = (
            placed[n].astype(np.int64) * size + orders[n].word_ids[:, column]
            for n in range(column, len(orders))
        )
        sequence = np.argsort(listed, kind="stable")
        keys = listed[sequence]
        if len(repeats := np.flatnonzero(keys[1:] == keys[:-1])):
            raise RepeatedNgramsError(column + 1, np.sort(sequence[repeats + 1]))
        log_probability = rows.log_probability[sequence].astype(np.float32, copy=False)
        backoff = rows.backoff[sequence].astype(np.float32, copy=False)
        if len(missing := _absent(longer, keys)):
            places = np.searchsorted(keys, missing)
            keys = np.insert(keys, places, missing)
            log_probability = np.insert(log_probability, places, np.nan)
            backoff = np.insert(backoff, places, 0)
        for n, prefixes in enumerate(longer, column + 1):
            placed[n] = (first_row + np.searchsorted(keys, prefixes)).astype(np.int32)
        prefix, word = (part.astype(np.int32) for part in np.divmod(keys, size))
        levels.append((prefix, word, log_probability, backoff))
        first_row += len(keys)
    return NgramTable(tuple(words), *map(np.concatenate, zip(*levels, strict=True)))


def _absent(wanted: Sequence[Ints], keys: Ints) -> Ints:
    """The distinct values of `wanted` that the sorted `keys` lack."""
    padded = np.append(keys, np.iinfo(np.int64).max)
    absent = [values[padded[np.searchsorted(keys, values)] != values] for values in wanted]
    return np.unique(np.concatenate([keys[:0], *absent]))

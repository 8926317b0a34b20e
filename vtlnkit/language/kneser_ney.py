"""Interpolated modified Kneser-Ney smoothing (Chen and Goodman 1998, section 3), and pruning.

Kaldi leaves this step to SRILM, IRSTLM or KenLM. The estimates are those of KenLM's `lmplz`
(Heafield, Pouzyrevsky, Clark and Koehn 2013), with unigrams interpolated with the uniform
distribution, so a word that the text lacks still has a probability.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Bools, Floats, Ints
from vtlnkit.errors import UserError
from vtlnkit.language.limits import MOST_COUNTED_NGRAMS, MOST_NGRAMS
from vtlnkit.language.ngram_table import SENTENCE_START, NgramTable

_FIXED_DISCOUNTS = (0.5, 1.0, 1.5)
# Stands for the mass of the unseen words where a history has seen every word.
_LEAST_MASS = 1e-12


@dataclass(frozen=True)
class Pruning:
    """Which n-grams to leave out. Unigrams stay, as do the prefix and suffix of any that stays."""

    threshold: float = 0.0
    """Drop an n-gram whose loss raises the perplexity by less than this fraction, such as 1e-7."""
    min_counts: tuple[int, ...] = ()
    """How often a bigram, a trigram... must occur. The last number holds for higher orders too."""
    max_ngrams: int = MOST_NGRAMS
    """The threshold is raised until no more than this many are left, of all orders together."""


class Discounts(NamedTuple):
    """What is taken from the counts of one order."""

    values: tuple[float, ...]
    """What is subtracted from a count of 1, of 2, and of 3 or more."""
    are_estimated: bool
    """False where the text was too small or too regular, and fixed values stand in."""


class Estimate(NamedTuple):
    table: NgramTable
    discounts: tuple[Discounts, ...]
    """The discounts of each order, starting with the unigrams."""
    unpruned_sizes: tuple[int, ...]


class _Counts(NamedTuple):
    """The distinct n-grams of one order, sorted by prefix and then by word."""

    prefix: Ints
    """The n-gram less its last word, as an index into the order below."""
    suffix: Ints
    """The n-gram less its first word, as an index into the order below."""
    word: Ints
    occurrences: Ints


class _Level(NamedTuple):
    counts: _Counts
    probability: Floats
    history_weight: Floats
    """The back-off weight of each n-gram of the order below."""


def kneser_ney(
    words: Sequence[str], text: Ints, order: int, pruning: Pruning | None = None
) -> Estimate:
    """`text` has the ids of `<s>`, the words and `</s>` for each sentence in turn.

    The model's order is lower than `order` if no sentence is that long, or if pruning empties it.
    """
    start = words.index(SENTENCE_START)
    counts = _count(text, len(words), start, order)
    # The order below the unigrams is one empty n-gram, which predicts all words but <s> alike.
    lower = np.array([1 / (len(words) - 1)])
    levels, discounts = [], []
    for number, level in enumerate(counts):
        adjusted = level.occurrences
        if number + 1 < len(counts):
            # The number of words seen before it. Only an n-gram that begins with <s> has none.
            contexts = np.bincount(counts[number + 1].suffix, minlength=len(adjusted))
            adjusted = np.where(contexts > 0, contexts, adjusted)
        if number == 0:
            adjusted = np.where(level.word == start, 0, adjusted)
        discounts.append(_discounts(adjusted))
        levels.append(_interpolate(level, adjusted, discounts[-1], lower))
        lower = levels[-1].probability
    levels[0].probability[start] = 0
    kept = _kept(levels, pruning or Pruning(), len(text) - int(counts[0].occurrences[start]))
    sizes = tuple(len(level.word) for level in counts)
    return Estimate(_table(words, levels, kept), tuple(discounts), sizes)


def _count(text: Ints, size: int, start: int, order: int) -> list[_Counts]:
    empty = np.zeros(size, np.int32)
    counts = [_Counts(empty, empty, np.arange(size), np.bincount(text, minlength=size))]
    # The n-gram of the current order that ends at each position, or -1 if it would span sentences.
    ending = text
    for length in range(2, order + 1):
        is_whole = np.append(False, (ending[:-1] >= 0) & (text[1:] != start))
        if not is_whole.any():
            break
        keys = ending[:-1][is_whole[1:]].astype(np.int64)
        keys *= size
        keys += text[is_whole]
        distinct, inverse, occurrences = _unique(keys)
        if len(distinct) + sum(len(level.word) for level in counts) > MOST_COUNTED_NGRAMS:
            raise UserError(
                f"The text has over {MOST_COUNTED_NGRAMS:,} different n-grams, which is the limit. "
                f"Use an order below {length}, a smaller vocabulary or less text."
            )
        suffix = np.empty(len(distinct), np.int32)
        suffix[inverse] = ending[is_whole]
        prefix, word = (distinct // size).astype(np.int32), (distinct % size).astype(np.int32)
        counts.append(_Counts(prefix, suffix, word, occurrences))
        ending = np.full(len(text), -1, np.int32)
        ending[is_whole] = inverse
    return counts


def _unique(keys: Ints) -> tuple[Ints, Ints, Ints]:
    """`np.unique` with inverse and counts, in half its memory. It sorts `keys` in place."""
    sequence = np.argsort(keys).astype(np.int32)
    keys.sort()
    is_first = np.append(True, keys[1:] != keys[:-1])
    inverse = np.empty(len(keys), np.int32)
    inverse[sequence] = np.cumsum(is_first, dtype=np.int32) - 1
    return keys[is_first], inverse, np.bincount(inverse).astype(np.int32)


def _discounts(adjusted: Ints) -> Discounts:
    """Chen and Goodman's equation 26, from the numbers of n-grams with the counts 1 to 4."""
    n = np.bincount(np.minimum(adjusted, 5), minlength=5).tolist()
    if all(n[1:5]):
        y = n[1] / (n[1] + 2 * n[2])
        values = tuple(k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3))
        if min(values) > 0:
            return Discounts(values, True)
    return Discounts(_FIXED_DISCOUNTS, False)


def _interpolate(counts: _Counts, adjusted: Ints, discounts: Discounts, lower: Floats) -> _Level:
    """P(w | h) = (c(hw) - D) / c(h) + weight(h) P(w | h less its first word)."""
    taken = np.array([0.0, *discounts.values])[np.minimum(adjusted, 3)]
    totals = np.bincount(counts.prefix, adjusted, len(lower))
    freed = np.bincount(counts.prefix, taken, len(lower))
    weight = np.divide(freed, totals, out=np.ones(len(lower)), where=totals > 0)
    probability = (adjusted - taken) / totals[counts.prefix]
    probability += weight[counts.prefix] * lower[counts.suffix]
    return _Level(counts, probability, weight)


def _unseen_mass(level: _Level, below: _Level) -> Floats:
    """For each history, what the order below gives to the words that never follow it."""
    lower = below.probability[level.counts.suffix]
    seen = np.bincount(level.counts.prefix, lower, len(below.probability))
    return np.maximum(1 - seen, _LEAST_MASS)


def _relative_entropy(level: _Level, below: _Level, tokens: int) -> Floats:
    """What dropping each n-gram alone costs, in nats a word (Stolcke 1998).

    A history's probability is its frequency before the text's `tokens`, which are its words and
    sentence ends. Stolcke takes it from the lower orders, which under Kneser-Ney are no
    frequencies (Chelba, Brants, Neveitt and Xu 2010).
    """
    unseen_mass = _unseen_mass(level, below)
    cost = np.empty(len(level.probability), np.float32)
    block = 1 << 18
    for first in range(0, len(cost), block):
        rows = slice(first, first + block)
        history = level.counts.prefix[rows]
        explicit, lower = level.probability[rows], below.probability[level.counts.suffix[rows]]
        weight, unseen = level.history_weight[history], unseen_mass[history]
        new_weight = (weight * unseen + explicit) / (unseen + lower)
        change = explicit * np.log(new_weight * lower / explicit)
        change += weight * unseen * np.log(new_weight / weight)
        cost[rows] = -change * below.counts.occurrences[history] / tokens
    return np.maximum(cost, 0)


def _kept(levels: list[_Level], pruning: Pruning, tokens: int) -> list[Bools]:
    """Mark the n-grams that survive pruning, with one mask for each order."""
    kept = [np.ones(len(level.probability), bool) for level in levels]
    is_small = sum(map(len, kept)) <= pruning.max_ngrams
    if len(levels) == 1 or (is_small and not pruning.threshold and not pruning.min_counts):
        return kept
    costs = []
    for number, (below, level) in enumerate(pairwise(levels)):
        costs.append(_relative_entropy(level, below, tokens))
        if pruning.min_counts:
            least = pruning.min_counts[min(number, len(pruning.min_counts) - 1)]
            costs[-1][level.counts.occurrences < least] = -np.inf
    for number in reversed(range(1, len(costs))):
        np.maximum.at(costs[number - 1], levels[number + 1].counts.prefix, costs[number])
        np.maximum.at(costs[number - 1], levels[number + 1].counts.suffix, costs[number])
    least_cost = np.float32(np.log1p(pruning.threshold))
    room = max(pruning.max_ngrams - len(kept[0]), 0)
    if room < sum(map(len, costs)):
        dearest_dropped = np.partition(np.concatenate(costs), -room - 1)[-room - 1]
        least_cost = max(least_cost, np.nextafter(dearest_dropped, np.float32(np.inf)))
    return [kept[0], *(cost >= least_cost for cost in costs)]


def _table(words: Sequence[str], levels: list[_Level], kept: list[Bools]) -> NgramTable:
    """The kept n-grams, with back-off weights that take up the probability of the others."""
    prefixes = [np.full(len(words), -1, np.int32)]
    backoffs = []
    first_row = 0
    for (below, level), (stays_below, stays) in zip(pairwise(levels), pairwise(kept), strict=True):
        rows = np.cumsum(stays_below, dtype=np.int32) + np.int32(first_row - 1)
        prefixes.append(rows[level.counts.prefix[stays]])
        first_row += int(stays_below.sum())
        history, size = level.counts.prefix[~stays], len(stays_below)
        dropped = np.bincount(history, level.probability[~stays], size)
        lower = np.bincount(history, below.probability[level.counts.suffix[~stays]], size)
        unseen = _unseen_mass(level, below)
        weight = (level.history_weight * unseen + dropped) / (unseen + lower)
        # Exactly 1 where no word is left, or rounding would make a state of the history.
        weight[np.bincount(level.counts.prefix[stays], minlength=size) == 0] = 1
        backoffs.append(np.log(weight[stays_below]).astype(np.float32))
    backoffs.append(np.zeros(kept[-1].sum(), np.float32))
    last_words, logs = [], []
    for level, stays in zip(levels, kept, strict=True):
        last_words.append(level.counts.word[stays].astype(np.int32))
        with np.errstate(divide="ignore"):
            logs.append(np.log(level.probability[stays]).astype(np.float32))
    return NgramTable(
        tuple(words),
        prefix=np.concatenate(prefixes),
        word=np.concatenate(last_words),
        log_probability=np.concatenate(logs),
        backoff=np.concatenate(backoffs),
    )

"""From text files to an n-gram model, and a model's perplexity on other text."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.language.kneser_ney import Pruning, kneser_ney
from vtlnkit.language.lexicon import match_case
from vtlnkit.language.limits import MOST_ORDER
from vtlnkit.language.ngram_table import MARKERS, SENTENCE_END, UNKNOWN_WORD, NgramTable
from vtlnkit.language.ngrams import NgramModel
from vtlnkit.language.texts import END_ID, START_ID, UNKNOWN_ID, Text, read_sentences
from vtlnkit.progress import Progress

Case = Literal["commonest", "upper", "lower", "keep"]

VERSION = 1
"""A part of the names of cached models. Raise it when the same text would give another model."""


@dataclass(frozen=True)
class NgramSettings:
    order: int = 3
    pruning: Pruning = field(default_factory=Pruning)
    max_words: int | None = None
    """Keep so many of the commonest words. The others become `<unk>`."""
    case: Case = "commonest"
    """How to spell a word that no lexicon or vocabulary has. `keep` makes `The` and `the` two."""
    prose: bool = False
    """Sentences end at full stops and blank lines, and not with each line."""
    clean: bool = True
    """Leave out punctuation and notes in brackets."""


class Perplexity(NamedTuple):
    """A text's perplexity over its known words and ends of sentences, like SRILM's `ppl`."""

    value: float
    sentences: int
    words: int
    unknown_words: int
    """How many of the `words` the model lacks."""


def train_ngrams(
    paths: Sequence[Path],
    settings: NgramSettings | None = None,
    *,
    known_words: Collection[str] = (),
    progress: Progress | None = None,
) -> NgramModel:
    """A model of all the words of the texts. Those among a lexicon's `known_words` get its case."""
    table = train_table(paths, settings or NgramSettings(), progress or Progress(), known_words)
    return NgramModel.from_table(table)


def train_table(
    paths: Sequence[Path],
    settings: NgramSettings,
    progress: Progress,
    known_words: Collection[str] = (),
    *,
    only_known: bool = False,
) -> NgramTable:
    """Train n-grams on text files. `only_known` makes the vocabulary exactly the `known_words`."""
    if not 1 <= settings.order <= MOST_ORDER:
        raise UserError(f"The order is {settings.order}. Choose one from 1 to {MOST_ORDER}.")
    names = some_of(map(str, paths), most=3)
    text = read_sentences(
        paths, progress, known_words=known_words, prose=settings.prose, clean=settings.clean
    )
    text = _in_vocabulary(text, settings, known_words, only_known)
    unknown = np.count_nonzero(text.ids == UNKNOWN_ID)
    if unknown == text.word_count:
        raise UserError(
            f"{names}: no word is in the vocabulary ({some_of(text.words[len(MARKERS) :])}). "
            "Give a vocabulary for this text, with one word on each line."
        )
    if len(text.words) > settings.pruning.max_ngrams:
        raise UserError(
            f"{names}: the {len(text.words):,} unigrams alone are more than the "
            f"{settings.pruning.max_ngrams:,} n-grams allowed. Allow more, or keep fewer words."
        )
    progress.note(
        f"{names}: sentences {text.sentence_count:,}, words {text.word_count:,}"
        + (f", outside the vocabulary {unknown / text.word_count:.1%}." if unknown else ".")
    )
    table, discounts, sizes = kneser_ney(text.words, text.ids, settings.order, settings.pruning)
    if fixed := [f"{n}-grams" for n, found in enumerate(discounts, 1) if not found.are_estimated]:
        progress.note(
            f"{names}: too small or too regular to estimate the discounts of the "
            f"{some_of(fixed, most=MOST_ORDER)}, so they are 0.5, 1 and 1.5."
        )
    if table.sizes != sizes:
        progress.note(f"Pruned from {sum(sizes):,} n-grams to {sum(table.sizes):,}.")
    return table


def perplexity(model: NgramModel, text: Text) -> Perplexity:
    """Words match the model's in any letter case. An unknown one is `<unk>` in the history."""
    spelling = match_case(text.words, model.spoken_words)
    ids = np.array([model.index[spelling[w]] if w in spelling else -1 for w in text.words])
    ids[END_ID] = model.index[SENTENCE_END]
    ids = ids[text.ids[text.ids != START_ID]]
    is_known = ids >= 0
    logs = model.log_probabilities(np.where(is_known, ids, model.index.get(UNKNOWN_WORD, -1)))
    is_counted, end = is_known, model.index[SENTENCE_END]
    # A model without sentence ends is given one that costs nothing, which would flatter it.
    if model.automaton.log_probability[end] == 0:
        is_counted = is_known & (ids != end)
    entropy = -float(logs[is_counted].mean()) if is_counted.any() else math.inf
    value = math.exp(entropy) if entropy < math.log(np.finfo(float).max) else math.inf
    return Perplexity(value, text.sentence_count, text.word_count, int((~is_known).sum()))


def _in_vocabulary(
    text: Text, settings: NgramSettings, known_words: Collection[str], only_known: bool
) -> Text:
    """The text in the model's words, which are sorted, as other toolkits like them."""
    written = text.words[len(MARKERS) :]
    occurrences = np.bincount(text.ids, minlength=len(text.words))[len(MARKERS) :]
    written_counts = dict(zip(written, occurrences.tolist(), strict=True))
    spelling = _spellings(written_counts, settings.case) | match_case(written, known_words)
    counts: Counter[str] = Counter()
    for word, count in written_counts.items():
        counts[spelling[word]] += count
    candidates = set(known_words if only_known else counts).difference(MARKERS)
    commonest = sorted(candidates, key=lambda word: (-counts[word], word))[: settings.max_words]
    words = (*MARKERS, *sorted(commonest))
    index = {word: number for number, word in enumerate(words)}
    ids = [*range(len(MARKERS)), *(index.get(spelling[word], UNKNOWN_ID) for word in written)]
    return Text(words, np.array(ids, np.int32)[text.ids])


def _spellings(counts: dict[str, int], case: Case) -> dict[str, str]:
    if case == "commonest":
        # The last one wins: the commonest, and of equals the one in lower case.
        ranked = sorted(counts, key=lambda word: (counts[word], word))
        chosen = {word.lower(): word for word in ranked}
        return {word: chosen[word.lower()] for word in counts}
    return {word: {"upper": word.upper(), "lower": word.lower()}.get(case, word) for word in counts}

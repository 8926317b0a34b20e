"""ARPA back-off language models, up to their bigrams."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.corpus.limits import MOST_NGRAMS
from vtlnkit.corpus.text import numbered_lines
from vtlnkit.errors import Problems, UserError

_COUNT = re.compile(r"ngram\s+(\d{1,3})\s*=\s*(\d{1,18})(\s*#.*)?", re.IGNORECASE)
_SECTION = re.compile(r"\\(\d{1,3})-grams:", re.IGNORECASE)
_SENTENCE_MARKS = {"<S>": "<s>", "</S>": "</s>"}
_LN_10 = math.log(10)
# Toolkits round a probability of 1 to a log that is slightly above 0.
_LARGEST_LOG_PROBABILITY = 1e-3


@dataclass(frozen=True)
class LanguageModel:
    """Natural logs. ln P(b | a) is `bigrams[a, b]`, or else `backoffs[a] + unigrams[b]`."""

    unigrams: dict[str, float]
    """Includes `<s>` and `</s>` if the file does."""
    backoffs: dict[str, float]
    """For every unigram; 0 where the file gives none."""
    bigrams: dict[tuple[str, str], float]
    order: int
    """The file's own order. Above 2, its longer n-grams were skipped."""


def read_arpa(path: Path) -> LanguageModel:
    """Read a plain or gzipped ARPA file."""
    lines = numbered_lines(path, comments=("#",))
    declared, order = _read_header(path, lines)
    _check_size(path, declared.get(1, 0) + declared.get(2, 0))
    model = LanguageModel({}, {}, {}, max((n for n in declared if declared[n]), default=1))
    problems = Problems()
    found: Counter[int] = Counter()
    for number, line in lines:
        if line.lower() == "\\end\\":
            break
        if section := _SECTION.fullmatch(line):
            order = int(section[1])
            continue
        found[order] += 1
        # The header may understate it.
        _check_size(path, found[1] + found[2])
        if order <= 2 and (problem := _add_ngram(model, order, line)):
            problems.add(f"{path}, line {number}: {problem}")
    else:
        raise UserError(f"{path}: truncated; there is no \\end\\ line. Copy or build it again.")
    for order in sorted({*declared, *found}):
        if found[order] != declared.get(order, 0):
            problems.add(
                f"{path}: the header states {declared.get(order, 0)} {order}-grams, but there "
                f"are {found[order]}. If you edited it, write `ngram {order}={found[order]}`."
            )
    problems.raise_if_any()
    if not model.unigrams:
        raise UserError(f"{path}: the language model has no words. Build it again.")
    return model


def _check_size(path: Path, ngrams: int) -> None:
    if ngrams > MOST_NGRAMS:
        raise UserError(
            f"{path}: has over {MOST_NGRAMS:,} unigrams and bigrams, which is the limit. "
            "Prune the model, for example with SRILM's `ngram -prune`."
        )


def _read_header(path: Path, lines: Iterator[tuple[int, str]]) -> tuple[dict[int, int], int]:
    """The n-gram count of each order, and the order of the section that follows them."""
    # Prose above the model may quote any of the marks, so only the whole sequence counts.
    counts: dict[int, int] | None = None
    for _, line in lines:
        if line.lower() == "\\data\\":
            counts = {}
        elif counts is not None and (count := _COUNT.fullmatch(line)):
            counts[int(count[1])] = int(count[2])
        elif counts and (section := _SECTION.fullmatch(line)):
            return counts, int(section[1])
        else:
            counts = None
    raise UserError(
        f"{path}: not an ARPA language model. It needs a \\data\\ line, then counts such as "
        "`ngram 1=12`, then \\1-grams:."
    )


def _add_ngram(model: LanguageModel, order: int, line: str) -> str | None:
    """Add one line's unigram or bigram to the model, or say what is wrong with it."""
    fields = line.split()
    words = [_SENTENCE_MARKS.get(word, word) for word in fields[1 : order + 1]]
    try:
        probability, *backoff = map(float, [fields[0], *fields[order + 1 :]])
    except ValueError:
        probability, backoff = math.nan, []
    finite_or_zero_probability = all(value < math.inf for value in (probability, *backoff))
    if not finite_or_zero_probability or not 0 < len(words) == order or len(backoff) > 1:
        return (
            f"{line[:80]!r} is no {order}-gram. Write a log10 probability, {order} word(s) and "
            "an optional back-off weight."
        )
    if probability > _LARGEST_LOG_PROBABILITY:
        return f"{fields[0]} is above 0. Write the log10 of the probability."
    if words[0] in model.unigrams if order == 1 else tuple(words) in model.bigrams:
        return f"{' '.join(words)!r} is listed twice. Remove one."
    if order == 1:
        model.unigrams[words[0]] = probability * _LN_10
        # A unigram model has nothing to back off from, whatever weights it lists.
        model.backoffs[words[0]] = backoff[0] * _LN_10 if backoff and model.order > 1 else 0.0
    elif unknown := [word for word in words if word not in model.unigrams]:
        return f"{unknown[0]!r} is in a bigram but is no unigram. Add it under \\1-grams:."
    else:
        model.bigrams[words[0], words[1]] = probability * _LN_10
    return None

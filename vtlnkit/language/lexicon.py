"""Pronunciation lexicons in the CMU, Sphinx and Kaldi forms."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from vtlnkit.corpus.text import numbered_lines
from vtlnkit.corpus.words import is_filler, without_variant
from vtlnkit.errors import Problems, UserError

_TRAILING_COMMENT = re.compile(r"\s(#|;;).*")
_FRACTION = re.compile(r"\d*[.,]\d+([eE]-?\d+)?|\d+[eE]-\d+")


def read_lexicon(path: Path) -> dict[str, tuple[tuple[str, ...], ...]]:
    """Each word's distinct pronunciations, in the file's order. Probabilities are dropped."""
    entries = [
        (number, _TRAILING_COMMENT.sub("", line).split())
        for number, line in numbered_lines(path, comments=("#", ";;"))
    ]
    # A bare 1 could be the name of a phone, so it is a probability only if every entry has one.
    has_probabilities = all(
        fields[1] == "1" or _FRACTION.fullmatch(fields[1]) for _, fields in entries if fields[1:]
    )
    problems = Problems()
    variants: dict[str, dict[tuple[str, ...], None]] = defaultdict(dict)
    for number, (token, *phones) in entries:
        word = without_variant(token)
        if is_filler(word):
            continue
        if has_probabilities:
            del phones[:1]
        # Silence probabilities may follow the pronunciation's own.
        while phones and _FRACTION.fullmatch(phones[0]):
            del phones[0]
        if not phones:
            problems.add(
                f"{path}, line {number}: {token!r} has no phones. "
                "Write the word and then its phones, separated by spaces."
            )
        variants[word][tuple(phones)] = None
    problems.raise_if_any()
    if not variants:
        raise UserError(f"{path}: the lexicon has no words. Write lines such as `ONE W AH N`.")
    return {word: tuple(pronunciations) for word, pronunciations in variants.items()}


def match_case(words: Iterable[str], vocabulary: Iterable[str]) -> dict[str, str]:
    """Each word's spelling in the vocabulary: the same, or the only one that differs in case.

    Words with no match, or with several, are left out.
    """
    spellings: dict[str, set[str]] = defaultdict(set)
    for entry in vocabulary:
        spellings[entry.casefold()].add(entry)
    matches = {}
    for word in words:
        candidates = spellings[word.casefold()]
        if word in candidates:
            matches[word] = word
        elif len(candidates) == 1:
            (matches[word],) = candidates
    return matches

"""Pronunciation lexicons in the forms of CMUdict, Sphinx, Kaldi, MFA, HTK, Julius and Britfone."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from vtlnkit.corpus.cleaning import without_outer_marks
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.table import parse_number
from vtlnkit.corpus.text import has_latin1_lines
from vtlnkit.corpus.words import is_filler, without_variant
from vtlnkit.errors import Problems, UserError
from vtlnkit.language.lexicon_lines import Entry, read_entries
from vtlnkit.language.ngram_table import UNKNOWN_WORD
from vtlnkit.unused import Unused, say_unused

Phones = tuple[str, ...]
Pronunciations = dict[str, tuple[Phones, ...]]
"""Each word's distinct pronunciations."""

_OUTPUT = re.compile(r"(?:\[(?P<square>[^\t]*?)\]|\{(?P<curly>[^\s{}]*)\})(?:\s+|$)")
_NUMBER = re.compile(r"\d+|-?\d*[.,]\d+([eE][-+]?\d+)?|\d+[eE]-\d+|[01]\.", re.ASCII)
_STRESSED_VOWEL = re.compile(r"(A[AEHOWXY]|AXR|E[HRY]|I[HXY]|O[WY]|U[HWX])[012]", re.IGNORECASE)
# The pronunciation's own, that of a pause after it, and two corrections for what comes before.
_MOST_PROBABILITIES = 4
_SHORTEST_WORD_THAT_IS_NO_PHONE = 3


@dataclass(frozen=True)
class Lexicon:
    pronunciations: Pronunciations
    """Each word's pronunciations, in the file's order. Fillers such as `<sil>` are left out."""
    garbage: Phones | None = None
    """The pronunciation of `<unk>`, if the file has one."""


def read_lexicon(path: Path, *, drop_stress: bool = False) -> Pronunciations:
    """The pronunciations of `load_lexicon`."""
    return load_lexicon(path, drop_stress=drop_stress).pronunciations


def load_lexicon(
    path: Path, *, drop_stress: bool = False, spoken: Iterable[str] | None = None
) -> Lexicon:
    """Probabilities and output symbols are dropped. `drop_stress` makes ARPAbet's AH0 into AH.

    A stray line that is not UTF-8 is read as Latin-1, which is a guess. If the transcripts' words
    are given as `spoken`, it stays only where one of them confirms the spelling.
    What is left out is reported through `vtlnkit.unused`.
    """
    entries = read_entries(path)
    problems = Problems()
    phrases = _phrases(entries)
    doubtful = {} if spoken is None else _unconfirmed_spellings(entries, path, spoken)
    left_out = {*phrases, *doubtful}
    entries = [entry for entry in entries if entry.number not in left_out]
    _drop_outputs(entries)
    with_probabilities = _drop_probabilities(entries, path, problems)
    names = {phone: phone for entry in entries for phone in entry.fields}
    if drop_stress:
        names |= {phone: phone[:-1] for phone in names if _STRESSED_VOWEL.fullmatch(phone)}
    variants: dict[str, dict[Phones, None]] = defaultdict(dict)
    garbage = None
    for entry in entries:
        word, phones = without_variant(entry.word), tuple(map(names.__getitem__, entry.fields))
        if word.lower() in (UNKNOWN_WORD, "[unk]"):
            garbage = garbage or phones or None
        elif is_filler(word):
            continue
        elif phones:
            variants[word][phones] = None
        else:
            problems.add(
                f"{path}, line {entry.number}: {entry.word!r} has no phones. "
                "Write the word and then its phones, separated by spaces."
            )
    problems.raise_if_any()
    if not variants:
        raise UserError(f"{path}: the lexicon has no words. Write lines such as `ONE W AH N`.")
    with Unused(path) as unused:
        for line, phrase in phrases.items():
            unused.add(
                "is left out, since transcripts are split at spaces",
                "List its words one by one.",
                line=line,
                value=phrase,
            )
        for line, word in doubtful.items():
            unused.add(
                "is a guess at a word that is not in UTF-8. No training transcript has it, so it "
                "is left out",
                "To keep it, save the file as UTF-8.",
                line=line,
                value=word,
            )
        if weighted := next((e for e in entries if e.number in with_probabilities), None):
            unused.add(
                "the probabilities of pronunciations are not used, here and on any other line",
                "Remove a pronunciation that should not be chosen.",
                line=weighted.number,
            )
    return Lexicon({word: tuple(distinct) for word, distinct in variants.items()}, garbage)


def say_unmatched(path: Path, headwords: Iterable[str], spoken: Iterable[str]) -> None:
    """Report a lexicon that has none of the `spoken` words, or misses some by a stray mark."""
    entries, words = list(headwords), list(dict.fromkeys(spoken))
    matches = match_case(words, entries)
    lacking = {word.casefold() for word in words if word not in matches}
    bare = (entry if entry.isalnum() else without_outer_marks(entry) for entry in entries)
    if near := [e for e, word in zip(entries, bare, strict=True) if word.casefold() in lacking]:
        say_unused(
            path,
            "some entries have no effect, because the transcripts spell the word without their "
            f"punctuation or with other capitals: {some_of(map(repr, near))}",
            "Write each word as the transcripts do, then a space and its phones.",
        )
    elif words and not matches:
        say_unused(
            path,
            f"none of its words ({some_of(entries, most=3)}) is in the transcripts, so the "
            "lexicon has no effect",
            "Check that it is the right file, with a word and then its phones on each line.",
        )


def read_vocabulary(path: Path) -> tuple[str, ...]:
    """The first word of each line, so a list, a lexicon and Kaldi's `words.txt` all serve."""
    entries = read_entries(path, words_only=True)
    words = dict.fromkeys(without_variant(entry.word) for entry in entries)
    if not (spoken := tuple(word for word in words if not is_filler(word))):
        raise UserError(f"{path}: has no words. Write one word on each line.")
    # Phones and counts are short or are no letters, and phones are used again and again.
    others = [field for entry in entries for field in entry.fields]
    wordlike = {f for f in others if len(f) >= _SHORTEST_WORD_THAT_IS_NO_PHONE and f[0].isalpha()}
    if 2 * len(wordlike) > len(others):
        with Unused(path) as unused:
            for entry in (entry for entry in entries if entry.fields):
                unused.add(
                    "is not read, since only the first word of a line counts",
                    "Write one word on each line.",
                    line=entry.number,
                    value=" ".join(entry.fields),
                )
    return spoken


def _phrases(entries: list[Entry]) -> dict[int, str]:
    """Find entries such as `new york`, by line number, in a file where a tab ends the word."""
    plain = [entry for entry in entries if entry.rest.startswith("\t")]
    if 2 * len(plain) < len(entries):
        return {}
    phones = {phone for entry in plain for phone in entry.fields}
    phrases = {}
    for entry in entries:
        before, tab, _ = entry.rest.partition("\t")
        words = [field for field in before.split() if not _NUMBER.fullmatch(field)]
        if tab and not phones.issuperset(words) and not _OUTPUT.match(before.strip()):
            phrases[entry.number] = entry.word + before.rstrip()
    return phrases


def _unconfirmed_spellings(
    entries: list[Entry], path: Path, spoken: Iterable[str]
) -> dict[int, str]:
    """Find the words, by line number, that were read as Latin-1 and are not among the `spoken`."""
    said = {word.casefold() for word in spoken}
    words = {
        entry.number: entry.word
        for entry in entries
        if not entry.word.isascii() and without_variant(entry.word).casefold() not in said
    }
    return words if words and has_latin1_lines(path) else {}


def _drop_outputs(entries: list[Entry]) -> None:
    """HTK and Julius may give, after the word, what to print for it: `ONE [1] W AH N`."""
    outputs = [(entry, out) for entry in entries if (out := _OUTPUT.match(entry.rest.lstrip()))]
    has_column = any(output.end() < len(output.string) for _, output in outputs)
    # The dictionary of a Julius grammar starts with a category's number, and the word follows.
    has_categories = len(outputs) == len(entries) and all(entry.word.isdigit() for entry in entries)
    has_categories &= any(is_filler(output["square"] or " ") for _, output in outputs)
    for entry, output in outputs:
        inside = output["square"] or output["curly"] or ""
        if has_column or not inside:
            entry.rest = output.string[output.end() :]
            entry.fields = entry.rest.split()
            if has_categories or not (inside or entry.fields):
                entry.word = "_".join(inside.split()) or "<sil>"
        elif len(inside.split()) > 1:
            # A phonetician's brackets around the whole pronunciation.
            entry.fields = inside.split()


def _drop_probabilities(entries: list[Entry], path: Path, problems: Problems) -> set[int]:
    """Returns the lines that had a probability other than 1.

    A fraction is no phone. A bare 1 may be one, as in X-SAMPA, and the other lines decide.
    """
    weighted: set[int] = set()
    numbers = {field for entry in entries for field in entry.fields}
    numbers = {field for field in numbers if _NUMBER.fullmatch(field)}
    if not numbers:
        return weighted
    fractions = {number for number in numbers if not number.isdigit()}
    leading = [list(takewhile(numbers.__contains__, entry.fields)) for entry in entries]
    is_on_every_line = all(
        entry.fields[0] == "1" or entry.fields[0] in fractions for entry in entries if entry.fields
    )
    has_fractions = any(fractions.intersection(run) for run in leading)
    numbered_phones = {
        field
        for entry, run in zip(entries, leading, strict=True)
        for field in entry.fields[len(run) if len(run) < len(entry.fields) else 1 :]
        if field in numbers and field not in fractions
    } | {run[0] for run in leading if run and run[0] not in {"0", "1", *fractions}}
    for entry, run in zip(entries, leading, strict=True):
        if not run:
            continue
        count = max((n for n, field in enumerate(run, 1) if field in fractions), default=0)
        *columns, last = entry.rest.strip().split("\t")
        if columns and " " in last and numbers.issuperset(columns):
            count = max(count, len(columns))
        elif count > 1 or (not numbered_phones and (count or run[0] == "1" or has_fractions)):
            count = max(count, min(len(run), _MOST_PROBABILITIES))
        elif is_on_every_line:
            count = 1
        elif not count and run[0] == "1" and has_fractions:
            if "1" in numbered_phones:
                problems.add(
                    f"{path}, line {entry.number}: the 1 after {entry.word!r} may be a probability "
                    "or a phone, and the file has both. Give every line a probability, such as 1.0."
                )
            count = 1
        if count and parse_number(entry.fields[0]) != 1:
            weighted.add(entry.number)
        del entry.fields[:count]
    return weighted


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

"""Pronunciations for the words that a lexicon lacks, and the list of them for the user to correct.

Kaldi maps every such word to the one in `oov.txt`. Here that is the last resort.
"""

import re
import unicodedata
import zlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

from vtlnkit.language.lexicon import Phones, match_case
from vtlnkit.language.spelling_to_sound import SpellingModel, letters_of

GARBAGE = ("spn",)
"""Kaldi's and MFA's phone for spoken noise."""

_LONGEST_WORD = 100
_FEWEST_WORDS = 20
# A smaller lexicon than this is cross-validated. Whether it is enough depends on the language.
_SURELY_ENOUGH_WORDS = 1000
_FOLDS = 5
_MOST_PHONE_ERROR = 0.4
_ACCENT = re.compile("[\u0300-\u036f]")
_APOSTROPHES = "'\u2019\u02bc"
# Canonical combining classes from 10 to 199 are the vowel signs of Hebrew, Arabic, Thai and others.
_VOWEL_SIGN_CLASSES = range(10, 200)


class Pronounced(NamedTuple):
    """A pronunciation that is not the lexicon's, and how it was got."""

    phones: Phones
    source: Literal["guessed", "letters", "garbage"]
    reason: str = ""
    """Why no pronunciation could be guessed, if `source` is `garbage`."""


def pronounce_unknown(
    words: Iterable[str],
    lexicon: Mapping[str, Sequence[Phones]] | None,
    *,
    garbage: Phones | None = None,
    units: Collection[str] | None = None,
) -> dict[str, Pronounced]:
    """One pronunciation for each of `words` that the lexicon has in no letter case.

    Without a lexicon, letters serve as phones. `garbage` is the lexicon's own pronunciation of
    `<unk>`, if any. `units` are the phones of a trained model: a word that needs another one
    becomes garbage. The spelling model is trained only if a word needs it.
    """
    distinct = list(dict.fromkeys(words))
    garbage = garbage or GARBAGE
    if lexicon is None:
        spells_with_digits = _mostly_have_digits(distinct)
        found = {word: _spelt(word, spells_with_digits) for word in distinct}
    else:
        known = match_case(distinct, lexicon)
        guesser = Guesser(lexicon, garbage)
        found = {word: guesser.pronounce(word) for word in distinct if word not in known}
    for word, (phones, _, reason) in found.items():
        if units is not None and (lacking := [phone for phone in phones if phone not in units]):
            reason = f"the model has no phone {lacking[0]}"
        if reason:
            found[word] = Pronounced(garbage, "garbage", reason)
    return found


def graphemes(word: str) -> Phones:
    """A word's letters in lower case, each with its accents, and without punctuation.

    Vowel signs and Hangul's jamo are letters of their own, since each is a sound of its own.
    """
    letters: list[str] = []
    for character in letters_of(word):
        combining = unicodedata.combining(character)
        if combining and combining not in _VOWEL_SIGN_CLASSES:
            if letters:
                letters[-1] += character
        elif unicodedata.category(character)[0] in "LMN" and character not in _APOSTROPHES:
            letters.append(character)
    return tuple(unicodedata.normalize("NFC", letter) for letter in letters)


def unknown_words_text(pronounced: Mapping[str, Pronounced], counts: Mapping[str, int]) -> str:
    """Lexicon lines, the commonest word first, with each count and source in a comment."""
    lines = [
        # A lexicon's last line may lack its line end.
        "",
        "# Words that the lexicon lacks, with the phones that were used for them.",
        "# Correct the phones, and add these lines to the end of the lexicon.",
    ]
    for word in sorted(pronounced, key=lambda word: (-counts.get(word, 0), word)):
        phones, source, reason = pronounced[word]
        count = counts.get(word, 0)
        how = {"guessed": "guessed", "letters": "its letters", "garbage": f"no guess: {reason}"}
        times = "once" if count == 1 else f"{count} times"
        lines.append(f"{word}\t{' '.join(phones)}\t# {times}, {how[source]}")
    return "\n".join(lines) + "\n"


def _no_guess(reason: str) -> Pronounced:
    return Pronounced((), "garbage", reason)


def _has_digits(word: str) -> bool:
    return any(unicodedata.category(character)[0] == "N" for character in word)


def _mostly_have_digits(words: Collection[str]) -> bool:
    """Say whether digits belong to the spelling, as Pinyin's tones do, and are no numbers."""
    return 2 * sum(map(_has_digits, words)) > len(words)


def _spelt(word: str, spells_with_digits: bool) -> Pronounced:
    if _has_digits(word) and not spells_with_digits:
        return _no_guess("it has digits")
    letters = graphemes(word)
    return Pronounced(letters, "letters") if letters else _no_guess("it has no letters")


class Guesser:
    """Pronounces new words as a lexicon would. It learns to spell when a word first needs that."""

    def __init__(self, lexicon: Mapping[str, Sequence[Phones]], garbage: Phones) -> None:
        self._entries = lexicon
        self._garbage = garbage

    def pronounce(self, word: str) -> Pronounced:
        # Such as `Us` beside `US` and `us`, where no one spelling matches.
        if listed := self._by_letters.get(letters_of(word)):
            return Pronounced(listed[0], "guessed")
        if _has_digits(word) and not self._spells_with_digits:
            return _no_guess("it has digits")
        phones: list[str] = []
        for part in _parts(letters_of(word)):
            if listed := self._by_letters.get(part):
                phones += listed[0]
                continue
            if self._model is None:
                return _no_guess("the lexicon is too small to learn from")
            if len(part) > _LONGEST_WORD:
                return _no_guess("it is too long for a word")
            seen = self._model.letters
            # An accent or an apostrophe that the lexicon never uses says little about the sound.
            letters = [c for c in part if c in seen or not (_ACCENT.match(c) or c in _APOSTROPHES)]
            if unseen := [letter for letter in letters if letter not in seen]:
                return _no_guess(f"no word of the lexicon has {unseen[0]!r}")
            phones += self._model.guess("".join(letters))
        return Pronounced(tuple(phones), "guessed") if phones else _no_guess("no letter is sounded")

    @cached_property
    def _by_letters(self) -> dict[str, list[Phones]]:
        """The lexicon keyed by `letters_of`, without entries whose phones are only garbage."""
        entries: dict[str, list[Phones]] = {}
        for word in sorted(self._entries):
            for phones in map(tuple, self._entries[word]):
                if phones != self._garbage:
                    entries.setdefault(letters_of(word), []).append(phones)
        return entries

    @cached_property
    def _spells_with_digits(self) -> bool:
        return _mostly_have_digits(self._by_letters)

    @cached_property
    def _model(self) -> SpellingModel | None:
        entries = self._by_letters
        if len(entries) < _FEWEST_WORDS:
            return None
        if len(entries) < _SURELY_ENOUGH_WORDS and _held_out_error(entries) > _MOST_PHONE_ERROR:
            return None
        return SpellingModel.train(entries)


def _parts(letters: str) -> list[str]:
    """The parts of a compound such as `well-to-do` or `u.s.a`, which may be words themselves."""
    separators = {c for c in letters if unicodedata.category(c) in ("Pd", "Pc", "Zs") or c in "./,"}
    return letters.translate(dict.fromkeys(map(ord, separators), " ")).split()


def _held_out_error(entries: Mapping[str, Sequence[Phones]]) -> float:
    """The phone error rate, by cross-validation."""
    errors = phones = 0
    for fold in range(_FOLDS):
        held_out = {w: entries[w] for w in entries if zlib.crc32(w.encode()) % _FOLDS == fold}
        model = SpellingModel.train({w: entries[w] for w in entries if w not in held_out})
        wrong, length = model.errors(held_out).sum(axis=0)
        errors, phones = errors + wrong, phones + length
    return errors / max(phones, 1)

"""Transcripts as people write them, made into words: no punctuation, and no notes in brackets.

Punctuation is what Unicode classes as such, so the rules hold in any script.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from functools import cache
from itertools import groupby

from vtlnkit.corpus.words import UNCLEAR_SPEECH, is_filler, without_variant

_APOSTROPHES = str.maketrans(dict.fromkeys("\u2019\u2018\u201b\u2032\uff07`\u00b4", "'"))
_HYPHENS = str.maketrans(dict.fromkeys("\u2010\u2011", "-"))
_LETTER_APOSTROPHE = "\u02bc"
# Soft hyphens, marks of writing direction, and Armenian's marks of tone inside a word.
_UNSEEN = re.compile("[\u00ad\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\u061c\u055b\u055c\u055e]")
# Unicode counts these as punctuation, but they are said, or are letters (Hebrew's geresh).
_SAID = "%&@#\u00a7\u2030\u066a\u05f3"
# Unicode counts these as symbols, but transcripts use them as punctuation.
_UNSAID = "<>|~\u200b\uff5e\uff5c\u266a"
# These join two parts of a word: Catalan's dot, Hebrew's maqaf and gershayim, Tibetan's tsheg.
_JOINING = "'-_\u00b7\u05be\u05f4\u0f0b"
_IN_NUMBERS = ".,:/\u066b\u066c"
_MOST_MARKS_IN_A_KNOWN_WORD = 3
_MOST_WORDS_IN_ROUND_NOTE = 3
_NOTE_BRACKETS = ("[]", "<>", "{}", "\u3010\u3011", "\uff3b\uff3d", "\uff1c\uff1e", "\u27e8\u27e9")
_NOTE = re.compile(
    "|".join(rf"\{left}[^\{left}\{right}]*\{right}" for left, right in map(list, _NOTE_BRACKETS))
    + r"|\+\+[^+\s]+\+\+"
)
# What looks unclear inside a note is a part of that note.
_NOTE_OR_UNCLEAR = re.compile(
    f"(?P<unclear>{UNCLEAR_SPEECH.pattern})|{_NOTE.pattern}", UNCLEAR_SPEECH.flags
)
_SENTENCE_MARKS = '.,;!?"\u201c\u201d\u2026\u3002\u0964\u061f\u00bf\u00a1'
_ROUND = re.compile("[(\uff08]([^()\uff08\uff09]*)[)\uff09]")
_VARIANT_BEFORE_MARKS = re.compile(r"(?<=[\w.'])\(\d+\)(?=\W*$)")
_NESTING = 3


class TranscriptCleaner:
    """Cleans the transcripts of one corpus, and remembers what it changed.

    A token that is among the `known_words`, in any letter case, stays as it is written.
    `transcripts` are all those of the corpus. They settle what a token alone cannot: whether
    round brackets hold speech or a note, and whether an apostrophe is a quotation mark.
    """

    def __init__(self, transcripts: Iterable[Sequence[str]], known_words: Collection[str]) -> None:
        self._known = {word.casefold() for word in known_words}
        self._known_apostrophes = {
            _plain(word): marks[0]
            for word in self._known
            if not word.isascii() and (marks := re.findall("[\u2019\u02bc]", word))
        }
        tokens = {
            token
            for transcript in transcripts
            for token in _ROUND.sub(" ", _NOTE.sub(" ", " ".join(transcript))).split()
        }
        self._said = {without_outer_marks(token).casefold() for token in tokens}
        self._words_of: dict[str, tuple[str, ...]] = {}
        self.changes: dict[str, tuple[str, ...]] = {}
        """Each note that was dropped, and each label that lost a mark, with what it became."""

    def clean(self, tokens: Sequence[str]) -> tuple[str, ...]:
        words: list[str] = []
        for is_word, run in groupby(tokens, self._is_bracketed_word):
            written = list(run)
            words += written if is_word else self._without_notes_and_marks(" ".join(written))
        # A transcript of one token may be a label, in which a mark such as that of `a:` matters.
        if len(tokens) == 1 and words:
            label = without_variant(tokens[0])
            if words not in ([label], [label.strip(_SENTENCE_MARKS)]):
                self.changes[tokens[0]] = tuple(words)
        return tuple(words)

    def clean_keeping_unclear(self, tokens: Sequence[str]) -> tuple[str, ...]:
        """Clean the tokens, but keep `di-`, `<cutoff>` and the like, which take time to say."""
        text, words, position = " ".join(tokens), list[str](), 0
        for found in _NOTE_OR_UNCLEAR.finditer(text):
            if found["unclear"]:
                words += self.clean(text[position : found.start()].split())
                words.append(found[0].replace("( )", "()").replace(" ", "_"))
                position = found.end()
        return (*words, *self.clean(text[position:].split()))

    def _is_bracketed_word(self, token: str) -> bool:
        is_known = token.casefold() in self._known
        return is_known and _NOTE.search(token) is not None and not is_filler(token)

    def _without_notes_and_marks(self, text: str) -> list[str]:
        for _ in range(_NESTING):
            text = _NOTE.sub(self._without_note, text)
        text = _ROUND.sub(self._without_round_note, text)
        words: list[str] = []
        for token in text.split():
            if token not in self._words_of:
                bare = _VARIANT_BEFORE_MARKS.sub("", token)
                self._words_of[token] = () if is_filler(token) else self._words(bare)
            words += self._words_of[token]
        return words

    def summary(self) -> str | None:
        """One sentence on the `changes` so far, with three examples; None if there were none.

        Ordinary punctuation is stripped without a word.
        """
        if not self.changes:
            return None
        # One example for each kind of change, by the marks that it involves.
        kinds = {"".join(filter(_is_mark, old)): old for old in reversed(self.changes)}
        shown = [old for old in self.changes if old in kinds.values()][:3]
        examples = ", ".join(
            f"{old[:40]!r} is " + (repr(" ".join(new)[:40]) if new else "dropped")
            for old in shown
            for new in [self.changes[old]]
        )
        return (
            f"notes in brackets and marks are left out of the transcripts, for training and "
            f"scoring alike ({len(self.changes):,} in all: {examples}). To keep them, "
            "set `clean_transcripts: false`."
        )

    def _without_note(self, note: re.Match[str]) -> str:
        # Fillers such as <s> and [noise] are no words in a clean transcript either.
        if " " in note[0] or not is_filler(note[0]):
            self.changes[note[0]] = ()
        return " "

    def _without_round_note(self, found: re.Match[str]) -> str:
        """`(laughs)` is a note, because its words are said nowhere else. An aside is speech."""
        words = [_trimmed(word).casefold() for word in found[1].split()]
        touches_word = found.start() > 0 and found.string[found.start() - 1].isalnum()
        if (
            (touches_word and found[0].isascii())
            or not any(map(str.isalpha, found[1]))
            or found[0].casefold() in self._known
            or len(words) > _MOST_WORDS_IN_ROUND_NOTE
            or not self._said.isdisjoint(words)
        ):
            return found[0]
        self.changes[found[0]] = ()
        return " "

    def _words(self, token: str) -> tuple[str, ...]:
        if known := self._known_form(token):
            return (known,)
        token = _UNSEEN.sub("", token).translate(_APOSTROPHES).translate(_HYPHENS)
        words: list[str] = []
        for piece in _pieces(unicodedata.normalize("NFC", token)):
            bare = _trimmed(piece)
            parts = bare.split("-")
            if known := self._known_form(piece):
                words.append(known)
            elif len(parts) > 1 and all(part.casefold() in self._known for part in parts):
                words += parts
            elif bare:
                words.append(self._with_elision(piece, bare))
        return tuple(words)

    def _known_form(self, token: str) -> str | None:
        """The longest known word that is left when marks are taken off the token's ends."""
        if not self._known:
            return None
        first, stop = _word_span(token)
        if first == stop:
            return token if token.casefold() in self._known else None
        starts = range(max(0, first - _MOST_MARKS_IN_A_KNOWN_WORD), first + 1)
        stops = range(stop, min(len(token), stop + _MOST_MARKS_IN_A_KNOWN_WORD) + 1)
        for written in sorted((token[i:j] for i in starts for j in stops), key=len, reverse=True):
            plain = _plain(written)
            for form in (written, plain):
                if form.casefold() in self._known:
                    return form
            if apostrophe := self._known_apostrophes.get(plain.casefold()):
                return plain.replace("'", apostrophe)
        return None

    def _with_elision(self, piece: str, bare: str) -> str:
        """`'em` and `goin'` keep their apostrophe, unless the word is also said without it."""
        before, after = f"'{bare}" in piece, f"{bare}'" in piece
        if before == after or bare.casefold() in self._said:
            return bare
        return f"'{bare}" if before else f"{bare}'"


def without_outer_marks(word: str) -> str:
    """Strip the punctuation around a word, but not apostrophes: `boys'` differs from `boys`."""
    return _trimmed(word.translate(_APOSTROPHES).replace("'", _LETTER_APOSTROPHE)) or word


@cache
def _is_mark(character: str) -> bool:
    is_punctuation = unicodedata.category(character)[0] == "P" and character not in _SAID
    return is_punctuation or character in _UNSAID or character in "`\u00b4"


def _plain(word: str) -> str:
    return word.translate(_APOSTROPHES).translate(_HYPHENS).replace(_LETTER_APOSTROPHE, "'")


def _word_span(token: str) -> tuple[int, int]:
    """Where the token starts and stops without the marks at its ends. `-5` and `.5` keep theirs."""
    first, stop = 0, len(token)
    while first < stop and _is_mark(token[first]):
        first += 1
    while first < stop and _is_mark(token[stop - 1]):
        stop -= 1
    if first == 1 and stop > 1 and token[0] in "-." and token[1].isdecimal():
        first = 0
    return first, stop


def _trimmed(token: str) -> str:
    return token[slice(*_word_span(token))]


def _pieces(token: str) -> list[str]:
    """Cuts after marks that part two words with no space, as in `one,two` and in Chinese."""
    first, stop = _word_span(token)
    cuts = [0]
    for index in range(first + 1, stop - 1):
        before, mark, after = token[index - 1], token[index], token[index + 1]
        if _is_mark(mark) and not _is_mark(after):
            joins = mark in _JOINING and (
                not _is_mark(before) or before + mark in ("__", "'-", "-'")
            )
            in_number = mark in _IN_NUMBERS and before.isdecimal() and after.isdecimal()
            if not joins and not in_number:
                cuts.append(index + 1)
    return [token[start:end] for start, end in zip(cuts, [*cuts[1:], len(token)], strict=True)]

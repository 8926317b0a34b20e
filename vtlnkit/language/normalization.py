"""The text normalisation under which free text, such as Whisper's, is compared with a reference.

References and hypotheses go through the same steps, which docs/scoring.md also states:

1. Unicode is brought to the form NFKC, and letters to lower case.
2. Notes are dropped: `[noise]`, `<unk>`, `{breath}`, `++um++`, and up to three words in round
   brackets, such as `(laughs)`.
3. A few English abbreviations and symbols are written out: `Mr.` is "mister", and `&` is "and".
4. Numbers become English words.
5. All other punctuation, hyphens included, separates words. Only an apostrophe inside a word stays.

Nothing else is changed. Contractions, hesitations and spellings stay, so "it's" is not "it is", and
"o", "oh" and "zero" are three different words.
"""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import chain

from rapidfuzz.distance import Levenshtein

from vtlnkit.corpus.words import is_filler, without_variant
from vtlnkit.language.numbers import readings

_Words = tuple[str, ...]

_WRITTEN_OUT = {
    "mr": ("mister",),
    "mrs": ("missus",),
    "dr": ("doctor",),
    "prof": ("professor",),
    "jr": ("junior",),
    "vs": ("versus",),
    "etc": ("et", "cetera"),
    "ok": ("okay",),
    "&": ("and",),
    "%": ("percent",),
    "+": ("plus",),
    "@": ("at",),
}
_SAID_SYMBOLS = "&%+@"
# Like digits, these do not tell which word was said.
_AMBIGUOUS = {"st": (("saint",), ("street",))}
_PLAIN_MARKS = str.maketrans(
    dict.fromkeys("\u2018\u2019\u201b\u2032\u02bc`\u00b4", "'")
    | dict.fromkeys("\u2010\u2011", "-")
    | dict.fromkeys("\u2014\u2026\u200b", " ")
)
_NOTE = re.compile(r"\[[^\[\]]*\]|<[^\s<>][^<>]*>|\{[^{}]*\}|\+\+[^+\s]+\+\+")
_ROUND_NOTE = re.compile(r"(?<!\w)\(\s*(?:[^\s()\d]+\s+){0,2}[^\s()\d]+\s*\)(?!\w)")


def normalized_words(text: str, vocabulary: Collection[str] = ()) -> list[str]:
    """The words of a text, in lower case: "2, 2, 8, 7." gives two, two, eight and seven.

    Digits do not tell how a number was said, so `1946` gets its likeliest reading, "nineteen forty
    six". With a `vocabulary`, in any letter case, it gets the likeliest one that uses no other
    words, if there is one. A vocabulary of the ten digits thus gives "one nine four six".
    """
    choices = _choices(text)
    if vocabulary and any(len(options) > 1 for options in choices):
        known = {word.casefold() for word in vocabulary}
        choices = [(*filter(known.issuperset, options), *options) for options in choices]
    return [word for options in choices for word in options[0]]


def nearest_words(hypothesis: str, reference: Sequence[str]) -> list[str]:
    """The normalised words of a hypothesis, with each number read as suits the `reference` best.

    A recogniser that writes `1946` has not said which reading it heard, so it gets the benefit of
    the doubt, as with the alternatives of NIST's sclite. The numbers are settled from left to
    right. This is for scoring only. `reference` holds words that are normalised already.
    """
    choices = _choices(hypothesis)
    chosen = [options[0] for options in choices]
    for position, options in enumerate(choices):
        if len(options) > 1:
            before, after = [*chain(*chosen[:position])], [*chain(*chosen[position + 1 :])]
            errors = [Levenshtein.distance(reference, [*before, *o, *after]) for o in options]
            chosen[position] = options[errors.index(min(errors))]
    return [*chain(*chosen)]


def _choices(text: str) -> list[tuple[_Words, ...]]:
    """List the possible readings of each stretch of the text in turn, with the likeliest first."""
    # NFKC would make 1½ into 11/2.
    text = re.sub("(?<=[0-9])(?=[\u00bc-\u00be\u2150-\u215e])", " ", text.translate(_PLAIN_MARKS))
    text = unicodedata.normalize("NFKC", text).casefold().replace("\u2044", "/")
    text = _ROUND_NOTE.sub(" ", _NOTE.sub(" ", text))
    return [options for token in text.split() for options in _token_choices(token)]


@lru_cache(maxsize=1 << 16)
def _token_choices(token: str) -> tuple[tuple[_Words, ...], ...]:
    if is_filler(token):
        return ()
    token = without_variant(token)
    if found := readings(token):
        # Recognisers put points and colons between digits that were said one by one, as in 3.179.
        # A leading zero, which is then dropped, asks for that reading.
        is_numeral = re.fullmatch("[-0-9.,:/!?]+", token)
        apart = readings("0" + re.sub("[^0-9]", "", token)) if is_numeral else ()
        return (tuple(dict.fromkeys([*found, *(words[1:] for words in apart)])),)
    return tuple(
        readings(word) or _AMBIGUOUS.get(word) or (_WRITTEN_OUT.get(word, (word,)),)
        for piece in "".join(map(_kept, token)).split()
        if (word := piece.strip("'"))
    )


def _kept(character: str) -> str:
    """Letters, their accents and digits stay. Invisible marks vanish, and the rest separate."""
    category = unicodedata.category(character)
    if category[0] in "LMN" or character == "'":
        return character
    if character in _SAID_SYMBOLS:
        return f" {character} "
    return "" if category == "Cf" else " "

"""Which vowels are left out of the analysis, and why."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.commands.measure.context import Neighbour, Vowel
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.text import numbered_lines
from vtlnkit.errors import UserError
from vtlnkit.unused import say_unused

FAVE_SHORTEST_SECONDS = 0.05
FAVE_STOP_WORDS = frozenset(
    {
        *("and", "but", "for", "he", "he's", "huh", "i", "i'll", "i'm", "is", "it", "it's", "its"),
        *("my", "of", "oh", "she", "she's", "that", "the", "them", "then", "there", "they", "this"),
        *("uh", "um", "up", "was", "we", "were", "what", "you"),
    }
)
"""The words that FAVE-extract leaves out, so that counts can be compared with its users'."""

# Times are differences of rounded numbers, so a vowel of 50 ms may come out as 49.9999.
_ROUNDING_SECONDS = 1e-6


@dataclass(frozen=True)
class Selection:
    shortest: float | None = None
    """`shortest` and `longest` limit a vowel's duration, in seconds."""
    longest: float | None = None
    stresses: Collection[str] = ()
    """The degrees of stress to keep, or none to keep all."""
    stop_words: Collection[str] = ()
    """The words whose vowels are left out, spelt as `plain_word` returns them."""
    not_preceded_by: Collection[str] = ()
    """Phones, classes of phones, or # for the edge of a word. Likewise `not_followed_by`."""
    not_followed_by: Collection[str] = ()
    skips_overlap: bool = False
    skips_doubtful: bool = False

    def reasons(self, vowel: Vowel, is_doubtful: bool) -> Iterator[str]:
        """Yield each reason for leaving a vowel out. One whose stress is not marked stays."""
        seconds = vowel.phone.end - vowel.phone.start
        if self.shortest and seconds < self.shortest - _ROUNDING_SECONDS:
            yield "short"
        if self.longest and seconds > self.longest + _ROUNDING_SECONDS:
            yield "long"
        if self.stresses and vowel.label.stress not in (*self.stresses, ""):
            yield "stress"
        if plain_word(vowel.phone.word) in self.stop_words:
            yield "stop word"
        if not names_of(vowel.before).isdisjoint(self.not_preceded_by):
            yield "phone before"
        if not names_of(vowel.after).isdisjoint(self.not_followed_by):
            yield "phone after"
        if self.skips_overlap and vowel.overlaps:
            yield "overlap"
        if self.skips_doubtful and is_doubtful:
            yield "doubtful"

    def check_against(self, vowels: Sequence[Vowel]) -> None:
        """Tell the user of each part of the selection that has nothing to act on."""
        if self.stresses and (unmarked := sum(not vowel.label.stress for vowel in vowels)):
            cause = f"{unmarked:,} of the {len(vowels):,} vowels have no mark of stress, and stay"
            say_unused("--stress", cause, "Align with a lexicon that marks stress.")
        if self.stop_words and {plain_word(v.phone.word) for v in vowels}.isdisjoint(
            self.stop_words
        ):
            cause = "no vowel is in any of these words, so they have no effect"
            say_unused("--stop-words", cause, "Check their spelling, and the tier of words.")
        for flag, given, side in (
            ("--skip-preceded-by", self.not_preceded_by, [vowel.before for vowel in vowels]),
            ("--skip-followed-by", self.not_followed_by, [vowel.after for vowel in vowels]),
        ):
            if given and (absent := {*given}.difference(*map(names_of, set(side)))):
                cause = f"no vowel has {some_of(sorted(absent))} on that side"
                say_unused(flag, cause, "Write phones as the TextGrids do, but without stress.")


def names_of(neighbour: Neighbour) -> set[str]:
    """Return all that the user may call a neighbour. A phone colours a vowel across words too."""
    return {neighbour.label, neighbour.in_word, *neighbour.classes} - {""}


def plain_word(word: str) -> str:
    """Drop capitals, the punctuation around a word, and the number of a pronunciation."""
    straight = word.casefold().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    return re.sub(r"^\W+|\(\d\)$|\W+$", "", straight)


def read_stop_words(source: str) -> frozenset[str]:
    """`source` is `fave`, or a file of words between white space, commas or semicolons."""
    if source.casefold() == "fave":
        return FAVE_STOP_WORDS
    lines = numbered_lines(Path(source), comments=("#",))
    words = {plain_word(word) for _, line in lines for word in re.split(r"[\s,;]+", line)} - {""}
    if not words:
        raise UserError(f"{source}: has no words. Write a stop word on each line.")
    return frozenset(words)

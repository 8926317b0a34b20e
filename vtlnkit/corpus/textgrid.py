"""The tiers of Praat's TextGrid files, in the long and the short text form.

As in Praat itself, only numbers and texts in double quotes count, and all between them is comment.
So the two forms are one, and nothing inside a label can be mistaken for the file's own syntax.
"""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from vtlnkit.corpus.text import read_text
from vtlnkit.errors import UserError

_BINARY_MARK = b"ooBinaryFile"
_TOKEN = re.compile(
    r"""
      "(?P<text>(?:[^"]++|"")*+)"
    | (?P<unclosed>")
    | (?<![^\s=])(?P<number>[-+]?[.,]?\d[^\s!"]*+)
    | \[\s*+\d*+\s*+\]    # the index in `intervals [3]:`
    | ![^\n]*+             # a comment
    """,
    re.VERBOSE,
)
# Some scripts do not double the quotes inside a label, which then ends with its line.
_REST_OF_A_LABEL = re.compile(r'(?![ \t]++[-\d.!])[^\n]*"(?=[ \t]*+$)', re.MULTILINE)
_TIER_CLASSES = ("IntervalTier", "TextTier")


@dataclass(frozen=True)
class Interval:
    start: float
    """`start` and `end` are in seconds."""
    end: float
    text: str


@dataclass(frozen=True)
class Tier:
    name: str
    intervals: tuple[Interval, ...]
    """The intervals, in the file's order. A point is an interval that starts where it ends."""
    has_points: bool = False
    """Whether this is a point tier, which Praat calls a TextTier."""
    start: float = field(default=0.0, compare=False)
    """Where the tier's time domain starts, in seconds. Unlike an interval's, it may be negative."""
    end: float | None = field(default=None, compare=False)
    """Where the time domain ends. None for a tier that does not come from a TextGrid."""


def read_tiers(path: Path, *, unlabelled: bool = False) -> list[Tier]:
    """All the tiers, in the order of the file. Names may repeat.

    Intervals and points without a label are left out, unless `unlabelled`.
    """
    try:
        tokens = _Tokens(path, read_text(path))
    except UserError:
        if path.is_file() and path.read_bytes().startswith(_BINARY_MARK):
            raise UserError(
                f"{path}: this TextGrid is binary. In Praat, choose Save as text file."
            ) from None
        raise
    if not tokens.text().startswith("ooTextFile") or not tokens.text().startswith("TextGrid"):
        raise tokens.damaged("it is not in Praat's long or short text form")
    tokens.number(), tokens.number()
    stated, tiers = tokens.number(), list[Tier]()
    # A file that was edited by hand may have more than it states, and all of that is read.
    while len(tiers) < stated or tokens.next_kind:
        tiers.append(_tier(tokens, unlabelled))
    return tiers


class _Tokens:
    """A cursor over the numbers and the quoted texts of a file."""

    def __init__(self, path: Path, content: str) -> None:
        self._path, self._content = path, content
        self._position = 0
        self._find_next(0)

    @property
    def next_kind(self) -> str | None:
        """`number`, `text` or `unclosed`, or None at the end of the file."""
        return self._next and self._next.lastgroup

    def number(self) -> float:
        found = self._take("number")
        try:
            number = float(found[0].replace(",", "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self.damaged(f"{found[0][:40]!r} is not a number")
        self._find_next(found.end())
        return number

    def text(self, *, is_label: bool = False) -> str:
        found = self._take("text")
        rest = _REST_OF_A_LABEL.match(self._content, found.end()) if is_label else None
        end = (rest or found).end()
        self._find_next(end)
        inside = self._content[found.start() + 1 : end - 1]
        return (inside if rest else inside.replace('""', '"')).strip()

    def damaged(self, cause: str) -> UserError:
        line = self._content.count("\n", 0, self._position) + 1
        return UserError(
            f"{self._path}, line {line}: the TextGrid cannot be read, because {cause}. Open it in "
            "Praat, and save it again as a text file."
        )

    def _take(self, kind: str) -> re.Match[str]:
        if self._next is None:
            self._position = len(self._content.rstrip())
            raise self.damaged("it ends too soon, or is not in Praat's long or short text form")
        self._position = self._next.start()
        if self.next_kind == "unclosed":
            raise self.damaged("a double quote is never closed")
        if self.next_kind != kind:
            wanted = "a number" if kind == "number" else "a text in double quotes"
            raise self.damaged(f"{wanted} is missing before {self._next[0][:40]!r}")
        return self._next

    def _find_next(self, position: int) -> None:
        found = _TOKEN.finditer(self._content, position)
        self._next = next((token for token in found if token.lastgroup), None)


def _tier(tokens: _Tokens, unlabelled: bool) -> Tier:
    if (tier_class := tokens.text()) not in _TIER_CLASSES:
        raise tokens.damaged(f"{tier_class[:40]!r} is no class of tier")
    name, has_points = tokens.text(is_label=True), tier_class == "TextTier"
    domain_start, domain_end, stated = tokens.number(), tokens.number(), tokens.number()
    intervals = []
    while tokens.next_kind == "number":
        start = tokens.number()
        end = start if has_points else tokens.number()
        intervals.append(Interval(max(start, 0.0), max(end, 0.0), tokens.text(is_label=True)))
    if len(intervals) < stated:
        raise tokens.damaged(f"the tier {name[:40]!r} has fewer intervals than it states")
    kept = tuple(interval for interval in intervals if unlabelled or interval.text)
    return Tier(name, kept, has_points, domain_start, domain_end)

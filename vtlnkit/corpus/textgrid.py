"""The tiers of Praat's TextGrid files, in the long and the short text form."""

import re
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.corpus.text import read_text
from vtlnkit.errors import UserError

_BINARY_MARK = b"ooBinaryFile"
_LONG_FORM_TIME = re.compile(
    r"^([ \t]*(?:xmin|xmax|number|time)) ?= ?(-?[\d.]+(?:e[-+]?\d+)?)", re.M
)
_TIER_COUNT = re.compile(r"<exists>\s+(?:size ?= ?)?(\d{1,9})")
_INTERVAL_COUNT = re.compile(r'"IntervalTier" *\n(?:.*\n){3}[^\d\n]*(\d{1,9})')


@dataclass(frozen=True)
class Interval:
    start: float
    """In seconds, as is `end`."""
    end: float
    text: str


@dataclass(frozen=True)
class Tier:
    name: str
    intervals: tuple[Interval, ...]
    """In the order of the file. A point starts where it ends."""
    has_points: bool = False
    """Whether this is a point tier, which Praat calls a TextTier."""


def read_tiers(path: Path, *, unlabelled: bool = False) -> list[Tier]:
    """All the tiers, in the order of the file. Names may repeat.

    Intervals and points without a label are left out, unless `unlabelled`.
    """
    from praatio.utilities.errors import PraatioException
    from praatio.utilities.textgrid_io import parseTextgridStr

    try:
        text = read_text(path)
    except UserError:
        if path.is_file() and path.read_bytes().startswith(_BINARY_MARK):
            raise UserError(
                f"{path}: this TextGrid is binary. In Praat, choose Save as text file."
            ) from None
        raise
    try:
        grid = parseTextgridStr(_as_praatio_expects(text), includeEmptyIntervals=True)
        found = [tier for tier in grid["tiers"] if tier["class"] == "IntervalTier"]
        tiers = [
            Tier(
                tier["name"].strip(),
                tuple(
                    Interval(max(float(times[0]), 0.0), float(times[-1]), label)
                    for *times, label in tier["entries"]
                    if unlabelled or label.strip()
                ),
                has_points=tier["class"] != "IntervalTier",
            )
            for tier in grid["tiers"]
        ]
    except (PraatioException, ValueError, LookupError, TypeError, AttributeError):
        raise _damaged(path, "it is not in Praat's long or short text form") from None
    # praatio stops without a word where a file is cut short.
    stated = [int(count) for count in _INTERVAL_COUNT.findall(text)]
    tier_count = _TIER_COUNT.search(text)
    if any(count > len(tier["entries"]) for count, tier in zip(stated, found, strict=False)) or (
        tier_count and int(tier_count[1]) > len(grid["tiers"])
    ):
        raise _damaged(path, "it has fewer tiers or intervals than it states")
    return tiers


def _as_praatio_expects(text: str) -> str:
    """Praat writes times such as 1e-05 and -0.5, which praatio refuses or reads without sign."""

    def plain(found: re.Match[str]) -> str:
        return f"{found[1].replace('time', 'number')} = {max(float(found[2]), 0.0):.12f}"

    return _LONG_FORM_TIME.sub(plain, text.strip()) + "\n"


def _damaged(path: Path, cause: str) -> UserError:
    return UserError(
        f"{path}: the TextGrid cannot be read, because {cause}. Open it in Praat, and save it "
        "again as a text file."
    )

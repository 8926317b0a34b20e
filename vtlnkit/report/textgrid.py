"""The one writer of Praat's TextGrids, in the long text form."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

_DECIMALS = 6


class Tier(NamedTuple):
    name: str
    entries: Sequence[tuple[Any, ...]]
    """(start, end, label) in seconds, in order and without overlap; or (time, label) of points."""
    has_points: bool = False


def textgrid_bytes(tiers: Sequence[Tier], start: float, end: float) -> bytes:
    """A TextGrid from `start` to `end` seconds, in UTF-8. Gaps become empty intervals."""
    from praatio.utilities.textgrid_io import getTextgridAsStr

    span = {"xmin": _rounded(start), "xmax": _rounded(end)}
    described = [
        {
            "class": "TextTier" if tier.has_points else "IntervalTier",
            "name": tier.name,
            "entries": list(tier.entries if tier.has_points else _covering(tier, start, end)),
            **span,
        }
        for tier in tiers
    ]
    text = getTextgridAsStr({**span, "tiers": described}, "long_textgrid", includeBlankSpaces=False)
    return text.encode(errors="backslashreplace")


def _covering(tier: Tier, start: float, end: float) -> Iterator[tuple[float, float, str]]:
    """Praat wants a tier covered, by intervals that still have a length once they are rounded."""
    reached = _rounded(start)
    for first, last, label in (*tier.entries, (end, end, "")):
        for boundary, text in ((_rounded(first), ""), (_rounded(last), label)):
            if boundary > reached:
                yield reached, boundary, text
                reached = boundary


def _rounded(seconds: float) -> float:
    return round(float(seconds), _DECIMALS)

"""Whether a transcript's columns of times count seconds or milliseconds."""

import re
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from vtlnkit.corpus.table import column_name
from vtlnkit.corpus.textgrid import Interval
from vtlnkit.errors import UserError

_SECONDS = "s|(?:hh)?(?:mm)?ss|secs?|seconds"
_MILLISECONDS = "ms|msecs?|millis|millisec(?:ond)?s?"
_MINUTES = "mins?|minutes"
_COUNTS = "samples?|frames?"
# A fraction may follow the seconds, as in ELAN's `hh:mm:ss.ms` and `ss.msec`.
_WITH_FRACTION = rf"(?:.*ss|{_SECONDS})_(?:{_MILLISECONDS})"
UNIT = rf"(?:_(?:in_)?(?:{_WITH_FRACTION}|{_SECONDS}|{_MILLISECONDS}|{_MINUTES}|{_COUNTS}))?"
"""Matches the end of the name of a column of times."""

# No word lasts this many seconds, and hardly any lasts fewer milliseconds.
_LEAST_MILLISECONDS_OF_A_WORD = 40


def stated_units(path: Path, line: int, columns: Sequence[Sequence[str]]) -> list[int]:
    """How many of each column's unit make a second. Empty if no heading names a unit.

    A column is its heading and then its cells. A heading without a unit takes that of the other.
    """
    units = [_stated_unit(path, line, column[0], column[1:]) for column in columns]
    stated = next(filter(None, units), None)
    return [unit or stated for unit in units] if stated else []


def unit_rank(heading: str) -> int:
    """Of several columns for one time, that of the lowest rank is the likeliest to be readable."""
    return 2 if _names(heading, _COUNTS) else int(_names(heading, _MINUTES))


def _names(heading: str, unit: str) -> bool:
    # The name of a column leaves out what stands in brackets, which is where a unit often is.
    name = column_name(re.sub(r"[()\[\]\uff08\uff09]", " ", heading))
    return any(re.fullmatch(unit, word) for word in re.split(r"[\W_]+", name))


def _stated_unit(path: Path, line: int, heading: str, cells: Sequence[str]) -> int | None:
    # Beside seconds, `ms` is their fraction. But `1.30` under `min.sec` is not in seconds.
    has_minutes = _names(heading, _MINUTES)
    if _names(heading, _SECONDS) and (":" in heading or not has_minutes):
        return 1
    if _names(heading, _COUNTS) or (has_minutes and any(map(_is_bare_number, cells))):
        raise UserError(
            f"{path}, line {line}: the times under {heading!r:.60} are in a unit that is not read. "
            "Convert them to seconds or milliseconds, and change the heading."
        )
    if has_minutes:
        return 1
    return 1000 if _names(heading, _MILLISECONDS) else None


def _is_bare_number(cell: str) -> bool:
    """`0:01` shows its own unit, and zero needs none."""
    return ":" not in cell and re.search(r"[^\D0]", cell) is not None


def look_like_milliseconds(intervals: Sequence[Interval]) -> bool:
    """Whether the times are whole numbers, and as seconds far too long for their words."""
    paces = [(i.end - i.start) / len(i.text.split()) for i in intervals if i.text]
    are_whole = all(i.start % 1 == i.end % 1 == 0 for i in intervals)
    return are_whole and bool(paces) and median(paces) >= _LEAST_MILLISECONDS_OF_A_WORD

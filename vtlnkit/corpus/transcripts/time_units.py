"""Whether a transcript's columns of times count seconds or milliseconds."""

import re
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from vtlnkit.corpus.table import column_name
from vtlnkit.corpus.textgrid import Interval
from vtlnkit.errors import UserError

# The first two alternatives are ELAN's `hh:mm:ss.ms` and `ss.msec`, which both count seconds.
_SECONDS = ".*ss_ms(?:ec)?|s|secs?|seconds"
_MILLISECONDS = "ms|msecs?|millis|millisec(?:ond)?s?"
_OTHER_UNITS = "mins?|minutes|samples?|frames?"
UNIT = rf"(?:_(?:in_)?(?:{_SECONDS}|{_MILLISECONDS}|{_OTHER_UNITS}))?"
"""Matches the end of the name of a column of times."""

# No word lasts this many seconds, and hardly any lasts fewer milliseconds.
_LEAST_MILLISECONDS_OF_A_WORD = 40


def stated_units(path: Path, line: int, headings: Sequence[str]) -> list[int]:
    """How many of each heading's unit make a second. Empty if no heading names a unit.

    A heading without a unit takes that of the other.
    """
    units = [_stated_unit(path, line, heading) for heading in headings]
    stated = next(filter(None, units), None)
    return [unit or stated for unit in units] if stated else []


def _stated_unit(path: Path, line: int, heading: str) -> int | None:
    # The name of a column leaves out what stands in brackets, which is where a unit often is.
    name = column_name(re.sub(r"[()\[\]\uff08\uff09]", " ", heading))
    for pattern, per_second in ((_SECONDS, 1), (_MILLISECONDS, 1000)):
        if re.search(rf"_(?:{pattern})$", name):
            return per_second
    if re.search(rf"_(?:{_OTHER_UNITS})$", name):
        raise UserError(
            f"{path}, line {line}: the times under {heading!r:.60} are in a unit that is not read. "
            "Convert them to seconds or milliseconds, and change the heading."
        )
    return None


def look_like_milliseconds(intervals: Sequence[Interval]) -> bool:
    """Whether the times are whole numbers, and as seconds far too long for their words."""
    paces = [(i.end - i.start) / len(i.text.split()) for i in intervals if i.text]
    are_whole = all(i.start % 1 == i.end % 1 == 0 for i in intervals)
    return are_whole and bool(paces) and median(paces) >= _LEAST_MILLISECONDS_OF_A_WORD

"""What the layouts' tables share: one line for each id, and the times and channel of a segment."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from vtlnkit.corpus.ids import id_problems
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.table import parse_number
from vtlnkit.corpus.text import numbered_lines
from vtlnkit.errors import Problems, UserError

_END_OF_FILE = -1
_MOST_CHANNEL_DIGITS = 5
_CLOCK_TIME = re.compile(r"(?:(\d{1,3}):)?(\d{1,3}):([0-5]\d(?:[.,]\d+)?)")


@dataclass(frozen=True)
class KeyedTable:
    path: Path
    values: dict[str, str] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)

    def place(self, key: str) -> str:
        return f"{self.path}, line {self.lines[key]}"


def keyed_table(
    path: Path, entries: Iterable[tuple[int, str, str]], problems: Problems
) -> KeyedTable:
    """Gather (line, id, value) entries. Of a duplicate id, the first is kept."""
    table = KeyedTable(path)
    for line, key, value in entries:
        if key in table.values:
            problems.add(
                f"{path}, line {line}: duplicate id {key}, first on line {table.lines[key]}. "
                "Rename or remove one of them."
            )
            continue
        table.values[key], table.lines[key] = value, line
        if not key.isprintable():
            for problem in id_problems(table.place(key), key, key):
                problems.add(problem)
    return table


def read_keyed(path: Path, problems: Problems) -> KeyedTable:
    """Read lines of the form `<id> <the rest>`."""
    split = ((n, line.split(maxsplit=1)) for n, line in numbered_lines(path, comments=("#",)))
    return keyed_table(path, ((n, key, "".join(rest)) for n, (key, *rest) in split), problems)


def check_same_ids(first: KeyedTable, second: KeyedTable, problems: Problems) -> None:
    for has, lacks in ((first, second), (second, first)):
        if missing := [key for key in has.values if key not in lacks.values]:
            problems.add(
                f"{has.place(missing[0])}: {lacks.path.name} has no line for {some_of(missing)}. "
                "The two files must list the same ids; add the lines there or remove them here."
            )


def parse_times(place: str, start: str, end: str, duration: str = "") -> tuple[float, float | None]:
    """Empty texts mean the ends of the file, and so does an end or a duration of -1."""
    first, last = _seconds(place, start or "0"), _seconds(place, end or duration or "-1")
    if not end and last != _END_OF_FILE:
        last += first
    if first < 0 or (last <= first and last != _END_OF_FILE):
        raise UserError(
            f"{place}: the segment runs from {first:g} to {last:g}. It must start at 0 or later, "
            "and end after its start or at -1 for the end of the file."
        )
    return first, None if last == _END_OF_FILE else last


def _seconds(place: str, text: str) -> float:
    if clock := _CLOCK_TIME.fullmatch(text):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    seconds = parse_number(text)
    if seconds is None:
        raise UserError(
            f"{place}: {text!r} is not a time. Write a number of seconds, such as 1.25."
        )
    return seconds


def parse_channel(place: str, channel: str) -> int:
    # pandas writes 1 as 1.0 in a column that has empty cells.
    digits = channel.removesuffix(".0")
    if not digits.isdecimal() or len(digits) > _MOST_CHANNEL_DIGITS:
        raise UserError(f"{place}: {channel!r} is not a channel. Write 0 for the first one.")
    return int(digits)

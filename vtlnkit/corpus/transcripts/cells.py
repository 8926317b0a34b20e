"""Cutting a transcript's lines into rows of cells, where quotes may or may not be a table's."""

import csv
from collections.abc import Callable, Mapping, Sequence

Rows = Mapping[int, Sequence[str]]
"""The cells of each row that is not empty, by the number of its first line."""

DELIMITERS = "\t;,|"
MOST_LINES_ABOVE_HEADINGS = 5
_MOST_LINES_IN_A_ROW = 50


def rows_of(lines: Sequence[str], delimiter: str, is_row: Callable[[Sequence[str]], bool]) -> Rows:
    """A spreadsheet puts quotes around some cells, but a transcriber may also leave one open.

    So a quoted cell goes on over a line break only if it takes in nothing that `is_row`.
    """
    rows, index = {}, 0
    while index < len(lines):
        cells, count = _row(lines[index : index + _MOST_LINES_IN_A_ROW], delimiter, is_row)
        if any(trimmed := [cell.strip().replace("\n", " ") for cell in cells]):
            rows[index + 1] = trimmed
        index += count
    return rows


def _row(
    lines: Sequence[str], delimiter: str, is_row: Callable[[Sequence[str]], bool]
) -> tuple[list[str], int]:
    """The cells of the row that begins with the first line, and how many lines it has."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return lines[0].split(delimiter), 1
    taken_in = (line for cell in cells for line in cell.split("\n")[1:])
    if any(is_row([part.strip() for part in line.split(delimiter)]) for line in taken_in):
        return lines[0].split(delimiter), 1
    return cells, reader.line_num

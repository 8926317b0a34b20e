"""The one reader of delimited tables, as people and spreadsheets save them."""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.corpus.text import read_text
from vtlnkit.errors import Problems, UserError

Synonyms = Mapping[str, Sequence[str]]
"""For each column that a caller knows, the other headings that mean it, best first."""

_DELIMITERS = ",;\t|"
_MOST_LINES_ABOVE_HEADER = 50
_UNIT = re.compile(r"(?<=\S)\s*[(\[].*[)\]]\W*$")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Row:
    line: int
    cells: Mapping[str, str]
    """Trimmed text for every column of the table."""


@dataclass(frozen=True)
class Table:
    headings: Mapping[str, str]
    """Each column's name, with its heading as typed, which may state a unit."""
    rows: tuple[Row, ...]


def read_table(path: Path, *, known: Synonyms, required: Sequence[str]) -> Table:
    """Read the rows below the header, which is the line that has the `required` columns.

    Columns are named as in `known`; any other by its heading in lower case, without a unit in
    brackets and with `_` between words. Titles, comments and blank rows are skipped.
    """
    lines = read_text(path).split("\n")
    header_index, delimiter = _find_header(path, lines, known, required)
    (header_line, header), *records = _records(path, lines, header_index, delimiter)
    names = _column_names(header, known)
    if missing := [name for name in required if name not in names]:
        raise UserError(
            f"{path}, line {header_line}: the heading {missing[0]} is inside another cell's double "
            "quotes. Put quotes around each heading, or around none."
        )
    problems = Problems()
    for name in names:
        if name and names.count(name) > 1:
            problems.add(f"{path}, line {header_line}: two columns are called {name}. Rename one.")
    rows = []
    for line, cells in records:
        is_comment = cells[0].startswith("# ") or (cells[0][:1] == "#" and not any(cells[1:]))
        if is_comment or cells == header:
            continue
        if any(cells[len(names) :]):
            problems.add(
                f"{path}, line {line}: {len(cells)} cells under {len(names)} headings. "
                f"Put double quotes around a cell that contains {delimiter!r}."
            )
        padded = cells + [""] * len(names)
        rows.append(Row(line, {n: cell for n, cell in zip(names, padded, strict=False) if n}))
    problems.raise_if_any()
    return Table({n: typed for n, typed in zip(names, header, strict=True) if n}, tuple(rows))


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point or comma, or None if the text is not one."""
    text = text.replace(",", ".").replace("\N{MINUS SIGN}", "-")
    if _NUMBER.fullmatch(text) and math.isfinite(number := float(text)):
        return number
    return None


def column_name(heading: str) -> str:
    """`Start time (s)` and `startTime` become `start_time`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _UNIT.sub("", heading.strip()))
    return re.sub(r"[\s_.\-]+", "_", spaced.casefold().strip("#*: ")).strip("_")


def _column_names(header: Sequence[str], known: Synonyms) -> list[str]:
    names = [column_name(heading) for heading in header]
    joined = [name.replace("_", "") for name in names]
    for name, synonyms in known.items():
        spellings = (spelling.replace("_", "") for spelling in (name, *synonyms))
        if best := next((spelling for spelling in spellings if spelling in joined), None):
            names = [name if key == best else old for key, old in zip(joined, names, strict=True)]
    return names


def _find_header(
    path: Path, lines: Sequence[str], known: Synonyms, required: Sequence[str]
) -> tuple[int, str]:
    """The line and delimiter that show the most known columns, since a title may show one."""
    best, most = None, 0
    for index, line in enumerate(lines[:_MOST_LINES_ABOVE_HEADER]):
        for delimiter in _DELIMITERS:
            names = set(_column_names(line.replace('"', "").split(delimiter), known))
            count = len(names & {*known, *required})
            if names.issuperset(required) and count > most:
                best, most = (index, delimiter), count
    if best is None:
        first = next((line.strip() for line in lines if line.strip()), None)
        found = f"it starts with {first[:80]!r}" if first else "it is empty"
        raise UserError(
            f"{path}: no header line with the column(s) {', '.join(required)}; {found}. "
            "Add a line of headings, separated by commas, semicolons or tabs."
        )
    return best


def _records(
    path: Path, lines: Sequence[str], first: int, delimiter: str, *, quoted: bool = True
) -> list[tuple[int, list[str]]]:
    """The rows that are not blank, each with the number of the line on which it starts."""
    reader = csv.reader(
        (line.rstrip(" ") + "\n" for line in lines[first:]),
        delimiter=delimiter,
        quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
        skipinitialspace=True,
        strict=True,
    )
    records = []
    line = first + 1
    try:
        for untrimmed in reader:
            cells = [cell.strip() for cell in untrimmed]
            if any(cells):
                records.append((line, cells))
            line = first + reader.line_num + 1
    except csv.Error as error:
        # Tab-separated files are often written with no quoting, so their quotes are just text.
        if delimiter == "\t" and quoted:
            return _records(path, lines, first, delimiter, quoted=False)
        raise UserError(
            f"{path}, line {line}: the row cannot be split into cells ({error}). Close its "
            'double quote at the end of the cell, and write a quote inside a cell as "".'
        ) from None
    return records

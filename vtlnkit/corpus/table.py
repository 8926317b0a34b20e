"""The one reader of delimited tables, as people and spreadsheets save them."""

import csv
import json
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vtlnkit.corpus.messages import one_for_each_cause
from vtlnkit.corpus.text import read_text
from vtlnkit.errors import Problems, UserError
from vtlnkit.unused import Unused

Synonyms = Mapping[str, Sequence[str]]
"""Maps each column that a caller knows to the other headings that mean it, best first."""

_DELIMITERS = ",;\t|"
_MOST_LINES_ABOVE_HEADER = 50
_FEW_COLUMNS = 3
_LONGEST_HEADING = 200
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_UNIT = re.compile(r"(?<=\S)\s*[(\[].*[)\]]\W*$")
_PLAIN_UNIT = re.compile(r"[(\[]\s*(in )?(k?hz|hertz|s|secs?|seconds|years|nucleus)\s*[)\]]", re.I)
# Chinese and Japanese keyboards type these brackets.
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d\u3010\u3011", "()[][]")
_BETWEEN_OBJECTS = re.compile(r"(?:[\s,\[\]]|//.*)*+")
_JSON_START = re.compile(_BETWEEN_OBJECTS.pattern + r'\{\s*"')
_NUMBER_MARKS = str.maketrans(
    ",\N{FULLWIDTH FULL STOP}\N{MINUS SIGN}\N{FULLWIDTH HYPHEN-MINUS}", "..--"
)
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Row:
    line: int
    cells: Mapping[str, str]
    """Trimmed text for every column of the table."""
    padded: Collection[str] = ()
    """The columns whose cell had white space to trim."""


@dataclass(frozen=True)
class Table:
    headings: Mapping[str, str]
    """Each column's name, with its heading as typed, which may state a unit."""
    rows: tuple[Row, ...]


class NoHeader(UserError):
    """No line of the file has all the required columns."""


def read_table(
    path: Path,
    *,
    known: Synonyms,
    required: Sequence[str],
    chosen: Mapping[str, str] | None = None,
) -> Table:
    """Read the rows below the header, which is the line that has the `required` columns.

    Columns are named as in `known`; any other by its heading in lower case, without a unit in
    brackets and with `_` between words. `chosen` gives the headings that the user has named for
    some of the known columns. Titles, comments, blank rows and R's row names are skipped.
    """
    text = read_text(path)
    if _JSON_START.match(text):
        return _json_table(path, text, known, required)
    lines = text.split("\n")
    header_index, delimiter = _find_header(path, lines, known, required, chosen or {})
    (header_line, header), *records = _records(path, lines, header_index, delimiter)
    header = [heading.strip() for heading in header]
    names = _column_names(header, known, chosen or {})
    if missing := [name for name in required if name not in names]:
        raise UserError(
            f"{path}, line {header_line}: the heading {missing[0]} is inside another cell's double "
            "quotes. Put quotes around each heading, or around none."
        )
    if _has_row_names([cells for _, cells in records], len(header)):
        records = [(line, cells[1:]) for line, cells in records]
    problems = Problems()
    for name in names:
        if name and names.count(name) > 1:
            problems.add(f"{path}, line {header_line}: two columns are called {name}. Rename one.")
    rows = []
    for line, untrimmed in records:
        cells = [cell.strip() for cell in untrimmed]
        is_comment = cells[0].startswith("# ") or (cells[0][:1] == "#" and not any(cells[1:]))
        if is_comment or cells == header:
            continue
        if any(cells[len(names) :]):
            problems.add(
                f"{path}, line {line}: {len(cells)} cells under {len(names)} headings. "
                f"Put double quotes around a cell that contains {delimiter!r}."
            )
        filled = zip(names, cells + [""] * len(names), strict=False)
        padded = [n for n, cell in zip(names, untrimmed, strict=False) if cell != cell.strip()]
        rows.append(Row(line, {name: cell for name, cell in filled if name}, padded))
    if problems.found:
        raise UserError(*one_for_each_cause(problems.found))
    with Unused(path) as unused:
        _note_rows_above(lines[:header_index], delimiter, len(names), unused)
        _note_cells_without_heading(records, names, unused)
    return Table({n: typed for n, typed in zip(names, header, strict=True) if n}, tuple(rows))


def _note_rows_above(lines: Sequence[str], delimiter: str, width: int, unused: Unused) -> None:
    """Sorting a spreadsheet can move its header down among the rows."""
    for number, line in enumerate(lines, start=1):
        cells = [cell for cell in line.split(delimiter) if cell.strip()]
        if len(cells) == width > 1 and not line.startswith("#"):
            unused.add(
                "is above the header, so it is not read as a row",
                "If it is one, move the header to the top.",
                line=number,
                value=line.strip(),
            )


def _note_cells_without_heading(
    records: Sequence[tuple[int, Sequence[str]]], names: Sequence[str], unused: Unused
) -> None:
    """A first column without a heading is left alone, since it holds R's or pandas's row names."""
    for column in (n for n, name in enumerate(names) if n and not name):
        for line, cells in records:
            if cell := "".join(cells[column : column + 1]).strip():
                unused.add(
                    f"is in column {column + 1}, which has no heading and is not read",
                    "Give the column a heading.",
                    line=line,
                    value=cell,
                )


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point or comma, or None if the text is not one."""
    text = text.translate(_NUMBER_MARKS)
    if _NUMBER.fullmatch(text) and math.isfinite(number := float(text)):
        return number
    return None


def column_name(heading: str) -> str:
    """`Start time (s)` and `startTime` become `start_time`."""
    heading = heading.strip().translate(_WIDE_BRACKETS)
    # Any line may be tried as a header, and the search for a unit is slow in a long one.
    bare = heading if len(heading) > _LONGEST_HEADING else _UNIT.sub("", heading)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare)
    return re.sub(r"[\s_.\-]+", "_", spaced.casefold().strip("#*: ")).strip("_")


def _column_names(header: Sequence[str], known: Synonyms, chosen: Mapping[str, str]) -> list[str]:
    names = [column_name(heading) for heading in header]
    repeated = {name for name, count in Counter(names).items() if count > 1}
    # Beside `F1`, the brackets of `F1 (glide)` hold no unit but a part of the name.
    names = [
        column_name(re.sub(r"[()\[\]]", " ", heading))
        if (name in repeated and not _PLAIN_UNIT.search(heading)) or "glide" in heading.casefold()
        else name
        for name, heading in zip(names, (h.translate(_WIDE_BRACKETS) for h in header), strict=True)
    ]
    wanted = {heading.strip().casefold(): name for name, heading in chosen.items()}
    given = [wanted.get(heading.strip().casefold()) for heading in header]
    joined = ["" if mine else n.replace("_", "") for n, mine in zip(names, given, strict=True)]
    for name, synonyms in known.items():
        spellings = (spelling.replace("_", "") for spelling in (name, *synonyms))
        best = next((spelling for spelling in spellings if spelling in joined), None)
        if best and name not in chosen:
            names = [name if key == best else old for key, old in zip(joined, names, strict=True)]
    # A column whose name the user has given to another one stays, under a name of its own.
    names = [f"{name}_in_table" if name in chosen else name for name in names]
    return [mine or name for name, mine in zip(names, given, strict=True)]


def _find_header(
    path: Path,
    lines: Sequence[str],
    known: Synonyms,
    required: Sequence[str],
    chosen: Mapping[str, str],
) -> tuple[int, str]:
    """The line and delimiter that show the most known columns, since a title may show one."""
    required = list(dict.fromkeys([*required, *chosen]))
    best, most = None, 0
    nearest, lacking = next((line for line in lines if line.strip()), ""), required
    for index, line in enumerate(lines[:_MOST_LINES_ABOVE_HEADER]):
        # R separates by spaces, and quotes its headings. Prose could pass for a short header.
        by_spaces = line.startswith('"') and '" "' in line
        for delimiter in _DELIMITERS + " " * (by_spaces or len(required) > _FEW_COLUMNS):
            names = set(_column_names(line.replace('"', "").split(delimiter), known, chosen))
            count = len(names & {*known, *required})
            absent = [name for name in required if name not in names]
            # Spaces may also follow a delimiter or stand inside a heading.
            is_doubtful = delimiter == " " and any(other in line for other in _DELIMITERS)
            if not absent and count > most and not is_doubtful:
                best, most = (index, delimiter), count
            if 0 < len(absent) < len(lacking):
                nearest, lacking = line, absent
    if best is None:
        found = "it starts with" if lacking == required else "the nearest is"
        found = f"{found} {nearest.strip()[:120]!r}" if nearest else "it is empty"
        raise NoHeader(
            f"{path}: no header line with the column(s) "
            f"{', '.join(chosen.get(name, name) for name in lacking)}; {found}. "
            "Add a line of headings, separated by commas, semicolons or tabs."
        )
    return best


def _records(
    path: Path, lines: Sequence[str], first: int, delimiter: str
) -> list[tuple[int, list[str]]]:
    """The rows that are not blank, each with the number of the line on which it starts."""
    reader = _csv_reader(lines[first:], delimiter)
    records, line, fault = [], first + 1, None
    try:
        for cells in reader:
            records.append((line, cells))
            line = first + reader.line_num + 1
    except csv.Error as error:
        fault = error
    # A TSV need have no quoting. A quotation that starts a cell then seems to swallow rows.
    holds_rows = ("\t" in cell and "\n" in cell for _, cells in records for cell in cells)
    if delimiter == "\t" and (fault or any(holds_rows)):
        numbered = enumerate(lines[first:], start=first + 1)
        records = [(number, _cells_between_tabs(text)) for number, text in numbered]
    elif fault:
        raise UserError(
            f"{path}, line {line}: the row cannot be split into cells ({fault}). Close its "
            'double quote at the end of the cell, and write a quote inside a cell as "".'
        )
    return [(number, cells) for number, cells in records if "".join(cells).strip()]


def _csv_reader(lines: Sequence[str], delimiter: str) -> Any:
    # The csv module refuses spaces after a closing quote.
    trimmed = (line.rstrip(" ") if line.rstrip(" ").endswith('"') else line for line in lines)
    return csv.reader(
        (f"{line.strip() if delimiter == ' ' else line}\n" for line in trimmed),
        delimiter=delimiter,
        skipinitialspace=True,
        strict=True,
    )


def _cells_between_tabs(line: str) -> list[str]:
    """A cell loses its quotes only if they are whole, as a spreadsheet writes them."""
    cells = line.split("\t")
    quoted = (_QUOTED.fullmatch(cell.strip()) for cell in cells)
    return [q[1].replace('""', '"') if q else cell for cell, q in zip(cells, quoted, strict=True)]


def _has_row_names(rows: Sequence[Sequence[str]], width: int) -> bool:
    """R's write.table starts each row with its number, and gives that column no heading."""
    return (
        len(rows) > 1
        and all(len(cells) == width + 1 and parse_number(cells[0]) is not None for cells in rows)
        and len({cells[0] for cells in rows}) == len(rows)
        and any(cells[-1].strip() for cells in rows)
    )


def _json_objects(path: Path, text: str) -> Iterator[tuple[int, dict[str, object]]]:
    """Each object with the number of the line on which it starts. Numbers stay as written."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str)
    line, counted, end = 1, 0, 0
    while (gap := _BETWEEN_OBJECTS.match(text, end)) and (start := gap.end()) < len(text):
        line, counted = line + text.count("\n", counted, start), start
        try:
            values, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError):
            values = None
        if not isinstance(values, dict):
            raise UserError(
                f"{path}, line {line}: not a JSON object. Write one object on each line."
            )
        yield line, values


def _json_table(path: Path, text: str, known: Synonyms, required: Sequence[str]) -> Table:
    """An object on each line, as in NeMo's manifests, or one array of such objects."""
    objects = list(_json_objects(path, text))
    keys = list(dict.fromkeys(key for _, values in objects for key in values))
    headings = dict(zip(_column_names(keys, known, {}), keys, strict=True))
    if missing := [name for name in required if name not in headings]:
        raise NoHeader(f"{path}: no object has the key(s) {', '.join(missing)}. Add them.")
    rows = (
        Row(number, {name: _json_cell(values.get(key)) for name, key in headings.items()})
        for number, values in objects
    )
    return Table(headings, tuple(rows))


def _json_cell(value: object) -> str:
    """Escapes can give decomposed letters and halves of characters, which a text file cannot."""
    text = "" if value is None else str(value).encode(errors="replace").decode()
    return unicodedata.normalize("NFC", text.replace("\0", " ")).strip()

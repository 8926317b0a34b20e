"""Tables of vowel formants: Hillenbrand's `vowdata.dat`, Praat's tables, and people's own."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from vtlnkit.corpus.groups import AGE_HEADINGS, group_of, standard_group, with_ages_in_years
from vtlnkit.corpus.messages import one_for_each_cause
from vtlnkit.corpus.table import NoHeader, Row, Table, column_name, parse_number, read_table
from vtlnkit.corpus.text import numbered_lines
from vtlnkit.errors import Problems, UserError

FORMANTS = ("f1", "f2", "f3")

_COLUMNS = {
    "speaker": (
        *("speaker_id", "talker", "subject", "participant", "spk", "spkr", "speaker_name"),
        *("talker_id", "subject_id", "participant_id", "speaker_num", "name"),
    ),
    "vowel": (
        "phoneme",
        "phone",
        "segment",
        "label",
        "ipa",
        "vowel_id",
        "vowel/frame",
        "vowel_label",
        "plt_vclass",
    ),
    **{name: (f"{name}_hz", f"{name}_khz", f"formant_{name[1]}") for name in FORMANTS},
    "group": (),
    "gender": ("sex",),
    "age": AGE_HEADINGS,
    "excluded": (),
}
_REQUIRED = ("speaker", "vowel", "f1", "f2")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "--undefined--", "?", "-", "--", "."}
_MISSING |= {"\N{EN DASH}", "\N{EM DASH}"}
_LOWEST_HZ, _HIGHEST_HZ = 50, 10_000
_LETTERS = {"m": "man", "w": "woman", "f": "woman", "c": "child", "b": "boy", "g": "girl"}
_VOWDATA_LINE = re.compile(r"([mwbg]\d\d)([a-z]{2})\s+\d")
_VOWDATA_COLUMNS = (
    *("file", "duration_ms", "f0", *FORMANTS, "f4"),
    *(f"{name}_at_{percent}" for percent in (20, 50, 80) for name in FORMANTS),
)
_VOWDATA_FIELDS = len(_VOWDATA_COLUMNS)
_NOT_EXCLUDED = {"0", "no", "n", "false", "f", "ok", "keep", "kept", *_MISSING}


@dataclass(frozen=True)
class Token:
    """One vowel, said once."""

    speaker: str
    vowel: str
    formants: tuple[float, ...]
    """F1, F2 and, if the table has it, F3, in Hz. NaN where the value is missing."""
    group: str | None
    person: str
    """The speaker as the table names them, which `split_repeats` leaves as it is."""


@dataclass(frozen=True)
class FormantTable:
    """A whole table, with all its rows and columns."""

    path: Path
    cells: Table
    """The table's cells, as the user wrote them."""
    tokens: Sequence[Token]
    """One for each row."""
    is_excluded: Sequence[bool]
    """For each row, whether the column `excluded` gives a reason to leave it out."""

    @property
    def kept(self) -> list[Token]:
        return [token for token, out in zip(self.tokens, self.is_excluded, strict=True) if not out]


def read_formant_table(
    path: Path, columns: Mapping[str, str] | None = None, *, how_to_name: str = "`columns`"
) -> list[Token]:
    """Return the tokens that are not excluded, in order. The arguments are `read_whole_table`'s."""
    return read_whole_table(path, columns, how_to_name=how_to_name).kept


def read_whole_table(
    path: Path, columns: Mapping[str, str] | None = None, *, how_to_name: str = "`columns`"
) -> FormantTable:
    """Read a table with a row for each token.

    `columns` gives the heading of speaker, vowel, f1, f2, f3, group, gender, age and excluded,
    where it is not a usual one. `how_to_name` is the caller's option for that, for messages.
    """
    chosen = {name.casefold(): heading for name, heading in (columns or {}).items()}
    if unknown := [name for name in chosen if name not in _COLUMNS]:
        raise UserError(
            f"{how_to_name}: there is no column {unknown[0]!r} to name. "
            f"Choose from {', '.join(_COLUMNS)}."
        )
    try:
        table = _vowdata(path) or read_table(
            path, known=_COLUMNS, required=_REQUIRED, chosen=chosen
        )
    except NoHeader as error:
        raise UserError(
            f"{error} If they have other names, give those with {how_to_name}."
        ) from None
    table = as_written = _without_guards(table)
    if not {"speaker", "group"} & chosen.keys():
        table = _with_new_fave_speakers(table)
    if not table.rows:
        raise UserError(f"{path}: has headings but no rows. Add a row for each vowel token.")
    problems = Problems()
    scales = {
        name: hertz_per_unit(path, table.headings[name]) for name in FORMANTS if _has(table, name)
    }
    if not {"f1", "f2"} <= scales.keys():
        raise UserError(f"{path}: the column of F1 or F2 has no values. Fill it in, in Hz.")
    tokens = []
    first_seen: dict[str, tuple[str, int]] = {}
    for row, group in zip(table.rows, _groups(path, table), strict=True):
        place = f"{path}, line {row.line}"
        with problems.collect():
            tokens.append(_token(place, row.cells, scales))
        speaker = row.cells["speaker"]
        if group and (earlier := first_seen.setdefault(speaker, (group, row.line)))[0] != group:
            problems.add(
                f"{path}: speaker {speaker!r} is in the group {earlier[0]!r} on line {earlier[1]} "
                f"and later in {group!r}. Give each speaker a name of their own, and one group."
            )
    if problems.found:
        raise UserError(*one_for_each_cause(problems.found))
    groups = {speaker: group for speaker, (group, _) in first_seen.items()}
    marks = (row.cells.get("excluded", "").casefold() for row in table.rows)
    is_excluded = [mark not in _NOT_EXCLUDED for mark in marks]
    if all(is_excluded):
        raise UserError(
            f"{path}: every row is marked in the column {table.headings['excluded']!r}, so none is "
            "left. Empty that cell in the rows to keep, or measure with a wider selection."
        )
    tokens = [replace(token, group=groups.get(token.speaker)) for token in tokens]
    return FormantTable(path, as_written, tokens, is_excluded)


def is_vowdata(path: Path) -> bool:
    """Whether the file has the layout of Hillenbrand's `vowdata.dat`."""
    return _vowdata(path) is not None


def split_repeats(tokens: Sequence[Token]) -> list[Token]:
    """Make the k-th token of each of a speaker's vowels that of a speaker `name/k`."""
    seen: Counter[tuple[str, str]] = Counter()
    split = []
    for token in tokens:
        seen[token.speaker, token.vowel] += 1
        split.append(replace(token, speaker=f"{token.speaker}/{seen[token.speaker, token.vowel]}"))
    return split


def incomplete_speakers(tokens: Sequence[Token], needed: int = len(FORMANTS)) -> list[str]:
    """List the speakers who have a token that lacks one of the first `needed` formants."""
    lacking = (token for token in tokens if any(map(math.isnan, token.formants[:needed])))
    return list(dict.fromkeys(token.speaker for token in lacking))


def _without_guards(table: Table) -> Table:
    """`measure` writes SAMPA's `@` as `'@`, so that a spreadsheet does not run it."""
    rows = (
        Row(row.line, {name: re.sub("^'(?=[-=+@])", "", cell) for name, cell in row.cells.items()})
        for row in table.rows
    )
    return Table(table.headings, tuple(rows))


def _with_new_fave_speakers(table: Table) -> Table:
    """new-fave numbers the speakers anew in each file, and its `group` is the name of a tier."""
    if column_name(table.headings["speaker"]) != "speaker_num" or "file_name" not in table.headings:
        return table
    has_many_files = len({row.cells["file_name"] for row in table.rows}) > 1
    rows = []
    for row in table.rows:
        prefix = f"{row.cells['file_name']}-" if has_many_files and row.cells["speaker"] else ""
        rows.append(
            Row(row.line, {**row.cells, "speaker": prefix + row.cells["speaker"], "group": ""})
        )
    return Table(table.headings, tuple(rows))


def _vowdata(path: Path) -> Table | None:
    """Hillenbrand's layout has prose, then rows of a file name and 15 numbers, with no headings."""
    lines = list(numbered_lines(path, comments=("#",)))
    starts = (
        index
        for index, (_, line) in enumerate(lines)
        if _VOWDATA_LINE.match(line) and len(line.split()) == _VOWDATA_FIELDS
    )
    if (first := next(starts, None)) is None:
        return None
    while first and _VOWDATA_LINE.match(lines[first - 1][1]):
        first -= 1
    rows, problems = [], Problems()
    for number, line in lines[first:]:
        name, fields = _VOWDATA_LINE.match(line), line.split()
        if name is None or len(fields) != _VOWDATA_FIELDS:
            problems.add(
                f"{path}, line {number}: expected a name such as m01ae and 15 numbers, as in the "
                "rest of Hillenbrand's vowdata.dat. Mend the line, or copy the file again."
            )
            continue
        labels = {"speaker": name[1], "vowel": name[2], "group": _LETTERS[line[0]]}
        rows.append(Row(number, labels | dict(zip(_VOWDATA_COLUMNS, fields, strict=True))))
    problems.raise_if_any()
    return Table({name: name for name in rows[0].cells}, tuple(rows))


def _has(table: Table, column: str) -> bool:
    return column in table.headings and not all(_is_missing(r.cells[column]) for r in table.rows)


def _is_missing(text: str) -> bool:
    return text.casefold() in _MISSING or parse_number(text) == 0


def hertz_per_unit(path: Path, heading: str) -> float:
    """Return 1000 for a column in kHz and 1 for one in Hz. Any other unit is an error."""
    if re.search(r"bark|mel|erb|log", heading.casefold()):
        raise UserError(f"{path}: the column {heading!r} is not in Hz. Give frequencies in Hz.")
    return 1000 if "khz" in heading.casefold() else 1


def _token(place: str, cells: Mapping[str, str], scales: Mapping[str, float]) -> Token:
    for column in ("speaker", "vowel"):
        if not cells[column]:
            raise UserError(f"{place}: the {column} is empty. Fill it in on every row.")
    formants = tuple(parse_hertz(place, name, cells[name], scale) for name, scale in scales.items())
    return Token(cells["speaker"], cells["vowel"], formants, None, cells["speaker"])


def parse_hertz(place: str, column: str, text: str, scale: float) -> float:
    """Return a cell's frequency in Hz, or NaN if it is marked as missing."""
    if _is_missing(text):
        return math.nan
    name = column.upper()
    # A space can only group thousands. A point or a comma might, and fails the range below.
    number = parse_number(re.sub(r"(?<=\d)\s(?=\d{3}\b)", "", text))
    if number is None:
        raise UserError(
            f"{place}: {name} is {text!r}, which is not a number. Write it in Hz without a "
            "thousands separator, or leave it empty."
        )
    if not _LOWEST_HZ <= number * scale <= _HIGHEST_HZ:
        raise UserError(
            f"{place}: {name} is {text!r}, outside {_LOWEST_HZ} to {_HIGHEST_HZ} Hz. Write it in "
            f"Hz without a thousands separator, head the column `{name} (kHz)`, or leave it empty."
        )
    return number * scale


def _groups(path: Path, table: Table) -> list[str | None]:
    """Each row's group, from a `group` column, Praat's `Type`, or else gender and age."""
    for column in ("group", "type"):
        cells = [row.cells.get(column, "") for row in table.rows]
        used = {cell.casefold() for cell in cells} - {""}
        # Groups B and C are not boys and children.
        if used <= _LETTERS.keys() and used & {"m", "w"}:
            return [_LETTERS.get(cell.casefold()) for cell in cells]
        if used and column == "group":
            return [standard_group(cell) or None for cell in cells]
    rows = with_ages_in_years(path, table).rows
    return [group_of(row.cells.get("gender", ""), row.cells.get("age", "")) for row in rows]

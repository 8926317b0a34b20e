"""normalized.csv: every row and column of the input, with its formants normalised."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.commands.vowels.trajectories import TrajectoryPoint, read_trajectories
from vtlnkit.corpus.formant_table import FORMANTS, FormantTable
from vtlnkit.corpus.table import parse_number
from vtlnkit.normalize.vowels.methods import Method, Normalized
from vtlnkit.report.delimited import delimited

_Column = tuple[str, Sequence[str | float]]


@dataclass(frozen=True)
class NormalizedRows:
    formants: Floats
    """(rows, 3), and NaN where a value is missing or its speaker was not normalised."""
    points: Sequence[TrajectoryPoint]
    trajectories: Floats
    """(rows, points, 3), likewise."""


def normalize_rows(
    table: FormantTable, speakers: Sequence[str], method: Method, result: Normalized
) -> NormalizedRows:
    """Apply each of the `speakers`' parameters to all their rows, and to the trajectories."""
    numbers = {name: number for number, name in enumerate(speakers)}
    speaker = np.array([numbers.get(token.speaker, -1) for token in table.tokens])
    is_known, fitted = speaker >= 0, result.formants.shape[1]

    def normalized(hertz: Floats) -> Floats:
        values = np.full((len(hertz), len(FORMANTS)), np.nan)
        known = hertz[is_known, :fitted]
        values[is_known, :fitted] = method.apply(result.parameters, known, speaker[is_known])
        return values

    points = read_trajectories(table)
    trajectories = np.empty((len(speaker), len(points), len(FORMANTS)))
    for index, point in enumerate(points):
        trajectories[:, index] = normalized(point.formants)
    return NormalizedRows(normalized(_measured(table)), points, trajectories)


def normalized_table(table: FormantTable, rows: NormalizedRows) -> bytes:
    """Write `speaker`, `vowel` and `f1` to `f3`, then the other columns, then the values in Hz."""
    own = list(_own_columns(table, rows))
    taken = {heading.casefold() for heading, _ in own}
    columns = list(_fixed_columns(table, rows))
    # The user's column `F1` steps aside when they have named another one as f1.
    fixed = {heading for heading, _ in columns}
    columns += [(f"{h}_in_table" if h.casefold() in fixed else h, values) for h, values in own]
    for heading, values in _measured_columns(table, rows):
        while heading.casefold() in taken:
            heading += "_2"
        columns.append((heading, values))
    header, cells = zip(*columns, strict=True)
    return delimited(header, zip(*cells, strict=True)).encode()


def _measured(table: FormantTable) -> Floats:
    return np.array([token.formants for token in table.tokens])


def _fixed_columns(table: FormantTable, rows: NormalizedRows) -> Iterator[_Column]:
    yield "speaker", [token.speaker for token in table.tokens]
    yield "vowel", [token.vowel for token in table.tokens]
    yield from zip(FORMANTS, rows.formants.T.tolist(), strict=True)


def _own_columns(table: FormantTable, rows: NormalizedRows) -> Iterator[_Column]:
    normalized = {
        name: rows.trajectories[:, index, formant].tolist()
        for index, point in enumerate(rows.points)
        for formant, name in point.columns.items()
    }
    for name, heading in table.cells.headings.items():
        cells = [row.cells[name] for row in table.cells.rows]
        # new-fave's speakers are made from two columns, and its own number is then worth keeping.
        is_speaker = name == "speaker" and cells == [token.speaker for token in table.tokens]
        # NORM's template has glide columns even for those who measure no glides.
        is_unfilled_glide = "glide" in name and not any(cells)
        if name in normalized:
            yield heading, normalized[name]
        elif not (is_speaker or is_unfilled_glide or name in ("vowel", *FORMANTS)):
            yield heading, list(map(_copied, cells))


def _measured_columns(table: FormantTable, rows: NormalizedRows) -> Iterator[_Column]:
    for name, values in zip(FORMANTS, _measured(table).T.tolist(), strict=False):
        yield f"{name}_hz", values
    for point in rows.points:
        for formant, name in point.columns.items():
            yield f"{table.cells.headings[name]}_hz", point.formants[:, formant].tolist()


class _TypedNumber(float):
    """A number that is written with all the digits that it came with."""

    text: str

    def __new__(cls, text: str) -> Self:
        number = super().__new__(cls)
        number.text = text
        return number

    def __format__(self, _: str) -> str:
        return self.text


def _copied(cell: str) -> str | float:
    """Mark a signed number as a number, so that it is not escaped like a spreadsheet's formula."""
    is_signed = cell.startswith(("-", "+")) and parse_number(cell) is not None
    return _TypedNumber(cell) if is_signed else cell

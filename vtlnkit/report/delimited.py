"""The one writer of CSV and TSV tables."""

import csv
import io
from collections.abc import Iterable, Sequence

_FORMULA_STARTS = ("=", "+", "-", "@")


def delimited(
    header: Sequence[str], rows: Iterable[Sequence[str | float | None]], *, separator: str = ","
) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front of it."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerows([_cell(value) for value in row] for row in [header, *rows])
    return text.getvalue()


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
    if isinstance(value, int):
        return str(int(value))
    is_missing = value is None or value != value
    return "" if is_missing else f"{value:.6g}"

"""A table of the report, in a form that can be written as HTML, as LaTeX and as CSV."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from vtlnkit.report.delimited import delimited

_LONGEST_FILE_NAME = 100


@dataclass(frozen=True)
class Cell:
    text: str
    detail: str = ""
    """Smaller text beside or beneath it, such as an interval."""
    mark: str = ""
    """A raised sign, which the caption explains."""
    bold: bool = False


@dataclass(frozen=True)
class Sheet:
    name: str
    """The path of its files without their suffix, as in `children/by_age`."""
    caption: str
    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    records: Sequence[Mapping[str, Any]]
    """The rows of the CSV file: one for each result, with plain numbers for R or pandas."""
    text_columns: int = 1
    """How many of the first columns hold names. The others hold figures."""

    def csv(self) -> str:
        keys = list(dict.fromkeys(key for record in self.records for key in record))
        return delimited(keys, ([record.get(key) for key in keys] for record in self.records))


def file_name(*parts: str) -> str:
    """A relative path with a part for each of the user's names, which any file system accepts."""
    safe = (re.sub(r"[^\w.+=-]+", "_", part).strip(".")[:_LONGEST_FILE_NAME] for part in parts)
    return "/".join(part or "_" for part in safe)


def distinct_names(names: Iterable[str]) -> list[str]:
    """The names, with a number after any that a file system might take for an earlier one."""
    taken: dict[str, str] = {}
    for wanted in names:
        name, number = wanted, 1
        while name.casefold() in taken:
            number += 1
            name = f"{wanted}-{number}"
        taken[name.casefold()] = name
    return list(taken.values())

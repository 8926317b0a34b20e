"""Tables of one line for each id, and the check that two of them list the same ids."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from vtlnkit.corpus.ids import id_problems
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.text import numbered_lines
from vtlnkit.errors import Problems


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

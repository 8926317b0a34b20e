"""A vowel experiment's accuracies, for the terminal."""

from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from vtlnkit.report.text import number

PROTOCOLS = {
    "all_tokens": "all tokens",
    "speaker_left_out": "speaker left out",
    "person_left_out": "person left out",
}


def protocols_of(summary: dict[str, Any], test: str) -> dict[str, str]:
    """Those that were scored on the test, each with its heading."""
    scored = next(row[test] for row in summary["results"].values() if test in row)["accuracy"]
    return {name: heading for name, heading in PROTOCOLS.items() if name in scored}


def accuracy_table(summary: dict[str, Any]) -> RenderableType:
    tables = []
    for test in summary["tests"]:
        title = Text(f"\n{test}: vowels recognised, %")
        table = Table("system", title=title, title_justify="left", box=box.SIMPLE_HEAD)
        protocols = protocols_of(summary, test)
        for heading in ("paper", *protocols.values()):
            table.add_column(heading, justify="right")
        for system, results in summary["results"].items():
            if result := results.get(test):
                figures = [result["paper"], *(result["accuracy"][name] for name in protocols)]
                table.add_row(Text(system), *map(number, figures))
        tables.append(table)
    return Group(*tables)

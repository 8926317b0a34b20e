"""Tables of word error as Markdown, for the pages that `publish_results.py` rewrites."""

import re
from collections.abc import Sequence
from typing import Any

from vtlnkit.report import labels, text
from vtlnkit.report.labels import marks, unswept_baselines
from vtlnkit.report.summary import Summary
from vtlnkit.report.table import NOT_RUN

_MARKDOWN_SYNTAX = re.compile(r"[\\`*\[\]<>|~&$]|(?<![^\W_])_|_(?![^\W_])")


def markdown_table(summary: Summary) -> str:
    """Systems by tests: word error in percent, with its interval."""
    supervised, tests = labels.supervised_systems(summary), summary["tests"]
    header = ["system", *(_heading(test, labels.alterations(summary, test)) for test in tests)]
    rows = []
    for system, results in summary["results"].items():
        name = _escaped(system) + " (supervised)" * (system in supervised)
        name += " (pooled)" * (system in labels.pooled_systems(summary))
        rows.append([name, *(_markdown_cell(results.get(test)) for test in tests)])
    note = _escaped(labels.normalization_note(summary))
    return _markdown(header, rows) + (note and f"\n{note}\n")


def _markdown(header: list[str], rows: list[list[str]]) -> str:
    rule = [":--", *("--:" for _ in header[1:])]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def _heading(name: str, caveats: Sequence[str]) -> str:
    return _escaped(name) + "".join(f" ({caveat})" for caveat in caveats)


def markdown_sweep(name: str, sweep: dict[str, Any]) -> str:
    """An entry of a summary's `sweeps`: a row for each value, and a column for each curve."""
    curves = {
        f"{system}, {test}" if sweep["tests"][1:] else system: row[test]
        for test in sweep["tests"]
        for system, row in sweep["curves"].items()
        if test in row
    }
    header = [_escaped(name), *(_heading(title, marks(curve)) for title, curve in curves.items())]
    points = zip(sweep["values"], *curves.values(), strict=True)
    table = _markdown(header, [[_escaped(v), *map(_markdown_cell, row)] for v, *row in points])
    unswept = (
        f"Not swept, on {_escaped(test)}: {_escaped(baselines)}.\n"
        for test in sweep["tests"]
        if (baselines := unswept_baselines(sweep, test))
    )
    return f"{table}\n{''.join(unswept)}".rstrip() + "\n"


def _markdown_cell(result: dict[str, Any] | None) -> str:
    if result is None:
        return NOT_RUN
    return f"{text.number(result['wer'])} {text.interval(result['interval'])}".rstrip()


def _escaped(name: str) -> str:
    return _MARKDOWN_SYNTAX.sub(r"\\\g<0>", text.printable(name))

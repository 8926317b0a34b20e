"""Tables of results, for a terminal: word error, and vowels recognised."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from vtlnkit.report import labels, text
from vtlnkit.report.labels import marks, points_of, sweep_on, unswept_baselines
from vtlnkit.report.summary import Summary

NOT_RUN = "not run"
_COLUMN_GAP = 2
_WIDEST_NAME = 28
PROTOCOLS = {
    "all_tokens": "all tokens",
    "speaker_left_out": "speaker left out",
    "person_left_out": "person left out",
}


def results_table(summary: Summary) -> RenderableType:
    """Systems by tests. Tests that do not fit the terminal's width continue in a table below."""
    return _TerminalResults(summary)


@dataclass(frozen=True)
class _Column:
    heading: Text
    cells: list[Text]

    @property
    def width(self) -> int:
        """Long names fold. No cell of figures is as wide as the limit."""
        lines = [*self.heading.plain.splitlines(), *(cell.plain for cell in self.cells)]
        return min(_WIDEST_NAME, max(map(cell_len, lines)))


@dataclass(frozen=True)
class _TerminalResults:
    summary: Summary

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        sweeps = self.summary.get("sweeps", {})
        if self.summary["results"]:
            yield from self._plain(options)
        elif not sweeps:
            yield Text("No results.")
        for name, sweep in sweeps.items():
            yield from _terminal_sweep(name, sweep, options.max_width)

    def _plain(self, options: ConsoleOptions) -> RenderResult:
        yield Text.assemble(("Word error, %", "bold"), (" [95% interval over speakers]", "dim"))
        names = _system_column(self.summary)
        tests = [_test_column(self.summary, test) for test in self.summary["tests"]]
        for columns in _split_to_fit(tests, options.max_width - names.width):
            yield Text()
            yield _table(names, columns)
        if notes := _notes(self.summary):
            yield Text()
            yield from (Text(text.printable(note), style="dim") for note in notes)


def _terminal_sweep(name: str, sweep: dict[str, Any], width: int) -> RenderResult:
    points = points_of(sweep)
    for test in sweep["tests"]:
        table = sweep_on(sweep, test)
        synthetic = " (synthetic)" * (test in labels.synthetic_tests(points))
        noise = " (added noise)" * (test in labels.noisy_tests(points))
        title, key = text.printable(f"Sweep {name} on {test}"), text.printable(sweep["key"])
        yield Text()
        yield Text.assemble(
            (title, "bold"), (synthetic + noise, "yellow"), (f": word error, %, by {key}")
        )
        values = _Column(Text(name), [_swept_value(*row) for row in table["results"].items()])
        if spreads := labels.spreads_on(sweep, test):
            values.cells.append(Text(labels.MEAN_AND_SD, style="bold"))
        columns = []
        for system in table["tests"]:
            found = marks(sweep["curves"][system][test])
            mark = "".join(f"\n({kind})" for kind in ("supervised", "pooled") if kind in found)
            heading = Text.assemble(text.printable(system), (mark, "yellow"))
            mean = [Text(text.spread(spreads.get(system)), style="bold")] if spreads else []
            columns.append(_Column(heading, _cells(table, system) + mean))
        for part in _split_to_fit(columns, width - values.width):
            yield _table(values, part)
        if baselines := unswept_baselines(sweep, test):
            yield Text(text.printable(f"Not swept: {baselines}."), style="dim")
        if test in labels.normalized_tests(points):
            yield Text(labels.NORMALIZED, style="dim")
    if labels.compared_with(points):
        note = "* better, ! worse than the baseline, at the same value if it is swept too."
        yield Text(note, style="dim")
    if any(_has_seen_speakers(row) for row in points["results"].values()):
        yield Text(f"(seen) {labels.SEEN}", style="dim")


def _has_seen_speakers(points: dict[str, Any]) -> bool:
    return any(point.get("seen_speakers") for point in points.values())


def _swept_value(value: str, points: dict[str, Any]) -> Text:
    return Text.assemble(text.printable(value), (" (seen)" * _has_seen_speakers(points), "yellow"))


def _system_column(summary: Summary) -> _Column:
    cells = [
        Text.assemble(text.printable(system), (labels.short_marks(summary, system), "yellow"))
        for system in summary["systems"]
    ]
    return _Column(Text("system"), cells)


def _test_column(summary: Summary, test: str) -> _Column:
    heading = Text(text.printable(test))
    if test in labels.synthetic_tests(summary):
        heading.append("\n(synthetic)", "yellow")
    if test in labels.noisy_tests(summary):
        heading.append("\n(added noise)", "yellow")
    return _Column(heading, _cells(summary, test))


def _cells(summary: Summary, test: str) -> list[Text]:
    results = labels.results_on(summary, test)
    interval_width = max(len(text.interval(result["interval"])) for result in results.values())
    return [
        _terminal_cell(results[system], interval_width)
        if system in results
        else Text(NOT_RUN, style="dim")
        for system in summary["systems"]
    ]


def _terminal_cell(result: dict[str, Any], interval_width: int) -> Text:
    comparison = result["versus_baseline"]
    mark, style = " ", ""
    if comparison and comparison["significant"]:
        mark, style = ("*", "bold green") if comparison["difference"] < 0 else ("!", "bold red")
    return Text.assemble(
        (f"{text.number(result['wer']):>4}{mark}", style),
        (text.interval(result["interval"]).rjust(interval_width + 1), "dim"),
    )


def _split_to_fit(columns: Sequence[_Column], room: int) -> list[list[_Column]]:
    parts: list[list[_Column]] = []
    for column in columns:
        if parts and sum(other.width + _COLUMN_GAP for other in [*parts[-1], column]) <= room:
            parts[-1].append(column)
        else:
            parts.append([column])
    return parts


def _table(names: _Column, tests: Sequence[_Column]) -> Table:
    # The box draws one of the gap's two spaces.
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    table.add_column(names.heading, max_width=names.width, overflow="fold")
    for test in tests:
        has_intervals = any(cell.plain.endswith("]") for cell in test.cells)
        table.add_column(
            test.heading,
            max_width=test.width,
            overflow="fold",
            justify="right" if has_intervals else "left",
        )
    for row in zip(names.cells, *(test.cells for test in tests), strict=True):
        table.add_row(*row)
    return table


def _notes(summary: Summary) -> list[str]:
    notes = []
    if baselines := labels.compared_with(summary):
        against = labels.baselines_in_words(baselines)
        notes.append(f"* better, ! worse than {against}: exact paired test, p < 0.05.")
    if labels.supervised_systems(summary):
        notes.append(f"(sup.) is supervised. {labels.SUPERVISED}")
    if labels.pooled_systems(summary):
        notes.append(f"(pooled) {labels.POOLED}")
    if labels.synthetic_tests(summary):
        notes.append(f"(synthetic) {labels.SYNTHETIC}")
    if note := labels.normalization_note(summary):
        notes.append(note)
    return notes + [f"{where}: {note}" for where, note in labels.interval_notes(summary)]


def protocols_of(summary: dict[str, Any], test: str) -> dict[str, str]:
    """Map each protocol that was scored on the test to its heading in the table."""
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
                table.add_row(Text(system), *map(text.number, figures))
        tables.append(table)
    return Group(*tables)

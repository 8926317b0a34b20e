"""From a table's columns to the panels, colours and labels of the charts for print."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from vtlnkit.arrays import Ints
from vtlnkit.commands.vowels.latex_tables import MEANS_TEX, SPEAKERS_TEX, means_latex
from vtlnkit.commands.vowels.table import NormalizedRows
from vtlnkit.corpus.formant_table import FormantTable
from vtlnkit.corpus.groups import with_ages_in_years
from vtlnkit.corpus.messages import did_you_mean, some_of
from vtlnkit.corpus.table import column_name, parse_number
from vtlnkit.errors import UserError
from vtlnkit.progress import Progress
from vtlnkit.report.phonetics.ipa_labels import ipa_labels
from vtlnkit.report.phonetics.print_chart import FORMATS, ChartStyle, draw_chart
from vtlnkit.report.phonetics.vowel_means import Factor, means_table, vowel_means
from vtlnkit.report.text import counted
from vtlnkit.unused import reporting_unused, say_unused

_MEANS, _TRAJECTORIES, _PLOTTED = "chart", "trajectories", "means.csv"
_PICTURES = map(".".join, product((_MEANS, _TRAJECTORIES), FORMATS))
PRINT_FILES = {_PLOTTED, MEANS_TEX, SPEAKERS_TEX, *_PICTURES}
_MOST_PANELS, _MOST_COLORS = 150, 30
_MOST_NUMBERS, _BANDS = 8, 4
_USUAL_ORDER = ("man", "woman", "adult", "boy", "girl", "child")
_EMPTY = "not given"


@dataclass(frozen=True)
class ChartRequest:
    by: Sequence[str] = ()
    """The columns whose values get a panel each."""
    color: str | None = None
    shown: Collection[str] = ()
    """The vowels to draw, or none to draw all."""
    keep_labels: bool = False
    style: ChartStyle = field(default_factory=ChartStyle)


@dataclass(frozen=True)
class ChartPlan:
    path: Path
    rows: Ints
    """(tokens,) the rows of the table that are drawn. The factors have a level for each."""
    vowels: Factor
    panels: Factor
    colors: Factor | None
    style: ChartStyle


def plan_chart(table: FormantTable, speakers: Collection[str], request: ChartRequest) -> ChartPlan:
    """Check the request against the table, so that a misspelt column fails before any work."""
    written = [token.vowel for token in table.tokens]
    stresses = [row.cells.get("stress", "")[:1] for row in table.cells.rows]
    labels = written if request.keep_labels else ipa_labels(written, stresses)
    rows = [
        index
        for index, token in enumerate(table.tokens)
        if token.speaker in speakers and not table.is_excluded[index]
    ]
    if request.shown:
        known = {names[index] for index in rows for names in (written, labels)}
        if absent := sorted({*request.shown} - known):
            raise UserError(
                f"--show: {table.path} has no vowel {some_of(absent)}. Choose from "
                f"{some_of(sorted({written[index] for index in rows}), most=40)}."
            )
        rows = [i for i in rows if written[i] in request.shown or labels[i] in request.shown]
    vowels = _sorted_factor("vowel", [labels[index] for index in rows])

    def factor(flag: str, heading: str) -> Factor:
        name = _column(table, flag, heading)
        return vowels if name == "vowel" else _factor(table, name, rows, flag)

    panels = _crossed([factor("--by", heading) for heading in request.by], len(rows))
    colors = factor("--color", request.color) if request.color else vowels
    if len(panels.names) > _MOST_PANELS:
        raise _too_many("--by", panels, _MOST_PANELS, "panels")
    if colors is not vowels and len(colors.names) > _MOST_COLORS:
        raise _too_many("--color", colors, _MOST_COLORS, "colours")
    own_colors = None if colors is vowels else colors
    return ChartPlan(table.path, np.array(rows), vowels, panels, own_colors, request.style)


def chart_files(
    plan: ChartPlan, rows: NormalizedRows, unit: str, progress: Progress
) -> dict[str, bytes]:
    """Draw the means, and the trajectories if the table has any. Return the files by name."""
    factors = plan.vowels, plan.panels, plan.colors
    means = vowel_means(rows.formants[plan.rows, None, :2], *factors)
    if not means.cells:
        progress.warn(f"{plan.path}: no token to chart has both F1 and F2, so none is drawn.")
        return {}
    if means.outliers:
        progress.note(
            f"The chart leaves out {counted(means.outliers, 'token')} far from the others of the "
            "same vowel. They are still in the table, and in the speakers' parameters."
        )
    charts = {_MEANS: means}
    if rows.points:
        paths = rows.trajectories[plan.rows, :, :2]
        # A glide alone is the end of a path that starts at the vowel's own point.
        if len(rows.points) == 1 or not any(point.is_early for point in rows.points):
            paths = np.concatenate([rows.formants[plan.rows, None, :2], paths], axis=1)
            paths = paths[:, ::-1] if rows.points[0].is_early else paths
        charts[_TRAJECTORIES] = vowel_means(paths, *factors)
    files = {_PLOTTED: means_table(means), MEANS_TEX: means_latex(means, unit)}
    warnings: list[str] = []
    for stem, chart in charts.items():
        if chart.cells:
            pictures = draw_chart(chart, unit, plan.style, warnings.append, means)
            files |= {f"{stem}.{suffix}": data for suffix, data in pictures.items()}
    for warning in dict.fromkeys(warnings):
        progress.warn(warning)
    return files


def _column(table: FormantTable, flag: str, heading: str) -> str:
    """Find a column by its heading as typed, or by the name that the reader gives it."""
    names = {"group": "group", **{name: name for name in table.cells.headings}}
    names |= {typed.casefold(): name for name, typed in table.cells.headings.items()}
    if name := names.get(heading.casefold()) or names.get(column_name(heading)):
        return name
    typed = table.cells.headings.values()
    remedy = did_you_mean(heading, typed) or f"Choose from {some_of(typed, most=60)}."
    raise UserError(f"{flag}: {table.path} has no column {heading!r}. {remedy}")


def _factor(table: FormantTable, name: str, rows: Sequence[int], flag: str) -> Factor:
    """A column of many different numbers, such as age or duration, is cut at its quartiles."""
    cells = table.cells
    if name == "age":
        # The reader has already said which ages cannot be read, where that matters.
        with reporting_unused(lambda _: None):
            cells = with_ages_in_years(table.path, cells)
    values = [cells.rows[index].cells.get(name, "") for index in rows]
    if name == "speaker":
        values = [table.tokens[index].speaker for index in rows]
    elif name == "group":
        values = [table.tokens[i].group or cell for i, cell in zip(rows, values, strict=True)]
    heading = cells.headings.get(name, name)
    if not any(values):
        remedy = "Fill it in, or give it to `vtlnkit measure` with --metadata."
        say_unused(flag, f"the column {heading!r} is empty, so it divides nothing", remedy)
    numbers = {value: parse_number(value) for value in set(values) - {""}}
    if name != "speaker" and len(numbers) > _MOST_NUMBERS and None not in numbers.values():
        return _banded(heading, [numbers.get(value) for value in values])
    return _sorted_factor(heading, values)


def _sorted_factor(heading: str, values: Sequence[str]) -> Factor:
    def order(value: str) -> tuple[bool, int, float, str]:
        usual = _USUAL_ORDER.index(value) if value in _USUAL_ORDER else len(_USUAL_ORDER)
        return not value, usual, parse_number(value) or 0.0, value.casefold()

    levels = {value: n for n, value in enumerate(sorted(sorted(set(values)), key=order))}
    names = [value or _EMPTY for value in levels]
    return Factor(heading, names, np.array([levels[value] for value in values]))


def _banded(heading: str, numbers: Sequence[float | None]) -> Factor:
    values = np.array(numbers, dtype=float)
    known = np.sort(values[~np.isnan(values)])
    tops = np.unique(np.quantile(known, np.arange(1, _BANDS + 1) / _BANDS, method="lower"))
    bands = (known[(known > low) & (known <= top)] for low, top in pairwise([-np.inf, *tops]))
    names = [f"{band[0]:.4g} to {band[-1]:.4g}" for band in bands]
    # NaN sorts after every number, and so gets the last level.
    return Factor(heading, names + [_EMPTY] * (None in numbers), np.searchsorted(tops, values))


def _crossed(factors: Sequence[Factor], tokens: int) -> Factor:
    """Make a level of each combination that occurs. A bare number is titled with its column."""
    if not factors:
        return Factor("", [""], np.zeros(tokens, dtype=int))
    every = np.column_stack([factor.levels for factor in factors])
    combinations, levels = np.unique(every, axis=0, return_inverse=True)

    def title(factor: Factor, level: int) -> str:
        name = factor.names[level]
        is_unclear = name == _EMPTY or parse_number(name.partition(" ")[0]) is not None
        return f"{factor.heading} {name}" if is_unclear else name

    names = [", ".join(map(title, factors, combination)) for combination in combinations]
    return Factor(", ".join(factor.heading for factor in factors), names, levels.ravel())


def _too_many(flag: str, factor: Factor, most: int, things: str) -> UserError:
    return UserError(
        f"{flag}: {factor.heading!r} has {len(factor.names):,} values, and a chart holds {most} "
        f"{things}. Choose a column with fewer, or add one that sorts them into groups."
    )

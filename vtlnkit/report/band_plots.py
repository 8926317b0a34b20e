"""Charts against a column of the corpus, such as age: word error in its bands, and alpha."""

from collections.abc import Mapping, Sequence
from functools import partial
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes

from vtlnkit.report import labels
from vtlnkit.report.bands import GROUP, Column, value_of
from vtlnkit.report.curves import Curve, draw_side_by_side
from vtlnkit.report.figures import MUTED, Panel, draw_panel, line_styles, short_label
from vtlnkit.report.outcome import Outcome, group_name
from vtlnkit.report.sheet import file_name
from vtlnkit.report.summary import Summary
from vtlnkit.report.warp_plots import ALPHA_AXIS, caveats
from vtlnkit.report.warps import finite_warps

_LETTERS_ON_AXIS = 44
_MOST_BANDS_DRAWN = 24
_FEWEST_FOR_A_LINE = 3

_Point = tuple[float, float]


def error_panels(summary: Summary, test: str, column: Column) -> list[Panel]:
    """Every system's word error in each band. There is no panel for too many bands, or no words."""
    if len(column.bands) > _MOST_BANDS_DRAWN:
        return []
    styles, curves = line_styles(summary["systems"]), {}
    for system, result in labels.results_on(summary, test).items():
        bands = [result["by"][column.name].get(band, {}) for band in column.bands]
        rates, intervals = ([band.get(key) for band in bands] for key in ("wer", "interval"))
        color, marker = styles[system]
        curves[system + labels.short_marks(summary, system)] = Curve(
            color, rates, intervals, marker
        )

    if all(level is None for curve in curves.values() for level in curve.levels):
        return []

    def draw(axes: Axes) -> None:
        # A line between two categories would suggest values in between.
        for line in draw_side_by_side(axes, list(curves.values())):
            line.set_linestyle("-" if column.numbers else "none")
        _name_bands(axes, column)
        axes.set(ylim=(0, 1.05 * max(1.0, axes.dataLim.ymax)), ylabel="word error, %")

    panel = draw_panel(
        draw,
        title=f"Word error by {column.name}",
        description=f"Word error of each system on {test} by {column.name}, with 95% intervals",
        note=", ".join(labels.alterations(summary, test)),
        below=_tick_room(column),
        name=file_name(test, f"word_error_by_{column.name}"),
        legend={name: (curve.color, curve.marker) for name, curve in curves.items()},
        legend_on_page=True,
    )
    return [panel]


def alpha_panels(
    outcomes: Sequence[Outcome], column: Column, colors: Mapping[str, str]
) -> list[Panel]:
    """Plot alpha against the column's values, for each system whose warps are not all equal."""
    if column.name == GROUP or (not column.numbers and len(column.bands) > _MOST_BANDS_DRAWN):
        return []
    panels = []
    for outcome in outcomes:
        points = _alpha_points(outcome, column)
        if len({alpha for group in points.values() for _, alpha in group}) > 1:
            panels.append(
                draw_panel(
                    partial(_draw_alphas, points, column, colors),
                    title=f"Alpha of {outcome.system} by {column.name}",
                    description=f"Alpha from {outcome.system} against {column.name}",
                    note=caveats([outcome]),
                    below=0 if column.numbers else _tick_room(column),
                    name=file_name(outcome.test, f"alpha_by_{column.name}-{outcome.system}"),
                    legend={group: colors[group] for group in points},
                    legend_on_page=True,
                )
            )
    return panels


def _alpha_points(outcome: Outcome, column: Column) -> dict[str, list[_Point]]:
    """List each group's (value, alpha) points. A category's value is the number of its band."""
    of_speaker: dict[str, set[str]] = {}
    of_utterance = {}
    for utterance in outcome.utterances:
        of_utterance[utterance.id] = {value_of(utterance, column.name)}
        of_speaker.setdefault(utterance.speaker, set()).update(of_utterance[utterance.id])
    points: dict[str, list[_Point]] = {}
    for warp in finite_warps(outcome):
        values = (of_speaker if warp.id == warp.speaker else of_utterance).get(warp.id, set())
        places: list[float] = [column.bands.index(column.band_of_value[value]) for value in values]
        if column.numbers:
            numbers = [column.numbers[value] for value in values if value in column.numbers]
            places = [fmean(numbers)] if numbers else []
        for place in sorted(places):
            points.setdefault(group_name(warp.group), []).append((place, warp.alpha))
    return dict(sorted(points.items()))


def _draw_alphas(
    points: Mapping[str, Sequence[_Point]], column: Column, colors: Mapping[str, str], axes: Axes
) -> None:
    values, alphas = np.array([point for group in points.values() for point in group]).T
    for position, (group, own) in enumerate(points.items()):
        x, y = np.array(own).T
        # Groups stand a little apart, or one would hide another at the same age.
        shift = (position - (len(points) - 1) / 2) * 0.015 * (np.ptp(values) or 1)
        axes.plot(x + shift, y, "o", color=colors[group], ms=4.5, markeredgewidth=0, alpha=0.7)
    axes.set(xlabel=short_label(column.name), ylabel=ALPHA_AXIS)
    if not column.numbers:
        _name_bands(axes, column)
    elif len(values) >= _FEWEST_FOR_A_LINE and np.ptp(values) > 0:
        ends = np.array([values.min(), values.max()])
        line = np.polynomial.Polynomial.fit(values, alphas, 1)
        axes.plot(ends, line(ends), color=MUTED, linewidth=1, dashes=(3, 3))
        correlation = np.corrcoef(values, alphas)[0, 1]
        axes.set_xlabel(f"{short_label(column.name)} (dashed: best line, r = {correlation:.2f})")


def _tick_room(column: Column) -> float:
    """The inches that the bands' names need below the axes if they have to stand upright."""
    widest = max(len(short_label(band)) for band in column.bands)
    return 0.07 * widest if widest * len(column.bands) > _LETTERS_ON_AXIS else 0.0


def _name_bands(axes: Axes, column: Column) -> None:
    names = [short_label(band) for band in column.bands]
    axes.set_xticks(range(len(names)), names, rotation=90 * bool(_tick_room(column)))
    axes.set(xlim=(-0.5, len(names) - 0.5), xlabel=short_label(column.name))

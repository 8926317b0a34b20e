"""Any figure against the values of any setting: lines with intervals, and reference levels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from vtlnkit.report.figures import Legend, Panel, draw_panel, short_label

Scale = Literal["linear", "log", "symlog", "categorical"]

_MOST_TICKS = 9
_LETTERS_ON_AXIS = 42
_ROW_HEIGHT = 0.3
_DODGE = 0.12


@dataclass(frozen=True)
class Curve:
    """A level and an interval at each value. None leaves a gap."""

    color: str
    levels: Sequence[float | None]
    intervals: Sequence[Sequence[float] | None]
    marker: str = "o"


@dataclass(frozen=True)
class Reference:
    """A dashed line across all values."""

    color: str
    level: float


def fitting_scale(values: Sequence[str]) -> Scale:
    """Logarithmic where that spaces the numbers more evenly; `symlog` also has room for zero."""
    try:
        numbers = sorted(map(float, values))
    except ValueError:
        return "categorical"
    if not all(map(math.isfinite, numbers)) or len(set(numbers)) < max(2, len(numbers)):
        return "categorical"
    positive = [number for number in numbers if number > 0]
    if numbers[0] < 0 or len(numbers) < 3 or positive[-1] < 8 * positive[0]:
        return "linear"
    logarithms = [math.log10(number) for number in positive]
    if numbers[0] == 0:
        logarithms.insert(0, logarithms[0] - 1)
    if _least_gap(logarithms) <= _least_gap(numbers):
        return "linear"
    return "log" if numbers[0] else "symlog"


def _least_gap(ascending: Sequence[float]) -> float:
    """The smallest gap between neighbouring values, as a fraction of their whole range."""
    return min(b - a for a, b in pairwise(ascending)) / (ascending[-1] - ascending[0])


def curve_panel(
    values: Sequence[str],
    curves: Sequence[Curve],
    references: Sequence[Reference] = (),
    *,
    title: str,
    setting: str,
    measure: str,
    note: str = "",
    name: str = "",
    legend: Legend | None = None,
) -> Panel:
    """`measure` runs from 0 as far as needed. Values that are words become rows."""
    scale = fitting_scale(values)
    reached = [reference.level for reference in references]
    for curve in curves:
        reached += [level for level in curve.levels if level is not None]
        reached += [interval[1] for interval in curve.intervals if interval]
    limits = (0, 1.05 * max([1.0, *reached]))

    def draw(axes: Axes) -> None:
        if scale == "categorical":
            _draw_rows(axes, curves, references)
            axes.set(xlim=limits, xlabel=measure)
        else:
            _draw_lines(axes, values, scale, curves, references)
            axes.set(ylim=limits, ylabel=measure, xlabel=short_label(setting))

    description = f"{measure} against {setting} on {title}, with intervals"
    rows = values if scale == "categorical" else ()
    height = _ROW_HEIGHT * max(3, len(rows)) if rows else 2.1
    return draw_panel(
        draw,
        title=title,
        description=description,
        note=note,
        height=height,
        rows=rows,
        name=name,
        legend=legend,
    )


def _draw_lines(
    axes: Axes,
    values: Sequence[str],
    scale: Scale,
    curves: Sequence[Curve],
    references: Sequence[Reference],
) -> None:
    order = sorted(range(len(values)), key=lambda index: float(values[index]))
    xs = [float(values[index]) for index in order]
    if scale == "symlog":
        axes.set_xscale("symlog", linthresh=xs[1], linscale=0.9)
    elif scale == "log":
        axes.set_xscale("log")
    axes.minorticks_off()
    ticks = [f"{x:g}" for x in xs]
    fits = _least_gap(xs) * _LETTERS_ON_AXIS > max(map(len, ticks))
    if scale != "linear" or (fits and len(xs) <= _MOST_TICKS):
        step = math.ceil(len(xs) / _MOST_TICKS)
        axes.set_xticks(xs[::step], ticks[::step])
    axes.update_datalim([(xs[0], 0), (xs[-1], 0)])
    for reference in references:
        axes.axhline(reference.level, color=reference.color, linewidth=1, dashes=(3, 3))
    for curve in curves:
        levels = [math.nan if (level := curve.levels[i]) is None else level for i in order]
        axes.plot(xs, levels, "o-", color=curve.color, markersize=4, clip_on=False, zorder=3)
        for x, index in zip(xs, order, strict=True):
            if interval := curve.intervals[index]:
                axes.plot([x, x], interval, color=curve.color, linewidth=2.2, alpha=0.35)


def _dodge(position: int, count: int, room: float) -> float:
    return (position - (count - 1) / 2) * min(_DODGE, room / count)


def draw_side_by_side(axes: Axes, curves: Sequence[Curve]) -> list[Line2D]:
    """Value i is a column around x = i, in which no curve hides another's interval."""
    lines = []
    for position, curve in enumerate(curves):
        xs = [x + _dodge(position, len(curves), 0.4) for x in range(len(curve.levels))]
        levels = [math.nan if level is None else level for level in curve.levels]
        (line,) = axes.plot(xs, levels, color=curve.color, linewidth=1, clip_on=False, zorder=3)
        line.set(marker=curve.marker, markersize=4.5, markeredgecolor="white", markeredgewidth=0.3)
        lines.append(line)
        for x, interval in zip(xs, curve.intervals, strict=True):
            if interval:
                axes.plot([x, x], interval, color=curve.color, linewidth=1.4, alpha=0.35)
    return lines


def _draw_rows(axes: Axes, curves: Sequence[Curve], references: Sequence[Reference]) -> None:
    for reference in references:
        axes.axvline(reference.level, color=reference.color, linewidth=1, dashes=(3, 3))
    for position, curve in enumerate(curves):
        offset = _dodge(position, len(curves), 0.7)
        rows = [row + offset for row in range(len(curve.levels))]
        levels = [math.nan if level is None else level for level in curve.levels]
        axes.plot(levels, rows, color=curve.color, linewidth=0.7, alpha=0.6)
        axes.plot(levels, rows, "o", color=curve.color, markersize=4, clip_on=False, zorder=3)
        for row, interval in zip(rows, curve.intervals, strict=True):
            if interval:
                axes.plot(interval, [row, row], color=curve.color, linewidth=2.2, alpha=0.35)

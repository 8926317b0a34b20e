"""Vowel charts for a paper, as PDF, SVG and PNG.

A chart is laid out at the size at which it will be printed, so that its text is 7 to 9 points
there. Colour never carries a meaning alone: groups differ in marker and line too, and every vowel
has its label. Lengths are in typographic points, and formants are pairs of F1 and F2.
"""

import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator

from vtlnkit.arrays import Floats
from vtlnkit.report.figures import house_style, short_label
from vtlnkit.report.phonetics.chart_fonts import fonts_for, text_size
from vtlnkit.report.phonetics.chart_frame import PANEL_CM, POINTS_PER_CM, Frame
from vtlnkit.report.phonetics.chart_labels import draw_labels
from vtlnkit.report.phonetics.vowel_means import Cell, VowelMeans

FORMATS = ("pdf", "svg", "png")
_COLUMN_CM, _PAGE_CM, _MARGINS_CM, _NARROW_PANEL_CM = 8.5, 17.5, 1.4, 3.4
_MOST_ROWS, _FEW_LETTERS = 3, 24
_LEFT, _RIGHT, _TOP, _BOTTOM, _GAP, _TITLE, _LEGEND_ROW = 35, 5, 4, 27, 7, 12, 11
_BEYOND_THE_TOKENS = 0.12
_DPI, _MOST_PIXELS = 600, 12e6
# These are dark enough for text, also once they are turned to grey.
_COLORS = ("#005a9c", "#c4500a", "#00755a", "#8e3b8a", "#222222", "#8a6d00", "#b3213c", "#3f7f9f")
_GREYS = ("#000000", "#555555")
_MARKERS = "o^sDvP<X>"
_DASHES = ("-", (0, (4, 1.6)), (0, (1, 1.3)), (0, (5, 1.3, 1, 1.3)), (0, (8, 2)))
_STYLE: dict[str, Any] = {
    "font.size": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    **{f"{axis}tick.major.{key}": 2 for axis in "xy" for key in ("size", "pad")},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    # Journals refuse Type 3 fonts, and authors like to edit an SVG's text.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "vtlnkit",
}
_NO_METADATA: dict[str, dict[str, None]] = {
    "pdf": dict.fromkeys(["Creator", "Producer", "CreationDate"]),
    "svg": dict.fromkeys(["Creator", "Date", "Format", "Type"]),
    "png": {"Software": None},
}


@dataclass(frozen=True)
class ChartStyle:
    width_cm: float | None = None
    """The chart's width. By default it fills a column, or a page if there are many panels."""
    ellipse: float = 0.68
    """The share of a vowel's tokens that its ellipse should hold, or 0 for none."""
    shows_tokens: bool = False
    is_grey: bool = False


class _Pen(NamedTuple):
    color: str
    marker: str = "o"
    dashes: Any = "-"
    is_filled: bool = True

    def of_marker(self) -> dict[str, Any]:
        face = self.color if self.is_filled else "white"
        return {"color": self.color, "marker": self.marker, "mfc": face, "ms": 3.2, "mew": 0.7}


def draw_chart(
    means: VowelMeans,
    unit: str,
    style: ChartStyle,
    warn: Callable[[str], None],
    like: VowelMeans | None = None,
) -> dict[str, bytes]:
    """Return the picture in each of the `FORMATS`. Vowels keep the colours of a chart `like` it."""
    names = [*means.vowels.names, *means.panels.names]
    names += [means.colors.heading, *means.colors.names] if means.colors else []
    with house_style(_STYLE | {"font.family": fonts_for("".join(map(short_label, names)), warn)}):
        figure = chart_figure(means, unit, style, warn, like)
        dpi = min(_DPI, math.sqrt(_MOST_PIXELS / figure.get_size_inches().prod()))
        pictures = {}
        for suffix in FORMATS:
            data = io.BytesIO()
            figure.savefig(data, format=suffix, dpi=int(dpi), metadata=_NO_METADATA[suffix])
            pictures[suffix] = data.getvalue()
    return pictures


def chart_figure(
    means: VowelMeans,
    unit: str,
    style: ChartStyle,
    warn: Callable[[str], None],
    like: VowelMeans | None = None,
) -> Figure:
    """Lay out the panels on shared axes, with the legend above them."""
    panels = {panel: list(cells) for panel, cells in groupby(means.cells, lambda c: c.panel)}
    letters = sum(len(short_label(name)) for name in means.vowels.names)
    width, columns = _width_and_columns(len(panels), letters, style.width_cm)
    rows = math.ceil(len(panels) / columns)
    across = (width - _LEFT - _RIGHT - _GAP * (columns - 1)) / columns
    is_narrow = across < PANEL_CM * POINTS_PER_CM
    aspect = 1.1 if is_narrow else 0.75 if rows > 1 else 0.85
    frame = _frame(means.cells, style, np.array([across, aspect * across]))
    title = _TITLE * bool(means.panels.heading)
    figure = Figure()
    FigureCanvasAgg(figure)
    pens = _pens(like or means, style.is_grey)
    above = _TOP + _legend(figure, means, pens, width) * _LEGEND_ROW
    step = frame.size + np.array([_GAP, title + _GAP])
    whole = np.array([width, above + rows * step[1] - _GAP + _BOTTOM])
    figure.set_size_inches(*(whole / 72))
    is_crowded = False
    for number, (panel, cells) in enumerate(panels.items()):
        row, column = divmod(number, columns)
        corner = np.array([_LEFT, _BOTTOM]) + step * [column, rows - 1 - row]
        axes = figure.add_axes((*(corner / whole), *(frame.size / whole)))
        _set_axes(axes, frame, unit, column == 0, number + columns >= len(panels))
        if title:
            axes.set_title(_title(means.panels.names[panel]), fontsize=8, pad=3, y=1)
        # The more ellipses there are, the paler they are drawn, so that the means stand out.
        strength = float(np.interp(len(cells), (10, 26), (0.7, 0.3)))
        for cell in cells:
            _draw_cell(axes, cell, pens(cell), strength, style, frame)
        is_crowded |= not draw_labels(
            axes,
            cells,
            means.vowels.names,
            lambda cell: "black" if means.colors else pens(cell).color,
            frame,
            ellipse=style.ellipse,
            shows_tokens=style.shows_tokens,
        )
    if is_crowded:
        warn("The chart has too many labels to keep apart. Raise --width, or choose with --show.")
    return figure


def _width_and_columns(panels: int, letters: int, width_cm: float | None) -> tuple[float, int]:
    """Choose a column's width if the panels fit it, then a page's, and else a poster's.

    Panels are made narrow only to save rows, and only if their labels have few `letters` in all.
    """

    def columns_in(width: float) -> int:
        most = max(1, int((width - _MARGINS_CM) / PANEL_CM))
        if panels > _MOST_ROWS * most and letters <= _FEW_LETTERS:
            narrow = int((width - _MARGINS_CM) / _NARROW_PANEL_CM)
            most = max(most, min(narrow, math.ceil(panels / _MOST_ROWS)))
        # The fewest columns that need no more rows leave the fewest gaps.
        return math.ceil(panels / math.ceil(panels / most))

    poster = max(_PAGE_CM, 2 * _MARGINS_CM + PANEL_CM * math.ceil(math.sqrt(0.75 * panels)))
    fitting = (cm for cm in (_COLUMN_CM, _PAGE_CM) if panels <= _MOST_ROWS * columns_in(cm))
    width_cm = width_cm or next(fitting, poster)
    return width_cm * POINTS_PER_CM, columns_in(width_cm)


def _frame(cells: Sequence[Cell], style: ChartStyle, size: Floats) -> Frame:
    """Let the axes hold every mean, and the rest only as far as nearly all the tokens reach.

    A few scattered tokens give a huge ellipse, which is better cut off than allowed to crowd all.
    """
    rest = [outline for cell in cells if (outline := cell.ellipse(style.ellipse)) is not None]
    if style.shows_tokens:
        rest += [cell.tokens[:, 0] for cell in cells if cell.tokens.shape[1] == 1]
    first, last = np.percentile(np.concatenate([c.tokens[:, 0] for c in cells]), [1, 99], axis=0)
    reach = _BEYOND_THE_TOKENS * (last - first)
    drawn = [cell.mean for cell in cells]
    drawn += [np.clip(points, first - reach, last + reach) for points in rest]
    low, high = np.concatenate(drawn).min(axis=0), np.concatenate(drawn).max(axis=0)
    spans = np.where(high > low, high - low, np.abs(high) + 1)
    means = np.concatenate(drawn[: len(cells)])
    # The outermost means need room for their labels.
    low = np.minimum(low - 0.03 * spans, means.min(axis=0) - 0.1 * spans)
    high = np.maximum(high + 0.03 * spans, means.max(axis=0) + 0.1 * spans)
    return Frame(size, low, high)


def _set_axes(axes: Axes, frame: Frame, unit: str, is_left: bool, is_lowest: bool) -> None:
    axes.set(xlim=(frame.high[1], frame.low[1]), ylim=(frame.high[0], frame.low[0]))
    for axis, name, is_shown, length, room in (
        (axes.xaxis, "F2", is_lowest, frame.size[0], 30),
        (axes.yaxis, "F1", is_left, frame.size[1], 19),
    ):
        locator = MaxNLocator(max(4, round(length / room)), steps=[1, 2, 5, 10], min_n_ticks=3)
        axis.set_major_locator(locator)
        if is_shown:
            axis.set_label_text(f"{name} ({unit})")
            axis.labelpad = 2
    axes.tick_params(labelbottom=is_lowest, labelleft=is_left)


def _pens(means: VowelMeans, is_grey: bool) -> Callable[[Cell], _Pen]:
    """Return what gives a cell its pen. Vowels that lie close together get different colours."""
    colors = _GREYS if is_grey else _COLORS
    if means.colors:
        return lambda cell: _Pen(
            colors[cell.color % len(colors)],
            _MARKERS[cell.color % len(_MARKERS)],
            _DASHES[cell.color % len(_DASHES)],
            is_filled=cell.color % 2 == 0,
        )
    centres = {cell.vowel: cell.mean.mean(axis=0) for cell in reversed(means.cells)}
    scale = np.ptp(list(centres.values()), axis=0) + 1e-9
    chosen: dict[int, _Pen] = {}
    pens = [_Pen(colors[0], dashes=d) for d in _DASHES[:3]] if is_grey else list(map(_Pen, colors))
    for vowel, centre in sorted(centres.items(), key=lambda item: item[1][1]):
        nearest = [math.inf] * len(pens)
        for other, pen in chosen.items():
            distance = float(np.linalg.norm((centres[other] - centre) / scale))
            nearest[pens.index(pen)] = min(nearest[pens.index(pen)], distance)
        chosen[vowel] = pens[int(np.argmax(nearest))]
    return lambda cell: chosen.get(cell.vowel, pens[0])


def _legend(figure: Figure, means: VowelMeans, pens: Callable[[Cell], _Pen], width: float) -> int:
    """Add a legend if groups have colours, and return how many rows of room it needs."""
    if not means.colors:
        return 0
    by_color = {cell.color: pens(cell) for cell in sorted(means.cells, key=lambda c: c.color)}
    names = [short_label(means.colors.names[color]) for color in by_color]
    handles = [
        Line2D([], [], ls=pen.dashes, lw=0.8, **pen.of_marker()) for pen in by_color.values()
    ]
    # Names such as `man` and `woman` explain themselves, but numbers and letters do not.
    needs_title = any(len(name) < 3 or not name[0].isalpha() for name in names)
    widest = max(text_size(name, 8)[0] for name in names) + 31
    rows = math.ceil(len(names) / max(1, int(width / widest)))
    figure.legend(
        handles,
        names,
        title=short_label(means.colors.heading) if needs_title else None,
        loc="upper center",
        ncols=math.ceil(len(names) / rows),
        frameon=False,
        borderaxespad=0.2,
        borderpad=0.1,
        labelspacing=0.3,
        columnspacing=0.9,
        handlelength=2.4,
        handletextpad=0.4,
    )
    return rows + needs_title


def _draw_cell(
    axes: Axes, cell: Cell, pen: _Pen, strength: float, style: ChartStyle, frame: Frame
) -> None:
    mean = cell.mean[:, ::-1]
    if len(mean) > 1:
        _draw_arrow(axes, frame.to_points(cell.mean), pen, frame)
    elif style.shows_tokens:
        pale = tuple(0.45 + 0.55 * np.array(to_rgb(pen.color)))
        dots: dict[str, Any] = {
            "marker": pen.marker,
            "ms": 1.5,
            "mew": 0,
            "color": pale,
            "zorder": 1,
        }
        axes.plot(*cell.tokens[:, 0, ::-1].T, ls="", rasterized=len(cell.tokens) > 500, **dots)
    if (outline := cell.ellipse(style.ellipse)) is not None:
        axes.plot(*outline[:, ::-1].T, color=pen.color, ls=pen.dashes, lw=0.5, alpha=strength)
    axes.plot(*mean[0], ls="", zorder=4, **pen.of_marker())


def _draw_arrow(axes: Axes, points: Floats, pen: _Pen, frame: Frame) -> None:
    """The head is drawn apart from the line, so that dashes do not break it."""
    axes.plot(*frame.to_xy(points).T, color=pen.color, ls=pen.dashes, lw=0.9, zorder=3)
    # The last step may be too short to show the direction.
    steps = [step for step in points[-1] - points[-2::-1] if np.linalg.norm(step) > 2]
    if steps:
        direction = steps[0] / np.linalg.norm(steps[0])
        ends = frame.to_xy(points[-1] + np.outer([-2, 2.5], direction))
        head = FancyArrowPatch(
            path=Outline(ends), arrowstyle="-|>,head_length=4.4,head_width=1.8", lw=0, zorder=3
        )
        head.set_color(pen.color)
        axes.add_artist(head)


def _title(name: str) -> str:
    return ", ".join(map(short_label, name.split(", ")))

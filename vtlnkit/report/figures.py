"""Draw small matplotlib panels in one style, and embed them in a page.

Panels are about as wide as a phone, and the page lays them out, so they stay legible on any
screen. They are SVG with text kept as text: the browser finds a font for any script. A panel
with a name is also saved as PDF and PNG for a paper, with its own legend.
"""

import base64
import io
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from vtlnkit.report.text import printable

INK, MUTED, RULE = "#1c2530", "#5b6673", "#e3e7ec"
BETTER, WORSE = "#0b7a55", "#b93a26"
# The first six stay distinct with the common kinds of colour blindness.
PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#5d3a9b", "#8a8a1f", "#7a4a2b", "#444444"),
)
_MANY_COLORS = (*PALETTE, "#e0218a", "#7fd13b", "#9aa5b1")
# Fewer than the colours, so that no pair of the two comes again soon.
_MARKERS = "os^DvPX<>"

Legend = Mapping[str, str | tuple[str, str]]
"""Maps each name to a colour, or to a colour and a marker. The marker `--` is a dashed line."""

# Lengths are in inches. Margins are fixed because a layout engine would double the drawing time.
_WIDTH = 3.6
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.62, 0.16, 0.08, 0.46
_LETTER_WIDTH = 0.07
_MOST_LETTERS = 22
_LEGEND_ROW = 0.17
_PNG_DPI = 300
_NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])

_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "vtlnkit",
    # Publishers refuse matplotlib's default, Type 3 fonts.
    "pdf.fonttype": 42,
    "font.size": 9,
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "text.color": INK,
    "axes.edgecolor": "#aab3bd",
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.pad": 1,
    "ytick.major.pad": 1,
}


@dataclass(frozen=True)
class Panel:
    """A finished figure. `source` is a data URI, and `description` its alternative text."""

    title: str
    description: str
    source: str
    note: str = ""
    name: str = ""
    """The path of its files, without their suffix."""
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    """The bytes of the figure's files, by suffix. Only a panel with a `name` has any."""


@contextmanager
def house_style(style: dict[str, Any] = _STYLE) -> Iterator[None]:
    """Every figure is drawn inside this. Text is never read as mathematics."""
    # Starting from the defaults keeps a user's matplotlibrc, which may ask for TeX, out of it.
    with (
        matplotlib.style.context(["default", style, {"text.parse_math": False}]),
        warnings.catch_warnings(),
    ):
        # Glyphs that the font lacks are the browser's job in an SVG, and boxes in a PNG.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield


def draw_panel(
    draw: Callable[[Axes], None],
    *,
    title: str,
    description: str,
    note: str = "",
    height: float = 2.1,
    rows: Sequence[str] = (),
    below: float = 0.0,
    name: str = "",
    legend: Legend | None = None,
    legend_on_page: bool = False,
) -> Panel:
    """Call `draw` on fresh axes that are `height` inches tall, and embed the result.

    With `rows`, the y axis names them from the top down, and row i is centred on y = i.
    `below` is extra room under the axes, in inches. The `legend` stands beneath the axes in the
    files, and with `legend_on_page` in the embedded figure too. Otherwise the page shows its own.
    """
    legend_rows = -(-len(legend) // _legend_columns(legend)) if legend else 0
    legend_room = legend_rows and 0.1 + _LEGEND_ROW * legend_rows
    names = [short_label(row) for row in rows]
    left = 0.2 + _LETTER_WIDTH * max(map(_letters, names)) if names else _LEFT
    full_height = below + _BOTTOM + height + _TOP
    with house_style():
        figure = Figure(figsize=(_WIDTH, full_height), dpi=200)
        axes = figure.add_axes(
            (
                left / _WIDTH,
                (below + _BOTTOM) / full_height,
                1 - (left + _RIGHT) / _WIDTH,
                height / full_height,
            )
        )
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        if names:
            axes.set_yticks(range(len(names)), names, color=INK)
            axes.set_ylim(len(names) - 0.5, -0.5)
            axes.grid(False, axis="y")
            axes.spines["left"].set_visible(False)
        draw(axes)
        svg, files = io.BytesIO(), {}
        key = _draw_legend(figure, legend) if legend else None
        if key:
            key.set_visible(legend_on_page)
        box = Bbox.from_extents(0, -legend_room * legend_on_page, _WIDTH, full_height)
        figure.savefig(svg, format="svg", metadata=_NO_METADATA, bbox_inches=box)
        if name:
            if key:
                key.set_visible(True)
            # A caveat such as "synthetic" must travel with the file.
            axes.set_title(note, loc="right", fontsize=8, color=MUTED, pad=3)
            top = full_height + _LEGEND_ROW * bool(note)
            files = _paper_files(figure, Bbox.from_extents(0, -legend_room, _WIDTH, top))
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode("ascii")
    return Panel(title, description, source, note, name, files)


def _legend_columns(legend: Legend) -> int:
    widest = max(_letters(printable(name)) for name in legend)
    return max(1, min(len(legend), int(_WIDTH / (0.4 + _LETTER_WIDTH * widest))))


def _draw_legend(figure: Figure, legend: Legend) -> Artist:
    """Just below the figure's lower edge, where only a box that is made larger shows it."""
    samples = []
    for style in legend.values():
        color, marker = (style, "o") if isinstance(style, str) else style
        is_line = marker == "--"
        samples.append(
            Line2D(
                [], [], color=color, ls="--" if is_line else "", marker="" if is_line else marker
            )
        )
    return figure.legend(
        samples,
        [printable(name) for name in legend],
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=0,
        ncols=_legend_columns(legend),
        frameon=False,
        fontsize=8,
        markerscale=0.8,
        handlelength=1.4,
        handletextpad=0.4,
        columnspacing=1,
    )


def _paper_files(figure: Figure, box: Bbox) -> dict[str, bytes]:
    """Render a PDF and a PNG without dates or versions, so that equal results give equal bytes."""
    pdf, png = io.BytesIO(), io.BytesIO()
    unstamped = dict.fromkeys(["Creator", "Producer", "CreationDate"])
    figure.savefig(pdf, format="pdf", metadata=unstamped, bbox_inches=box, dpi=_PNG_DPI)
    figure.savefig(png, format="png", metadata={"Software": None}, bbox_inches=box, dpi=_PNG_DPI)
    return {"pdf": pdf.getvalue(), "png": png.getvalue()}


def as_png(figure: Figure) -> bytes:
    png = io.BytesIO()
    figure.savefig(png, format="png", metadata={"Software": None})
    return png.getvalue()


def assign_colors(names: Iterable[str], palette: Sequence[str] = PALETTE) -> dict[str, str]:
    """A colour for each distinct name, in the order of first appearance."""
    return dict(zip(dict.fromkeys(names), cycle(palette)))


def line_styles(systems: Iterable[str]) -> dict[str, tuple[str, str]]:
    """A colour and a marker for each system, so that its line can be told apart in grey too."""
    return dict(zip(systems, zip(cycle(_MANY_COLORS), cycle(_MARKERS)), strict=False))


def short_label(name: str) -> str:
    """A user's name for an axis. It is cut in the middle, as variants tend to differ at the end."""
    shown = name = printable(name)
    kept = min(len(name) // 2, _MOST_LETTERS)
    while _letters(shown) > _MOST_LETTERS:
        shown = f"{name[:kept]}\N{HORIZONTAL ELLIPSIS}{name[-kept:]}"
        kept -= 1
    return shown


def _letters(name: str) -> float:
    """A rough width in lower-case letters, since the font is not known until the page is shown."""
    wide = sum(unicodedata.east_asian_width(letter) in ("W", "F") for letter in name)
    broad = sum(letter.isupper() or letter in "mw" for letter in name)
    return len(name) + 0.8 * wide + 0.35 * broad

"""The vowels' labels in a panel of a printed chart. Lengths are in typographic points."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes

from vtlnkit.arrays import Floats
from vtlnkit.report.figures import short_label
from vtlnkit.report.phonetics.chart_fonts import extent, text_size
from vtlnkit.report.phonetics.chart_frame import PANEL_CM, POINTS_PER_CM, Frame
from vtlnkit.report.phonetics.label_placement import any_overlap, gaps_to, place_labels
from vtlnkit.report.phonetics.vowel_means import Cell

_LABEL_SIZES = (9, 8, 7)
_LONGEST_UNJOINED_GAP = 6.5
# Labels side by side would otherwise read as one word.
_LABEL_PADDING = np.array([3.5, 2])
_MOST_TOKENS_AVOIDED = 40


def draw_labels(
    axes: Axes,
    cells: Sequence[Cell],
    names: Sequence[str],
    color_of: Callable[[Cell], str],
    frame: Frame,
    *,
    ellipse: float,
    shows_tokens: bool,
) -> bool:
    """Label each vowel once, and return whether the labels keep apart.

    Where a vowel has a mean in several colours, thin lines join them, so that one label serves.
    `ellipse` and `shows_tokens` are those of the chart's style, and tell what ink to keep off.
    """
    vowels = [list(group) for _, group in groupby(cells, lambda cell: cell.vowel)]
    starts = [frame.to_points(np.array([cell.mean[0] for cell in group])) for group in vowels]
    anchors = np.array([points.mean(axis=0) for points in starts])
    paths = [frame.to_points(cell.mean) for cell in cells]
    outlines = (cell.ellipse(ellipse) for cell in cells)
    lines = [frame.to_points(outline[::2]) for outline in outlines if outline is not None]
    if shows_tokens and len(paths[0]) == 1:
        lines += [frame.to_points(cell.tokens[:_MOST_TOKENS_AVOIDED, 0]) for cell in cells]
    along = [_along(path) for path in paths]
    marks = np.concatenate([*starts, *(path[-1:] for path in paths if len(path) > 1)])
    texts = [short_label(names[group[0].vowel]) for group in vowels]
    # Keywords such as FLEECE are set smaller than symbols, as in running text.
    first = 2 if max(map(len, texts)) > 4 else int(frame.size[0] < PANEL_CM * POINTS_PER_CM)
    for size in _LABEL_SIZES[first:]:
        boxes = np.array([text_size(text, size) for text in texts]) + _LABEL_PADDING
        centres = place_labels(anchors, boxes, marks, np.concatenate(lines + along * 4), frame.size)
        if is_clear := not any_overlap(centres, boxes):
            break
    for group, points, anchor, text, centre, box in zip(
        vowels, starts, anchors, texts, centres, boxes, strict=True
    ):
        color = color_of(group[0])
        for point in points if len(points) > 1 else ():
            axes.plot(*frame.to_xy(np.array([anchor, point])).T, color="0.45", lw=0.45, zorder=2)
        if gaps_to(centre[None], box, anchor[None])[0, 0] > _LONGEST_UNJOINED_GAP:
            edge = np.clip(anchor, centre - box / 2, centre + box / 2)
            axes.plot(*frame.to_xy(np.array([anchor, edge])).T, color=color, lw=0.45, zorder=2)
        _write(axes, text, centre, size, color, frame)
    return is_clear


def _write(axes: Axes, text: str, centre: Floats, size: float, color: str, frame: Frame) -> None:
    """Centre the ink of a label, on a white ground that keeps lines from running through it."""
    _, height, descent = extent(text, size)
    x, y = frame.to_xy(centre - [0, height / 2 - descent])
    axes.text(x, y, text, size=size, color=color, ha="center", va="baseline", zorder=6)
    half = text_size(text, size) / 2 + 0.6
    corners = frame.to_xy(centre + half * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]))
    axes.fill(*corners.T, facecolor="white", alpha=0.85, lw=0, zorder=2.5)


def _along(path: Floats) -> Floats:
    """Return points (n, 2) along a path, about two typographic points apart."""
    walked = np.concatenate([[0], np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()])
    steps = np.arange(0, walked[-1] + 1e-9, 2)
    return np.column_stack([np.interp(steps, walked, axis) for axis in path.T])

"""Places for labels beside their points, such that no two labels overlap.

Each label tries rings of places around its point. It takes the nearest one that covers no label
and little ink, and then every label chooses again a few times, given where the others are. All
lengths are in typographic points, measured from a corner of the panel.
"""

import numpy as np

from vtlnkit.arrays import Floats

_ANGLES = np.radians(90 + 22.5 * np.arange(16))
_GAPS = np.array([1.8, 3, 5, 8, 12, 17, 23, 30, 40, 55, 75, 100])
_ROUNDS = 3
# Costs are in points of distance from the label's own point.
_OVERLAP_COST, _MARK_COST, _LINE_COST, _STRANGER_COST = 1e4, 40.0, 0.6, 6.0
_MARK_RADIUS = 1.5


def place_labels(
    anchors: Floats, sizes: Floats, marks: Floats, lines: Floats, panel: Floats
) -> Floats:
    """Return the centre (labels, 2) of each label.

    `anchors` (labels, 2) are the points that they name, and `sizes` (labels, 2) their widths and
    heights. A label should keep off the `marks` (n, 2), and if it can, off the points (m, 2) along
    `lines`. It stays within the `panel`, which is a width and a height.
    """
    places, costs = [], []
    for index, (anchor, size) in enumerate(zip(anchors, sizes, strict=True)):
        around = np.clip(_rings(anchor, size), size / 2 + 1, panel - size / 2 - 1)
        gaps = gaps_to(around, size, anchors)
        cost = gaps[:, index] + 0.25 * np.linalg.norm(around - anchor, axis=1)
        cost += _MARK_COST * (gaps_to(around, size, marks) < _MARK_RADIUS).sum(axis=1)
        cost += _LINE_COST * (gaps_to(around, size, lines) == 0).sum(axis=1)
        # A reader takes a label for that of the nearest point.
        cost += _STRANGER_COST * (gaps < gaps[:, [index]] + 1.5).sum(axis=1)
        places.append(around)
        costs.append(cost)
    centres = np.full(anchors.shape, np.inf)
    crowding = (np.linalg.norm(anchors[:, None] - anchors, axis=2) < 25).sum(axis=1)
    for index in np.tile(np.argsort(-crowding, kind="stable"), _ROUNDS):
        centres[index] = np.inf
        overlap = (sizes + sizes[index]) / 2 - np.abs(places[index][:, None] - centres)
        areas = np.maximum(overlap, 0).prod(axis=2).sum(axis=1)
        centres[index] = places[index][(costs[index] + _OVERLAP_COST * np.sqrt(areas)).argmin()]
    return centres


def any_overlap(centres: Floats, sizes: Floats) -> bool:
    overlap = (sizes[:, None] + sizes) / 2 - np.abs(centres[:, None] - centres)
    return int((overlap > 1e-6).all(axis=2).sum()) > len(centres)


def gaps_to(centres: Floats, size: Floats, points: Floats) -> Floats:
    """Return the distances (boxes, points) from boxes of one size to points, which are 0 inside."""
    return np.linalg.norm(np.maximum(np.abs(centres[:, None] - points) - size / 2, 0), axis=2)


def _rings(anchor: Floats, size: Floats) -> Floats:
    """Return the centres (places, 2) at which a box's edge is each of the gaps from the anchor."""
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    to_edge = (size / 2 / np.maximum(np.abs(directions), 1e-9)).min(axis=1)
    return (anchor + (to_edge + _GAPS[:, None])[:, :, None] * directions).reshape(-1, 2)

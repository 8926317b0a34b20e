"""What a vowel chart shows of each vowel: its mean, its ellipse and its mean trajectory."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Bools, Floats, Ints
from vtlnkit.report.delimited import delimited

_FEWEST_FOR_AN_ELLIPSE = _FEWEST_TO_JUDGE = 5
# These are in robust standard deviations. Speech varies widely, and only gross errors go so far.
_FARTHEST = 5.0
# A few tokens may agree by chance, so a vowel's spread counts as at least this share of the whole.
_LEAST_SPREAD = 0.25


class Factor(NamedTuple):
    """A column that sorts the tokens into levels."""

    heading: str
    names: Sequence[str]
    levels: Ints
    """(tokens,) indices into `names`."""


@dataclass(frozen=True)
class Cell:
    """The tokens of one vowel, in one panel and one colour."""

    panel: int
    vowel: int
    color: int
    tokens: Floats
    """(tokens, points, 2) F1 and F2. There are several points along a trajectory, or else one."""

    @property
    def mean(self) -> Floats:
        """(points, 2)"""
        return self.tokens.mean(axis=0)

    def ellipse(self, share: float) -> Floats | None:
        """Return the outline (n, 2) that would hold a `share` of the tokens if they were normal.

        Their squared Mahalanobis distance is then chi-squared with two degrees of freedom, whose
        quantile is -2 ln(1 - share). Trajectories and vowels with few tokens have no ellipse.
        """
        if not share or len(self.tokens) < _FEWEST_FOR_AN_ELLIPSE or self.tokens.shape[1] > 1:
            return None
        variances, directions = np.linalg.eigh(np.cov(self.tokens[:, 0].T))
        radii = np.sqrt(-2 * math.log(1 - share) * np.maximum(variances, 0))
        angles = np.linspace(0, 2 * np.pi, 73)
        return (
            self.mean + (np.column_stack([np.cos(angles), np.sin(angles)]) * radii) @ directions.T
        )


@dataclass(frozen=True)
class VowelMeans:
    cells: Sequence[Cell]
    vowels: Factor
    panels: Factor
    colors: Factor | None
    """None if each vowel has a colour of its own."""
    outliers: int
    """How many tokens are in no cell because they lie far from the rest."""


def vowel_means(
    formants: Floats, vowels: Factor, panels: Factor, colors: Factor | None
) -> VowelMeans:
    """Sort the tokens (tokens, points, 2) into cells, less incomplete ones and gross outliers."""
    complete = np.flatnonzero(np.isfinite(formants).all(axis=(1, 2)))
    members = defaultdict(list)
    for index in complete:
        color = colors.levels[index] if colors else 0
        members[int(panels.levels[index]), int(vowels.levels[index]), int(color)].append(index)
    cells = []
    if members:
        centre, spread = _centre_and_spread(formants[complete])
        for key, indices in sorted(members.items()):
            tokens = formants[indices]
            if len(tokens) < _FEWEST_TO_JUDGE:
                # So few can be judged only against all the vowels, which lie much farther apart.
                is_usual = _is_near(tokens, centre, np.maximum(spread, _range(formants[complete])))
            else:
                its_centre, its_spread = _centre_and_spread(tokens)
                is_usual = _is_near(
                    tokens, its_centre, np.maximum(its_spread, _LEAST_SPREAD * spread)
                )
            if is_usual.any():
                cells.append(Cell(*key, tokens[is_usual]))
    outliers = len(complete) - sum(len(cell.tokens) for cell in cells)
    return VowelMeans(cells, vowels, panels, colors, outliers)


def means_table(means: VowelMeans) -> bytes:
    """Write the numbers behind a chart of means, for the text of a paper."""
    header = ["panel", "color", "vowel", "tokens", "f1", "f2", "f1_sd", "f2_sd"]
    rows = (
        [
            means.panels.names[cell.panel],
            means.colors.names[cell.color] if means.colors else "",
            means.vowels.names[cell.vowel],
            str(len(cell.tokens)),
            *cell.mean[0].tolist(),
            *(cell.tokens[:, 0].std(axis=0, ddof=1) if len(cell.tokens) > 1 else (None, None)),
        ]
        for cell in means.cells
    )
    return delimited(header, rows).encode()


def _centre_and_spread(tokens: Floats) -> tuple[Floats, Floats]:
    """Return the median and the scaled median absolute deviation, each (points, 2)."""
    centre = np.median(tokens, axis=0)
    return centre, 1.4826 * np.median(np.abs(tokens - centre), axis=0)


def _range(tokens: Floats) -> Floats:
    """Return a third of the span of the middle 90%, which is about one standard deviation."""
    low, high = np.percentile(tokens, [5, 95], axis=0)
    return (high - low) / 3


def _is_near(tokens: Floats, centre: Floats, spread: Floats) -> Bools:
    return ((np.abs(tokens - centre) <= _FARTHEST * spread) | (spread == 0)).all(axis=(1, 2))

"""The place of formants in a panel of a printed chart, whose lengths are in typographic points."""

from dataclasses import dataclass

from vtlnkit.arrays import Floats

POINTS_PER_CM = 72 / 2.54
PANEL_CM = 5.2
"""A panel of less than this width counts as narrow."""


@dataclass(frozen=True)
class Frame:
    """The size of each panel, and the formants at its corners."""

    size: Floats
    low: Floats
    high: Floats

    def to_points(self, formants: Floats) -> Floats:
        """F2 falls to the right and F1 rises downwards, as the tongue moves."""
        return ((self.high - formants) / (self.high - self.low))[..., ::-1] * self.size

    def to_xy(self, points: Floats) -> Floats:
        """Return F2 and F1, in the order of the axes."""
        return self.high[::-1] - points / self.size * (self.high - self.low)[::-1]

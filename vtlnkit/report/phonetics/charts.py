"""Vowel charts: F2 falls to the right and F1 rises downwards, as the tongue moves.

The page's template draws the result as SVG. Positions are in the units of its view box.
"""

import colorsys
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.report.text import printable

WIDTH, HEIGHT = 300, 230
_MOST_DOTS = 2000
_DOTS_ON_A_PAGE = 30_000


class Point(NamedTuple):
    vowel: str
    f1: float
    f2: float
    hint: str = ""
    """Shown when the pointer rests on it."""


class Mark(NamedTuple):
    x: float
    y: float
    color: str
    text: str


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    dots: list[Mark]
    labels: list[Mark]
    """Each vowel's name, at the median of all its points."""
    f1_ticks: list[tuple[float, str]]
    f2_ticks: list[tuple[float, str]]


def vowel_charts(groups: Mapping[str, Sequence[Point]], unit: str) -> list[Chart]:
    """A chart for each title that has points, all with the same axes and colours."""
    groups = {
        title: known
        for title, points in groups.items()
        if (known := [point for point in points if math.isfinite(point.f1 + point.f2)])
    }
    everything = [point for points in groups.values() for point in points]
    if not everything:
        return []
    f1_axis = _Axis.over(np.array([point.f1 for point in everything]), 0, HEIGHT)
    f2_axis = _Axis.over(np.array([point.f2 for point in everything]), WIDTH, 0)
    names = sorted({point.vowel for point in everything})
    colors = {name: _color(index) for index, name in enumerate(names)}

    def mark(point: Point, text: str) -> Mark:
        return Mark(
            f2_axis.at(point.f2), f1_axis.at(point.f1), colors[point.vowel], printable(text)
        )

    charts, most_dots = [], min(_MOST_DOTS, max(100, _DOTS_ON_A_PAGE // len(groups)))
    for title, points in groups.items():
        shown = np.random.default_rng(0).permutation(len(points))[:most_dots]
        dots = [mark(points[index], points[index].hint) for index in shown]
        labels = [mark(median, median.vowel) for median in vowel_medians(points)]
        charts.append(Chart(printable(title), unit, dots, labels, f1_axis.ticks(), f2_axis.ticks()))
    return charts


def vowel_medians(points: Sequence[Point]) -> list[Point]:
    by_vowel = defaultdict(list)
    for point in points:
        if math.isfinite(point.f1 + point.f2):
            by_vowel[point.vowel].append((point.f1, point.f2))
    return [Point(name, *np.median(pairs, axis=0)) for name, pairs in by_vowel.items()]


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    low_at: float
    high_at: float

    @classmethod
    def over(cls, values: Floats, low_at: float, high_at: float) -> "_Axis":
        """The few wildest values are drawn on the edge, so that they do not crowd the rest."""
        low, high = np.percentile(values, [0.2, 99.8])
        margin = 0.07 * (high - low) or 0.1 * abs(high) or 1.0
        return cls(float(low - margin), float(high + margin), low_at, high_at)

    def at(self, value: float) -> float:
        share = min(max((float(value) - self.low) / (self.high - self.low), 0), 1)
        return round(self.low_at + share * (self.high_at - self.low_at), 1)

    def ticks(self) -> list[tuple[float, str]]:
        least = (self.high - self.low) / 6
        power = 10 ** math.floor(math.log10(least))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
        multiples = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(self.at(n * step), f"{n * step:g}") for n in multiples]


def _color(index: int) -> str:
    """A language has more vowels than a palette has colours. Golden steps keep the hues apart."""
    shades = colorsys.hls_to_rgb((0.58 + 0.382 * index) % 1, (0.3, 0.42)[index % 2], 0.75)
    return "#" + "".join(f"{round(255 * shade):02x}" for shade in shades)

"""Lines of least absolute error, exactly.

Some best line passes through two of the points. The best line through one point has the weighted
median of the slopes to the others, so the search turns the line about each point that it touches
until no turn lowers the error. The error is convex, so that is the minimum.
"""

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.compiled import kernel

_ROUNDING = 1e-7


@kernel
def _weighted_median(values: Floats, weights: Floats, count: int) -> float:
    """Of the first `count` values, by selection. Overwrites both arrays."""
    wanted = 0.0
    for k in range(count):
        wanted += weights[k] / 2
    while True:
        pivot = values[count // 2]
        below = equal = 0.0
        for k in range(count):
            below += weights[k] * (values[k] < pivot)
            equal += weights[k] * (values[k] == pivot)
        if below <= wanted <= below + equal:
            return float(pivot)
        side = -1.0 if wanted < below else 1.0
        if side > 0:
            wanted -= below + equal
        left = 0
        for k in range(count):
            values[left], weights[left] = values[k], weights[k]
            left += side * (values[k] - pivot) > 0
        if left == 0:
            return float(pivot)
        count = left


@kernel
def _best_through(
    x: Floats, y: Floats, pivot: int, slopes: Floats, weights: Floats
) -> tuple[float, float, float]:
    """The slope, intercept and error of the best line through the point `pivot`."""
    count = 0
    for k in range(len(x)):
        run = x[k] - x[pivot]
        if run != 0:
            slopes[count], weights[count] = (y[k] - y[pivot]) / run, abs(run)
            count += 1
    slope = _weighted_median(slopes, weights, count)
    intercept = y[pivot] - slope * x[pivot]
    error = 0.0
    for k in range(len(x)):
        error += abs(y[k] - slope * x[k] - intercept)
    return slope, intercept, error


@kernel
def _median_line(
    x: Floats, y: Floats, start: float, slopes: Floats, weights: Floats
) -> tuple[float, float]:
    for k in range(len(x)):
        slopes[k], weights[k] = y[k] - start * x[k], 1.0
    slope, intercept, least = start, _weighted_median(slopes, weights, len(x)), np.inf
    pivot = unimproved = 0
    while unimproved < len(x):
        unimproved += 1
        if abs(y[pivot] - slope * x[pivot] - intercept) < _ROUNDING:
            turned, moved, error = _best_through(x, y, pivot, slopes, weights)
            if error < least - _ROUNDING:
                slope, intercept, least, unimproved = turned, moved, error, 1
        pivot = pivot + 1 if pivot + 1 < len(x) else 0
    return slope, intercept


@kernel
def median_lines(x: Floats, rows: Floats, starts: Floats) -> tuple[Floats, Floats]:
    """Slopes and intercepts (n,) of `rows` (n, r) on `x` (r,), from the slopes `starts` (n,).

    Values of `rows` that are not finite are left out. Two different x must remain in each row.
    """
    slopes, intercepts = np.empty(len(rows)), np.empty(len(rows))
    xs, ys, values, weights = np.empty(len(x)), np.empty(len(x)), np.empty(len(x)), np.empty(len(x))
    for i in range(len(rows)):
        count = 0
        for k in range(len(x)):
            if np.isfinite(rows[i, k]):
                xs[count], ys[count] = x[k], rows[i, k]
                count += 1
        slopes[i], intercepts[i] = _median_line(xs[:count], ys[:count], starts[i], values, weights)
    return slopes, intercepts

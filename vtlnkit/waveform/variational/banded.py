"""q(y): the Gaussian posterior of the hidden waveform, whose precision is banded.

With x[t] = (y[t], y[t-1], ..., y[t-R]), zeros before the first sample, and n the segment of t,

    log q(y) = sum over t of (drive[t] y[t] - weights[n] y[t]^2 / 2 - x[t]' forms[n] x[t] / 2)

up to a constant. An LDL' factorisation gives the mean and the entropy, and Takahashi's recursion
the band of the covariance, in O(T R^2). A band holds element (t, t + d) at [R + t, d], with R rows
of padding at each end.
"""

from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.compiled import vector_kernel


@dataclass(frozen=True)
class HiddenWaveform:
    mean: Floats
    """(samples,)"""
    variance: Floats
    """(samples,)"""
    moments: Floats
    """The band of <y[t] y[t + d]>."""
    scatter: Floats
    """(segments, R + 1, R + 1): each segment's sum of <x[t] x[t]'>."""
    entropy: float


def segment_sums(values: Floats, segment: int) -> Floats:
    return np.add.reduceat(values, np.arange(0, len(values), segment))


def infer_waveform(forms: Floats, weights: Floats, drive: Floats, segment: int) -> HiddenWaveform:
    """`forms` (segments, R + 1, R + 1), `weights` (segments,) and `drive` (samples,) as above."""
    order, count = forms.shape[1] - 1, len(drive)
    inside = slice(order, order + count)
    # A tuple's length is part of its type, so the kernels are compiled with their loops unrolled.
    lags = (0,) * order
    band = np.zeros((count + 2 * order, order + 1))
    mean = np.zeros(count + 2 * order)
    mean[inside] = drive
    _fill_precision(band, np.ascontiguousarray(forms), weights, segment, lags)
    _factorise(band, mean, lags)
    entropy = 0.5 * (count * np.log(2 * np.pi * np.e) + np.log(band[inside, 0]).sum())
    _invert(band, mean, lags)
    variance = band[inside, 0].copy()
    scatter = np.empty(forms.shape)
    _gather_moments(band, mean, scatter, segment, lags)
    return HiddenWaveform(mean[inside], variance, band, scatter, float(entropy))


@vector_kernel
def _fill_precision(
    band: Floats, forms: Floats, weights: Floats, segment: int, lags: tuple[int, ...]
) -> None:
    order = len(lags)
    count = len(band) - 2 * order
    for n in range(len(forms)):
        start, end = n * segment, min((n + 1) * segment, count)
        for t in range(start, end):
            if start < t < end - order:
                # Away from the segment's end, every row is the same.
                for d in range(order + 1):
                    band[order + t, d] = band[order + start, d]
                continue
            band[order + t, 0] = weights[n]
            for i in range(min(order + 1, count - t)):
                owner = (t + i) // segment
                for d in range(i + 1):
                    band[order + t, d] += forms[owner, i, i - d]


@vector_kernel
def _factorise(band: Floats, drive: Floats, lags: tuple[int, ...]) -> None:
    """In place: the band becomes 1 / D and L, and `drive` the solution z of L D z = drive."""
    order = len(lags)
    width = order + 1
    row = np.zeros(2 * width)
    for t in range(order, len(band) - order):
        rows, ahead = band[t:], drive[t:]
        for d in range(width):
            row[d] = rows[0, d]
        inverse, value = 1.0 / row[0], ahead[0]
        for i in range(1, width):
            factor = row[i] * inverse
            for d in range(width):
                rows[i, d] -= factor * row[i + d]
            ahead[i] -= factor * value
            rows[0, i] = factor
        rows[0, 0] = inverse
        ahead[0] = value * inverse


@vector_kernel
def _invert(band: Floats, mean: Floats, lags: tuple[int, ...]) -> None:
    """In place, from the last sample back: the factors become the covariance, and z the mean."""
    order = len(lags)
    factors, row = np.zeros(order), np.zeros(order)
    for t in range(len(band) - order - 1, order - 1, -1):
        rows, ahead = band[t:], mean[t:]
        value, variance = ahead[0], rows[0, 0]
        for i in range(order):
            factors[i] = rows[0, i + 1]
            value -= factors[i] * ahead[i + 1]
        for j in range(order):
            total = 0.0
            for i in range(order):
                total -= factors[i] * rows[1 + min(i, j), abs(i - j)]
            row[j] = total
        for j in range(order):
            rows[0, j + 1] = row[j]
            variance -= factors[j] * row[j]
        rows[0, 0], ahead[0] = variance, value


@vector_kernel
def _gather_moments(
    band: Floats, mean: Floats, scatter: Floats, segment: int, lags: tuple[int, ...]
) -> None:
    """The covariance becomes the second moments, which are summed into `scatter`."""
    order = len(lags)
    totals = np.zeros(order + 1)
    for n in range(len(scatter)):
        start = order + n * segment
        end = min(start + segment, len(band) - order)
        totals[:] = 0.0
        for t in range(start, end):
            row, ahead = band[t], mean[t:]
            for d in range(order + 1):
                row[d] += ahead[0] * ahead[d]
                totals[d] += row[d]
        # Each lag's sum is the last one's, moved back by a sample.
        for i in range(order + 1):
            for d in range(i + 1):
                scatter[n, i, i - d] = scatter[n, i - d, i] = totals[d]
            if i < order:
                for d in range(order + 1):
                    totals[d] += band[start - 1 - i, d] - band[end - 1 - i, d]

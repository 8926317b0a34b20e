"""Compiled loops over Gaussian mixtures."""

import math

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import vector_kernel

_NEGLIGIBLE = 1e-7
_LOG_NEGLIGIBLE = math.log(_NEGLIGIBLE)


@vector_kernel
def quadratic_terms(features: Floats) -> Floats:
    """Rows of [x, x^2, 1]. A diagonal Gaussian's log density is linear in them."""
    frames, size = features.shape
    terms = np.empty((frames, 2 * size + 1), np.float32)
    for t in range(frames):
        linear, squares = terms[t, :size], terms[t, size:]
        for d in range(size):
            linear[d] = features[t, d]
            squares[d] = features[t, d] * features[t, d]
        squares[size] = 1
    return terms


@vector_kernel
def _exp_of_negative(x: np.float32) -> np.float32:
    """exp(x) for x <= 0, to single precision. The C library's would stop the loop vectorising."""
    power = max(x, np.float32(-60)) * np.float32(1.4426950408889634)
    whole = np.floor(power + np.float32(0.5))
    rest = (power - whole) * np.float32(0.6931471805599453)
    series = np.float32(1 / 120) + rest * np.float32(1 / 720)
    series = np.float32(1 / 24) + rest * series
    series = np.float32(1 / 6) + rest * series
    series = np.float32(1 / 2) + rest * series
    series = np.float32(1) + rest * (np.float32(1) + rest * series)
    return series * np.int32((np.int32(whole) + 127) << 23).view(np.float32)


@vector_kernel
def sum_components(components: Floats, peak: Floats, total: Floats) -> None:
    """All but the last step of a log-sum-exp over the rows of `components` (mixtures, n).

    The result is `peak + log(total)`.
    """
    for i in range(len(peak)):
        peak[i] = components[0, i]
        total[i] = 0
    for m in range(1, len(components)):
        for i in range(len(peak)):
            peak[i] = max(peak[i], components[m, i])
    for m in range(len(components)):
        for i in range(len(peak)):
            total[i] += _exp_of_negative(components[m, i] - peak[i])


@vector_kernel
def _share_out(coefficients: Floats, terms: Floats, weight: float, shares: Floats) -> None:
    """Divide `weight` among one density's Gaussians by their posteriors for one frame."""
    peak = -np.inf
    for m in range(len(shares)):
        score = np.float32(0)
        for d in range(len(terms)):
            score += coefficients[m, d] * terms[d]
        shares[m] = score
        peak = max(peak, shares[m])
    total = 0.0
    for m in range(len(shares)):
        shares[m] = math.exp(shares[m] - peak) if shares[m] - peak > _LOG_NEGLIGIBLE else 0.0
        total += shares[m]
    for m in range(len(shares)):
        shares[m] *= weight / total


@vector_kernel
def add_moments(
    coefficients: Floats,
    terms: Floats,
    frames: Ints,
    densities: Ints,
    weights: Floats,
    sums: Floats,
) -> None:
    """Add each frame's terms to the `sums` (densities, mixtures, terms) of its Gaussians."""
    shares = np.empty(coefficients.shape[1])
    for i in range(len(frames)):
        row, density = terms[frames[i]], densities[i]
        _share_out(coefficients[density], row, weights[i], shares)
        for m in range(len(shares)):
            share = shares[m]
            if share > _NEGLIGIBLE:
                target = sums[density, m]
                for d in range(len(row)):
                    target[d] += share * row[d]


@vector_kernel
def expected_coefficients(
    coefficients: Floats, terms: Floats, frames: Ints, densities: Ints, weights: Floats
) -> Floats:
    """(frames, terms): the Gaussians' coefficients, summed under each frame's posteriors."""
    expected = np.zeros_like(terms)
    shares = np.empty(coefficients.shape[1])
    for i in range(len(frames)):
        target, density = expected[frames[i]], densities[i]
        _share_out(coefficients[density], terms[frames[i]], weights[i], shares)
        for m in range(len(shares)):
            share = np.float32(shares[m])
            if share > _NEGLIGIBLE:
                row = coefficients[density, m]
                for d in range(len(row)):
                    target[d] += share * row[d]
    return expected

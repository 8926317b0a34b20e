"""Compiled loops over Gaussian mixtures.

Their speed is that of their dot products, which are taken four at a time to share the loads.
"""

import math

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import vector_kernel
from vtlnkit.hmm.shared_kernels import exp_of_negative

FRAME_BLOCK = 4
LONGEST_RUN = 64
VECTOR = 16
"""Rows of terms and of coefficients are padded with zeros to a multiple of this."""

_NEGLIGIBLE = 1e-5


@vector_kernel
def _blank_terms(frames: int, size: int) -> Floats:
    terms = np.empty((frames, (2 * size + VECTOR) // VECTOR * VECTOR), np.float32)
    for t in range(frames):
        for d in range(2 * size, terms.shape[1]):
            terms[t, d] = d == 2 * size
    return terms


@vector_kernel
def _fill_terms(features: Floats, t: int, terms: Floats, row: int) -> None:
    size, source, target = np.uint64(features.shape[1]), np.uint64(t), np.uint64(row)
    for d in range(size):
        terms[target, d] = features[source, d]
        terms[target, size + d] = features[source, d] * features[source, d]


@vector_kernel
def quadratic_terms(features: Floats) -> Floats:
    """Rows of [x, x^2, 1, 0, ...]. A diagonal Gaussian's log density is linear in them."""
    terms = _blank_terms(len(features), features.shape[1])
    for t in range(len(features)):
        _fill_terms(features, t, terms, t)
    return terms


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
            total[i] += exp_of_negative(components[m, i] - peak[i])


@vector_kernel
def score_run(
    coefficients: Floats,
    density: int,
    terms: Floats,
    first: int,
    stop: int,
    scratch: Floats,
    scores: Floats,
    column: int,
) -> None:
    """Fill a column of `scores` from frame `first` up to `stop`, at most LONGEST_RUN later.

    `scratch` is (mixtures + 2, LONGEST_RUN).
    """
    mixtures, last = coefficients.shape[1], stop - 1
    for t in range(first, stop, FRAME_BLOCK):
        t0, t1 = np.uint64(t), np.uint64(min(t + 1, last))
        t2, t3 = np.uint64(min(t + 2, last)), np.uint64(min(t + 3, last))
        for m in range(mixtures):
            s0 = s1 = s2 = s3 = np.float32(0)
            for d in range(terms.shape[1]):
                c = coefficients[np.uint64(density), m, d]
                s0 += c * terms[t0, d]
                s1 += c * terms[t1, d]
                s2 += c * terms[t2, d]
                s3 += c * terms[t3, d]
            at = np.uint64(t - first)
            scratch[m, at], scratch[m, at + np.uint64(1)] = s0, s1
            scratch[m, at + np.uint64(2)], scratch[m, at + np.uint64(3)] = s2, s3
    if mixtures == 1:
        for i in range(stop - first):
            scores[first + i, column] = scratch[0, i]
        return
    padded = (stop - first + 7) // 8 * 8
    peak, total = scratch[mixtures, :padded], scratch[mixtures + 1, :padded]
    sum_components(scratch[:mixtures], peak, total)
    for i in range(stop - first):
        scores[first + i, column] = peak[i] + math.log(total[i])


@vector_kernel
def _share_out(
    coefficients: Floats, density: int, terms: Floats, weight: float, shares: Floats
) -> None:
    """Divide `weight` among one density's Gaussians by their posteriors for one row of terms."""
    mixtures, last = len(shares), len(shares) - 1
    if mixtures == 1:
        shares[0] = weight
        return
    own, peak = np.uint64(density), np.float32(-np.inf)
    for m in range(0, mixtures, 4):
        m0, m1 = np.uint64(m), np.uint64(min(m + 1, last))
        m2, m3 = np.uint64(min(m + 2, last)), np.uint64(min(m + 3, last))
        s0 = s1 = s2 = s3 = np.float32(0)
        for d in range(terms.shape[1]):
            x = terms[0, d]
            s0 += coefficients[own, m0, d] * x
            s1 += coefficients[own, m1, d] * x
            s2 += coefficients[own, m2, d] * x
            s3 += coefficients[own, m3, d] * x
        shares[m3], shares[m2], shares[m1], shares[m0] = s3, s2, s1, s0
        peak = max(peak, max(max(s0, s1), max(s2, s3)))
    total = np.float32(0)
    for m in range(mixtures):
        shares[m] = exp_of_negative(shares[m] - peak)
        total += shares[m]
    scale = np.float32(weight) / total
    for m in range(mixtures):
        shares[m] *= scale


@vector_kernel
def add_moments(
    coefficients: Floats,
    features: Floats,
    frames: Ints,
    densities: Ints,
    weights: Floats,
    sums: Floats,
) -> None:
    """Add each frame's terms to the `sums` of its Gaussians, which are shaped as `coefficients`."""
    shares = np.empty(coefficients.shape[1], np.float32)
    terms = _blank_terms(1, features.shape[1])
    for i in range(len(frames)):
        if i == 0 or frames[i] != frames[i - 1]:
            _fill_terms(features, frames[i], terms, 0)
        _share_out(coefficients, densities[i], terms, weights[i], shares)
        density = np.uint32(densities[i])
        for m in range(len(shares)):
            share = np.float64(shares[m])
            if share > _NEGLIGIBLE:
                for d in range(terms.shape[1]):
                    sums[density, m, d] += share * terms[0, d]


@vector_kernel
def expected_coefficients(
    coefficients: Floats, features: Floats, frames: Ints, densities: Ints, weights: Floats
) -> Floats:
    """(frames, terms): the Gaussians' coefficients, summed under each frame's posteriors."""
    expected = np.zeros((len(features), coefficients.shape[2]), np.float32)
    shares = np.empty(coefficients.shape[1], np.float32)
    terms = _blank_terms(1, features.shape[1])
    for i in range(len(frames)):
        if i == 0 or frames[i] != frames[i - 1]:
            _fill_terms(features, frames[i], terms, 0)
        _share_out(coefficients, densities[i], terms, weights[i], shares)
        t, density = np.uint32(frames[i]), np.uint32(densities[i])
        for m in range(len(shares)):
            share = shares[m]
            if share > _NEGLIGIBLE:
                for d in range(terms.shape[1]):
                    expected[t, d] += share * coefficients[density, m, d]
    return expected

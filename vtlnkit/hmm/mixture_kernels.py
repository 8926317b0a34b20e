"""Compiled loops over Gaussian mixtures.

Their speed is that of their dot products, which are taken four at a time to share the loads.
"""

import math
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import inlined_vector_kernel, vector_kernel
from vtlnkit.hmm.shared_kernels import exp_of_negative, log_of_sum, rough_exp

FRAME_BLOCK = 4
LONGEST_RUN = 64
VECTOR = 16
"""Rows of terms and of coefficients are padded with zeros to a multiple of this."""

LOOK_AHEAD = 8
"""Frames for which a density is scored when a search first needs it."""

_NEGLIGIBLE = 1e-5


class Packed(NamedTuple):
    """The Gaussians in use, density after density."""

    first: Ints
    """(densities + 1,), int32: where each density's Gaussians begin."""
    coefficients: Floats
    """(gaussians, terms), float32: log(weight N(x)) as a function of `quadratic_terms`."""


class Scorer(NamedTuple):
    """What it takes to score one utterance's densities as a search comes to need them."""

    packed: Packed
    densities: Ints
    """(columns,)"""
    terms: Floats
    """(frames + LOOK_AHEAD, terms): the last rows only let `score_ahead` run past the end."""
    scored_until: Ints
    """(columns,): the frame at which each column's scores run out."""
    scratch: Floats
    """(n,)"""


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
def _sum_components(components: Floats, peak: Floats, total: Floats) -> None:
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
def sum_tile(components: Floats, first: Ints, scores: Floats, frame: int, column: int) -> None:
    """Sum the scores of some densities' Gaussians into `scores`, from [frame, column] on.

    `components` is (gaussians, frames), and `first` is that part of `Packed.first`.
    """
    frames, count = components.shape[1], len(first) - 1
    # Rows whose length is a power of two would all compete for the same few lines of the cache.
    peaks, total = np.empty((count, frames + VECTOR), np.float32), np.empty(frames, np.float32)
    for density in range(count):
        begin, end = first[density] - first[0], first[density + 1] - first[0]
        peak = peaks[density]
        for i in range(frames):
            peak[i], total[i] = components[begin, i], 0
        for row in range(begin + 1, end):
            for i in range(frames):
                peak[i] = max(peak[i], components[np.uint64(row), i])
        for row in range(begin, end):
            for i in range(frames):
                total[i] += rough_exp(components[np.uint64(row), i] - peak[i])
        for i in range(frames):
            peak[i] += log_of_sum(total[i])
    for i in range(frames):
        target = scores[frame + i, column:]
        for density in range(count):
            target[density] = peaks[density, i]


@vector_kernel
def blank_scratch(packed: Packed) -> Floats:
    """The working space of `score_run`."""
    most = 0
    for density in range(len(packed.first) - 1):
        most = max(most, packed.first[density + 1] - packed.first[density])
    return np.zeros((most + 2, LONGEST_RUN), np.float32)


@vector_kernel
def new_scorer(packed: Packed, densities: Ints, features: Floats) -> Scorer:
    terms = _blank_terms(len(features) + LOOK_AHEAD, features.shape[1])
    for t in range(len(terms)):
        _fill_terms(features, min(t, len(features) - 1), terms, t)
    scratch = blank_scratch(packed).reshape(-1)
    return Scorer(packed, densities, terms, np.zeros(len(densities), np.int64), scratch)


@vector_kernel
def score_run(
    packed: Packed,
    density: int,
    terms: Floats,
    first: int,
    stop: int,
    scratch: Floats,
    scores: Floats,
    column: int,
) -> None:
    """Fill a column of `scores` from frame `first` up to `stop`, at most LONGEST_RUN later."""
    coefficients, row = packed.coefficients, packed.first[density]
    mixtures, last = packed.first[density + 1] - row, stop - 1
    for t in range(first, stop, FRAME_BLOCK):
        t0, t1 = np.uint64(t), np.uint64(min(t + 1, last))
        t2, t3 = np.uint64(min(t + 2, last)), np.uint64(min(t + 3, last))
        for m in range(mixtures):
            s0 = s1 = s2 = s3 = np.float32(0)
            for d in range(terms.shape[1]):
                c = coefficients[np.uint64(row + m), d]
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
    _sum_components(scratch[:mixtures], peak, total)
    for i in range(stop - first):
        scores[first + i, column] = peak[i] + math.log(total[i])


@vector_kernel
def score_ahead(scorer: Scorer, column: int, t: int, scores: Floats) -> None:
    """Fill a column of `scores` (LOOK_AHEAD, columns), in which frame t has row t % LOOK_AHEAD."""
    (first, coefficients), densities, terms, scored_until, scratch = scorer
    row, mixtures = (
        first[densities[column]],
        first[densities[column] + 1] - first[densities[column]],
    )
    t0, t1, t2, t3 = np.uint64(t), np.uint64(t + 1), np.uint64(t + 2), np.uint64(t + 3)
    t4, t5, t6, t7 = np.uint64(t + 4), np.uint64(t + 5), np.uint64(t + 6), np.uint64(t + 7)
    # `scratch` has the frames' peaks, and then their scores for one Gaussian after another.
    for m in range(mixtures):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = np.float32(0)
        for d in range(terms.shape[1]):
            c = coefficients[np.uint64(row + m), d]
            s0, s1 = s0 + c * terms[t0, d], s1 + c * terms[t1, d]
            s2, s3 = s2 + c * terms[t2, d], s3 + c * terms[t3, d]
            s4, s5 = s4 + c * terms[t4, d], s5 + c * terms[t5, d]
            s6, s7 = s6 + c * terms[t6, d], s7 + c * terms[t7, d]
        sums = (s0, s1, s2, s3, s4, s5, s6, s7)
        for i in range(LOOK_AHEAD):
            scratch[np.uint64((m + 1) * LOOK_AHEAD + i)] = sums[i]
            scratch[i] = max(scratch[i], sums[i]) if m else sums[i]
    for m in range(1, mixtures + 1):
        for i in range(LOOK_AHEAD):
            scratch[np.uint64(m * LOOK_AHEAD + i)] -= scratch[i]
    # Whole vectors only, for which the scratch has room.
    for i in range((mixtures + 7) // 8 * 8 * LOOK_AHEAD):
        scratch[LOOK_AHEAD + i] = rough_exp(min(scratch[LOOK_AHEAD + i], np.float32(0)))
    for i in range(LOOK_AHEAD):
        total = np.float32(0)
        for m in range(1, mixtures + 1):
            total += scratch[np.uint64(m * LOOK_AHEAD + i)]
        scores[(t + i) & (LOOK_AHEAD - 1), column] = scratch[i] + log_of_sum(total)
    scored_until[column] = t + LOOK_AHEAD


@inlined_vector_kernel
def _share_out(packed: Packed, density: int, terms: Floats, weight: float, shares: Floats) -> int:
    """Divide `weight` among one density's Gaussians by their posteriors for one row of terms.

    Returns the number of Gaussians, whose shares begin `shares`.
    """
    coefficients, row = packed.coefficients, np.uint64(packed.first[density])
    mixtures = int(packed.first[density + 1] - packed.first[density])
    if mixtures == 1:
        shares[0] = weight
        return 1
    last, peak = mixtures - 1, np.float32(-np.inf)
    for m in range(0, mixtures, 4):
        m0, m1 = np.uint64(m), np.uint64(min(m + 1, last))
        m2, m3 = np.uint64(min(m + 2, last)), np.uint64(min(m + 3, last))
        s0 = s1 = s2 = s3 = np.float32(0)
        for d in range(terms.shape[1]):
            x = terms[0, d]
            s0 += coefficients[row + m0, d] * x
            s1 += coefficients[row + m1, d] * x
            s2 += coefficients[row + m2, d] * x
            s3 += coefficients[row + m3, d] * x
        shares[m3], shares[m2], shares[m1], shares[m0] = s3, s2, s1, s0
        peak = max(peak, max(max(s0, s1), max(s2, s3)))
    total = np.float32(0)
    for m in range(mixtures):
        shares[m] = exp_of_negative(shares[m] - peak)
        total += shares[m]
    scale = np.float32(weight) / total
    for m in range(mixtures):
        shares[m] *= scale
    return mixtures


@vector_kernel
def add_moments(
    packed: Packed, features: Floats, frames: Ints, densities: Ints, weights: Floats, sums: Floats
) -> None:
    """Add each frame's terms to the `sums` of its Gaussians, shaped as `packed.coefficients`."""
    shares = np.empty(len(blank_scratch(packed)), np.float32)
    terms = _blank_terms(1, features.shape[1])
    for i in range(len(frames)):
        if i == 0 or frames[i] != frames[i - 1]:
            _fill_terms(features, frames[i], terms, 0)
        for m in range(_share_out(packed, densities[i], terms, weights[i], shares)):
            share, row = np.float64(shares[m]), np.uint64(packed.first[densities[i]] + m)
            if share > _NEGLIGIBLE:
                for d in range(terms.shape[1]):
                    sums[row, d] += share * terms[0, d]


@vector_kernel
def expected_coefficients(
    packed: Packed, features: Floats, frames: Ints, densities: Ints, weights: Floats
) -> Floats:
    """(frames, terms): the Gaussians' coefficients, summed under each frame's posteriors."""
    coefficients = packed.coefficients
    expected = np.zeros((len(features), coefficients.shape[1]), np.float32)
    shares = np.empty(len(blank_scratch(packed)), np.float32)
    terms = _blank_terms(1, features.shape[1])
    for i in range(len(frames)):
        if i == 0 or frames[i] != frames[i - 1]:
            _fill_terms(features, frames[i], terms, 0)
        t = np.uint32(frames[i])
        for m in range(_share_out(packed, densities[i], terms, weights[i], shares)):
            share, row = shares[m], np.uint64(packed.first[densities[i]] + m)
            if share > _NEGLIGIBLE:
                for d in range(terms.shape[1]):
                    expected[t, d] += share * coefficients[row, d]
    return expected


@vector_kernel
def likeliest_gaussians(packed: Packed, features: Floats, frames: Ints, densities: Ints) -> Ints:
    """The row in `packed` of each density's likeliest Gaussian for its frame."""
    rows = np.empty(len(frames), np.int32)
    shares = np.empty(len(blank_scratch(packed)), np.float32)
    terms = _blank_terms(1, features.shape[1])
    for i in range(len(frames)):
        _fill_terms(features, frames[i], terms, 0)
        best = 0
        for m in range(_share_out(packed, densities[i], terms, 1.0, shares)):
            best = m if shares[m] > shares[best] else best
        rows[i] = packed.first[densities[i]] + best
    return rows

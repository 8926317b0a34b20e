"""Expectation Correction at the edges of segments, the only times at which the switch moves.

As in `lanes`, the last axis of every array is the lane.
"""

from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import vector_kernel


class Gaussians(NamedTuple):
    log_weight: Floats
    """(lanes,)"""
    mean: Floats
    """(size, lanes)"""
    covariance: Floats
    """(size, size, lanes)"""


@vector_kernel
def merge_pairs(first: Gaussians, second: Gaussians) -> Gaussians:
    """In each lane, the Gaussian with the weight and the moments of the two together."""
    size, lanes = first.mean.shape
    log_weight, share, rest = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    mean, apart = np.empty((size, lanes)), np.empty((size, lanes))
    covariance = np.empty((size, size, lanes))
    for k in range(lanes):
        log_weight[k] = np.logaddexp(first.log_weight[k], second.log_weight[k])
        share[k] = np.exp(first.log_weight[k] - log_weight[k])
        rest[k] = np.exp(second.log_weight[k] - log_weight[k])
    for i in range(size):
        for k in range(lanes):
            mean[i, k] = share[k] * first.mean[i, k] + rest[k] * second.mean[i, k]
            apart[i, k] = first.mean[i, k] - second.mean[i, k]
    for i in range(size):
        for j in range(size):
            for k in range(lanes):
                covariance[i, j, k] = (
                    share[k] * first.covariance[i, j, k]
                    + rest[k] * second.covariance[i, j, k]
                    + share[k] * rest[k] * apart[i, k] * apart[j, k]
                )
    return Gaussians(log_weight, mean, covariance)


@vector_kernel
def first_step(
    past: Gaussians, sample: float, coefficients: Floats, innovation: Floats, noise: Floats
) -> Gaussians:
    """A Kalman step that keeps the oldest sample: R samples go in, and R + 1 come out."""
    order, lanes = coefficients.shape
    log_weight, error, precision = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    mean, cross = np.zeros((order + 1, lanes)), np.zeros((order + 1, lanes))
    covariance = np.empty((order + 1, order + 1, lanes))
    for i in range(order):
        for j in range(order):
            for k in range(lanes):
                cross[i + 1, k] += past.covariance[i, j, k] * coefficients[j, k]
        for k in range(lanes):
            cross[0, k] += coefficients[i, k] * cross[i + 1, k]
            mean[0, k] += coefficients[i, k] * past.mean[i, k]
            mean[i + 1, k] = past.mean[i, k]
    for k in range(lanes):
        cross[0, k] = max(cross[0, k], 0.0) + innovation[k]
        precision[k] = 1.0 / (cross[0, k] + noise[k])
        error[k] = sample - mean[0, k]
        fit = np.log(precision[k] / (2 * np.pi)) - error[k] ** 2 * precision[k]
        log_weight[k] = past.log_weight[k] + 0.5 * fit
    for i in range(order + 1):
        for k in range(lanes):
            mean[i, k] += cross[i, k] * precision[k] * error[k]
            covariance[0, i, k] = covariance[i, 0, k] = cross[i, k] * precision[k] * noise[k]
    for i in range(order):
        for j in range(order):
            for k in range(lanes):
                explained = cross[i + 1, k] * cross[j + 1, k] * precision[k]
                covariance[i + 1, j + 1, k] = past.covariance[i, j, k] - explained
    return Gaussians(log_weight, mean, covariance)


@vector_kernel
def pick(source: Gaussians, lanes: Ints, log_weight: Floats, start: int, size: int) -> Gaussians:
    """Those lanes' marginals over `size` dimensions from `start`, with new weights.

    Reads the upper triangle alone. A lane of -1 gives an arbitrary Gaussian, to be given no weight.
    """
    mean, covariance = np.empty((size, len(lanes))), np.empty((size, size, len(lanes)))
    for i in range(size):
        for k in range(len(lanes)):
            mean[i, k] = source.mean[start + i, lanes[k]]
        for j in range(i, size):
            for k in range(len(lanes)):
                value = source.covariance[start + i, start + j, lanes[k]]
                covariance[i, j, k] = covariance[j, i, k] = value
    return Gaussians(log_weight, mean, covariance)


@vector_kernel
def sandwich(outer: Floats, inner: Floats) -> Floats:
    """X M X' in each lane, for X (rows, at least size, lanes) and M (size, size, lanes).

    Reads the upper triangle of M alone.
    """
    rows, (size, _, lanes) = len(outer), inner.shape
    half, product = np.zeros((rows, size, lanes)), np.zeros((rows, rows, lanes))
    for i in range(rows):
        for j in range(size):
            for m in range(size):
                for k in range(lanes):
                    half[i, j, k] += outer[i, m, k] * inner[min(m, j), max(m, j), k]
        for j in range(i + 1):
            for m in range(size):
                for k in range(lanes):
                    product[i, j, k] += half[i, m, k] * outer[j, m, k]
            for k in range(lanes):
                product[j, i, k] = product[i, j, k]
    return product

"""Kalman filters and smoothers for AR processes in white noise, many side by side.

The last axis of every array is the lane, one to a process, so that the innermost loops vectorise.
The hidden vector is the last R clean samples, newest first. A step only shifts it and adds a
sample, and so costs O(R^2). Of a symmetric matrix only the upper triangle is read and kept.
"""

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.compiled import vector_kernel

LANE_MULTIPLE = 8
"""Lanes beyond a multiple of this would run in the slow scalar tail of each loop."""


@vector_kernel
def _multiply(symmetric: Floats, vector: Floats, product: Floats) -> None:
    order, lanes = vector.shape
    for i in range(order):
        for k in range(lanes):
            product[i, k] = symmetric[0, i, k] * vector[0, k] if order % 2 else 0.0
        # Two terms at a time halve the stores.
        for j in range(order % 2, order, 2):
            a, b, c, d = min(i, j), max(i, j), min(i, j + 1), max(i, j + 1)
            for k in range(lanes):
                product[i, k] += (
                    symmetric[a, b, k] * vector[j, k] + symmetric[c, d, k] * vector[j + 1, k]
                )


@vector_kernel
def filter_lanes(
    samples: Floats,
    coefficients: Floats,
    innovation: Floats,
    noise: Floats,
    mean: Floats,
    covariance: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Advance `mean` (R, lanes) and `covariance` (R, R, lanes) through the samples, in place.

    Gives the Kalman gains (T, R, lanes), the prediction errors and their precisions (T, lanes).
    """
    order, lanes = coefficients.shape
    gains = np.empty((len(samples), order, lanes))
    errors = np.empty((len(samples), lanes))
    precisions = np.empty((len(samples), lanes))
    cross = np.empty((order, lanes))
    variance, predicted = np.empty(lanes), np.empty(lanes)
    for t in range(len(samples)):
        gain, error, precision, sample = gains[t], errors[t], precisions[t], samples[t]
        _multiply(covariance, coefficients, cross)
        for k in range(lanes):
            variance[k] = innovation[k]
            predicted[k] = 0.0
        for i in range(order):
            for k in range(lanes):
                variance[k] += coefficients[i, k] * cross[i, k]
                predicted[k] += coefficients[i, k] * mean[i, k]
        for k in range(lanes):
            precision[k] = 1.0 / (max(variance[k], innovation[k]) + noise[k])
            error[k] = sample - predicted[k]
        for i in range(order - 1, 0, -1):
            for k in range(lanes):
                gain[i, k] = cross[i - 1, k] * precision[k]
            for k in range(lanes):
                mean[i, k] = mean[i - 1, k] + gain[i, k] * error[k]
            for j in range(i, order):
                for k in range(lanes):
                    covariance[i, j, k] = covariance[i - 1, j - 1, k] - gain[i, k] * cross[j - 1, k]
        for k in range(lanes):
            gain[0, k] = variance[k] * precision[k]
            mean[0, k] = predicted[k] + gain[0, k] * error[k]
        for j in range(order):
            for k in range(lanes):
                covariance[0, j, k] = gain[j, k] * noise[k]
    return gains, errors, precisions


@vector_kernel
def smooth_lanes(
    coefficients: Floats,
    gains: Floats,
    errors: Floats,
    precisions: Floats,
    pull: Floats,
    shrink: Floats,
) -> tuple[Floats, Floats]:
    """Disturbance smoothing: take `pull` and `shrink` back through the samples, in place.

    They turn a filtered mean f and covariance F into smoothed ones, f + F pull and
    F - F shrink F. A disturbance of variance q likewise has mean q u and variance q - q^2 d.
    Gives the noise's u (T, lanes), and (4, lanes): the sums of u^2 and d for the innovation,
    then for the noise.
    """
    order, lanes = coefficients.shape
    noise_pulls = np.empty(errors.shape)
    sums = np.zeros((4, lanes))
    product, edge = np.empty((order, lanes)), np.empty((order, lanes))
    d, newest, corner = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    last = order - 1
    for t in range(len(errors) - 1, -1, -1):
        gain, u = gains[t], noise_pulls[t]
        _multiply(shrink, gain, product)
        for k in range(lanes):
            u[k] = errors[t, k] * precisions[t, k]
            d[k] = precisions[t, k]
        for i in range(order):
            for k in range(lanes):
                u[k] -= gain[i, k] * pull[i, k]
                d[k] += gain[i, k] * product[i, k]
        for k in range(lanes):
            newest[k] = pull[0, k] + u[k]
            corner[k] = shrink[0, 0, k] - 2 * product[0, k] + d[k]
        for k in range(lanes):
            sums[0, k] += newest[k] ** 2
            sums[1, k] += corner[k]
        for k in range(lanes):
            sums[2, k] += u[k] ** 2
            sums[3, k] += d[k]
        for i in range(last):
            for k in range(lanes):
                pull[i, k] = pull[i + 1, k] + coefficients[i, k] * newest[k]
            for k in range(lanes):
                edge[i, k] = (
                    shrink[0, i + 1, k] - product[i + 1, k] + 0.5 * coefficients[i, k] * corner[k]
                )
        for k in range(lanes):
            pull[last, k] = coefficients[last, k] * newest[k]
            edge[last, k] = 0.5 * coefficients[last, k] * corner[k]
        for i in range(order):
            for j in range(i, last):
                for k in range(lanes):
                    shrink[i, j, k] = (
                        shrink[i + 1, j + 1, k]
                        + coefficients[i, k] * edge[j, k]
                        + edge[i, k] * coefficients[j, k]
                    )
            for k in range(lanes):
                shrink[i, last, k] = (
                    coefficients[i, k] * edge[last, k] + edge[i, k] * coefficients[last, k]
                )
    return noise_pulls, sums


@vector_kernel
def invert_lanes(matrices: Floats) -> Floats:
    """Invert whole positive definite (R, R, lanes) in place. Gives the pivots, (R, lanes)."""
    order, _, lanes = matrices.shape
    pivots, factor = np.empty((order, lanes)), np.empty(lanes)
    for p in range(order):
        for k in range(lanes):
            pivots[p, k] = matrices[p, p, k]
            factor[k] = 1.0 / matrices[p, p, k]
            matrices[p, p, k] = 1.0
        for j in range(order):
            for k in range(lanes):
                matrices[p, j, k] *= factor[k]
        for i in range(order):
            if i != p:
                for k in range(lanes):
                    factor[k] = matrices[i, p, k]
                    matrices[i, p, k] = 0.0
                for j in range(order):
                    for k in range(lanes):
                        matrices[i, j, k] -= factor[k] * matrices[p, j, k]
    return pivots

"""The likelihood with every alpha integrated out (Eq. 30), in the log domain.

With u = x + kappa, a reference's gap y - x is (alpha - 1) u + noise. Its least-squares alpha is
then N(c, d^2 + sigma^2 / u.u), and is independent of the residual. `moments` is `Pairs.moments`.
"""

import math

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.compiled import vector_kernel
from vtlnkit.normalize.affine.pairs import COUNT, GG, XG, XX, G, X

# The rows of a projection: u.u, the least-squares alpha, and the squared residual.
NORM, ALPHA, RESIDUAL = range(3)
# A logarithm costs more than all the rest, so one is taken for this many factors.
_FACTORS = 16


@vector_kernel
def project(moments: Floats, kappa: float, projection: Floats) -> None:
    """Fill `projection` (3, at least n) with each reference's least-squares fit at `kappa`."""
    for i in range(moments.shape[1]):
        norm = moments[XX, i] + kappa * (2 * moments[X, i] + kappa * moments[COUNT, i])
        along = moments[XG, i] + kappa * moments[G, i]
        stretch = along / norm
        projection[NORM, i] = norm
        projection[ALPHA, i] = 1 + stretch
        projection[RESIDUAL, i] = moments[GG, i] - along * stretch


@vector_kernel
def log_kernel(projection: Floats, sigma: float, c: float, d: float) -> float:
    """log f(kappa, sigma, c, d) without its term -values * log(sqrt(2 pi) sigma)."""
    precision, count = 1 / (sigma * sigma), projection.shape[1]
    total = 0.0
    for i in range(count):
        norm, off = projection[NORM, i], projection[ALPHA, i] - c
        total += projection[RESIDUAL, i] + off * off * norm / (1 + d * d * precision * norm)
    total *= precision
    for first in range(0, count, _FACTORS):
        product = 1.0
        for norm in projection[NORM, first : first + _FACTORS]:
            product *= 1 + d * d * precision * norm
        total += math.log(product)
    return -total / 2


@vector_kernel
def weighted_sums(
    projection: Floats, sigma: float, c: float, d: float
) -> tuple[float, float, float, float]:
    """Sums of w, w e, w^2 and (w e)^2, for each alpha's precision w and distance e from c."""
    weights = offs = squared_weights = squared_offs = 0.0
    for i in range(projection.shape[1]):
        weight = projection[NORM, i] / (sigma * sigma + d * d * projection[NORM, i])
        off = weight * (projection[ALPHA, i] - c)
        weights += weight
        offs += off
        squared_weights += weight * weight
        squared_offs += off * off
    return weights, offs, squared_weights, squared_offs


@vector_kernel
def tabulate(moments: Floats, kappas: Floats, sigmas: Floats, c: float, d: float) -> Floats:
    """(5, kappas, sigmas): log f, then the four `weighted_sums`."""
    table = np.empty((5, len(kappas), len(sigmas)))
    projection = np.empty((3, moments.shape[1]))
    values = 0.0
    for count in moments[COUNT]:
        values += count
    for k in range(len(kappas)):
        project(moments, kappas[k], projection)
        for s in range(len(sigmas)):
            scale = values * math.log(math.sqrt(2 * math.pi) * sigmas[s])
            table[0, k, s] = log_kernel(projection, sigmas[s], c, d) - scale
            sums = weighted_sums(projection, sigmas[s], c, d)
            table[1, k, s], table[2, k, s], table[3, k, s], table[4, k, s] = sums
    return table


@vector_kernel
def profile(
    moments: Floats, kappas: Floats, least_sigma: float, least_d: float, largest_d: float
) -> Floats:
    """(4, kappas): log f up to a constant, at the moment estimates of sigma, c and d; and those."""
    count = moments.shape[1]
    table, projection = np.empty((4, len(kappas))), np.empty((3, count))
    for k in range(len(kappas)):
        project(moments, kappas[k], projection)
        values = residual = c = square = noise = 0.0
        for i in range(count):
            values += moments[COUNT, i]
            residual += projection[RESIDUAL, i]
            c += projection[ALPHA, i] / count
            square += projection[ALPHA, i] * projection[ALPHA, i] / count
            noise += 1 / (projection[NORM, i] * count)
        sigma = math.sqrt(max(residual / (values - count), least_sigma * least_sigma))
        d = min(
            math.sqrt(max(square - c * c - sigma * sigma * noise, least_d * least_d)), largest_d
        )
        table[0, k] = log_kernel(projection, sigma, c, d) - values * math.log(sigma)
        table[1, k], table[2, k], table[3, k] = sigma, c, d
    return table

"""Sufficient statistics for linear transforms of the features.

The expected log likelihood of A x + b under fixed posteriors depends on the data only through one
matrix G and one vector K for each row of [A b]. With a block-diagonal A, a row meets only its own
block of x. So a transform is held in *row form*, (size, block + 1): each row's block, then its b.
"""

import math
from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Bools, Floats, single
from vtlnkit.compiled import vector_kernel
from vtlnkit.hmm.mixtures import Mixtures, Occupancy

_CHUNK_FRAMES = 512  # single precision is enough for a sum this short


@dataclass(frozen=True)
class TransformStatistics:
    g: Floats
    """(size, block + 1, block + 1): Eq. 17 of the EM-SS paper."""
    k: Floats
    """(size, block + 1): Eq. 16."""
    frames: float

    def plus(self, other: "TransformStatistics", weight: float) -> "TransformStatistics":
        g, k = self.g + weight * other.g, self.k + weight * other.k
        return TransformStatistics(g, k, self.frames + weight * other.frames)

    def objective(self, rows: Floats, jacobian_weight: float = 1.0) -> Floats:
        """Eq. 15, for transforms `rows` (..., size, block + 1)."""
        quadratic = (rows[..., None, :] @ self.g @ rows[..., None]).sum(axis=(-3, -2, -1))
        linear = np.einsum("...ij,ij->...", rows, self.k)
        jacobian = self.frames * log_determinant(rows) if jacobian_weight else 0.0
        return jacobian_weight * jacobian - 0.5 * quadratic + linear

    def maximize(self, free: Bools, sweeps: int = 20) -> Floats:
        """The transform with the highest objective, by Gales's (1998) update of a row at a time.

        `free` (size, block + 1) marks the entries that may leave the identity's. A row that has
        any must have its diagonal entry among them.
        """
        size, width = self.k.shape
        block = width - 1
        rows = identity_rows(size, block)
        # With the fixed entries' rows and columns zeroed, the inverse is that of the free part.
        both = free[:, :, None] & free[:, None, :]
        inverses = np.linalg.inv(np.where(both, self.g, np.eye(width))) * both
        _sweep_rows(rows, inverses, self.k, self.frames, free.sum(axis=1) > 0, sweeps)
        return rows


@vector_kernel
def _sweep_rows(
    rows: Floats, inverses: Floats, k: Floats, frames: float, moving: Bools, sweeps: int
) -> None:
    """Update `rows`, which begin as the identity. `inverses` are those of G."""
    size, width = rows.shape
    block = width - 1
    # Row i of A's inverse transposed: the cofactors of row i, up to scale. The last column stays 0.
    cofactors = rows.copy()
    direction, fit, change = np.empty(width), np.empty(width), np.empty(width)
    for step in range(sweeps * size):
        i = step % size
        if not moving[i]:
            continue
        for j in range(width):
            direction[j], fit[j] = _dot(inverses[i, j], cofactors[i]), _dot(inverses[i, j], k[i])
        a, b = _dot(direction, cofactors[i]), _dot(direction, k[i])
        # Of the two roots, the one that keeps the determinant positive.
        scale = (math.sqrt(b * b + 4 * a * frames) - b) / (2 * a)
        for j in range(width):
            change[j] = scale * direction[j] + fit[j] - rows[i, j]
            rows[i, j] += change[j]
        # Sherman and Morrison's update of the inverse. Row i is needed to the last.
        growth = 1 + _dot(change, cofactors[i])
        for offset in range(1, block + 1):
            other = i - i % block + (i + offset) % block
            share = _dot(change, cofactors[other]) / growth
            for j in range(block):
                cofactors[other, j] -= share * cofactors[i, j]


@vector_kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


def gather_statistics(
    mixtures: Mixtures, aligned: Floats, occupancy: Occupancy, features: Floats, block: int
) -> TransformStatistics:
    """Statistics of `features`, under Gaussian posteriors that come from `aligned`.

    Both are (frames, size): the same frames, to be transformed and as they were aligned.
    """
    precisions, scaled_means = mixtures.expected_precisions(aligned, occupancy)
    size = features.shape[1]
    g, k = np.zeros((size, block + 1, block + 1)), np.zeros((size, block + 1))
    frames = np.flatnonzero(np.bincount(occupancy.frames))
    extended = np.ones((len(frames), block + 1), np.float32)
    for first in range(0, size, block):
        rows = slice(first, first + block)
        extended[:, :-1] = features[frames, rows]
        g[rows] = weighted_scatters(extended, precisions[frames, rows])
        k[rows] = scaled_means[frames, rows].T.astype(float) @ extended
    return TransformStatistics(g, k, float(occupancy.weights.sum()))


def weighted_scatters(values: Floats, weights: Floats) -> Floats:
    """(k, width, width): the sum of v' v over the rows v of `values` (n, width), for each column
    of `weights` (n, k)."""
    width = values.shape[1]
    left, right = np.triu_indices(width)
    upper = np.zeros((weights.shape[1], len(left)))
    for start in range(0, len(values), _CHUNK_FRAMES):
        rows = slice(start, start + _CHUNK_FRAMES)
        upper += (_pair_products(single(values[rows].T)) @ single(weights[rows])).T
    scatters = np.empty((len(upper), width, width))
    scatters[:, left, right] = scatters[:, right, left] = upper
    return scatters


@vector_kernel
def _pair_products(values: Floats) -> Floats:
    """The product of each pair of rows, in the order of `np.triu_indices`."""
    count, frames = values.shape
    products = np.empty((count * (count + 1) // 2, frames), np.float32)
    pair = 0
    for i in range(count):
        for j in range(i, count):
            for t in range(frames):
                products[pair, t] = values[i, t] * values[j, t]
            pair += 1
    return products


def identity_rows(size: int, block: int) -> Floats:
    return np.tile(np.eye(block, block + 1), (size // block, 1))


def log_determinant(rows: Floats) -> Floats:
    block = rows.shape[-1] - 1
    blocks = rows[..., :-1].reshape(*rows.shape[:-2], -1, block, block)
    return np.linalg.slogdet(blocks)[1].sum(axis=-1)


def full_matrix(rows: Floats) -> Floats:
    """From row form to [A b], (size, size + 1)."""
    size, block = len(rows), rows.shape[1] - 1
    matrix = np.zeros((size, size + 1))
    for first in range(0, size, block):
        matrix[first : first + block, first : first + block] = rows[first : first + block, :-1]
    matrix[:, -1] = rows[:, -1]
    return matrix

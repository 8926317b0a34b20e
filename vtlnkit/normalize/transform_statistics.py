"""Sufficient statistics for linear transforms of the features.

The expected log likelihood of A x + b under fixed posteriors depends on the data only through one
matrix G and one vector K for each row of [A b]. With a block-diagonal A, a row meets only its own
block of x. So a transform is held in *row form*, (size, block + 1): each row's block, then its b.
"""

from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Bools, Floats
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
        quadratic = np.einsum("...ij,ijk,...ik->...", rows, self.g, rows, optimize=False)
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
        for _ in range(sweeps):
            for i in np.flatnonzero(free.any(axis=1)):
                first = i - i % block
                cofactors = np.zeros(width)
                cofactors[:-1] = np.linalg.inv(rows[first : first + block, :-1])[:, i - first]
                direction = inverses[i] @ cofactors
                a, b = direction @ cofactors, direction @ self.k[i]
                # Of the two roots, the one that keeps the determinant positive.
                scale = (np.sqrt(b * b + 4 * a * self.frames) - b) / (2 * a)
                rows[i] = scale * direction + inverses[i] @ self.k[i]
        return rows


def gather_statistics(
    mixtures: Mixtures, aligned: Floats, occupancy: Occupancy, features: Floats, block: int
) -> TransformStatistics:
    """Statistics of `features`, under Gaussian posteriors that come from `aligned`.

    Both are (frames, size): the same frames, to be transformed and as they were aligned.
    """
    precisions, scaled_means = mixtures.expected_precisions(aligned, occupancy)
    size = features.shape[1]
    g, k = np.zeros((size, block + 1, block + 1)), np.zeros((size, block + 1))
    used = np.unique(occupancy.frames)
    for start in range(0, len(used), _CHUNK_FRAMES):
        frames = used[start : start + _CHUNK_FRAMES]
        for first in range(0, size, block):
            rows = slice(first, first + block)
            extended = np.ones((block + 1, len(frames)), np.float32)
            extended[:-1] = features[frames, rows].T
            products = (extended[:, None] * extended).reshape(-1, len(frames))
            g[rows] += (products @ precisions[frames, rows]).T.reshape(block, block + 1, block + 1)
            k[rows] += (extended @ scaled_means[frames, rows]).T
    return TransformStatistics(g, k, float(occupancy.weights.sum()))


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

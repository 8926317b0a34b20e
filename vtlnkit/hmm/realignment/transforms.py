"""Linear discriminant analysis, and the maximum likelihood linear transform that follows it."""

from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.frontend.splicing import neighbour_rows, splice
from vtlnkit.hmm.mixtures import Mixtures, Occupancy, class_moments

_BLOCK_FRAMES = 16384
_RANK_TOLERANCE = 1e-7  # of a direction's variance to the largest; features have single precision
_SMALLEST_WITHIN = 1e-4  # of the variance within classes to the total
_MLLT_SWEEPS = 20
_MLLT_FRAMES_PER_FEATURE = 10


@dataclass(frozen=True)
class LdaStatistics:
    """The sums of spliced frames from which LDA is estimated, as by Kaldi's `acc-lda`."""

    counts: Floats
    """(classes,)"""
    sums: Floats
    """(classes, spliced size)"""
    scatter: Floats
    """(spliced size, spliced size): the sum of x x^T over all classes."""

    @classmethod
    def of(
        cls, static: Floats, offsets: Ints, context: int, occupancy: Occupancy, classes: int
    ) -> "LdaStatistics":
        """Gather the sums for `static` features. The `occupancy` gives each frame one class."""
        static, rows = np.ascontiguousarray(static), neighbour_rows(offsets, context)
        size = rows.shape[1] * static.shape[1]
        moments, scatter = np.zeros((classes, 2 * size + 1)), np.zeros((size, size))
        for first in range(0, len(occupancy.frames), _BLOCK_FRAMES):
            block = slice(first, first + _BLOCK_FRAMES)
            spliced = splice(static, rows[occupancy.frames[block]])
            moments += class_moments(
                spliced, Occupancy.of_path(occupancy.densities[block]), classes
            )
            precise = spliced.astype(float)
            scatter += precise.T @ precise
        return cls(moments[:, -1], moments[:, :size], scatter)

    def __add__(self, other: "LdaStatistics") -> "LdaStatistics":
        return LdaStatistics(
            self.counts + other.counts, self.sums + other.sums, self.scatter + other.scatter
        )

    @property
    def class_means(self) -> Floats:
        """(classes, spliced size). A class without frames has the mean of all."""
        overall = self.sums.sum(axis=0) / self.counts.sum()
        counts = self.counts[:, None]
        return np.where(counts > 0, self.sums / np.maximum(counts, 1), overall)


def lda_matrix(statistics: LdaStatistics, size: int) -> Floats:
    """(size, spliced size): the directions that best separate the classes, the best first.

    Each has unit variance within classes (Haeb-Umbach and Ney, 1992). Directions in which the
    features do not vary are left out, so there may be fewer than `size`.
    """
    frames = statistics.counts.sum()
    mean = statistics.sums.sum(axis=0) / frames
    variances, axes = np.linalg.eigh(statistics.scatter / frames - np.outer(mean, mean))
    varies = variances > _RANK_TOLERANCE * variances[-1]
    whitening = (axes[:, varies] / np.sqrt(variances[varies])).T
    centres = (statistics.class_means - mean) @ whitening.T
    between, directions = np.linalg.eigh(centres.T * (statistics.counts / frames) @ centres)
    within = np.maximum(1 - between, _SMALLEST_WITHIN)
    matrix = ((directions / np.sqrt(within)).T @ whitening)[::-1][:size]
    # An eigenvector's sign is the library's choice.
    largest = np.take_along_axis(matrix, np.abs(matrix).argmax(axis=1)[:, None], axis=1)
    return matrix * np.sign(largest)


@dataclass(frozen=True)
class MlltStatistics:
    """The scatter matrices from which MLLT is estimated, as by Kaldi's `gmm-acc-mllt`."""

    frames: int
    scatters: Floats
    """(size, size, size): for each feature i, the sum of (x - mean)(x - mean)^T / variance_i."""

    @classmethod
    def of(
        cls, mixtures: Mixtures, features: Floats, frames: Ints, densities: Ints
    ) -> "MlltStatistics":
        """Each of the `frames` counts for the likeliest Gaussian of its density."""
        rows = mixtures.likeliest(features, frames, densities)
        chosen = tuple(np.argwhere(mixtures.used)[rows].T)
        residuals = (features[frames] - mixtures.means[chosen]).astype(np.float32)
        precisions = (1 / mixtures.variances[chosen].T).astype(np.float32)
        scatters = [(residuals.T * precision) @ residuals for precision in precisions]
        return cls(len(frames), np.array(scatters, float))

    def __add__(self, other: "MlltStatistics") -> "MlltStatistics":
        return MlltStatistics(self.frames + other.frames, self.scatters + other.scatters)


def mllt_matrix(statistics: MlltStatistics) -> Floats:
    """(size, size): the transform under which diagonal covariances fit best.

    It is found row by row, as in Gales (1999), "Semi-tied covariance matrices for hidden Markov
    models", section III. With too few frames it is the identity.
    """
    size = len(statistics.scatters)
    matrix = np.eye(size)
    if statistics.frames < _MLLT_FRAMES_PER_FEATURE * size:
        return matrix
    inverses = np.linalg.inv(statistics.scatters / statistics.frames + 1e-6 * np.eye(size))
    for _ in range(_MLLT_SWEEPS):
        for row, inverse in enumerate(inverses):
            cofactors = np.linalg.solve(matrix, np.eye(size)[row])
            direction = inverse @ cofactors
            matrix[row] = direction / np.sqrt(direction @ cofactors)
    return matrix

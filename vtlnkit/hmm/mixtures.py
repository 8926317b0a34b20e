"""Mixtures of diagonal Gaussians: the densities that fill the search's score matrix."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from vtlnkit.arrays import Bools, Floats, Ints, single
from vtlnkit.hmm import mixture_kernels as kernels
from vtlnkit.hmm.mixture_kernels import Packed

_LOG_ZERO = -1e30  # finite, because it goes through matrix products
# The Gaussians and frames that are scored at once, few enough to stay in the cache.
_TILE_GAUSSIANS, _TILE_FRAMES = 256, 512
SPLIT_DEVIATIONS = 0.2


class Occupancy(NamedTuple):
    """Sparse posteriors: frame `frames[i]` belongs to `densities[i]` with `weights[i]`."""

    frames: Ints
    densities: Ints
    weights: Floats

    @classmethod
    def of_path(cls, densities: Ints) -> "Occupancy":
        """Make the posteriors of a single path, where frame t belongs wholly to `densities[t]`."""
        frames = np.arange(len(densities), dtype=np.int32)
        return cls(frames, densities.astype(np.int32), np.ones(len(densities)))


def class_moments(features: Floats, occupancy: Occupancy, classes: int) -> Floats:
    """(classes, 2 size + 1): the sum of [x, x^2, 1] for each of the occupancy's densities."""
    terms = 2 * features.shape[1] + 1
    sums = np.zeros((classes, terms + -terms % kernels.VECTOR))
    # A density with one Gaussian takes the whole frame, and its coefficients are never read.
    packed = Packed(np.arange(classes + 1, dtype=np.int32), np.empty((0, 0), np.float32))
    kernels.add_moments(packed, single(features), *occupancy, sums)
    return sums[:, :terms]


def _firsts(sizes: Ints) -> Ints:
    return np.concatenate([[0], sizes]).cumsum(dtype=np.int32)


def _coefficients(weights: Floats, means: Floats, variances: Floats) -> Floats:
    precisions = 1 / variances
    with np.errstate(divide="ignore"):
        log_weights = np.maximum(np.log(weights), _LOG_ZERO)
    spread = np.log(2 * np.pi * variances) + means**2 * precisions
    constants = log_weights - 0.5 * spread.sum(axis=-1)
    parts = [means * precisions, -0.5 * precisions, constants[..., None]]
    return np.concatenate(parts, axis=-1).astype(np.float32)


@dataclass(frozen=True)
class Mixtures:
    """A mixture for each density. One with fewer Gaussians than the others has weights of 0.

    Where an array has a row for each Gaussian, it has those in `used`, density after density.
    """

    weights: Floats
    """(densities, mixtures)"""
    means: Floats
    """(densities, mixtures, size)"""
    variances: Floats
    """(densities, mixtures, size)"""

    @classmethod
    def from_rows(cls, sizes: Ints, weights: Floats, means: Floats, variances: Floats) -> Self:
        """Build mixtures from a row for each Gaussian. `sizes` counts each density's rows."""
        used = np.arange(sizes.max()) < sizes[:, None]
        shape, kind = (*used.shape, means.shape[1]), means.dtype
        new = cls(np.zeros(used.shape), np.zeros(shape, kind), np.ones(shape, kind))
        new.weights[used], new.means[used], new.variances[used] = weights, means, variances
        return new

    def rows(self) -> tuple[Floats, Floats, Floats]:
        """The weights, the means and the variances, with a row for each Gaussian."""
        return self.weights[self.used], self.means[self.used], self.variances[self.used]

    @cached_property
    def used(self) -> Bools:
        """(densities, mixtures): the places in use. A density without any weight keeps one."""
        used = self.weights > 0
        used[:, 0] |= ~used.any(axis=1)
        return used

    @cached_property
    def sizes(self) -> Ints:
        """(densities,): the number of Gaussians in each."""
        return self.used.sum(axis=1)

    @cached_property
    def coefficients(self) -> Floats:
        """(densities, mixtures, 2 size + 1): log(weight N(x)) as a function of [x, x^2, 1]."""
        return _coefficients(self.weights, self.means, self.variances)

    @cached_property
    def packed(self) -> Packed:
        """The coefficients with a row for each Gaussian, as wide as the kernels' rows of terms."""
        coefficients = _coefficients(*self.rows())
        missing = -coefficients.shape[1] % kernels.VECTOR
        return Packed(_firsts(self.sizes), np.pad(coefficients, ((0, 0), (0, missing))))

    def scores(self, features: Floats, densities: Ints | None = None) -> Floats:
        """(frames, densities): each frame's log likelihood under the given densities, or all."""
        first, table = self.packed
        if densities is not None:
            sizes, starts = self.sizes[densities], first[densities]
            first = _firsts(sizes)
            table = table[np.repeat(starts - first[:-1], sizes) + np.arange(first[-1])]
        scores = np.empty((len(features), len(first) - 1), np.float32)
        cuts = np.searchsorted(first, np.arange(0, len(table), _TILE_GAUSSIANS)).tolist()
        tiles = list(pairwise(dict.fromkeys([*cuts, len(first) - 1])))
        features = single(features)
        for frame in range(0, len(features), _TILE_FRAMES):
            terms = kernels.quadratic_terms(features[frame : frame + _TILE_FRAMES]).T
            for start, stop in tiles:
                components = table[first[start] : first[stop]] @ terms
                kernels.sum_tile(components, first[start : stop + 1], scores, frame, start)
        return scores

    def gaussian_moments(self, features: Floats, occupancy: Occupancy) -> Floats:
        """(gaussians, 2 size + 1): the sum of [x, x^2, 1] over each Gaussian's frames."""
        sums = np.zeros(self.packed.coefficients.shape)
        kernels.add_moments(self.packed, single(features), *occupancy, sums)
        return sums[:, : 2 * self.means.shape[2] + 1]

    def moments(self, features: Floats, occupancy: Occupancy) -> Floats:
        """(densities, mixtures, 2 size + 1): `gaussian_moments`, with zeros in the unused places.

        Those are scored too, which fixes the order of every sum from release to release.
        """
        densities, mixtures, terms = self.coefficients.shape
        table = np.pad(self.coefficients.reshape(-1, terms), ((0, 0), (0, -terms % kernels.VECTOR)))
        packed, sums = Packed(_firsts(np.full(densities, mixtures)), table), np.zeros(table.shape)
        kernels.add_moments(packed, single(features), *occupancy, sums)
        return sums[:, :terms].reshape(densities, mixtures, terms)

    def likeliest(self, features: Floats, frames: Ints, densities: Ints) -> Ints:
        """For each pair of a frame and a density, find the row of the likeliest Gaussian."""
        return kernels.likeliest_gaussians(self.packed, single(features), frames, densities)

    def expected_precisions(self, features: Floats, occupancy: Occupancy) -> tuple[Floats, Floats]:
        """Sums of 1 / variance and of mean / variance under each frame's Gaussian posteriors.

        Both are (frames, size). They are all that a linear transform needs to know of the model.
        """
        expected = kernels.expected_coefficients(self.packed, single(features), *occupancy)
        size = features.shape[1]
        return -2 * expected[:, size : 2 * size], expected[:, :size]

    def take(self, densities: list[int]) -> "Mixtures":
        """The mixtures of these densities, in this order."""
        return Mixtures(self.weights[densities], self.means[densities], self.variances[densities])

    def widened(self, width: int) -> "Mixtures":
        """A copy with places for at least `width` Gaussians in each density."""
        padding = ((0, 0), (0, max(0, width - self.weights.shape[1])))
        return Mixtures(
            np.pad(self.weights, padding),
            np.pad(self.means, (*padding, (0, 0))),
            np.pad(self.variances, (*padding, (0, 0)), constant_values=1),
        )

    def split(self, targets: Ints) -> "Mixtures":
        """Halve each density's heaviest Gaussian until it has `targets[density]` of them."""
        wide = self.widened(int(targets.max()))
        weights, means, variances = wide.weights, wide.means, wide.variances
        for density, target in enumerate(targets):
            missing = max(0, target - np.count_nonzero(weights[density]))
            for free in np.flatnonzero(weights[density] == 0)[:missing]:
                heaviest = weights[density].argmax()
                step = SPLIT_DEVIATIONS * np.sqrt(variances[density, heaviest])
                weights[density, [heaviest, free]] = weights[density, heaviest] / 2
                variances[density, free] = variances[density, heaviest]
                means[density, free] = means[density, heaviest] + step
                means[density, heaviest] -= step
        return Mixtures(weights, means, variances)

"""Mixtures of diagonal Gaussians: the densities that fill the search's score matrix."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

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
        """All of frame t belongs to `densities[t]`."""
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


class Gaussians(NamedTuple):
    """The Gaussians of `Mixtures` that are in use, density after density."""

    sizes: Ints
    """(densities,): the Gaussians in each."""
    weights: Floats
    """(gaussians,)"""
    means: Floats
    """(gaussians, size)"""
    variances: Floats
    """(gaussians, size)"""

    @property
    def densities(self) -> Ints:
        """(gaussians,): the density that each belongs to."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)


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
    """A density that has fewer Gaussians than the others fills its row with weights of 0."""

    weights: Floats
    """(densities, mixtures)"""
    means: Floats
    """(densities, mixtures, size)"""
    variances: Floats
    """(densities, mixtures, size)"""

    @classmethod
    def of(cls, gaussians: Gaussians) -> "Mixtures":
        used = np.arange(gaussians.sizes.max()) < gaussians.sizes[:, None]
        shape, kind = (*used.shape, gaussians.means.shape[1]), gaussians.means.dtype
        weights, means, variances = (
            np.zeros(used.shape),
            np.zeros(shape, kind),
            np.ones(shape, kind),
        )
        weights[used], means[used], variances[used] = gaussians[1:]
        return cls(weights, means, variances)

    @cached_property
    def _used(self) -> Bools:
        """(densities, mixtures). A density without any weight keeps one place."""
        used = self.weights > 0
        used[:, 0] |= ~used.any(axis=1)
        return used

    @cached_property
    def gaussians(self) -> Gaussians:
        used = self._used
        return Gaussians(
            used.sum(axis=1), self.weights[used], self.means[used], self.variances[used]
        )

    @cached_property
    def coefficients(self) -> Floats:
        """(densities, mixtures, 2 size + 1): log(weight N(x)) as a function of [x, x^2, 1]."""
        return _coefficients(self.weights, self.means, self.variances)

    @cached_property
    def packed(self) -> Packed:
        """The coefficients of `gaussians`, as wide as the kernels' rows of terms."""
        coefficients = _coefficients(*self.gaussians[1:])
        missing = -coefficients.shape[1] % kernels.VECTOR
        return Packed(_firsts(self.gaussians.sizes), np.pad(coefficients, ((0, 0), (0, missing))))

    def scores(self, features: Floats, densities: Ints | None = None) -> Floats:
        """(frames, densities) log likelihoods, of the given densities or of all."""
        first, table = self.packed
        if densities is not None:
            sizes, starts = self.gaussians.sizes[densities], first[densities]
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
        """(gaussians, 2 size + 1): the sum of [x, x^2, 1] for each of `gaussians`."""
        sums = np.zeros(self.packed.coefficients.shape)
        kernels.add_moments(self.packed, single(features), *occupancy, sums)
        return sums[:, : 2 * self.means.shape[2] + 1]

    def moments(self, features: Floats, occupancy: Occupancy) -> Floats:
        """(densities, mixtures, 2 size + 1): each Gaussian's sum of [x, x^2, 1]."""
        sums = np.zeros((*self.weights.shape, 2 * self.means.shape[2] + 1))
        sums[self._used] = self.gaussian_moments(features, occupancy)
        return sums

    def padded_moments(self, features: Floats, occupancy: Occupancy) -> Floats:
        """`moments`, with the unused places scored too, which fixes the order of every sum.

        Baum-Welch training uses it, so that its models are the same to the bit in every release.
        """
        densities, mixtures, terms = self.coefficients.shape
        table = np.pad(self.coefficients.reshape(-1, terms), ((0, 0), (0, -terms % kernels.VECTOR)))
        packed, sums = Packed(_firsts(np.full(densities, mixtures)), table), np.zeros(table.shape)
        kernels.add_moments(packed, single(features), *occupancy, sums)
        return sums[:, :terms].reshape(densities, mixtures, terms)

    def likeliest(self, features: Floats, frames: Ints, densities: Ints) -> Ints:
        """The index in `gaussians` of each density's likeliest Gaussian for its frame."""
        return kernels.likeliest_gaussians(self.packed, single(features), frames, densities)

    def expected_precisions(self, features: Floats, occupancy: Occupancy) -> tuple[Floats, Floats]:
        """Sums of 1 / variance and of mean / variance under each frame's Gaussian posteriors.

        Both are (frames, size). They are all that a linear transform needs to know of the model.
        """
        expected = kernels.expected_coefficients(self.packed, single(features), *occupancy)
        size = features.shape[1]
        return -2 * expected[:, size : 2 * size], expected[:, :size]

    def take(self, densities: list[int]) -> "Mixtures":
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

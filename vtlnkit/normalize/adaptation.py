"""What a normaliser does to a speaker, and how such things stack."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from vtlnkit.arrays import Arrays, Floats, Ints, single
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import NO_WARP, Warp
from vtlnkit.hmm.model import AcousticModel

Array = TypeVar("Array", Floats, Ints)


@dataclass(frozen=True, eq=False)
class Adaptation:
    """The filterbank is warped first, then the features are transformed, then the model."""

    warp: Warp | None = None
    """None leaves the warp of earlier normalisers in place."""
    transform: Floats | None = None
    """(size, size + 1): a matrix [A b] that takes features x to A x + b, after any projection."""
    mean_transforms: Floats | None = None
    """(steps, size, size + 1): matrices T that each take a mean m to (1 - v) m + v T [m 1]."""
    mean_weights: Floats | None = None
    """(steps, densities): the v of each density, in each of the `mean_transforms`."""
    static_transform: Floats | None = None
    """(static size, static size + 1): a matrix [A b] on the static features, before splicing."""
    mean_shifts: Floats | None = None
    """(shifts, size): added to some of the means, after the `mean_transforms`."""
    shifted: Ints | None = None
    """(shifts, 2): the density of each of those means, and its place in the mixture."""
    variance_scales: Floats | None = None
    """(densities, size): multiplies the variances of all of a density's Gaussians."""
    stay_shifts: Floats | None = None
    """(states,): added to the log odds of each self-loop."""
    network_shifts: Floats | None = None
    """(parameters,): added to the weights of a hybrid's network."""

    def then(self, later: "Adaptation") -> "Adaptation":
        """This followed by `later`, whose warp replaces this one's."""
        shifts = self.mean_shifts
        if shifts is not None and self.shifted is not None:
            shifts = later._transformed_means(shifts, self.shifted[:, 0], with_bias=False)
        return Adaptation(
            later.warp or self.warp,
            _merged(_chained, self.transform, later.transform),
            _merged(_joined, self.mean_transforms, later.mean_transforms),
            _merged(_joined, self.mean_weights, later.mean_weights),
            _merged(_chained, self.static_transform, later.static_transform),
            _merged(_joined, shifts, later.mean_shifts),
            _merged(_joined, self.shifted, later.shifted),
            _merged(np.multiply, self.variance_scales, later.variance_scales),
            _merged(np.add, self.stay_shifts, later.stay_shifts),
            _merged(np.add, self.network_shifts, later.network_shifts),
        )

    @property
    def changes_model(self) -> bool:
        changes = self.mean_transforms, self.mean_shifts, self.variance_scales, self.stay_shifts
        return any(change is not None for change in changes)

    def model(self, model: AcousticModel) -> AcousticModel:
        """The adapted model, which is `model` itself if only the features are adapted."""
        if not self.changes_model:
            return model
        means, variances, stay = model.mixtures.means.copy(), model.mixtures.variances, model.stay
        used = np.nonzero(model.mixtures.weights)
        means[used] = self._transformed_means(means[used], used[0], with_bias=True)
        if self.mean_shifts is not None and self.shifted is not None:
            np.add.at(means, tuple(self.shifted.T), self.mean_shifts)
        if self.variance_scales is not None:
            variances = variances * self.variance_scales[:, None]
        if self.stay_shifts is not None:
            staying = stay * np.exp(self.stay_shifts)
            stay = staying / (staying + 1 - stay)
        mixtures = replace(model.mixtures, means=means, variances=variances)
        return replace(model, mixtures=mixtures, stay=stay)

    def without_mixtures(self) -> "Adaptation":
        """The same adaptation without its changes to the mixtures."""
        features = Adaptation(self.warp, self.transform, static_transform=self.static_transform)
        return replace(features, network_shifts=self.network_shifts)

    def arrays(self) -> Arrays:
        """The fields that hold arrays, by name."""
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def features(self, speech: Speech) -> Floats:
        """(frames, size), float32."""
        static = transformed(speech.static(self.warp or NO_WARP), self.static_transform)
        return transformed(speech.in_context(static), self.transform)

    def _transformed_means(self, means: Floats, densities: Ints, *, with_bias: bool) -> Floats:
        """`means` is (n, size), and `densities` (n,) says whose each is."""
        if self.mean_transforms is None or self.mean_weights is None:
            return means
        means = means.copy()
        for matrix, weights in zip(
            self.mean_transforms, self.mean_weights[:, densities], strict=True
        ):
            moving = np.flatnonzero(weights)
            before = means[moving]
            after = before @ matrix[:, :-1].T + with_bias * matrix[:, -1]
            means[moving] = before + weights[moving, None] * (after - before)
        return means


UNADAPTED = Adaptation()


def adapted_features(
    speech: Speech, adaptations: Sequence[Adaptation], later: Adaptation = UNADAPTED
) -> Floats:
    """(frames, size): each utterance under its own adaptation, followed by `later`."""
    if len(set(adaptations)) == 1:
        return adaptations[0].then(later).features(speech)
    return np.concatenate(
        [
            adaptation.then(later).features(speech.utterance(index))
            for index, adaptation in enumerate(adaptations)
        ]
    )


def transformed(features: Floats, matrix: Floats | None) -> Floats:
    """A x + b for each row x of `features`, where `matrix` is [A b]."""
    if matrix is None:
        return features
    matrix = single(matrix)
    return features @ matrix[:, :-1].T + matrix[:, -1]


def _merged(
    merge: Callable[[Array, Array], Array], first: Array | None, second: Array | None
) -> Array | None:
    if first is None or second is None:
        return second if first is None else first
    return merge(first, second)


def _chained(first: Floats, second: Floats) -> Floats:
    product = second[:, :-1] @ first
    product[:, -1] += second[:, -1]
    return product


def _joined(first: Array, second: Array) -> Array:
    return np.concatenate([first, second])

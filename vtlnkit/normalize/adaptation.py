"""What a normaliser does to a speaker, and how such things stack."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import NO_WARP, Warp
from vtlnkit.hmm.model import AcousticModel


@dataclass(frozen=True, eq=False)
class Adaptation:
    """The filterbank is warped first, then the features are transformed, then the model's means."""

    warp: Warp | None = None
    """None leaves the warp of earlier normalisers in place."""
    transform: Floats | None = None
    """(size, size + 1): a matrix [A b] that takes features x to A x + b."""
    mean_transforms: Floats | None = None
    """(steps, size, size + 1): matrices T that each take a mean m to (1 - v) m + v T [m 1]."""
    mean_weights: Floats | None = None
    """(steps, densities): the v of each density, in each of the `mean_transforms`."""

    def then(self, later: "Adaptation") -> "Adaptation":
        """This followed by `later`, whose warp replaces this one's."""
        return Adaptation(
            later.warp or self.warp,
            _chain(self.transform, later.transform),
            _joined(self.mean_transforms, later.mean_transforms),
            _joined(self.mean_weights, later.mean_weights),
        )

    def model(self, model: AcousticModel) -> AcousticModel:
        if self.mean_transforms is None or self.mean_weights is None:
            return model
        means = model.mixtures.means
        for matrix, weights in zip(self.mean_transforms, self.mean_weights, strict=True):
            moved = means @ matrix[:, :-1].T + matrix[:, -1]
            means = means + weights[:, None, None] * (moved - means)
        return replace(model, mixtures=replace(model.mixtures, means=means))

    def arrays(self) -> Arrays:
        """The fields that hold arrays, by name."""
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def features(self, speech: Speech) -> Floats:
        features = speech.features(self.warp or NO_WARP)
        if self.transform is None:
            return features
        matrix = self.transform.astype(np.float32)
        return features @ matrix[:, :-1].T + matrix[:, -1]


UNADAPTED = Adaptation()


def adapted_features(
    speech: Speech, adaptations: Sequence[Adaptation], later: Adaptation = UNADAPTED
) -> Floats:
    """(frames, size): each utterance under its own adaptation, followed by `later`."""
    if len(set(adaptations)) == 1:
        return adaptations[0].then(later).features(speech)
    return np.concatenate(
        [own.then(later).features(speech.utterance(i)) for i, own in enumerate(adaptations)]
    )


def _chain(first: Floats | None, second: Floats | None) -> Floats | None:
    if first is None or second is None:
        return second if first is None else first
    product = second[:, :-1] @ first
    product[:, -1] += second[:, -1]
    return product


def _joined(first: Floats | None, second: Floats | None) -> Floats | None:
    steps = [each for each in (first, second) if each is not None]
    return np.concatenate(steps) if steps else None

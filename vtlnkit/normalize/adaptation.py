"""What a normaliser does to a speaker, and how such things stack."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import NO_WARP, Warp


@dataclass(frozen=True, eq=False)
class Adaptation:
    """The filterbank is warped first, and then the features are transformed."""

    warp: Warp | None = None
    """None leaves the warp of earlier normalisers in place."""
    transform: Floats | None = None
    """(size, size + 1): a matrix [A b] that takes features x to A x + b."""

    def then(self, later: "Adaptation") -> "Adaptation":
        """This followed by `later`, whose warp replaces this one's."""
        return Adaptation(later.warp or self.warp, _chain(self.transform, later.transform))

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

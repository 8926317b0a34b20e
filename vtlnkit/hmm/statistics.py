"""The E-step of embedded Baum-Welch training. Statistics of separate shards add."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.hmm.alignment import Words, soft_align
from vtlnkit.hmm.model import AcousticModel


@dataclass(frozen=True)
class Statistics:
    moments: Floats
    """(densities, mixtures, 2 size + 1): each Gaussian's sum of [x, x^2, 1]."""
    moves: Floats
    """(states, 2): stays and exits."""
    log_likelihood: float
    frames: int

    def __add__(self, other: "Statistics") -> "Statistics":
        return Statistics(
            self.moments + other.moments,
            self.moves + other.moves,
            self.log_likelihood + other.log_likelihood,
            self.frames + other.frames,
        )

    @property
    def counts(self) -> Floats:
        """(densities, mixtures): the frames that each Gaussian explains."""
        return self.moments[..., -1]


def accumulate(
    model: AcousticModel,
    utterances: Iterable[tuple[Floats, Words]],
    *,
    beam: float,
    pauses: bool = True,
) -> Statistics:
    """Sum over the utterances, except those that are too short for their words."""
    moments, moves = model.mixtures.empty_moments(), np.zeros_like(model.transitions)
    log_likelihood, frames = 0.0, 0
    for features, words in utterances:
        posteriors = soft_align(model, features, words, beam=beam, pauses=pauses)
        if posteriors is not None:
            model.mixtures.add_moments(features, posteriors.occupancy, moments)
            moves += posteriors.moves
            log_likelihood += posteriors.log_likelihood
            frames += len(features)
    return Statistics(moments, moves, log_likelihood, frames)

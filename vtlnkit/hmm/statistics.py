"""The E-step of embedded Baum-Welch training. Statistics of separate shards add."""

from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.hmm.alignment import Batch, SoftAlignments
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


def statistics_of(model: AcousticModel, batch: Batch, aligned: SoftAlignments) -> Statistics:
    """Sum the statistics of a batch's utterances, leaving out those that did not align."""
    used = np.isfinite(aligned.log_likelihoods)
    return Statistics(
        model.mixtures.moments(batch.features, aligned.occupancy),
        aligned.moves,
        float(aligned.log_likelihoods[used].sum()),
        int(np.diff(batch.offsets)[used].sum()),
    )

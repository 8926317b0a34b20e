"""Feature-space maximum-likelihood linear regression (constrained MLLR; Gales, 1998)."""

import weakref
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Bools
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import ConfidenceWeighted, Estimate, Evidence
from vtlnkit.normalize.transform_statistics import (
    TransformStatistics,
    full_matrix,
    gather_statistics,
)

Structure = Literal["full", "block", "diagonal"]

_RICHEST_FIRST: tuple[Structure, ...] = ("full", "block", "diagonal")
_PRIORS: dict[tuple[int, int], TransformStatistics] = {}


class Fmllr(ConfidenceWeighted):
    """An affine transform of the features, with the highest likelihood. With `training_rounds`
    this is speaker-adaptive training."""

    rounds: int = Field(3, ge=1, le=100)
    training_rounds: int = Field(2, ge=0, le=100)
    structure: Structure = "full"
    """The richest matrix to use. `block` transforms the static features and each order of
    derivative by themselves. A speaker with too little speech gets the next simpler one."""
    frames_per_parameter: float = Field(15.0, gt=0)
    """The frames of speech that a structure needs, for each free value in a row of its matrix."""
    prior_frames: float = Field(100.0, ge=0)
    """Pulls the transform towards the identity, with the weight of this many frames."""
    silence_weight: float = Field(0.1, ge=0, le=1)
    """How much the frames of silence count."""

    @property
    def transforms_features(self) -> bool:
        return True

    def check(self, frontend: FrontendSettings) -> list[str]:
        if frontend.has_dependent_features and self.structure != "diagonal":
            return [
                "one of these log filterbank features is a sum of the others, so fMLLR has no "
                "solution; use `structure: diagonal`, or cepstra"
            ]
        return []

    def check_model(self, *, projected: bool, crosses_words: bool) -> list[str]:
        if projected and self.structure == "block":
            return [
                "`structure: block` needs static features and derivatives, which LDA has mixed; "
                "use `full` or `diagonal`"
            ]
        return []

    def estimate(self, evidence: Evidence) -> Estimate:
        features, aligned = evidence.features(), evidence.features(evidence.current)
        occupancy = evidence.occupancy(
            aligned, silence_weight=self.silence_weight, confidence_power=self.confidence_power
        )
        speech, mixtures = evidence.speech, evidence.model.mixtures
        inputs = {"full": speech.size, "block": speech.settings.static_size, "diagonal": 1}
        if speech.projection is not None:
            del inputs["block"]
        affordable = occupancy.weights.sum() / self.frames_per_parameter - 1
        allowed = _RICHEST_FIRST[_RICHEST_FIRST.index(self.structure) :]
        structure = next((name for name in allowed if inputs.get(name, np.inf) <= affordable), None)
        if structure is None:
            return Estimate(warning="left untransformed, because there is too little speech")
        block = inputs[structure]
        statistics = gather_statistics(mixtures, aligned, occupancy, features, block)
        prior = _remembered_prior(mixtures, block)
        rows = statistics.plus(prior, max(self.prior_frames, 1e-3)).maximize(_all_free(prior))
        estimate = Estimate(Adaptation(transform=full_matrix(rows)))
        if structure == self.structure:
            return estimate
        return replace(estimate, warning=f"too little speech, so the transform is {structure}")


def _remembered_prior(mixtures: Mixtures, block: int) -> TransformStatistics:
    """Cache `prior_statistics` for a model, since they can cost more than a speaker's own."""
    key = id(mixtures), block
    if key not in _PRIORS:
        _PRIORS[key] = prior_statistics(mixtures, block)
        weakref.finalize(mixtures, _PRIORS.pop, key, None)
    return _PRIORS[key]


def prior_statistics(mixtures: Mixtures, block: int) -> TransformStatistics:
    """The statistics of one frame drawn from the model itself. Their optimum is the identity."""
    used = mixtures.weights > 0
    weights = mixtures.weights[used] / mixtures.weights.sum()
    means, variances = mixtures.means[used], mixtures.variances[used]
    size = means.shape[1]
    g, k = np.zeros((size, block + 1, block + 1)), np.zeros((size, block + 1))
    for first in range(0, size, block):
        rows = slice(first, first + block)
        extended = np.column_stack([means[:, rows], np.ones(len(means))])
        precisions = weights[:, None] / variances[:, rows]
        g[rows] = (precisions.T[:, None] * extended.T) @ extended
        g[rows, range(block), range(block)] += precisions.T @ variances[:, rows]
        k[rows] = (precisions * means[:, rows]).T @ extended
    return TransformStatistics(g, k, 1.0)


def _all_free(statistics: TransformStatistics) -> Bools:
    return np.ones(statistics.k.shape, bool)

"""The `emss` normaliser."""

from typing import Literal

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Floats
from vtlnkit.frontend.warps import NO_WARP
from vtlnkit.hmm.mixtures import Occupancy
from vtlnkit.normalize.adaptation import UNADAPTED, Adaptation, transformed
from vtlnkit.normalize.interface import Estimate, Evidence
from vtlnkit.normalize.transform_statistics import gather_statistics, log_determinant
from vtlnkit.normalize.vtln.matrix_warps import MatrixWarps
from vtlnkit.normalize.vtln.warp_search import NOTHING_TO_ALIGN


class EmSufficientStatistics(MatrixWarps):
    """Aligns once, then scores every warp's matrix on the same statistics (Eq. 15-18 of the
    EM-SS paper). The paper stops after one round."""

    rounds: int = Field(8, ge=1, le=100)
    matrices: Literal["lvtln", "dfw"] = "lvtln"
    starts: tuple[float, ...] = Field((0.8, 1.0, 1.2), min_length=1)
    """Iteration begins from the likeliest of these alphas. From 1 alone, a child's wrong first
    pass can confirm itself. A single round always aligns the unwarped speech."""

    def estimate(self, evidence: Evidence) -> Estimate:
        # Posteriors come from the best features so far, and statistics from the unwarped ones.
        best = self._best_so_far(evidence)
        aligned = evidence.features(best)
        occupancy = evidence.occupancy(aligned, silence_weight=self.silence_weight)
        if not len(occupancy.frames):
            return NOTHING_TO_ALIGN
        scores = matrix_scores(evidence, aligned, occupancy)
        jacobians = self.jacobian_weight * log_determinant(evidence.reference["rows"])
        return self.chosen(scores + jacobians, evidence)

    def _best_so_far(self, evidence: Evidence) -> Adaptation:
        if evidence.current is not UNADAPTED or self.rounds == 1:
            return evidence.current
        nearest = (
            min(self.warps, key=lambda warp: abs(warp.alpha - start)) for start in self.starts
        )
        return evidence.likeliest(nearest)


def matrix_scores(evidence: Evidence, aligned: Floats, occupancy: Occupancy) -> Floats:
    """(warps,): Eq. 15 without its Jacobian, per frame, under the posteriors of `aligned`."""
    speech, mixtures, matrices = (
        evidence.speech,
        evidence.model.mixtures,
        evidence.reference["rows"],
    )
    block = speech.settings.static_size
    if speech.projection is None:
        unwarped = evidence.features(Adaptation(NO_WARP))
        statistics = gather_statistics(mixtures, aligned, occupancy, unwarped, block)
        return statistics.objective(matrices, 0.0) / statistics.frames
    # Composed with the LDA, a warp's matrix reads all the spliced frames. G would then be so large
    # that it is cheaper to sum the same objective frame by frame.
    precisions, scaled_means = mixtures.expected_precisions(aligned, occupancy)
    static, totals = speech.static(), []
    for rows in matrices:
        warped = speech.in_context(transformed(static, rows[:block]))
        totals.append(np.sum(warped * (scaled_means - 0.5 * precisions * warped), dtype=float))
    return np.array(totals) / occupancy.weights.sum()

"""The `emss` normaliser."""

from typing import Literal

from pydantic import Field

from vtlnkit.frontend.warps import NO_WARP
from vtlnkit.normalize.adaptation import UNADAPTED, Adaptation
from vtlnkit.normalize.interface import Estimate, Evidence
from vtlnkit.normalize.transform_statistics import gather_statistics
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
        unwarped = aligned = evidence.features(Adaptation(NO_WARP))
        if best is not UNADAPTED or any(own.warp for own in evidence.earlier):
            aligned = evidence.features(best)
        occupancy = evidence.occupancy(aligned, silence_weight=self.silence_weight)
        if not len(occupancy.frames):
            return NOTHING_TO_ALIGN
        block = evidence.speech.settings.static_size
        statistics = gather_statistics(evidence.model.mixtures, aligned, occupancy, unwarped, block)
        totals = statistics.objective(evidence.reference["rows"], self.jacobian_weight)
        return self.chosen(totals / statistics.frames, evidence)

    def _best_so_far(self, evidence: Evidence) -> Adaptation:
        if evidence.current is not UNADAPTED or self.rounds == 1:
            return evidence.current
        nearest = (min(self.warps, key=lambda warp: abs(warp.alpha - each)) for each in self.starts)
        return evidence.likeliest(nearest)

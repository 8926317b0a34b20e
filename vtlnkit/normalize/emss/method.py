"""The `emss` normaliser."""

from typing import Literal

from pydantic import Field

from vtlnkit.frontend.warps import NO_WARP
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate, Evidence
from vtlnkit.normalize.matrix_warps import MatrixWarps
from vtlnkit.normalize.transform_statistics import gather_statistics
from vtlnkit.normalize.warp_search import NOTHING_TO_ALIGN


class EmSufficientStatistics(MatrixWarps):
    """Aligns once, then scores every warp's matrix on the same statistics (Eq. 15-18 of the
    EM-SS paper). `rounds: 1` is the paper's method."""

    rounds: int = Field(8, ge=1, le=100)
    matrices: Literal["lvtln", "dfw"] = "lvtln"

    def estimate(self, evidence: Evidence) -> Estimate:
        # Posteriors come from the best features so far, and statistics from the unwarped ones.
        unwarped = evidence.features(Adaptation(NO_WARP))
        aligned = evidence.features(evidence.current)
        occupancy = evidence.occupancy(aligned, silence_weight=self.silence_weight)
        if not len(occupancy.frames):
            return NOTHING_TO_ALIGN
        block = evidence.speech.settings.static_size
        statistics = gather_statistics(evidence.model.mixtures, aligned, occupancy, unwarped, block)
        totals = statistics.objective(evidence.reference["rows"], self.jacobian_weight)
        return self.chosen(totals / statistics.frames, evidence)

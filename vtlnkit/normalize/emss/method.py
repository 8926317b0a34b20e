"""The `emss` normaliser."""

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Arrays
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.warps import NO_WARP
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.emss.matrices import cmllr_rows, dfw_rows, regression_rows
from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer, summed
from vtlnkit.normalize.transform_statistics import (
    TransformStatistics,
    full_matrix,
    gather_statistics,
)
from vtlnkit.normalize.warp_search import NOTHING_TO_ALIGN, WarpGrid


class EmSufficientStatistics(WarpGrid, Normalizer):
    """Aligns once, then scores every warp's matrix on the same statistics (Eq. 15-18 of the
    EM-SS paper). `rounds: 1` is the paper's method."""

    learns: ClassVar[bool] = True

    rounds: int = Field(8, ge=1, le=100)
    matrices: Literal["lvtln", "dfw"] = "lvtln"
    """Fit the matrices to the training speech, or derive them from the warping function."""
    fit: Literal["least_squares", "cmllr"] = "least_squares"
    """How LVTLN matrices are fitted. `cmllr` is the paper's Eq. 20."""
    jacobian_weight: float = Field(0.0, ge=0)
    """Multiplies the log-determinant in Eq. 15. The paper's is 1."""
    silence_weight: float = Field(0.0, ge=0, le=1)
    """How much the frames of silence count."""
    apply: Literal["filterbank", "matrix"] = "filterbank"
    """How the chosen warp reaches the features. The paper uses the matrix."""

    def check(self, frontend: FrontendSettings) -> list[str]:
        problems = super().check(frontend)
        if self.matrices == "dfw" and frontend.variance:
            problems.append(
                "DFW matrices do not hold for features scaled to unit variance; "
                "use `matrices: lvtln`, or `variance: false` in the front end"
            )
        return problems

    def gather(self, evidence: Evidence) -> Arrays:
        if self.matrices == "dfw":
            return {}
        aligned = evidence.features()
        occupancy = evidence.occupancy(aligned, silence_weight=self.silence_weight)
        block = evidence.speech.settings.static_size
        versions = (evidence.features(Adaptation(warp)) for warp in [NO_WARP, *self.warps])
        if self.fit == "cmllr":
            mixtures = evidence.model.mixtures
            each = [gather_statistics(mixtures, aligned, occupancy, x, block) for x in versions]
            return {
                "g": np.array([statistics.g for statistics in each]),
                "k": np.array([statistics.k for statistics in each]),
                "frames": np.array(each[0].frames),
            }
        weights = np.bincount(occupancy.frames, occupancy.weights, len(aligned))[:, None]
        plain = np.column_stack([next(versions)[:, :block], np.ones(len(aligned))])
        weighted = weights * plain
        cross = [features[:, :block].T @ weighted for features in versions]
        return {"plain": plain.T @ weighted, "cross": np.array(cross)}

    def prepare(self, gathered: Iterable[Arrays], frontend: FrontendSettings) -> Arrays:
        if self.matrices == "dfw":
            return {"rows": np.array([dfw_rows(frontend, warp) for warp in self.warps])}
        total = summed(gathered)
        if self.fit == "cmllr":
            plain, *warped = (
                TransformStatistics(g, k, float(total["frames"]))
                for g, k in zip(total["g"], total["k"], strict=True)
            )
            return {"rows": np.array([cmllr_rows(frontend, plain, each) for each in warped])}
        rows = [regression_rows(frontend, total["plain"], cross) for cross in total["cross"]]
        return {"rows": np.array(rows)}

    def estimate(self, evidence: Evidence) -> Estimate:
        # Posteriors come from the best features so far, and statistics from the unwarped ones.
        unwarped = evidence.features(Adaptation(NO_WARP))
        aligned = evidence.features(evidence.current)
        occupancy = evidence.occupancy(aligned, silence_weight=self.silence_weight)
        if not len(occupancy.frames):
            return NOTHING_TO_ALIGN
        block = evidence.speech.settings.static_size
        statistics = gather_statistics(evidence.model.mixtures, aligned, occupancy, unwarped, block)
        rows = evidence.reference["rows"]
        estimate = self.best(statistics.objective(rows, self.jacobian_weight) / statistics.frames)
        if self.apply == "filterbank" or estimate.warp is None:
            return estimate
        matrix = full_matrix(rows[self.warps.index(estimate.warp)])
        return replace(estimate, adaptation=Adaptation(NO_WARP, matrix))

"""Conventional VTLN: a maximum-likelihood search over warped filterbanks."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Floats
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate, Evidence
from vtlnkit.normalize.transform_statistics import log_determinant
from vtlnkit.normalize.vtln.matrix_warps import MatrixWarps, by_matrix
from vtlnkit.normalize.vtln.warp_search import NOTHING_TO_ALIGN


class GridSearch(MatrixWarps):
    """Aligns the transcript under every warp and keeps the likeliest (Lee and Rose, 1996)."""

    realigns: ClassVar[bool] = False

    rounds: int = Field(3, ge=1, le=100)

    def estimate(self, evidence: Evidence) -> Estimate:
        candidates = [Adaptation(warp) for warp in self.warps]
        jacobians: Floats = np.zeros(len(candidates))
        if self.matrices:
            candidates = [by_matrix(rows, evidence.speech) for rows in evidence.reference["rows"]]
            jacobians = self.jacobian_weight * log_determinant(evidence.reference["rows"])
        scores = [evidence.log_likelihood(candidate) for candidate in candidates]
        if None in scores:
            return NOTHING_TO_ALIGN
        return self.chosen(np.array(scores) + jacobians, evidence)

"""Conventional VTLN: a maximum-likelihood search over warped filterbanks."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from vtlnkit.normalize.interface import Estimate, Evidence
from vtlnkit.normalize.vtln.matrix_warps import MatrixWarps
from vtlnkit.normalize.vtln.refinement import Curve
from vtlnkit.normalize.vtln.warp_search import NOTHING_TO_ALIGN


class GridSearch(MatrixWarps):
    """Aligns the transcript under every warp and keeps the likeliest (Lee and Rose, 1996)."""

    version: ClassVar[int] = 3
    realigns: ClassVar[bool] = False

    rounds: int = Field(3, ge=1, le=100)
    most_seconds: float | None = Field(None, gt=0)
    """Search on about this much of a speaker's speech, in utterances that are drawn at random. By
    default all of it."""

    @property
    def needs_mixtures(self) -> bool:
        return self.matrices is not None

    @property
    def checks_rivals(self) -> bool:
        return self.rounds > 1 and self.matrices is None

    def estimate(self, evidence: Evidence) -> Estimate:
        utterances, seconds = evidence.shuffled(self.most_seconds)
        if not utterances:
            return NOTHING_TO_ALIGN
        heard = evidence.sample(self.most_seconds)
        candidates = self.candidates(evidence, by_matrices=self.matrices is not None)
        scores = [heard.log_likelihood(candidate) for candidate in candidates]
        if None in scores:
            return NOTHING_TO_ALIGN
        objective = np.array(scores) + self.jacobians(evidence)
        return self.chosen(Curve(list(range(len(scores))), objective, seconds.sum()), evidence)

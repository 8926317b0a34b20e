"""Conventional VTLN: a maximum-likelihood search over warped filterbanks."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from vtlnkit.hmm.alignment import align
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer
from vtlnkit.normalize.warp_search import NOTHING_TO_ALIGN, WarpGrid


class GridSearch(WarpGrid, Normalizer):
    """Aligns the transcript under every warp and keeps the likeliest (Lee and Rose, 1996)."""

    realigns: ClassVar[bool] = False

    rounds: int = Field(3, ge=1, le=100)

    def estimate(self, evidence: Evidence) -> Estimate:
        scores = []
        for warp in self.warps:
            total, frames = 0.0, 0
            for rows, words in evidence.utterances(evidence.features(Adaptation(warp))):
                if not words:
                    continue
                if path := align(evidence.model, rows, words, beam=evidence.beam, states=False):
                    total += path.log_likelihood
                    frames += len(rows)
            if not frames:
                return NOTHING_TO_ALIGN
            scores.append(total / frames)
        return self.best(np.array(scores))

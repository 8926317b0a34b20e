"""The `emss` normaliser: a fast search for each speaker's warp factor.

It has two forms. With `refine: false` it is the method of Akhil, Rath, Umesh and Sanand (2008), EM
with sufficient statistics (EM-SS). By default one step of that method only proposes an alpha, and
the race between warps in refinement.py decides.
"""

from dataclasses import replace
from itertools import chain
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Floats, single
from vtlnkit.frontend.splicing import neighbour_rows, splice
from vtlnkit.frontend.warps import NO_WARP
from vtlnkit.hmm.mixtures import Occupancy
from vtlnkit.normalize.adaptation import UNADAPTED, Adaptation
from vtlnkit.normalize.interface import Estimate, Evidence
from vtlnkit.normalize.transform_statistics import gather_statistics
from vtlnkit.normalize.vtln.matrix_warps import MatrixWarps
from vtlnkit.normalize.vtln.refinement import Batch, Curve, Race, growing_batches
from vtlnkit.normalize.vtln.warp_search import NOTHING_TO_ALIGN

# Each warp's cepstral mean and variance come from every third frame, within these limits.
_MOMENT_STRIDE, _FEWEST_MOMENT_FRAMES, _MOST_MOMENT_FRAMES = 3, 500, 1500
_BLOCK_FRAMES = 128  # under every warp at once, few enough to stay in the cache


class EmSufficientStatistics(MatrixWarps):
    """Finds about `grid`'s alpha at a fraction of its cost, by a race between warps that one step
    of EM starts. With one round or `refine: false` it is the EM-SS paper's method (Eq. 15-18),
    which aligns once and scores every warp's matrix on the same statistics."""

    version: ClassVar[int] = 3

    rounds: int = Field(8, ge=1, le=100)
    matrices: Literal["lvtln", "dfw"] = "lvtln"
    starts: tuple[float, ...] = Field((0.8, 1.0, 1.2), min_length=1)
    """Iteration begins from the likeliest of these alphas. From 1 alone, a child's wrong first
    pass can confirm itself. A single round without `refine` aligns the unwarped speech."""
    refine: bool | None = None
    """Climb from the alpha of the statistics to the optimum of `grid`,
    on the features as `apply` gives them. Without it each round is one step of EM, whose fixed
    point can be far from that optimum. By default on with more than one round."""
    tolerance: float = Field(0.02, ge=0)
    """Refinement takes in more of a speaker's speech until the rest is unlikely to move alpha by
    more than this. 0 is slower, and gives a smaller standard error."""
    most_seconds: float | None = Field(120.0, gt=0)
    """The most speech of a speaker that refinement uses. `null` is no limit."""

    @property
    def refines(self) -> bool:
        return self.rounds > 1 if self.refine is None else self.refine

    @property
    def realigns(self) -> bool:  # type: ignore[override]
        return not self.refines

    @property
    def only_proposes(self) -> bool:
        # CMLLR matches distributions, which a few seconds of each speaker do not show.
        needs_all = self.apply == "matrix" or self.jacobian_weight or self.fit == "cmllr"
        return self.refines and not needs_all

    @property
    def checks_rivals(self) -> bool:
        by_likelihood = self.refines and self.apply == "filterbank" and not self.jacobian_weight
        return self.rounds > 1 and by_likelihood

    def estimate(self, evidence: Evidence) -> Estimate:
        curve = self._refined(evidence) if self.refines else self._em_step(evidence)
        return self.chosen(curve, evidence) if curve else NOTHING_TO_ALIGN

    def _em_step(self, evidence: Evidence) -> Curve | None:
        # Posteriors come from the best features so far, and statistics from the unwarped ones.
        best = evidence.current
        if best is UNADAPTED and self.rounds > 1:
            best = evidence.likeliest(self.warps[self.nearest(start)] for start in self.starts)
        aligned = evidence.features(best)
        occupancy = evidence.occupancy(aligned, silence_weight=self.silence_weight)
        if not len(occupancy.frames):
            return None
        scores = matrix_scores(evidence, aligned, occupancy) + self.jacobians(evidence)
        seconds = occupancy.weights.sum() * evidence.speech.settings.shift_ms / 1000
        return Curve(list(range(len(scores))), scores, seconds)

    def _refined(self, evidence: Evidence) -> Curve | None:
        alphas = self.alphas
        warps = self.candidates(evidence, by_matrices=self.apply == "matrix")
        sample = max(evidence.speech.frames // _MOMENT_STRIDE, _FEWEST_MOMENT_FRAMES)
        speech = evidence.speech.with_sampled_moments(min(sample, _MOST_MOMENT_FRAMES))
        evidence = replace(evidence, speech=speech)
        order, seconds = evidence.shuffled(self.most_seconds)
        parts = map(evidence.part, growing_batches(order, seconds))
        batches = (Batch(part, alphas, warps) for part in parts)
        # The first batch that can be aligned says where to start.
        for pilot in batches:
            if (start := self._start(pilot, warps)) is not None:
                race = Race(
                    alphas, self.jacobians(evidence), self.log_prior(alphas), self.tolerance
                )
                return race.run(chain([pilot], batches), start, float(seconds.sum()))
        return None

    def _start(self, pilot: Batch, warps: list[Adaptation]) -> int | None:
        """The place on the grid where the race begins, or None if `pilot` cannot be aligned.

        It is the warp of the round before. In the first round it is the result of one step of EM-SS
        from the likeliest of `starts`.
        """
        previous = pilot.evidence.current.warp
        if previous and self.apply == "filterbank":
            pilot.align_near(start := self.nearest(previous.alpha))
            return start if pilot.seconds else None
        starts = [self.nearest(start) for start in self.starts]
        for start in starts:
            pilot.align_near(start)
        if not pilot.seconds:
            return None
        return self._proposal(pilot, max(starts, key=pilot.score), warps)

    def _proposal(self, pilot: Batch, start: int, warps: list[Adaptation]) -> int:
        """The place on the grid that one step of EM-SS reaches from the path of warp `start`."""
        evidence = pilot.evidence
        densities = pilot.densities(start)
        frames = np.flatnonzero(densities >= 0).astype(np.int32)
        path = Occupancy(frames, densities[frames], np.ones(len(frames)))
        occupancy = evidence.weighted(path, self.silence_weight, confidence_power=0)
        if not len(occupancy.frames):
            return start
        scores = matrix_scores(evidence, evidence.features(warps[start]), occupancy)
        return int(np.argmax(scores + self.jacobians(evidence)))


def matrix_scores(evidence: Evidence, aligned: Floats, occupancy: Occupancy) -> Floats:
    """(warps,): the EM-SS paper's objective (Eq. 15) without its Jacobian, in nats per frame.

    The Gaussians' posteriors come from the features `aligned` (frames, size) and from `occupancy`.
    """
    speech, mixtures, rows = evidence.speech, evidence.model.mixtures, evidence.reference["rows"]
    block, projection = speech.settings.static_size, speech.projection
    if projection is None:
        unwarped = evidence.features(Adaptation(NO_WARP))
        statistics = gather_statistics(mixtures, aligned, occupancy, unwarped, block)
        return statistics.objective(rows, 0.0) / statistics.frames
    # Composed with the LDA, a warp's matrix reads all the spliced frames. G would then be so large
    # that it is cheaper to sum the same objective frame by frame.
    composed = single(projection.matrix.reshape(-1, block) @ rows[:, :block])
    composed = composed.reshape(len(rows) * speech.size, -1)
    extended = np.column_stack([speech.static(), np.ones(speech.frames, np.float32)])
    frames = np.unique(occupancy.frames)
    neighbours = neighbour_rows(speech.spectra.offsets, projection.context)
    precisions, scaled_means = mixtures.expected_precisions(aligned, occupancy)
    totals = np.zeros(len(rows))
    for some in np.split(frames, range(_BLOCK_FRAMES, len(frames), _BLOCK_FRAMES)):
        warped = (composed @ splice(extended, neighbours[some]).T).reshape(len(rows), -1)
        totals += warped @ scaled_means[some].T.ravel()
        totals -= 0.5 * (np.square(warped, out=warped) @ precisions[some].T.ravel())
    return totals / occupancy.weights.sum()

"""The base of the methods that can imitate each warp of their grid by a matrix."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.frontend.features import static_features
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import NO_WARP
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate, Evidence, summed
from vtlnkit.normalize.transform_statistics import (
    TransformStatistics,
    full_matrix,
    gather_statistics,
    log_determinant,
)
from vtlnkit.normalize.uncertainty import (
    SECONDS_PER_OBSERVATION,
    AlphaPrior,
    calibrated,
    error_about_peak,
)
from vtlnkit.normalize.vtln.matrices import cmllr_rows, dfw_rows, regression_rows, unshrunk
from vtlnkit.normalize.vtln.refinement import Curve
from vtlnkit.normalize.vtln.warp_search import DIGITAL_SILENCE, WarpGrid

_ROUGH_FIT_SECONDS = 2.0  # of each training speaker


class MatrixWarps(WarpGrid, AlphaPrior):
    """A search over a grid of warps, in which a matrix on the features may stand in for each warp.

    The matrices are learnt in training. The reference holds them as `rows`, with the shape
    (warps, features, static size + 1), in the row form of `transform_statistics`.
    """

    reads_spectra: ClassVar[bool] = True

    matrices: Literal["lvtln", "dfw"] | None = None
    """Matrices that stand in for the warps during the search. `lvtln` fits them to the training
    speech, and `dfw` derives them from the warping function."""
    fit: Literal["least_squares", "cmllr"] = "least_squares"
    """How LVTLN matrices are fitted. `cmllr` is the EM-SS paper's Eq. 20."""
    jacobian_weight: float = Field(0.0, ge=0)
    """Multiplies a matrix's log-determinant in its score. The paper's is 1."""
    silence_weight: float = Field(0.0, ge=0, le=1)
    """How much silence counts in sufficient statistics, and in fitting the matrices."""
    apply: Literal["filterbank", "matrix"] = "filterbank"
    """How the chosen warp reaches the features. The paper uses the matrix."""

    @property
    def transforms_features(self) -> bool:
        return self.apply == "matrix"

    @property
    def learns(self) -> bool:
        return self.matrices is not None

    @property
    def only_proposes(self) -> bool:
        """Whether the matrices only say where a search begins, so that rough ones will do."""
        return False

    @property
    def checks_rivals(self) -> bool:
        """Whether a test speaker's alpha is checked against distant ones, as rivals.py describes.

        That compares the likelihoods of warped filterbanks, so the method must maximise the same.
        """
        return False

    def check(self, frontend: FrontendSettings) -> list[str]:
        problems = super().check(frontend)
        if self.matrices == "lvtln" and self.fit == "cmllr" and frontend.has_dependent_features:
            problems.append(
                "CMLLR has no solution for a log filterbank with c0, which is a sum of the other "
                "features; use `fit: least_squares`, or another `energy` in the front end"
            )
        if self.matrices == "dfw" and frontend.kind == "lpcc":
            problems.append(
                "DFW warps the log mel filterbank, which `frontend.kind: lpcc` does not have; "
                "use `matrices: lvtln`, or `frontend.kind: mfcc`"
            )
        if not self.matrices and (self.apply == "matrix" or self.jacobian_weight):
            problems.append("`apply: matrix` and `jacobian_weight` need `matrices: lvtln` or `dfw`")
        return problems

    def check_model(self, *, projected: bool, crosses_words: bool) -> list[str]:
        if projected and self.matrices == "lvtln" and self.fit == "cmllr":
            return [
                "`fit: cmllr` needs a model of the cepstra themselves, which one with LDA is not; "
                "use `fit: least_squares`"
            ]
        return []

    def reference_settings(self) -> dict[str, Any]:
        read = {"matrices", *WarpGrid.model_fields}
        if self.matrices == "lvtln":
            read |= {"fit", "silence_weight"}
        return self.model_dump(mode="json", include=read) | {"rough": self.only_proposes}

    def gather(self, evidence: Evidence) -> Arrays:
        if self.only_proposes:
            evidence = evidence.sample(_ROUGH_FIT_SECONDS)
        if self.matrices == "dfw":
            speech = evidence.speech
            static = static_features(speech.spectra, speech.settings, NO_WARP)
            centred = static - static.mean(axis=0, dtype=float)
            return {"scatter": centred.T @ centred}
        aligned = evidence.features()
        occupancy = evidence.occupancy(aligned, silence_weight=self.silence_weight)
        block = evidence.speech.settings.static_size
        warps = [NO_WARP, *self.warps]
        if self.fit == "cmllr":
            versions = (evidence.features(Adaptation(warp)) for warp in warps)
            mixtures = evidence.model.mixtures
            by_warp = [gather_statistics(mixtures, aligned, occupancy, x, block) for x in versions]
            return {
                "g": np.array([statistics.g for statistics in by_warp]),
                "k": np.array([statistics.k for statistics in by_warp]),
                "frames": np.array(by_warp[0].frames),
            }
        weights = np.bincount(occupancy.frames, occupancy.weights, len(aligned))[:, None]
        versions = (evidence.speech.static(warp) for warp in warps)
        plain = np.column_stack([next(versions), np.ones(len(aligned))])
        weighted = weights * plain
        cross = [static.T @ weighted for static in versions]
        return {"plain": plain.T @ weighted, "cross": np.array(cross)}

    def prepare(self, gathered: Iterable[Arrays], frontend: FrontendSettings) -> Arrays:
        total = summed(gathered)
        if self.matrices == "dfw":
            rows = [dfw_rows(frontend, warp, total["scatter"]) for warp in self.warps]
            return {"rows": np.array(rows)}
        if self.fit == "cmllr":
            plain, *warped = (
                TransformStatistics(g, k, float(total["frames"]))
                for g, k in zip(total["g"], total["k"], strict=True)
            )
            return {"rows": np.array([cmllr_rows(frontend, plain, other) for other in warped])}
        rows = [regression_rows(frontend, total["plain"], cross) for cross in total["cross"]]
        if self.only_proposes and frontend.mean != "none" and frontend.variance:
            rows = [unshrunk(frontend, matrix, total["plain"]) for matrix in rows]
        return {"rows": np.array(rows)}

    def candidates(self, evidence: Evidence, *, by_matrices: bool) -> list[Adaptation]:
        """Each warp of the grid, as its matrix or as the filterbank applies it."""
        if by_matrices:
            return [by_matrix(rows, evidence.speech) for rows in evidence.reference["rows"]]
        return [Adaptation(warp) for warp in self.warps]

    def jacobians(self, evidence: Evidence) -> Floats:
        """(warps,): the weighted log-determinants, in nats per frame."""
        if not self.jacobian_weight:
            return np.zeros(len(self.alphas))
        rows, speech = evidence.reference["rows"], evidence.speech
        if speech.projection is None:
            return self.jacobian_weight * log_determinant(rows)
        # A projection has no determinant. Each of its features is taken to be scaled as the static
        # ones are on average, which is exact for static features with their derivatives.
        block = speech.settings.static_size
        return self.jacobian_weight * log_determinant(rows[:, :block]) * speech.size / block

    def chosen(self, curve: Curve, evidence: Evidence) -> Estimate:
        """The likeliest warp under the prior, applied as the settings say."""
        if evidence.speech.spectra.log_energy.max() <= evidence.speech.dither_level:
            return DIGITAL_SILENCE
        alphas, observations = self.alphas[curve.indices], curve.seconds / SECONDS_PER_OBSERVATION
        scores = curve.scores + self.log_prior(alphas) / observations
        error = calibrated(error_about_peak(alphas, scores * observations, self.step))
        estimate = replace(self.best(scores, curve.indices), standard_error=error)
        if self.apply == "filterbank" or estimate.warp is None:
            return estimate
        rows = evidence.reference["rows"][self.warps.index(estimate.warp)]
        return replace(estimate, adaptation=by_matrix(rows, evidence.speech))


def by_matrix(rows: Floats, speech: Speech) -> Adaptation:
    """A warp's matrix. With LDA its static block acts on each frame before the splicing."""
    if speech.projection is not None:
        return Adaptation(NO_WARP, static_transform=rows[: speech.settings.static_size])
    return Adaptation(NO_WARP, full_matrix(rows))

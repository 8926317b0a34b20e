"""HMM2 as a normaliser, and its formant-like features."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Arrays, Floats, Ints
from vtlnkit.frontend.kernels import with_deltas
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import Warp
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.hmm2.frequency_hmms import (
    FrequencyHmm,
    FrequencyHmmSettings,
    stored_hmms,
    train_frequency_hmms,
)
from vtlnkit.normalize.hmm2.spectrum import frequency_axis
from vtlnkit.normalize.hmm2.streams import Batch, batches
from vtlnkit.normalize.interface import Estimate, Evidence, ScoringNormalizer
from vtlnkit.normalize.uncertainty import error_about_peak

_SMALLEST_DEVIATION = 1e-3
# As in `uncertainty`. More speech than this is thinned to `_MOST_FRAMES`, and so adds little.
_SECONDS_PER_OBSERVATION, _MOST_SECONDS = 2.0, 60.0
_ALPHAS = tuple(percent / 100 for percent in range(64, 131, 2))


_MOST_FRAMES = 3000  # plenty for one number, and a bound on the memory


def alpha_scores(
    speech: Speech,
    densities: Ints,
    hmms: Mapping[int, FrequencyHmm],
    alphas: Sequence[float],
    settings: FrequencyHmmSettings,
) -> Floats | None:
    """(alphas,): the log likelihood per frame under the HMMs of the frames' `densities`.

    None if no frame has an HMM.
    """
    spoken = np.flatnonzero(np.isin(densities, list(hmms)))
    if not len(spoken):
        return None
    spoken = spoken[:: -(-len(spoken) // _MOST_FRAMES)]
    power, densities = speech.spectra.power[spoken], densities[spoken]
    axes = (frequency_axis(speech.settings, settings, Warp(alpha)) for alpha in alphas)
    slopes = np.stack([axis.slopes(power) for axis in axes], axis=2)
    totals = np.zeros(len(alphas))
    for density in np.unique(densities).tolist():
        columns = slopes[:, densities == density].reshape(settings.points, -1)
        _, scores = hmms[density].segment(columns, settings.reach, settings.index_weight)
        totals += scores.reshape(-1, len(alphas)).sum(axis=0)
    return totals / len(spoken)


class FrequencyHmmMethod(FrequencyHmmSettings, ScoringNormalizer):
    """Learns a frequency HMM for each density of speech: the paper's second step of training."""

    per: Literal["speaker"] = "speaker"
    """Only `speaker`: each frame has its own segmentation in any case."""
    training_rounds: int = Field(1, ge=1, le=1)
    """Only 1: the model is trained once on the new features."""

    def check(self, frontend: FrontendSettings) -> list[str]:
        if frontend.kind == "lpcc":
            return ["HMM2 needs mel filters, which LPCCs do not have; set `frontend.kind: mfcc`"]
        return []

    def check_model(self, *, projected: bool, crosses_words: bool) -> list[str]:
        if projected or crosses_words:
            return [
                "HMM2 computes the features anew for every density, which is too slow for LDA or "
                "for context across words; use a model without them, or the method `emss`"
            ]
        return []

    def gather(self, evidence: Evidence) -> Arrays:
        densities = evidence.densities(evidence.features())
        spoken = (densities >= 0) & ~evidence.model.topology.is_silent[densities]
        parts = batches(evidence.speech, evidence.earlier, self)
        slopes = np.concatenate([batch.slopes.T[spoken[batch.rows]] for batch in parts])
        return {"slopes": slopes, "densities": densities[spoken]}

    def prepare(self, gathered: Iterable[Arrays], frontend: FrontendSettings) -> Arrays:
        return train_frequency_hmms(gathered, self)


class Hmm2(FrequencyHmmMethod):
    """Each state scores a frame after warping it by the segmentation of its own frequency HMM."""

    version: ClassVar[int] = 2

    reach: float = Field(1.5, gt=0, le=1000)
    """The frequency-index constraint: a boundary stays within this many standard deviations of
    its mean in training. More lets one vowel be warped into another."""
    warp_cost: float = Field(0.5, ge=0)
    """Weight of the boundaries' Gaussian prior in a state's score, so that a state pays for the
    warp that it needs. The paper has 0."""
    strength: float = Field(0.5, ge=0, le=1)
    """How much of the way each boundary is moved to its mean. The paper has 1."""
    recenter: bool = True
    """Centre the constraint on the speaker, by the one alpha that fits the frequency HMMs best,
    unless an earlier normaliser has changed the features. The paper does not."""

    def estimate(self, evidence: Evidence) -> Estimate:
        """The speaker's alpha. Each frame's own warps are found in decoding."""
        if not self.recenter or any(earlier.warp for earlier in evidence.earlier):
            return Estimate()
        densities = evidence.densities(evidence.features(evidence.current))
        hmms = stored_hmms(evidence.reference)
        scores = alpha_scores(evidence.speech, densities, hmms, _ALPHAS, self)
        if scores is None:
            return Estimate(warning="no speech could be aligned, so alpha is left at 1")
        warp = Warp(_ALPHAS[scores.argmax()])
        at_edge = warp.alpha in (_ALPHAS[0], _ALPHAS[-1])
        warning = "alpha is at the edge of the search; check the audio's rate" if at_edge else None
        seconds = evidence.speech.frames * evidence.speech.settings.shift_ms / 1000
        log_posterior = scores * min(seconds, _MOST_SECONDS) / _SECONDS_PER_OBSERVATION
        error = error_about_peak(np.array(_ALPHAS), log_posterior, _ALPHAS[1] - _ALPHAS[0])
        return Estimate(Adaptation(warp), warp, _ALPHAS, tuple(scores.tolist()), warning, error)

    def training_features(self, evidence: Evidence) -> Floats:
        densities = evidence.densities(evidence.features())
        hmms, parts = stored_hmms(evidence.reference), []
        for batch in batches(evidence.speech, evidence.earlier, self):
            features, aligned = batch.unwarped.copy(), densities[batch.rows]
            for density in hmms.keys() & set(aligned.tolist()):
                # The derivatives need the neighbouring frames under this density too.
                rows = aligned == density
                features[rows] = self._warped(batch, hmms[density])[0][rows]
            parts.append(features)
        return np.concatenate(parts)

    def scores(
        self,
        reference: Arrays,
        model: AcousticModel,
        speech: Speech,
        adaptations: Sequence[Adaptation],
        densities: Ints,
    ) -> Iterator[Floats]:
        hmms = stored_hmms(reference)
        for batch in batches(speech, adaptations, self):
            mixtures = batch.adaptation.model(model).mixtures
            scores = np.empty((batch.speech.frames, len(densities)), np.float32)
            for column, density in enumerate(densities.tolist()):
                hmm = hmms.get(density)
                features, cost = self._warped(batch, hmm) if hmm else (batch.unwarped, 0.0)
                scores[:, column] = mixtures.scores(features, np.array([density]))[:, 0] - cost
            yield from batch.speech.split(scores)

    def _warped(self, batch: Batch, hmm: FrequencyHmm) -> tuple[Floats, Floats]:
        """The features (frames, size) under one density, and what each frame's warp costs."""
        moves = batch.segment(hmm)[0] - hmm.boundaries
        features = batch.warped(hmm.boundaries + self.strength * moves, hmm.boundaries)
        return features, np.square(moves) @ (0.5 * self.warp_cost / hmm.deviations**2)


class Hmm2Formants(FrequencyHmmMethod):
    """Recognition on the peaks that the frequency HMMs find, in place of the cepstra."""

    replaces_features: ClassVar[bool] = True
    realigns: ClassVar[bool] = False

    formants: int = Field(3, ge=1, le=16)
    """How many peaks are features, from the lowest up."""
    temperature: float = Field(5.0, gt=0)
    """The frequency HMMs' peaks are averaged with weights `likelihood ^ (1 / temperature)`."""

    def check(self, frontend: FrontendSettings) -> list[str]:
        if self.frequency_states >= 2 * self.formants:
            return super().check(frontend)
        return [f"{self.formants} formants need frequency_states of {2 * self.formants} or more"]

    def estimate(self, evidence: Evidence) -> Estimate:
        return Estimate()

    def training_features(self, evidence: Evidence) -> Floats:
        return self._features(evidence.reference, evidence.speech, evidence.earlier)

    def scores(
        self,
        reference: Arrays,
        model: AcousticModel,
        speech: Speech,
        adaptations: Sequence[Adaptation],
        densities: Ints,
    ) -> Iterator[Floats]:
        for rows in speech.split(self._features(reference, speech, adaptations)):
            yield model.mixtures.scores(rows, densities)

    def peaks(self, reference: Arrays, speech: Speech, adaptations: Sequence[Adaptation]) -> Floats:
        """(frames, formants) in mel: the boundaries from a rising state to a falling one."""
        hmms, parts = stored_hmms(reference).values(), []
        for batch in batches(speech, adaptations, self):
            mean = np.zeros((batch.speech.frames, self.formants))
            total = np.full(batch.speech.frames, -np.inf)
            for hmm in hmms:
                boundaries, likelihood = batch.segment(hmm)
                weight = likelihood / self.temperature
                total = np.logaddexp(total, weight)
                peaks = boundaries[:, : 2 * self.formants : 2]
                mean += np.exp(weight - total)[:, None] * (peaks - mean)
            parts.append(batch.axis.mels(mean))
        return np.concatenate(parts)

    def _features(
        self, reference: Arrays, speech: Speech, adaptations: Sequence[Adaptation]
    ) -> Floats:
        frontend = speech.settings
        # In hundreds of mel, so that single precision holds their squares well.
        static = (self.peaks(reference, speech, adaptations) / 100).astype(np.float32)
        parts = {"utterance": speech.split(static), "speaker": [static], "none": []}
        for part in parts[frontend.mean]:
            part -= part.mean(axis=0)
            if frontend.variance:
                part /= np.maximum(part.std(axis=0), _SMALLEST_DEVIATION)
        return with_deltas(static, speech.spectra.offsets, frontend.deltas, frontend.delta_window)

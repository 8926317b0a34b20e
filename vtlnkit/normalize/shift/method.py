"""The normalisers `bias`, `fixed-shift` and `variable-shift`."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.frontend.measurement import Measurement, frame_centres
from vtlnkit.frontend.settings import FrontendSettings, SpectrumSettings
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.voicing import voicing
from vtlnkit.hmm.alignment import Words
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer, summed
from vtlnkit.normalize.shift.regression import Layout, Regression, Shift, bias_layout, layout_of
from vtlnkit.normalize.shift.weighting import baum_welch_shares, viterbi_shares

_WEIGHTINGS = {"viterbi": viterbi_shares, "baum_welch": baum_welch_shares}
_TEMPERATURES = {"viterbi": 100.0, "baum_welch": 1.0}
_FEWEST_FRAMES = 3.0


class Voicing(Measurement):
    """One column, from 0 for an unvoiced frame to 1 for a vowel."""

    name: ClassVar[str] = "voicing"

    def measure(self, waveforms: Sequence[Floats], settings: SpectrumSettings) -> Floats:
        tracks = [
            voicing(samples, settings.sample_rate, frame_centres(len(samples), settings))
            for samples in waveforms
        ]
        return np.concatenate(tracks).astype(np.float32)[:, None]


class Bias(Normalizer):
    """Adds one vector to the model's means, on any front end."""

    adapts_model: ClassVar[bool] = True

    rounds: int = Field(3, ge=1, le=100)
    training_rounds: int = Field(0, ge=0, le=0)
    """Always 0, because the method moves the model and leaves the features alone."""
    temperature: float | None = Field(None, ge=0)
    """Under an isolated grammar, each word counts by its likelihood to the power of 1 over this.
    0 takes the best word alone. By default 100, or 1 with `baum_welch`."""
    weighting: Literal["viterbi", "baum_welch"] = "viterbi"
    """Pair a frame with one Gaussian on each word's best path, or with all by their posteriors.
    The temperature applies to those posteriors too, and 1 leaves them as they are."""
    voicing: Literal["both", "frames", "states", "none"] = "none"
    """Whether `frames` count, and `states` move, only as far as they are voiced."""
    prior_frames: float = Field(20.0, ge=0)
    """Pulls the transform towards the identity, with the weight of this many frames."""

    @property
    def learns(self) -> bool:
        return self.voicing in ("both", "states")

    @property
    def measurement(self) -> Voicing | None:
        return None if self.voicing == "none" else Voicing()

    def layout(self, speech: Speech) -> Layout:
        if speech.projection is not None:
            return bias_layout(speech.size)
        return layout_of(speech.settings, "none")

    def reference_settings(self) -> dict[str, Any]:
        return {"method": self.method}

    def gather(self, evidence: Evidence) -> Arrays:
        assert evidence.measured is not None
        occupancy = evidence.occupancy(evidence.features())
        voiced = occupancy.weights * evidence.measured[occupancy.frames, 0]
        count = evidence.model.topology.density_count
        return {
            "voiced": np.bincount(occupancy.densities, voiced, count),
            "frames": np.bincount(occupancy.densities, occupancy.weights, count),
        }

    def prepare(self, gathered: Iterable[Arrays], frontend: FrontendSettings) -> Arrays:
        total = summed(gathered)
        return {"voicing": total["voiced"] / np.maximum(total["frames"], 1e-9)}

    def estimate(self, evidence: Evidence) -> Estimate:
        model, speech = evidence.model, evidence.speech
        state_voicing: Floats = np.ones(model.topology.density_count)
        frame_weights: Floats = np.ones(speech.frames)
        if self.voicing in ("both", "states"):
            state_voicing = evidence.reference["voicing"]
        if self.voicing in ("both", "frames"):
            assert evidence.measured is not None
            frame_weights = evidence.measured[:, 0]
        regression = Regression(self.layout(speech), model.mixtures, state_voicing)
        # Last round's model aligns, but the transform is always one of the unadapted means.
        aligner, weigh = evidence.current.model(model), _WEIGHTINGS[self.weighting]
        default = _TEMPERATURES[self.weighting]
        temperature = default if self.temperature is None else self.temperature
        utterances = evidence.utterances(evidence.features())
        for (rows, words), weights in zip(utterances, speech.split(frame_weights), strict=True):
            hypotheses = self._hypotheses(words, evidence.choices)
            if shares := weigh(aligner, rows, hypotheses, temperature, evidence.beam):
                regression.add(rows, shares, weights)
        if regression.frames < _FEWEST_FRAMES:
            speech_kind = "voiced speech" if self.voicing in ("both", "frames") else "speech"
            return Estimate(warning=f"left unadapted, because there is too little {speech_kind}")
        regression.add_prior(self.prior_frames)
        matrix = regression.solve()
        return Estimate(Adaptation(mean_transforms=matrix[None], mean_weights=state_voicing[None]))

    def _hypotheses(self, words: Words, choices: Words) -> list[Words]:
        if choices and self.transcripts != "true":
            return [(word,) for word in choices]
        return [words] if words else []


class _ShiftAndBias(Bias):
    shift: ClassVar[Shift]

    reach: int = Field(1, ge=1, le=8)
    """The neighbours on each side that a channel draws on, and so the largest shift in channels."""

    def layout(self, speech: Speech) -> Layout:
        return layout_of(speech.settings, self.shift, self.reach)

    def check_model(self, *, projected: bool, crosses_words: bool) -> list[str]:
        if projected:
            return [
                "a shift moves filterbank channels, which LDA has mixed; use a model without LDA, "
                "or the method `bias`"
            ]
        return []

    def check(self, frontend: FrontendSettings) -> list[str]:
        if frontend.kind != "fbank":
            return [
                "a shift moves filterbank channels, which cepstra do not have; set "
                "`frontend.kind: fbank`, or use the method `bias`"
            ]
        return []


class FixedShift(_ShiftAndBias):
    """Mixes each channel of the model's means with its neighbours, in the same way all along the
    spectrum, and adds a bias."""

    shift: ClassVar[Shift] = "fixed"


class VariableShift(_ShiftAndBias):
    """Mixes each channel of the model's means with its neighbours, in a way of its own, and adds
    a bias."""

    shift: ClassVar[Shift] = "variable"

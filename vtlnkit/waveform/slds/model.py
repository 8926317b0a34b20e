"""The AR-SLDS: a SAR-HMM of the clean waveform, in white noise (Mesot's thesis, chapter 4)."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.waveform.interface import NoiseModel, Reconstruction
from vtlnkit.waveform.sar.model import SarHmm
from vtlnkit.waveform.segments import variance_floor
from vtlnkit.waveform.slds.adaptation import (
    LEAST_GAIN,
    NoiseSpan,
    Update,
    periodograms,
    starting_gains,
    starting_noise,
    updated_gains,
    updated_noise,
)
from vtlnkit.waveform.slds.correction import Smoother
from vtlnkit.waveform.slds.fast import FastFilter
from vtlnkit.waveform.slds.plain import PlainFilter
from vtlnkit.waveform.slds.problem import Filtered, Inference, Posterior, Problem, Variances


class ArSlds(NoiseModel):
    """The words are those of the SAR-HMM. The noise variance is fitted to each utterance."""

    type: str = "ar-slds"
    """The kind of model."""
    gain_adaptation: bool = True
    """Give each segment, in each state, the innovation variance that suits it best."""
    noise_per: NoiseSpan = "utterance"
    """Whether the noise has one variance for the `utterance`, or one for each `segment`."""
    adaptations: int = Field(3, ge=0, le=1000)
    """The most updates of the variances, for each word and utterance."""
    tolerance: float = Field(1e-4, ge=0)
    """A word's updates stop when one gains less than this, in nats per sample."""
    update: Update = "fixed-point"
    """`em` is the thesis's update. `fixed-point` reaches the same variances in fewer steps."""
    beam: float | None = Field(0.02, gt=0)
    """Stop adapting a word this far behind the best, in nats per sample. `null` adapts all."""
    inference: Literal["compiled", "plain"] = "compiled"
    """`plain` is the general Expectation Correction: the same results, far more slowly."""
    components: int = Field(1, ge=1, le=64)
    """Gaussians kept for each state. More than one needs `inference: plain`."""
    smoother: Smoother = "ec"
    """The backward pass: Expectation Correction, or `kim`, which needs `inference: plain`."""

    @model_validator(mode="after")
    def _options_need_plain(self) -> Self:
        if self.inference == "compiled" and (self.components > 1 or self.smoother != "ec"):
            raise ValueError("`components` above 1 and `smoother: kim` need `inference: plain`")
        return self

    @property
    def trainer(self) -> SarHmm:
        return SarHmm(
            type="sar-hmm",
            states=self.states,
            order=self.order,
            segment=self.segment,
            gain_adaptation=self.gain_adaptation,
        )

    def train(self, examples: Sequence[Floats]) -> Arrays:
        return self.trainer.train(examples)

    def scores(self, words: Sequence[Arrays], samples: Floats) -> Floats:
        if len(samples) == 0:
            return np.zeros(len(words))
        rounds = self.rounds(*self.start(words, samples))
        return np.asarray(np.max([filtered.log_likelihoods for _, filtered in rounds], axis=0))

    def reconstruct(self, word: Arrays, samples: Floats) -> Reconstruction:
        if len(samples) == 0:
            return Reconstruction(np.zeros(0), np.zeros(0, int), 0.0)
        problem, start = self.start([word], samples)
        variances, filtered = max(
            self.rounds(problem, start), key=lambda found: found[1].log_likelihoods[0]
        )
        posterior = filtered.smooth(np.arange(1))
        noise = float(np.average(variances.noise[:, 0], weights=problem.lengths))
        return Reconstruction(posterior.clean[0], posterior.states[:, 0].argmax(axis=1), noise)

    def start(self, words: Sequence[Arrays], samples: Floats) -> tuple[Problem, Variances]:
        """Set up inference for these words, with first guesses at the gains and the noise."""
        samples = np.array(samples, np.float64)
        coefficients, trained, stay = (
            np.array([word[name] for word in words], np.float64)
            for name in ("coefficients", "variances", "stay")
        )
        spectra = periodograms(samples, self.segment)
        noise = starting_noise(spectra, pooled=self.noise_per == "utterance")
        noise = np.maximum(noise, variance_floor(samples))
        if self.gain_adaptation:
            gains = starting_gains(spectra, coefficients, noise)
        else:
            gains = np.tile(trained, (len(spectra), 1, 1))
        must_finish = self.trainer.must_finish
        problem = Problem(samples, self.segment, coefficients, stay, must_finish, noise[0])
        return problem, Variances(gains, np.tile(noise[:, None], len(words)))

    def rounds(
        self, problem: Problem, variances: Variances
    ) -> Iterator[tuple[Variances, Filtered]]:
        """Yield the variances and their forward pass, first as given and after each update."""
        infer: Inference = FastFilter
        if self.inference == "plain":
            infer = partial(PlainFilter, components=self.components, smoother=self.smoother)
        words, best = np.arange(len(problem.stay)), np.full(len(problem.stay), -np.inf)
        for done in range(self.adaptations + 1):
            filtered = infer(problem, variances, words)
            yield variances, filtered
            reached = filtered.log_likelihoods[words] / len(problem.samples)
            going = reached - best[words] >= self.tolerance
            best[words] = np.maximum(best[words], reached)
            if self.beam is not None:
                going &= reached >= best.max() - self.beam
            words = words[going]
            if done == self.adaptations or len(words) == 0:
                return
            variances = self._updated(problem, variances, filtered.smooth(words))

    def _updated(self, problem: Problem, variances: Variances, posterior: Posterior) -> Variances:
        noise = updated_noise(variances, posterior, problem.lengths, self.noise_per, self.update)
        noise = np.maximum(noise, variance_floor(problem.samples))
        if not self.gain_adaptation:
            return Variances(variances.innovation, noise)
        gains = updated_gains(variances, posterior, problem.lengths, self.update)
        return Variances(np.maximum(gains, LEAST_GAIN * noise[:, :, None]), noise)

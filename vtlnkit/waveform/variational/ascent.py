"""The base of the variational models: coordinate ascent on each word's bound, within a beam."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.waveform.interface import NoiseModel, Reconstruction
from vtlnkit.waveform.variational.start import (
    Spectra,
    negligible_noise,
    noise_floor,
    segment_spectra,
)

_SILENT_LEVEL = 1e-8


@dataclass(frozen=True)
class Fit:
    """The posterior after one round of updates."""

    bound: float
    """A lower bound on the log likelihood."""
    speech: Floats
    """(samples,): the posterior mean without the noise."""
    posteriors: Floats
    """(segments, states)"""
    noise: float
    """The noise variance, 1 / <nu_V>."""


class VariationalModel(NoiseModel):
    tries_clean: ClassVar[bool] = False
    """Whether to start from negligible noise as well, and keep the higher bound."""

    must_finish: bool = True
    """Whether a path must end in the last state, if the utterance has enough segments."""
    rounds: int = Field(6, ge=1, le=1000)
    """The most rounds of variational updates for a word."""
    beam: float = Field(60.0, gt=0)
    """A word gets no more rounds once its bound is this many nats behind the best."""
    normalise: bool = True
    """Bring every utterance to unit power first, in training too, so that its gain is ignored."""

    @abstractmethod
    def ascend(
        self, word: Arrays, samples: Floats, spectra: Spectra, noise: float
    ) -> Iterator[Fit]:
        """Start from this `noise` variance, and yield a `Fit` after each round, without end."""

    def scores(self, words: Sequence[Arrays], samples: Floats) -> Floats:
        if len(samples) == 0 or len(words) == 0:
            return np.zeros(len(words))
        level = self._level(samples)
        fits = self._best_fits(words, np.asarray(samples, np.float64) / level)
        bounds: Floats = np.array([fit.bound for fit in fits]) - len(samples) * np.log(level)
        return bounds

    def reconstruct(self, word: Arrays, samples: Floats) -> Reconstruction:
        if len(samples) == 0:
            return Reconstruction(np.zeros(0), np.zeros(0, int), 0.0)
        level = self._level(samples)
        (fit,) = self._best_fits([word], np.asarray(samples, np.float64) / level)
        states = fit.posteriors.argmax(axis=1)
        return Reconstruction(fit.speech * level, states, fit.noise * level**2)

    def levelled(self, examples: Sequence[Floats]) -> list[Floats]:
        """Drop the empty examples, and scale the others as `scores` would scale them."""
        return [
            np.asarray(audio, np.float64) / self._level(audio) for audio in examples if len(audio)
        ]

    def _level(self, samples: Floats) -> float:
        if not self.normalise:
            return 1.0
        return max(float(np.sqrt(np.mean(np.square(samples, dtype=np.float64)))), _SILENT_LEVEL)

    def _best_fits(self, words: Sequence[Arrays], samples: Floats) -> list[Fit]:
        spectra = segment_spectra(samples, self.segment, self.order)
        noise = noise_floor(spectra)
        ascents = [self.ascend(word, samples, spectra, noise) for word in words]
        fits = [next(ascent) for ascent in ascents]
        alive = list(range(len(words)))
        # A first round's bound says more about the start than about the word, so it prunes nothing.
        for _ in range(self.rounds - 1):
            for index in alive:
                fits[index] = next(ascents[index])
            best = max(fit.bound for fit in fits)
            alive = [index for index in alive if fits[index].bound > best - self.beam]
        if self.tries_clean:
            noise = negligible_noise(samples)
            for index, word in enumerate(words):
                clean = next(self.ascend(word, samples, spectra, noise))
                if clean.bound > fits[index].bound:
                    fits[index] = clean
        return fits

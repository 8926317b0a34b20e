"""What the variational models share: climbing the bound from a clean start and a noisy one."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.waveform.interface import NoiseModel, Reconstruction
from vtlnkit.waveform.variational.noise import negligible_noise
from vtlnkit.waveform.variational.start import Spectra, noise_floor, segment_spectra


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
    must_finish: bool = True
    """Whether a path must end in the last state, if the utterance has enough segments."""
    rounds: int = Field(6, ge=1, le=1000)
    """The most rounds of variational updates for a word."""
    beam: float = Field(60.0, gt=0)
    """A word gets no more rounds once its bound is this many nats behind the best."""

    @abstractmethod
    def ascend(
        self, word: Arrays, samples: Floats, spectra: Spectra, noise: float
    ) -> Iterator[Fit]:
        """Rounds without end from a first noise variance. The bound never falls."""

    def scores(self, words: Sequence[Arrays], samples: Floats) -> Floats:
        if len(samples) == 0:
            return np.zeros(len(words))
        samples = np.asarray(samples, np.float64)
        spectra = segment_spectra(samples, self.segment, self.order)
        clean, noisy = negligible_noise(samples), noise_floor(spectra)
        if_clean = [next(self.ascend(word, samples, spectra, clean)).bound for word in words]
        ascents = [self.ascend(word, samples, spectra, noisy) for word in words]
        bounds = np.zeros(len(words))
        alive = np.ones(len(words), bool)
        for _ in range(self.rounds):
            for index in np.flatnonzero(alive):
                bounds[index] = next(ascents[index]).bound
            alive &= bounds > bounds.max(initial=-np.inf) - self.beam
        return np.maximum(bounds, if_clean)

    def reconstruct(self, word: Arrays, samples: Floats) -> Reconstruction:
        if len(samples) == 0:
            return Reconstruction(np.zeros(0), np.zeros(0, int), 0.0)
        samples = np.asarray(samples, np.float64)
        spectra = segment_spectra(samples, self.segment, self.order)
        clean = next(self.ascend(word, samples, spectra, negligible_noise(samples)))
        ascent = self.ascend(word, samples, spectra, noise_floor(spectra))
        noisy = next(islice(ascent, self.rounds - 1, None))
        best = max(clean, noisy, key=lambda fit: fit.bound)
        return Reconstruction(best.speech, best.posteriors.argmax(axis=1), best.noise)

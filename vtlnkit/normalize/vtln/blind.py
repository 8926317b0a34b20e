"""Warps without transcripts: the alpha under which one Gaussian mixture likes the speech best."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Bools, Floats
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import Spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.mixtures import Mixtures, Occupancy
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.training import update_mixtures
from vtlnkit.normalize.interface import Estimate
from vtlnkit.normalize.uncertainty import SECONDS_PER_OBSERVATION, error_about_peak
from vtlnkit.normalize.vtln.warp_search import DIGITAL_SILENCE, WarpGrid

Alphas = Mapping[str, float]

_FEWEST_SECONDS = 1.0
_FIRST_GAUSSIANS = 4
_FRAMES_PER_GAUSSIAN = 100


_NATS_PER_DB = np.log(10) / 10
_QUIET_AND_LOUD = (5, 95)  # percentiles, so that a click or a dropout sets neither level
_PIECE_FRAMES = 100


def is_speech(speech: Speech, range_db: float) -> Bools:
    """(frames,): within `range_db` of the utterance's loud frames, and nearer to them than to its
    quiet ones. An utterance that is all far below the speaker's level has none."""
    energy = speech.spectra.log_energy
    span = range_db * _NATS_PER_DB
    floor = max(speech.dither_level, np.percentile(energy, _QUIET_AND_LOUD[1]) - 1.5 * span)
    parts = []
    for levels in speech.split(energy):
        quiet, loud = np.percentile(levels, _QUIET_AND_LOUD)
        parts.append((levels >= max(loud - span, (quiet + loud) / 2)) & (levels > floor))
    return np.concatenate(parts)


def search_frontend(frontend: FrontendSettings) -> FrontendSettings:
    """Unit variance under every warp stands in for the Jacobian. Without it, the warp that
    shrinks the features most would win."""
    return frontend.model_copy(update={"mean": "speaker", "variance": True})


def speech_only(speech: Speech, range_db: float, most_frames: int) -> Speech | None:
    """Each run of speech frames as an utterance, or None if there is none. Of more than
    `most_frames`, pieces are taken evenly from the whole."""
    kept = np.flatnonzero(is_speech(speech, range_db))
    if not len(kept):
        return None
    if len(kept) > most_frames:
        pieces = np.array_split(kept, -(-len(kept) // _PIECE_FRAMES))
        chosen = np.linspace(0, len(pieces) - 1, max(1, most_frames // _PIECE_FRAMES))
        kept = np.concatenate([pieces[index] for index in chosen.astype(int)])
    spectra = speech.spectra
    starts = np.flatnonzero((np.diff(kept, prepend=-2) > 1) | np.isin(kept, spectra.offsets))
    runs = Spectra(spectra.power[kept], spectra.log_energy[kept], np.append(starts, len(kept)))
    return Speech(runs, search_frontend(speech.settings))


class BlindSearch(WarpGrid):
    """The grid, the mixture and the choice of frames."""

    max_alpha: float = Field(1.40, le=3)
    """The largest alpha. Men need about 1.3 against a mixture of children."""
    gaussians: int = Field(32, ge=2, le=1024)
    """Gaussians in the mixture, where there is the speech for them."""
    rounds: int = Field(2, ge=1, le=100)
    """How often the reference speakers are warped anew at each size of the mixture."""
    iterations: int = Field(4, ge=1, le=100)
    """EM iterations before each of those searches."""
    range_db: float = Field(25.0, gt=0)
    """Frames this far below an utterance's loud ones are not speech."""
    most_seconds: float = Field(60.0, ge=2)
    """The most speech that is used of one speaker."""

    def heard(self, speech: Speech) -> Speech | None:
        most_frames = round(1000 * self.most_seconds / speech.settings.shift_ms)
        return speech_only(speech, self.range_db, most_frames)

    def estimate(self, mixture: Mixtures, speech: Speech) -> Estimate:
        """argmax over alpha of the mean of log p(x_t(alpha)). Silence gets no scores."""
        heard = self.heard(speech)
        if heard is None:
            return DIGITAL_SILENCE
        scores = [mixture.scores(heard.features(warp)).mean(dtype=float) for warp in self.warps]
        seconds = heard.frames * speech.settings.shift_ms / 1000
        log_posterior = np.array(scores) * seconds / SECONDS_PER_OBSERVATION
        error = error_about_peak(self.alphas, log_posterior, self.step)
        estimate = replace(self.best(np.array(scores)), standard_error=error)
        if seconds < _FEWEST_SECONDS:
            doubt = f"alpha rests on under {_FEWEST_SECONDS:g} s of speech; give more of it"
            return replace(estimate, warning=doubt)
        return estimate

    def moments(self, mixture: Mixtures, speech: Speech, alpha: float) -> Floats:
        """The E-step for one speaker: (1, Gaussians, 2 size + 1)."""
        if (heard := self.heard(speech)) is None:
            return np.zeros(mixture.coefficients.shape)
        everything = Occupancy.of_path(np.zeros(heard.frames, np.int32))
        return mixture.moments(heard.features(self.warp(alpha)), everything)

    @property
    def sizes(self) -> list[int]:
        """The number of Gaussians in each round."""
        doublings = range(((self.gaussians - 1) // _FIRST_GAUSSIANS).bit_length() + 1)
        sizes = (min(_FIRST_GAUSSIANS << doubling, self.gaussians) for doubling in doublings)
        return [size for size in sizes for _ in range(self.rounds)]

    @property
    def passes(self) -> int:
        """How often `train` goes through the speech."""
        return 1 + len(self.sizes) * (self.iterations + 1) + self.iterations

    def train(
        self,
        size: int,
        moments: Callable[[Mixtures, Alphas], Floats],
        search: Callable[[Mixtures], Alphas],
    ) -> Mixtures | None:
        """Iterated normalisation, or None if nobody speaks. Both functions cover all speakers.

        The mixture grows as the warps settle: a large one trained on unwarped speech would give
        men and women their levels Gaussians, and leave both at alpha = 1.
        """
        mixture = Mixtures(np.ones((1, 1)), np.zeros((1, 1, size)), np.ones((1, 1, size)))
        alphas: Alphas = {}
        first = moments(mixture, alphas)
        if not (frames := round(first[..., -1].sum())):
            return None

        def fitted(mixture: Mixtures, alphas: Alphas) -> Mixtures:
            for _ in range(self.iterations):
                mixture = update_mixtures(mixture, moments(mixture, alphas), HmmSettings())
            return mixture

        mixture = update_mixtures(mixture, first, HmmSettings())
        affordable = max(2, frames // _FRAMES_PER_GAUSSIAN)
        for gaussians in self.sizes:
            mixture = fitted(mixture.split(np.array([min(gaussians, affordable)])), alphas)
            alphas = anchored(search(mixture))
        return fitted(mixture, alphas)


def anchored(alphas: Alphas) -> Alphas:
    """Scaled to a mean of 1. The likelihood fixes only their ratios, so they would drift."""
    mean = np.mean(list(alphas.values()))
    return {speaker: float(alpha / mean) for speaker, alpha in alphas.items()}

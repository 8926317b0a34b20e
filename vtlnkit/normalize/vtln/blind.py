"""Estimating warps without transcripts, in any language.

One Gaussian mixture models the speech frames of some reference speakers, whatever they say. A
speaker's features are computed under each warp of a grid and scored by that mixture, and the scores
give a posterior over alpha. Its prior comes from the speaker's pitch, relative to the reference's.
"""

from collections.abc import Callable, Mapping

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Bools, Floats
from vtlnkit.frontend.pitch import median_pitch
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import Spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.mixtures import Mixtures, Occupancy
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.training import update_mixtures
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate
from vtlnkit.normalize.uncertainty import SECONDS_PER_OBSERVATION, calibrated
from vtlnkit.normalize.vtln.warp_search import DIGITAL_SILENCE, WarpGrid

Alphas = Mapping[str, float]

_FEWEST_SECONDS = 1.0
_LARGEST_USEFUL_ERROR = 0.1  # about the spread of alpha over men, women and children
# The posterior is raised to this power before its mean is taken, so that its long tails count
# less. Chosen on single sentences by development children.
_SHARPENING = 2
_FIRST_GAUSSIANS = 4
_FRAMES_PER_GAUSSIAN = 100

# The features of `high_voices`, chosen on a few seconds each of development children.
_ENVELOPE_HZ, _DELTA_WINDOW, _PAUSE_SECONDS = 250.0, 4, 0.5

# Formants rise with about the cube root of the pitch from men to women and children. The prior on
# log alpha is Student's t, whose long tails let clear speech overrule an unusual pitch. Chosen on
# a few seconds each of development children and women.
_PITCH_EXPONENT, _PITCH_SCALE, _PITCH_DEGREES = 1 / 3, 0.07, 4

_NATS_PER_DB = np.log(10) / 10
_QUIET_AND_LOUD = (5, 95)  # percentiles, so that a click or a dropout sets neither level
_PIECE_FRAMES = 100


def is_speech(speech: Speech, range_db: float) -> Bools:
    """(frames,): whether each frame is loud enough to be speech.

    It must be within `range_db` of its utterance's loud frames, and nearer to them than to the
    quiet ones. An utterance that is all far below the speaker's level has no speech.
    """
    energy = speech.spectra.log_energy
    span = range_db * _NATS_PER_DB
    floor = max(speech.dither_level, np.percentile(energy, _QUIET_AND_LOUD[1]) - 1.5 * span)
    parts = []
    for levels in speech.split(energy):
        quiet, loud = np.percentile(levels, _QUIET_AND_LOUD)
        parts.append((levels >= max(loud - span, (quiet + loud) / 2)) & (levels > floor))
    return np.concatenate(parts)


def speech_only(
    speech: Speech, range_db: float, most_frames: int, pause_frames: int = 0
) -> Speech | None:
    """The speech without its pauses, or None if nothing is left.

    Each run of speech frames becomes an utterance, so that no derivative spans a pause. If there
    are more than `most_frames`, pieces are taken evenly from the whole.

    Up to `pause_frames` of the pause on each side of a run still count in the features' mean and
    variance. The mean of a few words alone is that of their own vowels, and subtracting it would
    remove the formants that show the warp.
    """
    is_spoken = is_speech(speech, range_db)
    kept = np.flatnonzero(is_spoken)
    if not len(kept):
        return None
    if len(kept) > most_frames:
        pieces = np.array_split(kept, -(-len(kept) // _PIECE_FRAMES))
        chosen = np.linspace(0, len(pieces) - 1, max(1, most_frames // _PIECE_FRAMES))
        kept = np.concatenate([pieces[index] for index in chosen.astype(int)])
    spectra = speech.spectra
    starts = np.flatnonzero((np.diff(kept, prepend=-2) > 1) | np.isin(kept, spectra.offsets))
    frames = np.arange(speech.frames)
    is_near = np.searchsorted(kept, frames + pause_frames, "right") > np.searchsorted(
        kept, frames - pause_frames
    )
    pauses = np.flatnonzero(is_near & ~is_spoken & (spectra.log_energy > speech.dither_level))
    # The pauses form one last utterance. A part is normalised as it is in the whole.
    rows = np.concatenate([kept, pauses])
    offsets = np.unique([*starts, len(kept), len(rows)])
    whole = Speech(Spectra(spectra.power[rows], spectra.log_energy[rows], offsets), speech.settings)
    return whole.part(range(len(starts)))


def log_prior_from_pitch(alphas: Floats, pitch_ratio: float) -> Floats:
    """(alphas,), up to a constant, for a speaker with `pitch_ratio` times the reference's pitch."""
    distances = (np.log(alphas) + _PITCH_EXPONENT * np.log(pitch_ratio)) / _PITCH_SCALE
    return -(_PITCH_DEGREES + 1) / 2 * np.log1p(np.square(distances) / _PITCH_DEGREES)


class BlindSearch(WarpGrid):
    """The settings of the search, with the steps that train its mixture and estimate a warp."""

    max_alpha: float = Field(1.40, le=3)
    """The largest alpha. Men need about 1.3 against a mixture of children."""
    gaussians: int = Field(64, ge=2, le=1024)
    """Gaussians in the mixture. There are fewer if the reference has little speech."""
    rounds: int = Field(2, ge=1, le=100)
    """How often the reference speakers are warped anew at each size of the mixture."""
    iterations: int = Field(4, ge=1, le=100)
    """EM iterations before each of those searches."""
    range_db: float = Field(25.0, gt=0)
    """Frames this far below an utterance's loud ones are not speech."""
    most_seconds: float = Field(60.0, ge=2)
    """The most speech that is used of one speaker."""
    high_voices: bool = True
    """Search on features that suit children and little speech: the spectrum's envelope in place of
    its harmonics, slow first derivatives only, and a mean that includes the nearby pauses."""
    pitch_prior: bool = True
    """Expect a lower alpha of a speaker whose pitch is above the reference's. This matters where
    the speech is too short or too noisy to show its formants."""

    def frontend(self, given: FrontendSettings) -> FrontendSettings:
        """The features to search on. All other methods here take speech with these settings."""
        # Unit variance under every warp stands in for the Jacobian. Without it, the warp that
        # shrinks the features most would win.
        changes: dict[str, object] = {"mean": "speaker", "variance": True}
        if self.high_voices:
            changes["envelope_hz"] = given.envelope_hz or _ENVELOPE_HZ
            changes["deltas"] = min(given.deltas, 1)
            changes["delta_window"] = max(given.delta_window, _DELTA_WINDOW)
        return given.model_copy(update=changes)

    def heard(self, speech: Speech) -> Speech | None:
        """The part of a speaker's speech that the search uses, or None if there is none."""
        frame_rate = 1000 / speech.settings.shift_ms
        most_frames = round(self.most_seconds * frame_rate)
        pause_frames = round(_PAUSE_SECONDS * frame_rate) if self.high_voices else 0
        return speech_only(speech, self.range_db, most_frames, pause_frames)

    def estimate(
        self, mixture: Mixtures, speech: Speech, reference_pitch: float | None = None
    ) -> Estimate:
        """One speaker's warp, with its standard error.

        Alpha is the mean of its posterior, rounded to the grid. On a few seconds of speech the
        likelihood is ragged, and its mean is steadier than its highest point. The prior is flat
        unless there is a `reference_pitch`, in Hz, and the speech has voiced waveforms.
        """
        heard = self.heard(speech)
        if heard is None:
            return DIGITAL_SILENCE
        alphas, seconds = self.alphas, heard.frames * speech.settings.shift_ms / 1000
        scores = np.array([mixture.scores(heard.features(w)).mean(dtype=float) for w in self.warps])
        log_posterior = scores * seconds / SECONDS_PER_OBSERVATION
        likelihood = np.exp(log_posterior - log_posterior.max())
        if self.pitch_prior and reference_pitch and (pitch := median_pitch(speech)):
            log_posterior += log_prior_from_pitch(alphas, pitch / reference_pitch)
        posterior = np.exp(log_posterior - log_posterior.max())
        mean = float(np.average(alphas, weights=posterior**_SHARPENING))
        alpha = float(alphas[self.nearest(mean)])
        error, error_without_prior = (
            calibrated(np.sqrt(np.average(np.square(alphas - alpha), weights=weights)))
            for weights in (posterior, likelihood)
        )
        curve, warp = self.best(scores), self.warp(alpha)
        warning = self.best(log_posterior).warning
        if seconds < _FEWEST_SECONDS:
            warning = f"alpha rests on under {_FEWEST_SECONDS:g} s of speech; give more of it"
        elif error > _LARGEST_USEFUL_ERROR:
            warning = (
                f"alpha has a standard error above {_LARGEST_USEFUL_ERROR:g}; give more speech"
            )
        elif error_without_prior > _LARGEST_USEFUL_ERROR:
            warning = (
                "alpha rests largely on the pitch, as the formants say little; give more speech"
            )
        return Estimate(Adaptation(warp), warp, curve.alphas, curve.scores, warning, error)

    def moments(self, mixture: Mixtures, speech: Speech, alpha: float) -> Floats:
        """The E-step for one speaker under the warp `alpha`.

        The result is (1, Gaussians, 2 size + 1): each Gaussian's sums of x, x^2 and 1.
        """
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
        """Train the mixture on features of this `size`. The result is None if nobody speaks.

        Fitting the mixture and warping the speakers to it take turns. The mixture starts small and
        grows as the warps settle. A large one trained on unwarped speech would give men and women
        Gaussians of their own, and so leave both at alpha = 1.

        `moments` sums the E-step over all speakers under their alphas, and `search` estimates all
        their alphas. The caller supplies both, so that it can share the work among workers.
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
    """The alphas, scaled to a mean of 1.

    The mixture can follow any common scale, so without this the alphas would drift together.
    """
    mean = np.mean(list(alphas.values()))
    return {speaker: float(alpha / mean) for speaker, alpha in alphas.items()}

"""One speaker's speech, which gives its features under any warp, and their mean and variance
normalisation (CMVN)."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vtlnkit.arrays import Floats
from vtlnkit.frontend import kernels
from vtlnkit.frontend.features import root_scale, static_features
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import POWER_FLOOR, Spectra
from vtlnkit.frontend.splicing import Projection
from vtlnkit.frontend.warps import NO_WARP, Warp

_SMALLEST_DEVIATION = 1e-3


@dataclass(frozen=True, eq=False)
class CmvnPrior:
    """The moments of a typical training speaker, which make up for speech that is too short to
    give its own. Kaldi's online CMVN uses its global statistics in the same way."""

    mean: Floats
    """(static size,)"""
    deviation: Floats
    """(static size,): the standard deviation within a speaker."""
    frames: float = 300.0
    """Speech with fewer frames is made up to this many. Longer speech is not affected."""

    @classmethod
    def of_speakers(cls, moments: Sequence[tuple[Floats, Floats]]) -> "CmvnPrior":
        """Make the prior by averaging the `Speech.moments` of the training speakers."""
        mean, deviation = np.mean(moments, axis=0)
        return cls(mean, deviation)


class Encoding(NamedTuple):
    """What a network's encoder made of one utterance."""

    warp: Warp
    versions: Sequence[NDArray[np.int8]]
    """(rows, size) for each of the warps around `warp` that the network averages over."""


class Speech:
    """Utterances by one speaker.

    A part of it is normalised as it is in the whole: with `mean: speaker`, by the moments of all
    the speaker's frames under the same warp.
    """

    def __init__(
        self,
        spectra: Spectra,
        settings: FrontendSettings,
        *,
        prior: CmvnPrior | None = None,
        waveforms: Sequence[Floats] = (),
    ) -> None:
        self.spectra = spectra
        self.settings = settings
        self.prior = prior
        self.projection: Projection | None = None
        self.encoded: Sequence[Encoding] = ()
        """Each utterance's encoding, once a network has made it. Later passes use it again."""
        # Stages read the waveforms only when someone asks for one, so a part just notes its own.
        self._waveforms, self._utterances = waveforms, list(range(len(waveforms)))
        # The frames that give the speaker's moments. Parts share them, and what is known of them.
        self._whole = spectra
        self._speaker_moments: dict[Warp, tuple[Floats, Floats]] = {}

    def __len__(self) -> int:
        return len(self.spectra)

    @property
    def frames(self) -> int:
        return len(self.spectra.power)

    @property
    def waveforms(self) -> list[Floats]:
        """Each utterance's samples, within [-1, 1] and at the front end's sample rate."""
        return [self._waveforms[index] for index in self._utterances]

    @property
    def size(self) -> int:
        """The number of features in a frame."""
        return self.settings.size if self.projection is None else len(self.projection.matrix)

    @property
    def dither_level(self) -> np.float64:
        """The most log energy that a frame of digital silence can have."""
        # The dither's square is at most 3 times its variance.
        return np.log(3 * self.settings.frame_length * self.settings.dither**2 + 2 * POWER_FLOOR)

    def utterance(self, index: int) -> "Speech":
        return self.part([index])

    def part(self, indices: Sequence[int]) -> "Speech":
        part = copy(self)
        part.spectra = self.spectra.take(indices)
        part._utterances = [self._utterances[index] for index in indices if self._utterances]
        part.encoded = [self.encoded[index] for index in indices if self.encoded]
        return part

    def normalizing(self, other: "Speech") -> "Speech":
        """Other utterances of the same speaker, normalised by the moments of these."""
        normalized = copy(other)
        normalized._whole, normalized._speaker_moments = self._whole, self._speaker_moments
        normalized.prior = self.prior
        return normalized

    def projected(self, projection: Projection | None) -> "Speech":
        """The same speech, with spliced and projected features in place of the derivatives."""
        projected = copy(self)
        projected.projection = projection
        return projected

    def with_sampled_moments(self, frames: int) -> "Speech":
        """The same speech, with the speaker's moments taken from about this many frames, evenly
        spaced. A search over warps then need not warp all the speech to score a part of it."""
        whole = self._whole
        stride = len(whole.power) // max(frames, round(2 * self.prior.frames) if self.prior else 1)
        if stride < 2 or self.settings.mean != "speaker":
            return self
        kept = [np.arange(first, stop, stride) for first, stop in pairwise(whole.offsets)]
        rows, offsets = np.concatenate(kept), np.cumsum([0, *map(len, kept)])
        sampled = copy(self)
        sampled._whole = replace(
            whole, power=whole.power[rows], log_energy=whole.log_energy[rows], offsets=offsets
        )
        sampled._speaker_moments = {}
        return sampled

    def split(self, rows: Floats) -> list[Floats]:
        """Cut an array with a row for each frame into utterances."""
        return [rows[first:stop] for first, stop in pairwise(self.spectra.offsets)]

    def features(self, warp: Warp = NO_WARP) -> Floats:
        """(frames, size), float32: the static features, then each order of derivative, or else
        their projection."""
        return self.in_context(self.static(warp))

    def static(self, warp: Warp = NO_WARP) -> Floats:
        """(frames, static size), float32, after mean and variance normalisation."""
        static = static_features(self.spectra, self.settings, warp)
        if self.settings.mean == "utterance":
            for rows in self.split(static):
                self._standardize(rows, self._moments(rows))
        elif self.settings.mean == "speaker":
            if self.spectra is self._whole and warp not in self._speaker_moments:
                self._speaker_moments[warp] = self._moments(static)
            self._standardize(static, self.moments(warp))
        return static

    def in_context(self, static: Floats) -> Floats:
        """(frames, size): `static` features with their derivatives, or spliced and projected."""
        offsets, settings = self.spectra.offsets, self.settings
        if self.projection is not None:
            return self.projection.apply(static, offsets)
        return kernels.with_deltas(static, offsets, settings.deltas, settings.delta_window)

    def moments(self, warp: Warp = NO_WARP) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the speaker's static features."""
        if warp not in self._speaker_moments:
            static = static_features(self._whole, self.settings, warp)
            self._speaker_moments[warp] = self._moments(static)
        return self._speaker_moments[warp]

    def _moments(self, static: Floats) -> tuple[Floats, Floats]:
        share = np.full(len(static), 1 / len(static))
        mean = (share @ static).astype(np.float32)
        variance = share @ np.square(static - mean)
        if self.prior and len(static) < self.prior.frames:
            lacking = 1 - len(static) / self.prior.frames
            scale = root_scale(mean, self.prior.mean, self.settings)
            pull = lacking * (scale * self.prior.mean - mean)
            if self.settings.energy in ("c0", "log"):
                pull[0] = 0  # The training speakers say nothing of a recording's gain.
            mean = (mean + pull).astype(np.float32)
            variance += lacking * ((scale * self.prior.deviation) ** 2 - variance)
        return mean, np.maximum(np.sqrt(variance), _SMALLEST_DEVIATION).astype(np.float32)

    def _standardize(self, static: Floats, moments: tuple[Floats, Floats]) -> None:
        static -= moments[0]
        if self.settings.variance:
            static /= moments[1]

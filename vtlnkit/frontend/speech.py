"""One speaker's speech, which gives its features under any warp."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend import kernels
from vtlnkit.frontend.features import static_features
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import POWER_FLOOR, Spectra
from vtlnkit.frontend.warps import NO_WARP, Warp

_SMALLEST_DEVIATION = 1e-3


class Speech:
    """Utterances by one speaker.

    A part of it is normalised as it is in the whole: with `mean: speaker`, by the moments of all
    the speaker's frames under the same warp.
    """

    def __init__(
        self, spectra: Spectra, settings: FrontendSettings, whole: "Speech | None" = None
    ) -> None:
        self.spectra = spectra
        self.settings = settings
        self._whole = whole
        self._moments: dict[Warp, tuple[Floats, Floats]] = {}

    def __len__(self) -> int:
        return len(self.spectra)

    @property
    def frames(self) -> int:
        return len(self.spectra.power)

    @property
    def dither_level(self) -> np.float64:
        """The most log energy that a frame of digital silence can have."""
        # The dither's square is at most 3 times its variance.
        return np.log(3 * self.settings.frame_length * self.settings.dither**2 + 2 * POWER_FLOOR)

    def utterance(self, index: int) -> "Speech":
        return self.part([index])

    def part(self, indices: Sequence[int]) -> "Speech":
        whole = self if self._whole is None else self._whole
        return Speech(self.spectra.take(indices), self.settings, whole)

    def split(self, rows: Floats) -> list[Floats]:
        """Cut an array with a row for each frame into utterances."""
        return [rows[first:stop] for first, stop in pairwise(self.spectra.offsets)]

    def features(self, warp: Warp = NO_WARP) -> Floats:
        """(frames, size), float32: the static features, then each order of derivative."""
        static = static_features(self.spectra, self.settings, warp)
        if self.settings.mean == "utterance":
            for part in self.split(static):
                self._standardize(part, _moments(part))
        elif self.settings.mean == "speaker":
            whole = self._whole
            self._standardize(static, _moments(static) if whole is None else whole.moments(warp))
        return kernels.with_deltas(
            static, self.spectra.offsets, self.settings.deltas, self.settings.delta_window
        )

    def moments(self, warp: Warp) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the static features."""
        if warp not in self._moments:
            self._moments[warp] = _moments(static_features(self.spectra, self.settings, warp))
        return self._moments[warp]

    def _standardize(self, static: Floats, moments: tuple[Floats, Floats]) -> None:
        static -= moments[0]
        if self.settings.variance:
            static /= moments[1]


def _moments(static: Floats) -> tuple[Floats, Floats]:
    share = np.full(len(static), 1 / len(static))
    mean = (share @ static).astype(np.float32)
    deviation = np.sqrt(share @ np.square(static - mean))
    return mean, np.maximum(deviation, _SMALLEST_DEVIATION).astype(np.float32)

"""The smoothed, differenced spectrum, and the mel windows that a segmentation of it alters."""

from functools import cached_property, lru_cache

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.frontend.filterbank import (
    bin_frequencies,
    filter_corners,
    hertz_to_mel,
    mel_to_hertz,
    triangles,
)
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import POWER_FLOOR
from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.hmm2 import kernels
from vtlnkit.normalize.hmm2.frequency_hmms import FrequencyHmmSettings


class FrequencyAxis:
    """`points + 1` frequencies, even in mel after the `warp` of earlier normalisers.

    Slope p runs from frequency p to p + 1, so a state that begins at slope p begins at frequency p.
    """

    def __init__(self, frontend: FrontendSettings, settings: FrequencyHmmSettings, warp: Warp):
        self._frontend, self._warp = frontend, warp
        self._corners = filter_corners(frontend)
        self._grid = np.linspace(self._corners[0], self._corners[-1], settings.points + 1)
        hertz = warp.to_reference(bin_frequencies(frontend), frontend.nyquist)
        self._bin_mels = hertz_to_mel(hertz)
        self._top = float(hertz_to_mel(frontend.nyquist))
        distances = np.square((hertz[:, None] - mel_to_hertz(self._grid)) / settings.smoothing_hz)
        weights = np.exp(-0.5 * (distances - distances.min(axis=0)))
        # Denormal weights would slow the product down many times.
        weights[weights < 1e-12] = 0
        self._smoother = (weights / weights.sum(axis=0)).astype(np.float32)

    def mels(self, positions: Floats | Ints) -> Floats:
        return self._grid[0] + positions * (self._grid[1] - self._grid[0])

    def speaker_hertz(self, positions: Floats | Ints) -> Floats:
        return self._warp.to_speaker(mel_to_hertz(self.mels(positions)), self._frontend.nyquist)

    def smoothed(self, power: Floats) -> Floats:
        """(points + 1, frames): the log of the smoothed `power` (frames, bins)."""
        return np.log(np.maximum(self._smoother.T @ power.T, POWER_FLOOR))

    def slopes(self, power: Floats) -> Floats:
        """(points, frames): the differences along frequency of the smoothed log spectrum."""
        return np.diff(self.smoothed(power), axis=0)

    def running_sums(self, power: Floats) -> Floats:
        return kernels.running_sums(np.require(power, requirements=["C", "W"]), self._bin_mels)

    def moved_corners(self, boundaries: Floats | Ints, targets: Floats) -> Floats:
        """(frames, filters + 2) in mel: where the filters must stand to warp each frame.

        The warp is linear in mel between its knots. It takes the frame's `boundaries`
        (frames, states - 1) to the `targets`, and keeps 0 Hz and the Nyquist frequency.
        """
        knots = np.concatenate([[0], self.mels(targets), [self._top]])
        shares = np.array([np.interp(self._corners, knots, row) for row in np.eye(len(knots))[1:]])
        return self.mels(boundaries) @ shares[:-1] + self._top * shares[-1]

    def filter_outputs(self, sums: Floats, corners: Floats) -> Floats:
        """(frames, filters): the outputs of filters moved to `corners`, each keeping its area."""
        flat, bins_below, areas = self._tables
        return kernels.altered_windows(sums, flat, self._bin_mels, bins_below, corners) * areas

    @cached_property
    def _tables(self) -> tuple[Floats, Ints, Floats]:
        flat = self.running_sums(np.ones((1, len(self._bin_mels)), np.float32))[0]
        bins_below = np.searchsorted(self._bin_mels, np.arange(self._top + 2))
        return flat, bins_below, triangles(self._frontend).sum(axis=0).astype(np.float32)


frequency_axis = lru_cache(maxsize=64)(FrequencyAxis)

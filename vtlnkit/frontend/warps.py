"""Frequency warps.

A speaker's frequency f maps to the reference's `alpha * f + kappa * (alpha - 1)`, bent near the
edges so that the band from 0 to the Nyquist frequency maps onto itself. So alpha < 1 for women
and children against a male model.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from vtlnkit.arrays import Floats

Shape = Literal["piecewise", "affine", "bilinear", "kaldi"]

KALDI_LOW_HZ = 20.0
"""Where Kaldi's filterbank begins by default, and with it its warp. Both end at the Nyquist."""

_LOWER_KNEE_HZ = 50.0
_KALDI_LOWER_KNEE_HZ = 100.0  # --vtln-low
_KALDI_HEADROOM_HZ = 500.0  # --vtln-high, which counts down from the Nyquist frequency


@dataclass(frozen=True)
class Warp:
    """`piecewise` is `affine` with kappa = 0. For `bilinear`, alpha is the slope at 0 Hz.

    `kaldi` has the bends of Kaldi's default options, and alpha is its `--vtln-warp`.
    """

    alpha: float = 1.0
    kappa: float = 0.0
    """The offset of the affine warp, in Hz."""
    shape: Shape = "piecewise"
    knee: float = 0.9
    """Where the upper bend begins, as a fraction of the Nyquist frequency."""
    acts_on: Literal["filterbank", "spectrum"] = "filterbank"
    """Move the filters, or interpolate the spectrum's bins and keep the filters."""

    def to_reference(self, hertz: Floats, nyquist: float) -> Floats:
        if self.shape == "bilinear":
            return _all_pass(hertz, self.alpha, nyquist)
        speaker, reference = self._corners(nyquist)
        return np.interp(hertz, speaker, reference)

    def to_speaker(self, hertz: Floats, nyquist: float) -> Floats:
        if self.shape == "bilinear":
            return _all_pass(hertz, 1 / self.alpha, nyquist)
        speaker, reference = self._corners(nyquist)
        return np.interp(hertz, reference, speaker)

    def is_monotone(self, nyquist: float) -> bool:
        if not self.alpha > 0:
            return False
        return self.shape == "bilinear" or bool(np.all(np.diff(self._corners(nyquist)) > 0))

    def _corners(self, nyquist: float) -> Floats:
        """(2, corners): the corners on the speaker's axis, and on the reference's.

        The upper bend is the bandwidth adjustment of the affine paper's Eq. 33. Each bend is placed
        so that it lies inside the band on both axes.
        """
        if self.shape == "kaldi":
            low = _KALDI_LOWER_KNEE_HZ / min(1, self.alpha)
            high = (nyquist - _KALDI_HEADROOM_HZ) / max(1, self.alpha)
            return np.array(
                [
                    [0, KALDI_LOW_HZ, low, high, nyquist],
                    [0, KALDI_LOW_HZ, self.alpha * low, self.alpha * high, nyquist],
                ]
            )
        shift = self.kappa * (self.alpha - 1)
        top = self.knee * nyquist
        low = max(_LOWER_KNEE_HZ, (_LOWER_KNEE_HZ - shift) / self.alpha)
        high = min(top, (top - shift) / self.alpha)
        return np.array(
            [
                [0, low, high, nyquist],
                [0, self.alpha * low + shift, self.alpha * high + shift, nyquist],
            ]
        )


NO_WARP = Warp()


def _all_pass(hertz: Floats, slope: float, nyquist: float) -> Floats:
    """The phase of a first-order all-pass filter: tan(w'/2) = slope * tan(w/2)."""
    half_angle = 0.5 * np.pi * hertz / nyquist
    return 2 * nyquist / np.pi * np.arctan2(slope * np.sin(half_angle), np.cos(half_angle))

"""Frequency responses of the reference speaker (Fant 1960; Klatt 1980).

They are analogue responses, so a speaker's is exactly the reference's at `alpha * f`. Digital
resonators would not do: their images above Nyquist tilt the spectrum differently for each alpha.
"""

import numpy as np
from numpy.typing import NDArray

from vtlnkit.arrays import Floats
from vtlnkit.corpus.synthetic.articulation import Tracks
from vtlnkit.corpus.synthetic.phones import FRICATION, NEUTRAL

Response = NDArray[np.complex64]

_BANDWIDTHS = np.array([80.0, 100.0, 140.0, 200.0])
_NASAL_POLE = 270.0
_NASAL_ZERO = 450.0
_NASAL_BANDWIDTH = 120.0
# A tube has endless resonances, and those far above the band still hold up its top.
_TUBE_RESONANCES = 200


class Tract:
    """One speaker's responses at the frequencies (bins,), in Hz."""

    def __init__(self, frequencies: Floats, *, alpha: float, glottal_corner: float) -> None:
        self._hz = (alpha * frequencies).astype(np.float32)
        # Glottal flow falls by 12 dB an octave, and radiation at the lips gives back 6.
        above_corner = 1j * self._hz / glottal_corner
        self.voice: Response = (
            above_corner / (1 + above_corner) ** 2 * (700.0 / glottal_corner)
        ).astype(np.complex64)
        """(bins,): the spectrum of a glottal pulse, near 1 at 700 Hz for every speaker."""
        self.breath: Response = self.voice * (self._hz / 1000 / (1 + self._hz / 4000))
        """(bins,): the spectrum of noise at the glottis, which is flatter than a pulse's."""
        self.frication: Response = np.array([self._front_cavity(place) for place in FRICATION])
        """(places, bins): the spectrum of noise at each constriction."""

        higher = 1000.0 * np.arange(len(NEUTRAL), _TUBE_RESONANCES) + 500.0
        nasal_pole = self._antiresonance(np.array([_NASAL_POLE]), np.array([_NASAL_BANDWIDTH]))
        self._fixed = 1 / (self._antiresonance(higher, 0.075 * higher).prod(axis=0) * nasal_pole[0])

    def cascade(self, tracks: Tracks) -> Response:
        """(frames, bins): from the glottis to the lips and nose."""
        # With the velum shut, the nasal zero lies on the nasal pole and cancels it.
        zero = _NASAL_POLE + tracks.nasality * (_NASAL_ZERO - _NASAL_POLE)
        numerator = self._antiresonance(zero, np.full_like(zero, _NASAL_BANDWIDTH)) * self._fixed
        denominator = np.ones_like(numerator)
        for formant, bandwidth in zip(tracks.formants.T, _BANDWIDTHS, strict=True):
            denominator *= self._antiresonance(formant, bandwidth * tracks.damping)
        return numerator / denominator

    def _antiresonance(self, centres: Floats, bandwidths: Floats) -> Response:
        """(n, bins): conjugate pairs of zeros with a gain of 1 at 0 Hz. Divide by it for poles."""
        scale = 1 / (centres**2 + bandwidths**2 / 4)
        response = np.empty((len(centres), len(self._hz)), np.complex64)
        response.real = 1 - np.outer(scale.astype(np.float32), self._hz**2)
        response.imag = np.outer((scale * bandwidths).astype(np.float32), self._hz)
        return response

    def _front_cavity(self, place: str) -> Response:
        """(bins,): band-pass resonances, added in power so that their phases cut no notches."""
        centres, bandwidths, gains = np.array(FRICATION[place]).T
        numerators = np.outer(gains * bandwidths / centres**2, self._hz)
        power = np.abs(numerators / self._antiresonance(centres, bandwidths)) ** 2
        return np.sqrt(power.sum(axis=0)).astype(np.complex64)

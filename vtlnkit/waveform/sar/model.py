"""The switching autoregressive HMM (Ephraim and Roberts 2005; Mesot's thesis, chapter 3)."""

import numpy as np

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.waveform.sar.em import LEAST_OCCUPANCY, SegmentHmm
from vtlnkit.waveform.segments import Segments


class SarHmm(SegmentHmm):
    """In each state, y[t] = sum_r c[r] y[t-1-r] plus a Gaussian innovation.

    A word is `coefficients` (states, order), `variances` (states,) and `stay` (states,).
    """

    type: str = "sar-hmm"
    """The kind of model."""
    gain_adaptation: bool = True
    """Give each segment, in each state, the innovation variance that suits it best."""

    def log_emissions(self, word: Arrays, segments: Segments) -> Floats:
        errors = segments.squared_errors(word["coefficients"])
        lengths = segments.lengths[:, None]
        variances = errors / lengths if self.gain_adaptation else word["variances"]
        emissions: Floats = -0.5 * (lengths * np.log(2 * np.pi * variances) + errors / variances)
        return emissions

    def initial_states(self, segments: Segments, shares: Floats) -> Arrays:
        white = {
            "coefficients": np.zeros((self.states, self.order)),
            "variances": np.ones(self.states),
        }
        return self.updated_states(white, segments, shares)

    def updated_states(self, word: Arrays, segments: Segments, posteriors: Floats) -> Arrays:
        weights = posteriors
        if self.gain_adaptation:
            # Each segment has its own variance, so the M step weights it by its precision.
            errors = segments.squared_errors(word["coefficients"])
            weights = posteriors * segments.lengths[:, None] / errors
        seen = posteriors.sum(axis=0) > LEAST_OCCUPANCY
        coefficients, variances = word["coefficients"].copy(), word["variances"].copy()
        pooled = segments.pooled(weights)[seen]
        # The pseudo-inverse serves silence and pure tones, which leave some coefficients free.
        inverses = np.linalg.pinv(pooled[:, :-1, :-1], 1e-13, hermitian=True)
        coefficients[seen] = (inverses @ pooled[:, :-1, -1:])[:, :, 0]
        squares = (posteriors * segments.squared_errors(coefficients)).sum(axis=0)
        variances[seen] = squares[seen] / (segments.lengths @ posteriors)[seen]
        return {"coefficients": coefficients, "variances": variances}

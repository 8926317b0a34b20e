"""The Bayesian SAR-HMM (Mesot's thesis, chapter 6)."""

import math

import numpy as np

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.waveform.sar.conjugate_kernels import DIAGONAL_LOADING, eliminate, posterior_moments
from vtlnkit.waveform.sar.em import LEAST_OCCUPANCY, SegmentHmm
from vtlnkit.waveform.sar.model import SarHmm
from vtlnkit.waveform.segments import Segments

_NEGLIGIBLE = 1e-9
_LARGEST_SHAPE = 1e4


class BayesSarHmm(SegmentHmm):
    """Each segment draws nu = 1/sigma^2 ~ Gamma(shape, rate) and c ~ N(mean, covariance / nu).

    A word is `means` (states, order), `covariances` (states, order, order), and `shapes`, `rates`
    and `stay` (states,).
    """

    type: str = "bayes-sar-hmm"
    """The kind of model."""

    def log_emissions(self, word: Arrays, segments: Segments) -> Floats:
        from scipy.special import gammaln

        log_dets, residuals = eliminate(segments.scatter, prior_forms(word))
        shapes, rates = word["shapes"], word["rates"]
        lengths, length_of = np.unique(segments.lengths, return_inverse=True)
        halves = lengths[:, None] / 2
        constants = (
            gammaln(shapes + halves)
            - gammaln(shapes)
            - halves * np.log(2 * np.pi * rates)
            - np.linalg.slogdet(word["covariances"])[1] / 2
        )
        misfits = (shapes + halves)[length_of] * np.log1p(residuals / (2 * rates))
        emissions: Floats = constants[length_of] - log_dets / 2 - misfits
        return emissions

    def initial_states(self, segments: Segments, shares: Floats) -> Arrays:
        plain = SarHmm(states=self.states, order=self.order).initial_states(segments, shares)
        variances = plain["variances"]
        return {
            "means": plain["coefficients"],
            "covariances": 0.01 * np.eye(self.order) / variances[:, None, None],
            "shapes": np.ones(self.states),
            "rates": variances,
        }

    def updated_states(self, word: Arrays, segments: Segments, posteriors: Floats) -> Arrays:
        from scipy.special import digamma

        new = {name: word[name].copy() for name in ("means", "covariances", "shapes", "rates")}
        for state, prior in enumerate(prior_forms(word)):
            if posteriors[:, state].sum() <= LEAST_OCCUPANCY:
                continue
            shares = posteriors[:, state] / posteriors[:, state].sum()
            used = np.flatnonzero(shares > _NEGLIGIBLE * shares.max())
            shares = shares[used] / shares[used].sum()
            means, covariances, residuals = posterior_moments(segments.scatter[used], prior)
            shapes = word["shapes"][state] + segments.lengths[used] / 2
            rates = word["rates"][state] + residuals / 2
            # The prior of c scales with 1/nu, so a segment's mean counts by its precision.
            weights = shares * shapes / rates
            precision = weights.sum()
            new["means"][state] = weights @ means / precision
            offsets = means - new["means"][state]
            spread = np.tensordot(shares, covariances, 1) + (weights * offsets.T) @ offsets
            spread[np.diag_indices(self.order)] *= DIAGONAL_LOADING
            new["covariances"][state] = (spread + spread.T) / 2
            log_precision = shares @ (digamma(shapes) - np.log(rates))
            new["shapes"][state] = gamma_shape(math.log(precision) - log_precision)
            new["rates"][state] = new["shapes"][state] / precision
        return new


def gamma_shape(gap: float) -> float:
    """The a for which log(a) - digamma(a) = gap, where gap = log E[nu] - E[log nu]."""
    from scipy.special import digamma, zeta

    if gap <= 0.5 / _LARGEST_SHAPE:
        return _LARGEST_SHAPE
    # The function is convex and falls, and this is below its root, so Newton never overshoots.
    shape = 0.5 / gap
    for _ in range(8):
        shape -= (math.log(shape) - digamma(shape) - gap) / (1 / shape - zeta(2, shape))
    return float(shape)


def prior_forms(word: Arrays) -> Floats:
    """(states, order + 1, order + 1): (c - mean)' covariance^-1 (c - mean) as a form in (-c, 1)."""
    means = word["means"]
    identities = np.broadcast_to(np.eye(means.shape[1]), word["covariances"].shape)
    offsets = np.concatenate([identities, means[:, :, None]], axis=2)
    roots = np.linalg.solve(np.linalg.cholesky(word["covariances"]), offsets)
    forms: Floats = roots.transpose(0, 2, 1) @ roots
    return forms

"""The Bayesian SAR-HMM (Mesot's thesis, chapter 6).

The normal-gamma posterior of an AR process, for many segments at once.

Prior and data are both quadratic forms in (-c, 1), so the posterior's form is their sum. Its
pivots give the determinant and the residual, and sweeping it gives the mean and the covariance.
"""

import math

import numpy as np

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.compiled import vector_kernel
from vtlnkit.waveform.sar.model import LEAST_OCCUPANCY, SarHmm, SegmentHmm
from vtlnkit.waveform.segments import Segments

_NEGLIGIBLE = 1e-9
_LARGEST_SHAPE = 1e4
_LANES = 64  # Segments factored side by side: the innermost loops run over them, and vectorise.
# A constant or a pure tone has a singular scatter, which rounding can make indefinite.
DIAGONAL_LOADING = 1 + 1e-13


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


@vector_kernel
def eliminate(scatter: Floats, priors: Floats) -> tuple[Floats, Floats]:
    """Two (segments, states) arrays: log det of the posterior precision, and the residual.

    `scatter` is (segments, order + 1, order + 1) and `priors` is (states, order + 1, order + 1).
    """
    count, size = scatter.shape[0], scatter.shape[1]
    log_dets, residuals = np.empty((count, len(priors))), np.empty((count, len(priors)))
    data, form = np.zeros((size, size, _LANES)), np.empty((size, size, _LANES))
    inverse, ratio, product = np.empty(_LANES), np.empty(_LANES), np.empty(_LANES)
    logs = np.empty(_LANES)
    for start in range(0, count, _LANES):
        lanes = min(_LANES, count - start)
        for n in range(lanes):
            for i in range(size):
                for j in range(i + 1):
                    data[i, j, n] = scatter[start + n, i, j]
        for state in range(len(priors)):
            for i in range(size):
                for j in range(i + 1):
                    prior, loading = priors[state, i, j], DIAGONAL_LOADING if i == j else 1.0
                    for n in range(lanes):
                        form[i, j, n] = (data[i, j, n] + prior) * loading
            for n in range(lanes):
                product[n], logs[n] = 1.0, 0.0
            for k in range(size - 1):
                for n in range(lanes):
                    inverse[n] = 1.0 / form[k, k, n]
                    product[n] *= form[k, k, n]
                # Logarithms are slow, and five pivots multiply without overflow.
                if k % 5 == 4 or k == size - 2:
                    for n in range(lanes):
                        logs[n] += math.log(product[n])
                        product[n] = 1.0
                for i in range(k + 1, size):
                    for n in range(lanes):
                        ratio[n] = form[i, k, n] * inverse[n]
                    for j in range(k + 1, i + 1):
                        row, column = form[i, j], form[j, k]
                        for n in range(lanes):
                            row[n] -= ratio[n] * column[n]
            for n in range(lanes):
                log_dets[start + n, state] = logs[n]
                residuals[start + n, state] = max(form[size - 1, size - 1, n], 0.0)
    return log_dets, residuals


@vector_kernel
def posterior_moments(scatter: Floats, prior: Floats) -> tuple[Floats, Floats, Floats]:
    """Under one state's prior: means (segments, order), covariances and residuals (segments,)."""
    count, size = scatter.shape[0], scatter.shape[1]
    order = size - 1
    means, covariances = np.empty((count, order)), np.empty((count, order, order))
    residuals = np.empty(count)
    form, column = np.empty((size, size, _LANES)), np.empty((size, _LANES))
    inverse = np.empty(_LANES)
    for start in range(0, count, _LANES):
        lanes = min(_LANES, count - start)
        for n in range(lanes):
            for i in range(size):
                for j in range(i + 1):
                    form[i, j, n] = scatter[start + n, i, j] + prior[i, j]
                form[i, i, n] *= DIAGONAL_LOADING
        # The sweep operator, on the lower triangle. It leaves -covariance, mean and residual.
        for k in range(order):
            for n in range(lanes):
                inverse[n] = 1.0 / form[k, k, n]
            for i in range(size):
                source = form[max(i, k), min(i, k)]
                for n in range(lanes):
                    column[i, n] = source[n]
            for i in range(size):
                for j in range(i + 1):
                    row, left, right = form[i, j], column[i], column[j]
                    for n in range(lanes):
                        row[n] -= left[n] * right[n] * inverse[n]
            for i in range(size):
                row = form[max(i, k), min(i, k)]
                for n in range(lanes):
                    row[n] = -inverse[n] if i == k else column[i, n] * inverse[n]
        for n in range(lanes):
            residuals[start + n] = max(form[order, order, n], 0.0)
            for i in range(order):
                means[start + n, i] = form[order, i, n]
                for j in range(i + 1):
                    covariances[start + n, i, j] = covariances[start + n, j, i] = -form[i, j, n]
    return means, covariances, residuals

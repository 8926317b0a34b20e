"""One utterance's posterior under the scale-invariant AR-SLDS: q(y) q(b | s) q(s) q(nu_V).

The stretch multiplies q(y) by k[n] in each segment n, and divides the scale b[n] by it.

The product b y stays as it is. In little noise the data pin that product, so updating y and b in
turn moves neither. Along this direction the bound changes by

    sum of ((T[n] - 1) log k[n] - square[n] / (2 k[n]^2) + linear[n] / k[n]) - k' A k / 2,

where A is tridiagonal, because a segment's first samples are predicted from the one before.
"""

import math
from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.compiled import kernel
from vtlnkit.waveform.chain import chain_posteriors
from vtlnkit.waveform.segments import segment_lengths
from vtlnkit.waveform.variational.banded import HiddenWaveform, infer_waveform, segment_sums
from vtlnkit.waveform.variational.start import Spectra, noise_posterior, whiteners, whittle_evidence

_NEWTON_STEPS, _HALVINGS = 12, 20
_ENOUGH = 1e-3  # nats


@dataclass(frozen=True)
class Beliefs:
    """All that the update of q(y) needs from the other factors."""

    posteriors: Floats
    """(segments, states): q(s)."""
    scales: Floats
    """(segments, states): <b> under q(b | s)."""
    squares: Floats
    """(segments, states): <b^2>."""
    noise: float
    """1 / <nu_V>"""


@dataclass(frozen=True)
class Round:
    bound: float
    speech: Floats
    """(samples,): <b y>."""
    moves: Floats
    """(states, 2): expected stays and exits."""
    hidden: HiddenWaveform
    beliefs: Beliefs


def first_beliefs(word: Arrays, spectra: Spectra, noise: float, must_finish: bool) -> Beliefs:
    """The states and scales that fit the spectra, where the innovation is b^2 times the state's."""
    scales = np.sqrt(spectra.gains / word["variances"][:, None])
    misfit = (scales - word["scales"][:, None]) ** 2 / word["spreads"][:, None]
    log_prior = np.log(scales) - misfit / 2
    log_prior -= np.logaddexp.reduce(log_prior, axis=1, keepdims=True)
    evidence, shares = whittle_evidence(spectra, word["coefficients"], noise, log_prior)
    chain = chain_posteriors(evidence, word["stay"], must_finish=must_finish)
    means = (shares * scales).sum(axis=2)
    return Beliefs(chain.posteriors, means, means**2, noise)


def update(word: Arrays, samples: Floats, old: Beliefs, segment: int, must_finish: bool) -> Round:
    """Update q(y), then q(b | s) q(s), then q(nu_V)."""
    lengths = segment_lengths(len(samples), segment)
    forms = _state_forms(word)
    flat_forms, shape = forms.reshape(len(forms), -1), (-1, *forms.shape[1:])
    drive = samples * np.repeat((old.posteriors * old.scales).sum(axis=1) / old.noise, lengths)
    weights = (old.posteriors * old.squares).sum(axis=1) / old.noise
    hidden = infer_waveform((old.posteriors @ flat_forms).reshape(shape), weights, drive, segment)

    # <|v - b y|^2> = least + power (b - fitted)^2, which keeps its digits in little noise.
    power = hidden.scatter[:, 0, 0]
    fitted = segment_sums(samples * hidden.mean, segment) / power
    gains = np.repeat(fitted, lengths)
    least = np.sum((samples - gains * hidden.mean) ** 2 + gains**2 * hidden.variance)
    power, fitted = power[:, None], fitted[:, None]
    variances = 1 / (1 / word["spreads"] + power / old.noise)
    scales = fitted + variances * (word["scales"] - fitted) / word["spreads"]
    excess = power * ((scales - fitted) ** 2 + variances)
    divergence = 0.5 * (
        ((scales - word["scales"]) ** 2 + variances) / word["spreads"]
        - np.log(variances / word["spreads"])
        - 1
    )
    errors = hidden.scatter.reshape(len(lengths), -1) @ flat_forms.T
    dynamics = -0.5 * (lengths[:, None] * np.log(2 * np.pi * word["variances"]) + errors)
    emissions = dynamics - divergence - 0.5 * excess / old.noise
    chain = chain_posteriors(emissions, word["stay"], must_finish=must_finish)

    posteriors, squares = chain.posteriors, scales**2 + variances
    mean_excess = float(np.sum(posteriors * excess))
    noise, noise_evidence = noise_posterior(len(samples), float(least) + mean_excess)
    # The chain's total charged the excess at the old noise level; the evidence charges it anew.
    bound = hidden.entropy + chain.log_likelihood + 0.5 * mean_excess / old.noise + noise_evidence
    speech = hidden.mean * np.repeat((posteriors * scales).sum(axis=1), lengths)
    return Round(bound, speech, chain.moves, hidden, Beliefs(posteriors, scales, squares, noise))


def stretched(word: Arrays, last: Round, segment: int) -> tuple[Beliefs, Floats]:
    """The beliefs after the best stretch, and the scatter of the stretched q(y)."""
    old = last.beliefs
    stretch, scatter = best_stretch(
        last.hidden,
        np.tensordot(old.posteriors, _state_forms(word), 1),
        (old.posteriors * old.squares) @ (1 / word["spreads"]),
        (old.posteriors * old.scales) @ (word["scales"] / word["spreads"]),
        segment,
    )
    scales, squares = old.scales / stretch[:, None], old.squares / stretch[:, None] ** 2
    return Beliefs(old.posteriors, scales, squares, old.noise), scatter


def _state_forms(word: Arrays) -> Floats:
    """(states, R + 1, R + 1): (1, -c) (1, -c)' / variance."""
    filters = whiteners(word["coefficients"])
    forms: Floats = filters[:, :, None] * (filters / word["variances"][:, None])[:, None, :]
    return forms


def best_stretch(
    hidden: HiddenWaveform, forms: Floats, square: Floats, linear: Floats, segment: int
) -> tuple[Floats, Floats]:
    """k (segments,) and the stretched scatter. The segment must be no shorter than the order.

    `square` is <b^2 / spread> and `linear` is <b scale / spread>, for the prior N(scale, spread).
    """
    earlier, across = _edge_scatter(hidden.moments, len(forms), segment)
    within = hidden.scatter - earlier - across
    diagonal = np.einsum("nij,nij->n", forms, within)
    diagonal[:-1] += np.einsum("nij,nij->n", forms, earlier)[1:]
    coupling = np.einsum("nij,nij->n", forms, across) / 2
    counts = segment_lengths(len(hidden.mean), segment) - 1.0
    stretch = _climb(diagonal, coupling, counts, square, linear)
    now = stretch[:, None, None]
    before = np.concatenate([now[:1], now[:-1]])
    return stretch, now**2 * within + now * before * across + before**2 * earlier


@kernel
def _edge_scatter(moments: Floats, segments: int, segment: int) -> tuple[Floats, Floats]:
    """The parts of each scatter matrix with both samples, and with one, in the segment before."""
    order = moments.shape[1] - 1
    earlier = np.zeros((segments, order + 1, order + 1))
    across = np.zeros((segments, order + 1, order + 1))
    for n in range(1, segments):
        for offset in range(min(order, len(moments) - 2 * order - n * segment)):
            t = order + n * segment + offset
            for i in range(offset + 1, order + 1):
                for j in range(i + 1):
                    part = earlier if j > offset else across
                    part[n, i, j] += moments[t - i, i - j]
                    part[n, j, i] = part[n, i, j]
    return earlier, across


@kernel
def _climb(
    diagonal: Floats, coupling: Floats, counts: Floats, square: Floats, linear: Floats
) -> Floats:
    """Newton's method on the concave terms' curvature, halving each step until it gains."""
    size = len(diagonal)
    best, trial = np.ones(size), np.ones(size)
    step, pivots = np.zeros(size), np.empty(size)
    height = -math.inf
    for _ in range(_NEWTON_STEPS):
        share, value = 1.0, -math.inf
        for _ in range(_HALVINGS):
            value = 0.0
            for n in range(size):
                k = trial[n] = max(best[n] + share * step[n], 0.1 * best[n])
                value += counts[n] * math.log(k) + (linear[n] - 0.5 * square[n] / k) / k
                value -= k * (0.5 * diagonal[n] * k + coupling[n] * trial[n - 1])
            if value > height:
                break
            share /= 2
        if not value > height:
            break
        best, trial = trial, best
        if value < height + _ENOUGH:
            break
        height = value
        for n in range(size):
            k = best[n]
            step[n] = counts[n] / k + (square[n] / k - linear[n]) / k**2 - diagonal[n] * k
            pivots[n] = diagonal[n] + (counts[n] + 3 * square[n] / k**2) / k**2
            if n + 1 < size:
                step[n] -= coupling[n + 1] * best[n + 1]
            if n:
                ratio = coupling[n] / pivots[n - 1]
                step[n] -= coupling[n] * best[n - 1] + ratio * step[n - 1]
                pivots[n] -= ratio * coupling[n]
        for n in range(size - 1, -1, -1):
            if n + 1 < size:
                step[n] -= coupling[n + 1] * step[n + 1]
            step[n] /= pivots[n]
    return best

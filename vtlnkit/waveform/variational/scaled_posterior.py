"""One utterance's posterior under the scale-invariant AR-SLDS: q(y) q(b | s) q(s) q(nu_V)."""

from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.waveform.chain import chain_posteriors
from vtlnkit.waveform.segments import segment_lengths
from vtlnkit.waveform.variational.banded import HiddenWaveform, infer_waveform, segment_sums
from vtlnkit.waveform.variational.noise import noise_posterior
from vtlnkit.waveform.variational.start import Spectra, whiteners, whittle_evidence
from vtlnkit.waveform.variational.stretch import best_stretch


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
    each = np.repeat(fitted, lengths)
    least = np.sum((samples - each * hidden.mean) ** 2 + each**2 * hidden.variance)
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

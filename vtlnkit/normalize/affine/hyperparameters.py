"""Algorithm 3: the hyperparameters that maximise the integrated likelihood (Eq. 28).

Kappa and each subject's sigma are integrated on grids that follow their posterior, and the same
grids give the expectations for an EM step. Subjects share kappa, and so a and b.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from vtlnkit.arrays import Floats
from vtlnkit.normalize.affine.likelihood import profile, tabulate
from vtlnkit.normalize.affine.pairs import COUNT, Pairs
from vtlnkit.normalize.affine.posterior import Hyperparameters
from vtlnkit.settings import Settings

# Formants are not measured more finely than this, in Hz, and an exact fit must not give sigma = 0.
_LEAST_SIGMA = 1.0
_SEARCH = np.linspace(-1, 1, 41)
# In standard deviations. At this spacing the trapezium rule is all but exact for a bell curve.
_KAPPA_NODES = np.linspace(-7, 7, 21)
_SIGMA_REACH = 6.0
_SIGMA_NODES = np.linspace(0, 1, 13)
_SIGMA_WEIGHTS = np.array([0.5, *[1.0] * 11, 0.5]) / 12
_MOST_STEPS = 100
_TOLERANCE = 1e-3


class HyperparameterBounds(Settings):
    """Limits on the priors. Without them the most likely priors are single points."""

    largest_a: float = Field(default=1000.0, gt=0)
    """How far from 0 the mean of kappa's prior may lie, in Hz."""
    least_b: float = Field(default=1000.0, gt=0)
    """The least standard deviation of kappa's prior, in Hz. Less makes its interval too short."""
    least_d: float = Field(default=0.005, gt=0)
    """The least standard deviation of alpha's prior."""
    largest_d: float = Field(default=0.5, gt=0, le=10)
    """The largest standard deviation of alpha's prior."""
    sigma_factor: float = Field(default=4.0, gt=1)
    """Sigma's uniform prior reaches this factor below and above the residual's size."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.least_d >= self.largest_d:
            raise ValueError("least_d must be less than largest_d")
        return self


class BayesSettings(Settings):
    """The Gibbs sampler and its priors."""

    seed: int = Field(default=0, ge=0)
    """Seeds the sampler."""
    chains: int = Field(default=4, ge=1)
    """Chains, each from a start of its own."""
    draws: int = Field(default=400, ge=4)
    """Draws kept from each chain."""
    burn_in: int = Field(default=60, ge=0)
    """Draws thrown away at the start of each chain."""
    redraw_alpha_prior: bool = True
    """Sample the mean and spread of alpha's prior too. False holds them at their estimates, as the
    paper does, which makes kappa's interval too short."""
    collapsed_moves: bool = True
    """Also move kappa with the alphas integrated out. False is the paper's plain Gibbs sampler."""
    bounds: HyperparameterBounds = HyperparameterBounds()
    """Limits on the hyperparameters."""


@dataclass(frozen=True)
class Priors:
    """Each subject's `hyperparameters`, the log integrated likelihood there, and the mean and
    standard deviation of `kappa` under them, in Hz."""

    hyperparameters: list[Hyperparameters]
    log_likelihood: float
    kappa: float
    kappa_spread: float


def fit_priors(
    subjects: Sequence[Pairs], bounds: HyperparameterBounds, kappa: float | None = None
) -> Priors:
    """Fit the priors by EM (Algorithm 3). A given `kappa` is held, as a = kappa and b = 0."""
    priors, sums = integrate(subjects, _first_guess(subjects, bounds, kappa))
    for _ in range(_MOST_STEPS):
        last = priors
        priors, sums = integrate(subjects, _improved(priors, sums, bounds))
        if abs(priors.log_likelihood - last.log_likelihood) < _TOLERANCE:
            break
    return priors


def integrate(subjects: Sequence[Pairs], priors: Priors) -> tuple[Priors, Floats]:
    """Evaluate Eq. 28 on a grid of kappa, with the expected `weighted_sums` (subjects, 4)."""
    a, b = priors.hyperparameters[0].a, priors.hyperparameters[0].b
    if b > 0:
        kappas = priors.kappa + priors.kappa_spread * _KAPPA_NODES
        step = float(kappas[1] - kappas[0])
        logs = math.log(step / (b * math.sqrt(2 * math.pi))) - ((kappas - a) / b) ** 2 / 2
    else:
        kappas, step, logs = np.array([a]), 0.0, np.zeros(1)
    sums = np.empty((len(subjects), 4, len(kappas)))
    for j, (pairs, prior) in enumerate(zip(subjects, priors.hyperparameters, strict=True)):
        subject_logs, sums[j] = _over_sigma(pairs, kappas, prior)
        logs += subject_logs
    weights = np.exp(logs - logs.max())
    total = float(logs.max() + math.log(weights.sum()))
    weights /= weights.sum()
    mean = float(weights @ kappas)
    # A peak that falls between the nodes looks narrower than it is, so the grid shrinks by steps.
    spread = max(math.sqrt(weights @ (kappas - mean) ** 2), step / 3)
    return Priors(priors.hyperparameters, total, mean, spread), sums @ weights


def _over_sigma(pairs: Pairs, kappas: Floats, prior: Hyperparameters) -> tuple[Floats, Floats]:
    """The log likelihood (kappas,) and expected sums (4, kappas) with sigma integrated out."""
    freedom = pairs.moments[COUNT].sum() - pairs.moments.shape[1]
    reach = min(_SIGMA_REACH / math.sqrt(2 * freedom), math.log(prior.theta2 / prior.theta1) / 2)
    sigmas = math.sqrt(prior.theta1 * prior.theta2) * np.exp(reach * (2 * _SIGMA_NODES - 1))
    table = tabulate(pairs.moments, kappas, sigmas, prior.c, prior.d)
    peaks = table[0].max(axis=1)
    widths = 2 * reach / (prior.theta2 - prior.theta1) * _SIGMA_WEIGHTS * sigmas
    weights = np.exp(table[0] - peaks[:, None]) * widths
    totals = weights.sum(axis=1)
    return peaks + np.log(totals), (table[1:] * weights).sum(axis=2) / totals


def _improved(priors: Priors, sums: Floats, bounds: HyperparameterBounds) -> Priors:
    """Exact M steps for a, b and c, and a step of Fisher scoring for d^2."""
    a, b = priors.hyperparameters[0].a, priors.hyperparameters[0].b
    if b > 0:
        a = min(max(priors.kappa, -bounds.largest_a), bounds.largest_a)
        b = max(math.hypot(priors.kappa - a, priors.kappa_spread), bounds.least_b)
    improved = []
    for prior, totals in zip(priors.hyperparameters, sums.tolist(), strict=True):
        weights, offs, squared_weights, squared_offs = totals
        variance = prior.d**2 + (squared_offs - weights) / squared_weights
        d = min(math.sqrt(max(variance, bounds.least_d**2)), bounds.largest_d)
        improved.append(replace(prior, a=a, b=b, c=prior.c + offs / weights, d=d))
    return replace(priors, hyperparameters=improved)


def _first_guess(
    subjects: Sequence[Pairs], bounds: HyperparameterBounds, kappa: float | None
) -> Priors:
    """Start from the peak of kappa's profile likelihood, which also fixes theta1 and theta2."""

    def profiles(kappas: Floats) -> Floats:
        limits = _LEAST_SIGMA, bounds.least_d, bounds.largest_d
        return np.array([profile(pairs.moments, kappas, *limits) for pairs in subjects])

    if kappa is None:
        a, b, reach = 0.0, bounds.least_b, bounds.largest_a + 2 * bounds.least_b
        centre = 0.0
        for _ in range(2):
            kappas = centre + reach * _SEARCH
            beyond = np.maximum(np.abs(kappas) - bounds.largest_a, 0) / b
            logs = profiles(kappas)[:, 0].sum(axis=0) - beyond**2 / 2
            centre, step = float(kappas[logs.argmax()]), float(kappas[1] - kappas[0])
            reach = step * int(np.count_nonzero(logs > logs.max() - 2))
        a = min(max(centre, -bounds.largest_a), bounds.largest_a)
        spread = min(reach / 4, b)
    else:
        a, b, centre, spread = float(kappa), 0.0, float(kappa), 0.0
    factor = bounds.sigma_factor
    hyperparameters = [
        Hyperparameters(a, b, c, d, sigma / factor, sigma * factor)
        for _, sigma, c, d in profiles(np.array([centre]))[..., 0].tolist()
    ]
    return Priors(hyperparameters, -math.inf, centre, spread)

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm
from simulated_formants import simulate

from vtlnkit.normalize.affine.hyperparameters import HyperparameterBounds, fit_priors, integrate


def test_against_brute_force_over_alpha_kappa_and_sigma() -> None:
    pairs, _ = simulate(1, n=3, r=10, c=1.3, missing=0.1)
    priors = fit_priors([pairs], HyperparameterBounds())
    (prior,) = priors.hyperparameters
    kappas, alphas = np.linspace(-1000, 2500, 100), np.linspace(1, 1.7, 200)
    sigmas = np.linspace(prior.theta1, prior.theta2, 70)
    means = alphas[:, None] * (pairs.subject + kappas[:, None, None]) - kappas[:, None, None]
    logs = norm.logpdf(kappas, prior.a, prior.b) + np.zeros((len(sigmas), 1))
    for reference in pairs.references:
        errors, noise = np.nansum((reference - means) ** 2, axis=2), sigmas[:, None, None]
        joint = np.isfinite(reference).sum() * norm.logpdf(0, 0, noise) - errors / noise**2 / 2
        joint += norm.logpdf(alphas, prior.c, prior.d)
        logs += logsumexp(joint, axis=2) + np.log(alphas[1] - alphas[0])
    cell = (kappas[1] - kappas[0]) * (sigmas[1] - sigmas[0]) / (prior.theta2 - prior.theta1)
    assert priors.log_likelihood == pytest.approx(logsumexp(logs) + np.log(cell), abs=0.005)


@pytest.mark.parametrize("name, step", [("a", 300), ("c", 0.004), ("d", 0.004)])
def test_the_estimate_is_a_maximum(name: str, step: float) -> None:
    pairs, _ = simulate(2, missing=0.3)
    best = fit_priors([pairs], HyperparameterBounds())
    (prior,) = best.hyperparameters
    for value in getattr(prior, name) + np.array([-step, step]):
        other = replace(best, hyperparameters=[replace(prior, **{name: value})])
        assert integrate([pairs], other)[0].log_likelihood < best.log_likelihood


def test_b_falls_to_its_bound_unless_a_cannot_reach_kappa() -> None:
    pairs, _ = simulate(3, kappa=600, sigma=20)
    (free,) = fit_priors([pairs], HyperparameterBounds(least_b=50)).hyperparameters
    (held,) = fit_priors([pairs], HyperparameterBounds(least_b=50, largest_a=100)).hyperparameters
    assert abs(free.a - 600) < 40 and free.b == 50
    assert held.a == 100 and abs(held.b - 500) < 40

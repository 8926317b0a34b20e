import numpy as np
import pytest
from scipy import stats
from simulated_formants import simulate

from vtlnkit.arrays import Floats
from vtlnkit.normalize.affine.bayes import fit_bayes, fit_pooled
from vtlnkit.normalize.affine.hyperparameters import BayesSettings, HyperparameterBounds
from vtlnkit.normalize.affine.pairs import Pairs
from vtlnkit.normalize.affine.posterior import Summary
from vtlnkit.normalize.affine.sampler import truncated_gamma


def assert_matches(summary: Summary, nodes: Floats, mass: Floats) -> None:
    mass = mass / mass.sum()
    mean = mass @ nodes
    spread = np.sqrt(mass @ (nodes - mean) ** 2)
    ends = np.interp([0.025, 0.975], mass.cumsum() - mass / 2, nodes)
    assert summary.mean == pytest.approx(mean, abs=0.04 * spread)
    assert [summary.low, summary.high] == pytest.approx(ends, abs=0.12 * spread)


@pytest.mark.parametrize("collapsed", [False, True])
@pytest.mark.parametrize("redraw", [False, True])
def test_the_sampler_against_quadrature(redraw: bool, collapsed: bool) -> None:
    pairs, _ = simulate(4, n=2, r=8, c=1.3)
    bounds = HyperparameterBounds(least_d=0.03, largest_d=0.15, sigma_factor=1.5)
    settings = BayesSettings(
        draws=40000, redraw_alpha_prior=redraw, collapsed_moves=collapsed, bounds=bounds
    )
    posterior = fit_bayes(pairs, settings)
    prior = posterior.hyperparameters

    # The two alphas are on the grid, as their mean and half their difference.
    alphas, halves = np.linspace(1.05, 1.55, 120), np.linspace(-0.15, 0.15, 50)
    kappas = np.linspace(-700, 2500, 140)
    sigmas = np.linspace(prior.theta1, prior.theta2, 61)[1::2]
    own = np.stack([alphas[:, None] + halves, alphas[:, None] - halves])
    if redraw:  # A flat c leaves only their difference, which is N(0, 2 d^2).
        ds = np.linspace(bounds.least_d, bounds.largest_d, 201)[1::2, None]
        density = stats.norm.pdf(2 * halves, 0, np.sqrt(2) * ds).sum(axis=0)[None]
    else:
        density = stats.norm.pdf(own, prior.c, prior.d).prod(axis=0)
    mass = np.empty((len(kappas), len(sigmas), len(alphas)))
    for k, kappa in enumerate(kappas):
        means = own[..., None] * (pairs.subject + kappa) - kappa
        errors = ((pairs.references[:, None, None] - means) ** 2).sum(axis=(0, 3))
        noise = sigmas[:, None, None]
        mass[k] = (np.exp(-errors / noise**2 / 2) / noise**16 * density).sum(axis=2)
        mass[k] *= stats.norm.pdf(kappa, prior.a, prior.b)
    assert_matches(posterior.kappa, kappas, mass.sum(axis=(1, 2)))
    assert_matches(posterior.sigma, sigmas, mass.sum(axis=(0, 2)))
    assert_matches(posterior.alpha, alphas, mass.sum(axis=(0, 1)))


@pytest.mark.parametrize("low, high", [(2.0, 9.0), (4.4, 4.6), (15.0, 30.0), (0.1, 0.5)])
def test_truncated_gamma_in_the_bulk_and_in_both_tails(low: float, high: float) -> None:
    rng, gamma = np.random.default_rng(0), stats.gamma(10, scale=0.5)
    draws = [truncated_gamma(rng, 10.0, 2.0, low, high) for _ in range(2000)]
    shares = (gamma.sf(low) - gamma.sf(draws)) / (gamma.sf(low) - gamma.sf(high))
    assert stats.kstest(shares, "uniform").pvalue > 0.001


def coverage(settings: BayesSettings, n: int, r: int, c: float, d: float) -> Floats:
    """The shares of 400 speakers whose intervals hold the true alpha, kappa and sigma."""
    hits = []
    for seed, kappa in enumerate(np.linspace(-300, 600, 400)):
        pairs, alphas = simulate(seed, n=n, r=r, c=c, d=d, kappa=kappa, missing=0.1)
        fit = fit_bayes(pairs, settings.model_copy(update={"seed": seed, "chains": 2}))
        truths = (fit.alpha, alphas[pairs.kept].mean()), (fit.kappa, kappa), (fit.sigma, 100)
        hits.append([summary.low <= truth <= summary.high for summary, truth in truths])
    return np.asarray(np.mean(hits, axis=0))


@pytest.mark.parametrize(
    "n, r, c, d", [(30, 30, 1.15, 0.03), (40, 9, 0.85, 0.08), (30, 30, 1, 0.05)]
)
def test_intervals_cover_the_truth(n: int, r: int, c: float, d: float) -> None:
    assert coverage(BayesSettings(), n, r, c, d) == pytest.approx([0.95] * 3, abs=0.035)


def test_priors_held_at_their_estimates_make_kappas_interval_too_short() -> None:
    assert coverage(BayesSettings(redraw_alpha_prior=False), 30, 30, 1, 0.02)[1] < 0.85


def test_pooling_finds_a_kappa_that_an_average_speaker_cannot() -> None:
    subjects = [simulate(j, c=c, d=0.01)[0] for j, c in enumerate([1.0, 0.8, 0.9, 1.1, 1.25])]
    alone, pooled = fit_bayes(subjects[0], BayesSettings()), fit_pooled(subjects, BayesSettings())
    kappa = pooled[0].kappa
    assert kappa.mean == pytest.approx(200, abs=90)  # Three standard errors.
    assert kappa.high - kappa.low < (alone.kappa.high - alone.kappa.low) / 5
    assert [fit.alpha.mean for fit in pooled] == pytest.approx([1, 0.8, 0.9, 1.1, 1.25], abs=0.01)
    assert {(fit.kappa.mean, fit.warning) for fit in pooled} == {(kappa.mean, None)}


def test_a_given_kappa_is_held() -> None:
    pairs, alphas = simulate(5)
    fit = fit_bayes(pairs, BayesSettings(), kappa=200)
    assert (fit.kappa.low, fit.kappa.mean, fit.kappa.high, fit.warning) == (200, 200, 200, None)
    assert fit.alpha.mean == pytest.approx(alphas.mean(), abs=0.005)


def test_the_seed_decides_the_draws() -> None:
    pairs, _ = simulate(6)
    first, again, other = (fit_bayes(pairs, BayesSettings(seed=s)).kappa.mean for s in (1, 1, 2))
    assert first == again != other


def test_short_chains_get_a_warning() -> None:
    pairs, _ = simulate(7)
    assert fit_bayes(pairs, BayesSettings()).warning is None
    assert "not mixed" in str(fit_bayes(pairs, BayesSettings(draws=10, burn_in=0)).warning)


@pytest.mark.parametrize("alpha", [1.0, 1.2])
@pytest.mark.parametrize("n, r", [(1, 3), (500, 300)])
def test_an_exact_fit_is_found(alpha: float, n: int, r: int) -> None:
    subject = np.linspace(300, 3000, r)
    fit = fit_bayes(Pairs(subject, np.tile(alpha * subject, (n, 1))), BayesSettings())
    assert fit.alpha.mean == pytest.approx(alpha, abs=0.002)
    assert fit.kappa.mean * (fit.alpha.mean - 1) == pytest.approx(0, abs=3)


def test_pooled_intervals_cover_the_truth() -> None:
    hits = []
    for seed, kappa in enumerate(np.linspace(-300, 600, 300)):
        drawn = [
            simulate(3 * seed + j, n=15, c=c, kappa=kappa, missing=0.1)
            for j, c in enumerate([0.85, 1.0, 1.2])
        ]
        fits = fit_pooled([pairs for pairs, _ in drawn], BayesSettings(seed=seed, chains=2))
        for fit, (pairs, alphas) in zip(fits, drawn, strict=True):
            truths = (fit.alpha, alphas[pairs.kept].mean()), (fit.kappa, kappa), (fit.sigma, 100)
            hits.append([summary.low <= truth <= summary.high for summary, truth in truths])
    assert np.mean(hits, axis=0) == pytest.approx([0.95] * 3, abs=0.035)

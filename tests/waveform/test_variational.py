"""The variational models against dense algebra, quadrature and synthetic words."""

from itertools import islice, product

import numpy as np
import pytest
from scipy import signal, special, stats

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.errors import UserError
from vtlnkit.waveform.variational.ascent import VariationalModel
from vtlnkit.waveform.variational.banded import infer_waveform
from vtlnkit.waveform.variational.bayes import BayesArSlds
from vtlnkit.waveform.variational.scaled import ScaledArSlds
from vtlnkit.waveform.variational.scaled_posterior import best_stretch
from vtlnkit.waveform.variational.start import PRIOR_RATE, PRIOR_SHAPE, noise_floor, segment_spectra

RISING = np.array([[1.8, -0.95], [0.6, -0.9]])
Trained = tuple[VariationalModel, list[Arrays]]


def utter(rng: np.random.Generator, coefficients: Floats, spread: float = 0.1) -> Floats:
    """Synthetic: eight segments of 100 samples in each state, each with a scale of its own."""
    hidden = [0.0, 0.0]
    for first, second in np.repeat(coefficients, 800, axis=0):
        hidden.append(first * hidden[-1] + second * hidden[-2] + 0.01 * rng.normal())
    return np.array(hidden[2:]) * np.repeat(rng.normal(1, spread, 16), 100)


def with_noise(rng: np.random.Generator, samples: Floats, snr: float) -> Floats:
    return samples + rng.normal(0, samples.std() * 10 ** (-snr / 20), len(samples))


def bounds(model: VariationalModel, word: Arrays, samples: Floats, noise: float) -> Floats:
    spectra = segment_spectra(samples, model.segment, model.order)
    return np.array([fit.bound for fit in islice(model.ascend(word, samples, spectra, noise), 25)])


@pytest.fixture(scope="module", params=[BayesArSlds, ScaledArSlds])
def trained(request: pytest.FixtureRequest) -> Trained:
    rng = np.random.default_rng(0)
    model = request.param(states=2, order=2, segment=100)
    words = [model.train([utter(rng, each) for _ in range(8)]) for each in (RISING, RISING[::-1])]
    return model, words


@pytest.mark.parametrize(("count", "segment"), [(23, 5), (21, 5), (7, 1), (1, 4)])
def test_the_banded_posterior_matches_dense_algebra(count: int, segment: int) -> None:
    rng = np.random.default_rng(1)
    segments = -(-count // segment)
    roots = rng.normal(size=(segments, 3, 3))
    forms, weights, drive = roots @ roots.mT, rng.uniform(1, 2, segments), rng.normal(size=count)
    picks = [np.eye(count + 2)[[t + 2, t + 1, t], 2:] for t in range(count)]
    precision = np.diag(np.repeat(weights, segment)[:count])
    for t, pick in enumerate(picks):
        precision += pick.T @ forms[t // segment] @ pick
    covariance = np.linalg.inv(precision)
    mean = covariance @ drive
    scatter = np.zeros(forms.shape)
    for t, pick in enumerate(picks):
        scatter[t // segment] += pick @ (covariance + np.outer(mean, mean)) @ pick.T

    hidden = infer_waveform(forms, weights, drive, segment)
    np.testing.assert_allclose(hidden.mean, mean, atol=1e-10)
    np.testing.assert_allclose(hidden.variance, np.diag(covariance), atol=1e-10)
    np.testing.assert_allclose(hidden.scatter, scatter, atol=1e-10)
    assert hidden.entropy == pytest.approx(stats.multivariate_normal(cov=covariance).entropy())


def test_the_stretch_undoes_a_wrong_scale() -> None:
    clean = signal.lfilter([1], [1, -1.8, 0.95], np.random.default_rng(2).normal(size=2000))
    wrong = np.array([0.2, 3.0, 1.0, 8.0])
    forms = np.tile(np.outer([1, -1.8, 0.95], [1, -1.8, 0.95]), (4, 1, 1))
    hidden = infer_waveform(forms, np.full(4, 1e9), 1e9 * clean * np.repeat(wrong, 500), 500)
    stretch, scatter = best_stretch(hidden, forms, np.zeros(4), np.zeros(4), 500)
    np.testing.assert_allclose(stretch * wrong, 1, rtol=0.1)
    moved = infer_waveform(forms, np.full(4, 1e9), 1e9 * hidden.mean * stretch.repeat(500), 500)
    np.testing.assert_allclose(scatter, moved.scatter, rtol=1e-5)


def test_the_noise_floor_is_found_under_speech() -> None:
    rng = np.random.default_rng(3)
    noisy = utter(rng, RISING) + rng.normal(0, 0.03, 1600)
    assert noise_floor(segment_spectra(noisy, 100, 2)) == pytest.approx(0.03**2, rel=0.25)


@pytest.mark.parametrize("snr", [0, 15, 60])
def test_the_bound_never_falls(trained: Trained, snr: float) -> None:
    model, words = trained
    rng = np.random.default_rng(4)
    (samples,) = model.levelled([with_noise(rng, utter(rng, RISING), snr)[:1530]])
    for word in words:
        climb = bounds(model, word, samples, 0.05)
        assert np.diff(climb).min() > -1e-6
        assert climb[-1] > climb[0] + 0.1


TINY = np.array([0.9, -0.4, 1.3])


def integrated(covariances: Floats, log_weights: Floats) -> float:
    """log p(TINY) for a mixture of speech covariances, by quadrature over the noise precision."""
    values, vectors = np.linalg.eigh(covariances)
    squares = (TINY @ vectors) ** 2
    logs = np.arange(-12.0, 42.0, 0.5)
    prior = stats.gamma.logpdf(np.exp(logs), PRIOR_SHAPE, scale=1 / PRIOR_RATE) + logs + np.log(0.5)
    totals = np.maximum(values, 0) + np.exp(-logs)[:, None, None]
    fits = -0.5 * (np.log(2 * np.pi * totals) + squares / totals).sum(axis=2)
    return float(special.logsumexp(fits + prior[:, None] + log_weights))


def tiny_covariance(first: float, second: float, variances: Floats) -> Floats:
    """Of three samples of a first-order process, in segments of two samples and one."""
    colouring = np.linalg.inv(np.eye(3) - np.diag([first, second], -1))
    covariance: Floats = colouring * variances[[0, 0, 1]] @ colouring.T
    return covariance


def test_the_bayesian_bound_lies_just_below_the_likelihood() -> None:
    word = {
        "means": np.array([[0.5], [-0.5]]),
        "covariances": np.full((2, 1, 1), 0.1),
        "shapes": np.array([6.0, 6.0]),
        "rates": np.array([4.0, 8.0]),
        "stay": np.array([0.5, 1.0]),
    }
    normal, normal_weights = special.roots_hermitenorm(5)
    gamma, gamma_weights = special.roots_genlaguerre(8, 5.0)
    covariances, weights = [], []
    for last, i, j, k, m in product(range(2), range(5), range(5), range(8), range(8)):
        variances = word["rates"][[0, last]] / gamma[[k, m]]
        first, second = word["means"][[0, last], 0] + normal[[i, j]] * np.sqrt(0.1 * variances)
        covariances.append(tiny_covariance(first, second, variances))
        weights.append(normal_weights[[i, j]].prod() * gamma_weights[[k, m]].prod())
    exact = integrated(np.array(covariances), np.log(weights / np.sum(weights)))
    model = BayesArSlds(states=2, order=1, segment=2, must_finish=False, normalise=False)
    # q(nu_V) covers one or two of the 37 e-folds that the vague prior allows: about 3 nats.
    assert exact - 4 < model.scores([word], TINY)[0] < exact


def test_the_scale_invariant_bound_lies_just_below_the_likelihood() -> None:
    word = {
        "coefficients": np.array([[0.5], [-0.5]]),
        "variances": np.array([0.7, 1.2]),
        "scales": np.array([1.0, 0.8]),
        "spreads": np.array([0.03, 0.02]),
        "stay": np.array([0.5, 1.0]),
    }
    normal, normal_weights = special.roots_hermitenorm(12)
    covariances, weights = [], []
    for last, i, j in product(range(2), range(12), range(12)):
        path = [0, last]
        scales = (word["scales"][path] + normal[[i, j]] * np.sqrt(word["spreads"][path]))[[0, 0, 1]]
        first, second = word["coefficients"][path, 0]
        hidden = tiny_covariance(first, second, word["variances"][path])
        covariances.append(hidden * np.outer(scales, scales))
        weights.append(normal_weights[[i, j]].prod())
    exact = integrated(np.array(covariances), np.log(weights / np.sum(weights)))
    model = ScaledArSlds(states=2, order=1, segment=2, must_finish=False)
    assert exact - 4.5 < bounds(model, word, TINY, 0.3).max() < exact


def test_without_noise_the_bayesian_model_is_the_bayesian_sar_hmm() -> None:
    rng = np.random.default_rng(5)
    model = BayesArSlds(states=2, order=2, segment=100, normalise=False)
    words = [model.train([utter(rng, each) for _ in range(6)]) for each in (RISING, RISING * 0.98)]
    samples = utter(rng, RISING, spread=0)
    gaps = model.trainer.scores(words, samples) - [
        bounds(model, word, samples, 1e-12)[0] for word in words
    ]
    # All that is left is the price of learning the noise level, which is the same for any word.
    price = -np.log(PRIOR_SHAPE * np.sqrt(2 * np.pi / 800)) - PRIOR_SHAPE * np.log(
        PRIOR_RATE / 1e-12
    )
    np.testing.assert_allclose(gaps, price, atol=0.01)


def test_scale_invariant_training_climbs_to_the_planted_parameters() -> None:
    rng = np.random.default_rng(6)
    model = ScaledArSlds(states=2, order=2, segment=100)
    examples = [with_noise(rng, utter(rng, RISING, spread=0.25), 25) for _ in range(12)]
    start = {
        "coefficients": RISING * 0.8,
        "variances": np.full(2, 1e-4),
        "scales": np.ones(2),
        "spreads": np.ones(2),
        "stay": np.array([0.5, 1.0]),
    }
    words, climb = zip(*islice(model.training_rounds(start, examples), 30), strict=True)
    word = words[-1]
    assert np.diff(climb).min() > -1e-6
    np.testing.assert_allclose(word["coefficients"], RISING, atol=0.03)
    # Only the product of the scale and the innovation is identifiable.
    np.testing.assert_allclose(word["scales"] * np.sqrt(word["variances"]), 0.01, rtol=0.12)
    np.testing.assert_allclose(np.sqrt(word["spreads"]) / word["scales"], 0.25, atol=0.06)
    assert word["stay"][0] == pytest.approx(7 / 8, abs=0.02)


def test_words_are_recognised_in_noise_at_any_gain(trained: Trained) -> None:
    model, words = trained
    rng = np.random.default_rng(7)
    for index, coefficients in enumerate((RISING, RISING[::-1])):
        samples = with_noise(rng, utter(rng, coefficients), 0)
        scores = model.scores(words, samples)
        assert scores.argmax() == index
        np.testing.assert_allclose(model.scores(words, samples / 50), scores + 1600 * np.log(50))


def test_reconstruction_raises_the_snr(trained: Trained) -> None:
    model, words = trained
    rng = np.random.default_rng(8)
    clean = utter(rng, RISING)
    found = model.reconstruct(words[0], with_noise(rng, clean, 0))
    assert 10 * np.log10(clean.var() / np.mean((found.samples - clean) ** 2)) > 5
    assert found.noise_variance == pytest.approx(clean.var(), rel=0.2)
    assert np.mean(found.states == np.repeat([0, 1], 8)) > 0.9


AWKWARD = {
    "silence": np.zeros(700),
    "clipped": np.clip(30 * np.sin(np.arange(700) / 5), -1, 1).astype(np.float32),
    "constant": np.ones(301),
    "gap": np.concatenate([np.zeros(400), np.sin(np.arange(300)), np.zeros(400)]),
    "one sample": np.array([0.3]),
    "short": np.array([0.1, -0.2, 0.05]),
    "empty": np.zeros(0),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_audio_gives_finite_results(trained: Trained, name: str) -> None:
    model, words = trained
    samples = AWKWARD[name]
    assert np.isfinite(model.scores(words, samples)).all()
    found = model.reconstruct(words[0], samples)
    assert found.samples.shape == samples.shape
    assert np.isfinite(found.samples).all()
    if len(samples):
        word = model.train([samples, np.zeros(0)])
        assert np.isfinite(model.scores([word], samples)).all()
        assert np.isfinite(model.scores([word], AWKWARD["clipped"])).all()


def test_a_word_without_samples_is_refused(trained: Trained) -> None:
    with pytest.raises(UserError, match="no samples"):
        trained[0].train([np.zeros(0)])


def test_a_segment_shorter_than_the_order_is_refused() -> None:
    with pytest.raises(ValueError, match="at least `order`"):
        ScaledArSlds(segment=5)

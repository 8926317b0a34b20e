"""Both SAR-HMMs, on synthetic words."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import digamma

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.errors import UserError
from vtlnkit.waveform.sar.bayes import BayesSarHmm, gamma_shape
from vtlnkit.waveform.sar.model import SarHmm, SegmentHmm
from vtlnkit.waveform.segments import cut_segments

COEFFICIENTS = np.array([[1.0, -0.5], [-0.6, -0.3], [0.1, 0.4]])
VARIANCES = np.array([0.01, 0.04, 0.02])
STAY = np.array([0.8, 0.6, 1.0])
SHAPE, SPREAD, SEGMENT = 4.0, 0.005, 40
PLAIN = SarHmm(states=3, order=2, segment=SEGMENT, gain_adaptation=False)
ADAPTED = SarHmm(states=3, order=2, segment=SEGMENT)
BAYES = BayesSarHmm(states=3, order=2, segment=SEGMENT)
each_model = pytest.mark.parametrize("model", [PLAIN, ADAPTED, BAYES], ids=["plain", "ga", "bayes"])


def speak(count: int, *, drawn: bool = False) -> list[Floats]:
    """Utterances of the planted word. With `drawn`, each segment draws its own parameters."""
    rng = np.random.default_rng(0)
    utterances = []
    for _ in range(count):
        samples = [0.0, 0.0]
        for state in np.repeat(range(3), [*rng.geometric(1 - STAY[:2]), 4]):
            c, variance = COEFFICIENTS[state], VARIANCES[state]
            if drawn:
                ratio = 1 / rng.gamma(SHAPE, 1 / SHAPE)
                c, variance = rng.normal(c, np.sqrt(SPREAD * ratio)), variance * ratio
            for innovation in rng.normal(0, np.sqrt(variance), SEGMENT):
                samples.append(c[0] * samples[-1] + c[1] * samples[-2] + innovation)
        utterances.append(np.array(samples[2:]))
    return utterances


@pytest.mark.parametrize("model", [PLAIN, ADAPTED], ids=["plain", "ga"])
def test_emissions_are_gaussian_densities(model: SarHmm) -> None:
    samples = speak(1)[0][:50]
    word: Arrays = {"coefficients": COEFFICIENTS, "variances": VARIANCES}
    found = model.log_emissions(word, cut_segments([samples], 2, SEGMENT))
    for state, c in enumerate(COEFFICIENTS):
        for n, errors in enumerate(np.split(np.convolve(samples, [1, *-c])[:50], [SEGMENT])):
            variance = np.mean(errors**2) if model.gain_adaptation else VARIANCES[state]
            expected = stats.norm.logpdf(errors, 0, np.sqrt(variance)).sum()
            assert found[n, state] == pytest.approx(expected, abs=1e-4)


def test_bayesian_emission_matches_quadrature() -> None:
    samples = np.array([0.5, 0.9, -0.2, 0.4, 0.7])
    word: Arrays = {
        "means": np.array([[0.3]]),
        "covariances": np.array([[[0.5]]]),
        "shapes": np.array([3.0]),
        "rates": np.array([1.5]),
    }
    c, nu = np.meshgrid(np.arange(-8, 8, 0.05), np.arange(0.025, 25, 0.05))
    density = stats.gamma.pdf(nu, 3.0, scale=1 / 1.5) * stats.norm.pdf(c, 0.3, np.sqrt(0.5 / nu))
    for past, sample in zip([0, *samples[:-1]], samples, strict=True):
        density *= stats.norm.pdf(sample, c * past, nu**-0.5)
    found = BayesSarHmm(states=1, order=1).log_emissions(word, cut_segments([samples], 1, 5))
    assert found[0, 0] == pytest.approx(np.log(density.sum() * 0.05**2), abs=1e-5)


def test_bayesian_emissions_are_student_densities() -> None:
    rng = np.random.default_rng(1)
    order, length = 7, 12
    samples, roots = rng.normal(size=70 * length + 3), rng.normal(size=(2, order, order))
    word: Arrays = {
        "means": rng.normal(size=(2, order)),
        "covariances": roots @ roots.transpose(0, 2, 1),
        "shapes": np.array([0.4, 6.0]),
        "rates": np.array([2.0, 0.7]),
    }
    found = BayesSarHmm(order=order).log_emissions(word, cut_segments([samples], order, length))
    past = np.column_stack([np.pad(samples, (lag, 0))[:-lag] for lag in range(1, order + 1)])
    for n, state in np.ndindex(found.shape):
        mean, covariance, shape, rate = (values[state] for values in word.values())
        x, y = past[n * length : (n + 1) * length], samples[n * length : (n + 1) * length]
        scale = rate / shape * (np.eye(len(y)) + x @ covariance @ x.T)
        expected = stats.multivariate_t.logpdf(y, x @ mean, scale, 2 * shape)
        assert found[n, state] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("model", [PLAIN, ADAPTED], ids=["plain", "ga"])
def test_planted_parameters_are_recovered(model: SarHmm) -> None:
    word = model.train(speak(200))
    np.testing.assert_allclose(word["coefficients"], COEFFICIENTS, atol=0.03)
    np.testing.assert_allclose(word["variances"], VARIANCES, rtol=0.05)
    np.testing.assert_allclose(word["stay"], STAY, atol=0.05)


def test_planted_hyperparameters_are_recovered() -> None:
    word = BAYES.model_copy(update={"iterations": 80, "tolerance": 0}).train(speak(300, drawn=True))
    np.testing.assert_allclose(word["means"], COEFFICIENTS, atol=0.03)
    np.testing.assert_allclose(word["shapes"], SHAPE, rtol=0.2)
    np.testing.assert_allclose(word["rates"] / word["shapes"], VARIANCES, rtol=0.1)
    spreads = word["covariances"] * VARIANCES[:, None, None]
    np.testing.assert_allclose(spreads, [SPREAD * np.eye(2)] * 3, atol=0.4 * SPREAD)
    np.testing.assert_allclose(word["stay"], STAY, atol=0.05)


@each_model
@pytest.mark.parametrize("must_finish", [False, True])
def test_em_never_falls(model: SegmentHmm, must_finish: bool) -> None:
    model = model.model_copy(update={"must_finish": must_finish, "tolerance": 0, "iterations": 40})
    examples = [x[: 17 + 31 * i] * 2.0 ** (i % 4) for i, x in enumerate(speak(20, drawn=True))]
    examples[3][:50] = 0
    totals = [total for _, total in model.training_rounds(examples)]
    assert np.diff(totals).min() > -1e-6
    assert totals[-1] > totals[0] + 10


def test_gain_adaptation_ignores_the_gain() -> None:
    examples = speak(10)
    word = ADAPTED.train(examples)
    rescaled = ADAPTED.train([x * 10.0 ** (i % 5 - 3) for i, x in enumerate(examples)])
    np.testing.assert_allclose(rescaled["coefficients"], word["coefficients"], atol=1e-8)
    change = ADAPTED.scores([word], examples[0] * 1e-3) - ADAPTED.scores([word], examples[0])
    assert change[0] == pytest.approx(len(examples[0]) * np.log(1e3))


@each_model
def test_the_spoken_word_scores_highest(model: SegmentHmm) -> None:
    spoken, *examples = speak(11)
    words = [model.train(examples), model.train([x[::-1] for x in examples])]
    assert [model.scores(words, x).argmax() for x in (spoken, spoken[::-1])] == [0, 1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", [SarHmm(gain_adaptation=False), SarHmm(), BayesSarHmm()])
def test_awkward_audio_trains_and_scores(model: SegmentHmm) -> None:
    speech = speak(1)[0]
    awkward = [
        np.zeros(2000),
        np.ones(2000),
        np.sin(0.3 * np.arange(2000)),
        np.clip(100 * speech, -1, 1).astype(np.float32),
        np.pad(speech, 700),
        *(speech[:length] for length in (1, 5, 139, 141)),
    ]
    words = [
        model.train(examples) for examples in [*([x] for x in awkward), [*awkward, speech[:0]]]
    ]
    assert all(np.isfinite(values).all() for word in words for values in word.values())
    assert all(np.isfinite(model.scores(words, x)).all() for x in [*awkward, speech[:0]])


def test_a_word_without_samples_is_refused() -> None:
    with pytest.raises(UserError, match="no samples"):
        ADAPTED.train([np.zeros(0)])


@pytest.mark.parametrize("shape", [0.01, 0.3, 1.0, 20.0, 3000.0])
def test_gamma_shape_inverts_its_equation(shape: float) -> None:
    assert gamma_shape(np.log(shape) - digamma(shape)) == pytest.approx(shape)

import numpy as np
import pytest
from scipy import spatial, stats

from vtlnkit.normalize.vowels.methods import METHODS, Task, VowelSettings
from vtlnkit.normalize.vowels.names import NAMES
from vtlnkit.normalize.vowels.recognizer import recognize, recognize_left_out
from vtlnkit.normalize.vowels.tokens import Tokens

TARGETS = np.array([[280, 2250, 2950], [700, 1150, 2500], [320, 850, 2250], [550, 1800, 2550.0]])
ALPHAS = np.array([1, 1, 1, 0.85, 0.8, 0.75])
KAPPA = 200


def speakers(noise=2.0, kappa=KAPPA):
    """Three references and three subjects, who say each vowel twice."""
    speaker, vowel = np.repeat(range(6), 8), np.tile(range(4), 12)
    formants = (TARGETS[vowel] + kappa) / ALPHAS[speaker, None] - kappa
    formants += np.random.default_rng(0).normal(0, noise, formants.shape)
    return Tokens(formants, speaker, vowel, np.arange(6))


def normalize(method, tokens, **settings):
    return METHODS[method].normalize(Task(tokens, ALPHAS == 1, VowelSettings(**settings)))


def test_the_help_lists_every_method():
    assert tuple(METHODS) == NAMES


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name].has_kappa])
def test_affine_methods_undo_a_known_warp_despite_a_gap(method):
    tokens = speakers()
    tokens.formants[-1, 2] = np.nan
    result = normalize(method, tokens)
    assert result.parameters["alpha"] == pytest.approx(ALPHAS, abs=0.005)
    assert result.parameters["kappa"][3:] == pytest.approx(KAPPA, abs=30)
    assert np.nanmax(np.abs(result.formants - TARGETS[tokens.vowel])) < 12
    assert np.array_equal(np.isnan(result.formants), np.isnan(tokens.formants))


@pytest.mark.parametrize("method", ["mse", "bayes"])
def test_a_pooled_kappa_is_shared(method):
    assert len(set(normalize(method, speakers()).parameters["kappa"])) == 6
    assert len(set(normalize(method, speakers(), kappa="pooled").parameters["kappa"])) == 1


@pytest.mark.parametrize("method", ["mse", "mae"])
def test_the_clamp_holds_a_negative_kappa_at_zero(method):
    tokens = speakers(kappa=-150)
    assert normalize(method, tokens).parameters["kappa"][3:] == pytest.approx(-150, abs=30)
    assert normalize(f"{method}-clamped", tokens).parameters["kappa"][3:] == pytest.approx(0)


def test_lobanov_and_nearey_follow_their_definitions():
    tokens = speakers()
    own = tokens.formants[-8:]
    assert normalize("lobanov", tokens).formants[-8:] == pytest.approx(stats.zscore(own, ddof=1))
    expected = np.log(own / stats.gmean(own, axis=None))
    assert normalize("nearey", tokens).formants[-8:] == pytest.approx(expected)


def nearest(train, labels, point):
    has = np.isfinite(point)
    classes = [train[labels == label][:, has] for label in range(4)]
    return np.argmin(
        [
            spatial.distance.mahalanobis(point[has], each.mean(0), np.linalg.inv(np.cov(each.T)))
            for each in classes
        ]
    )


def test_the_recogniser_agrees_with_scipy():
    tokens = speakers(noise=300)
    test = tokens.formants.copy()
    test[::3, 2] = np.nan
    expected = [nearest(tokens.formants, tokens.vowel, point) for point in test]
    assert recognize(tokens.formants, tokens.vowel, test).tolist() == expected


def test_a_left_out_speaker_is_not_in_the_classes():
    tokens = speakers(noise=300)
    points, labels, who = tokens.formants, tokens.vowel, tokens.speaker
    expected = [
        nearest(points[who != own], labels[who != own], point)
        for point, own in zip(points, who, strict=True)
    ]
    assert recognize_left_out(points, labels, who, who >= 0).tolist() == expected
    assert recognize(points, labels, points).tolist() != expected

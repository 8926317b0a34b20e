import numpy as np
import pytest
from scipy import stats

from vtlnkit.report import significance
from vtlnkit.report.significance import holm_adjusted, sign_flip_p


def differences_of_equal_systems(generator, speakers):
    """Speakers differ in their words and their difficulty, and each suits one system by chance."""
    words, rates = generator.integers(40, 400, speakers), generator.beta(3, 9, speakers)
    first, second = generator.binomial(words, rates * generator.uniform(0.5, 1, (2, speakers)))
    return first - second


@pytest.mark.parametrize("speakers", [2, 5, 10, 13])
def test_p_equals_scipys_enumeration_of_all_signs(speakers):
    generator = np.random.default_rng(speakers)
    for _ in range(5):
        differences = generator.integers(-6, 12, speakers)
        exact = stats.permutation_test(
            (differences,), np.sum, permutation_type="samples", n_resamples=np.inf
        )
        assert sign_flip_p(differences) == pytest.approx(exact.pvalue)


@pytest.mark.parametrize("speakers", [5, 10, 40])
def test_p_is_right_under_the_null(speakers):
    generator = np.random.default_rng(0)
    p = np.array(
        [sign_flip_p(differences_of_equal_systems(generator, speakers)) for _ in range(4000)]
    )
    print(
        speakers, "speakers:", {level: float(np.mean(p <= level)) for level in (0.01, 0.05, 0.25)}
    )
    for level in (0.01, 0.05, 0.25):
        # Few speakers allow only the multiples of 2^(1 - speakers).
        step = 2.0 ** (1 - speakers)
        attainable, noise = level // step * step, 3 * np.sqrt(level / len(p))
        assert 0.75 * attainable - noise <= np.mean(p <= level) <= level + noise


def test_a_few_unanimous_speakers_prove_nothing():
    assert [sign_flip_p(5 * (np.arange(40) < n)) for n in (0, 5, 6)] == [1, 1 / 16, 1 / 32]


def test_the_normal_approximation_for_huge_tests_joins_the_exact_p(monkeypatch):
    differences = differences_of_equal_systems(np.random.default_rng(1), 500) + 1
    exact = sign_flip_p(differences)
    monkeypatch.setattr(significance, "_MOST_STEPS", 0)
    assert sign_flip_p(differences) == pytest.approx(exact, rel=0.05)


def test_holms_correction():
    # As R's p.adjust(c(0.01, 0.04, 0.03, 0.005, 0.6), "holm") is defined.
    assert holm_adjusted([0.01, 0.04, 0.03, 0.005, 0.6]) == pytest.approx(
        [0.04, 0.09, 0.09, 0.025, 0.6]
    )
    assert holm_adjusted([0.7, 0.8]) == [1, 1]

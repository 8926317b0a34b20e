import numpy as np
import pytest
from scipy import stats

from vtlnkit.report import bootstrap


def simulate(generator, speakers):
    """Words, and the errors of two equal systems, on speakers whose mean error rate is 15%."""
    words, rates = generator.integers(40, 120, speakers), generator.beta(3, 17, speakers)
    return words, generator.binomial(words, rates), generator.binomial(words, rates)


@pytest.mark.parametrize("degrees", [1, 2, 3, 4, 9, 30, 501])
def test_student_distribution_matches_scipy(degrees):
    for t in (0.0, 0.7, 2.1, 6.0):
        expected = 2 * stats.t.sf(t, degrees)
        assert bootstrap.student_two_sided_p(t, degrees) == pytest.approx(expected, abs=1e-12)


def test_intervals_match_scipy():
    words, errors, other = simulate(np.random.default_rng(1), 12)
    tail = stats.norm.cdf(stats.t.ppf(0.025, 11) * np.sqrt(12 / 11))
    assert bootstrap.expanded_tail(12) == pytest.approx(tail)
    for counts, found in [
        (errors, bootstrap.rate_interval(errors, words)),
        (errors - other, bootstrap.rate_interval(errors - other, words)),
    ]:
        expected = stats.bootstrap(
            (counts, words),
            lambda wrong, said, axis: 100 * wrong.sum(axis) / said.sum(axis),
            paired=True,
            method="percentile",
            confidence_level=1 - 2 * tail,
            n_resamples=50_000,
            random_state=np.random.default_rng(2),
        ).confidence_interval
        assert found == pytest.approx(tuple(expected), abs=0.25)


@pytest.mark.parametrize(
    ("speakers", "least_coverage"), [(3, 0.70), (6, 0.90), (10, 0.91), (30, 0.92)]
)
def test_coverage(speakers, least_coverage):
    generator, trials = np.random.default_rng(4), 1000
    covered = 0
    for _ in range(trials):
        words, errors, _ = simulate(generator, speakers)
        low, high = bootstrap.rate_interval(errors, words)
        covered += low <= 15 <= high
    print(f"{speakers} speakers: coverage {covered / trials}")
    assert least_coverage <= covered / trials <= 0.97


def test_resamples_without_words_are_left_out():
    assert np.isfinite(bootstrap.rate_interval(np.array([1, 2, 3]), np.array([9, 9, 0]))).all()

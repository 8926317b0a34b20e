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
        (errors - other, bootstrap.paired_test(errors, other, words).interval),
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


def test_p_is_close_to_the_paired_t_test_on_normal_data():
    generator = np.random.default_rng(3)
    baseline = generator.integers(200, 400, 15)
    # Quantiles, because a random sample is skewed, which the bootstrap heeds and t does not.
    changes = stats.norm.ppf((np.arange(15) + 0.5) / 15, loc=-15, scale=30)
    errors = baseline + np.round(changes).astype(int)
    found = bootstrap.paired_test(errors, baseline, np.full(15, 1000))
    assert found.p == pytest.approx(stats.ttest_rel(errors, baseline).pvalue, rel=0.1)
    assert not found.p_is_bound


@pytest.mark.parametrize(
    ("speakers", "least_coverage"), [(3, 0.70), (6, 0.90), (10, 0.91), (30, 0.92)]
)
def test_coverage_and_false_alarms(monkeypatch, speakers, least_coverage):
    monkeypatch.setattr(bootstrap, "RESAMPLES", 1000)
    generator, trials = np.random.default_rng(4), 1000
    covered = alarms = 0
    for _ in range(trials):
        words, errors, other = simulate(generator, speakers)
        low, high = bootstrap.rate_interval(errors, words)
        covered += low <= 15 <= high
        alarms += bootstrap.paired_test(errors, other, words).p < 0.05
    print(f"{speakers} speakers: coverage {covered / trials}, false alarms {alarms / trials}")
    assert least_coverage <= covered / trials <= 0.97
    assert alarms / trials <= 0.07


def test_a_few_unanimous_speakers_prove_nothing():
    words, baseline = np.full(40, 50), np.full(40, 9)
    five, six = (baseline - 5 * (np.arange(40) < changed) for changed in (5, 6))
    assert bootstrap.paired_test(five, baseline, words).p == 1 / 16
    assert bootstrap.paired_test(six, baseline, words).p == 1 / 32


def test_identical_systems_do_not_differ():
    words, errors, _ = simulate(np.random.default_rng(5), 8)
    assert bootstrap.paired_test(errors, errors, words) == bootstrap.PairedTest((0, 0), 1, False)


def test_resamples_without_words_are_left_out():
    assert np.isfinite(bootstrap.rate_interval(np.array([1, 2, 3]), np.array([9, 9, 0]))).all()

import numpy as np
import pytest
from scipy.signal import lfilter

from vtlnkit.normalize.affine.posterior import mixing, summarise


@pytest.mark.parametrize("rho", [0.0, 0.5, 0.9])
def test_effective_size_of_an_autoregression(rho: float) -> None:
    draws = np.asarray(lfilter([1], [1, -rho], np.random.default_rng(0).normal(size=(4, 200000))))
    assert mixing(draws)[1] == pytest.approx(draws.size * (1 - rho) / (1 + rho), rel=0.1)


def test_r_hat_by_hand() -> None:
    # The halves have means 1, 2, 5 and 8, whose variance is 10, and each has a variance of 2.
    r_hat, _ = mixing(np.array([[0.0, 2, 1, 3], [4, 6, 7, 9]]))
    assert r_hat == pytest.approx(np.sqrt((2 / 2 + 10) / 2))


def test_a_drift_that_all_chains_share_is_not_mixed() -> None:
    noise = np.random.default_rng(0).normal(size=(4, 500))
    assert summarise(noise).mixed
    assert not summarise(noise + np.linspace(0, 3, 500)).mixed


def test_the_interval_comes_from_all_draws_and_plots_get_a_few() -> None:
    draws = np.random.default_rng(0).exponential(size=(4, 5000))
    summary = summarise(draws)
    expected = draws.mean(), *np.quantile(draws, [0.025, 0.975])
    assert (summary.mean, summary.low, summary.high) == pytest.approx(expected, rel=0.01)
    assert summary.draws.shape == (4, 100)

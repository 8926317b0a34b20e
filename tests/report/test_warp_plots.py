import numpy as np

from vtlnkit.report.outcome import EstimatedWarp
from vtlnkit.report.warp_plots import bin_edges, mean_curve, relative_curve


def test_a_search_grid_fills_the_bins_evenly():
    for step, per_bin in [(0.02, 1), (0.01, 2)]:
        alphas = 0.71 + step * np.arange(20) + (step - 0.01)
        counts = np.histogram(alphas, bin_edges(alphas))[0]
        assert counts.sum() == 20
        assert set(np.trim_zeros(counts)) == {per_bin}


def test_curves_are_sorted_finite_and_peak_at_zero():
    warp = EstimatedWarp("u", "s", None, 1, 0, None, (1.0, 0.9, 0.8), (-5.0, -7.0, -np.inf))
    np.testing.assert_allclose(relative_curve(warp), [[0.9, -2], [1.0, 0]])


def test_mean_of_curves_on_different_grids():
    curves = [np.array([[0.8, 0], [1.0, -2]]), np.array([[0.9, -3], [1.1, -1]])]
    np.testing.assert_allclose(mean_curve(curves), [[0.9, -2], [1.0, -2]])

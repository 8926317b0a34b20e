import numpy as np
import pytest
from scipy.optimize import linprog, minimize
from simulated_formants import simulate

from vtlnkit.arrays import Floats
from vtlnkit.normalize.affine.least_error import (
    ErrorSettings,
    Loss,
    database_kappa,
    fit_least_error,
    fit_linear,
)
from vtlnkit.normalize.affine.median_lines import median_lines
from vtlnkit.normalize.affine.pairs import Pairs

X = np.array([300.0, 700.0, 1200.0, 2500.0])
LOSSES = pytest.mark.parametrize("loss", ["mse", "mae"])


def exact(*warps: tuple[float, float]) -> Pairs:
    return Pairs(X, np.array([alpha * X + kappa * (alpha - 1) for alpha, kappa in warps]))


@LOSSES
def test_each_line_is_as_good_as_nelder_meads(loss: Loss) -> None:
    pairs, _ = simulate(0, n=8, missing=0.2)
    fit = fit_least_error(pairs, loss, ErrorSettings())

    def error(warp: Floats, reference: Floats) -> float:
        off = np.abs(reference - warp[0] * pairs.subject - warp[1] * (warp[0] - 1))
        return float(np.nansum(off**2 if loss == "mse" else off))

    for reference, *warp in zip(pairs.references, fit.alphas, fit.kappas, strict=True):
        peer = minimize(error, [1.1, 100.0], (reference,), method="Nelder-Mead").fun
        assert 0.98 * peer < error(np.array(warp), reference) <= peer * (1 + 1e-9)


def test_median_lines_match_a_linear_program_where_points_tie_and_line_up() -> None:
    rng = np.random.default_rng(0)
    x, rows = rng.integers(1, 7, 14) * 100.0, rng.integers(0, 5, (60, 14)) * 10.0
    constraints = np.column_stack([x, np.ones(14), np.eye(14), -np.eye(14)])
    costs, bounds = [0, 0] + [1] * 28, [(None, None)] * 2 + [(0, None)] * 28
    for row, slope, intercept in zip(rows, *median_lines(x, rows, np.zeros(60)), strict=True):
        least = linprog(costs, A_eq=constraints, b_eq=row, bounds=bounds).fun
        assert np.abs(row - slope * x - intercept).sum() == pytest.approx(least)


@LOSSES
def test_kappas_are_clamped_then_weighted_by_their_stretch(loss: Loss) -> None:
    pairs = exact((1.1, -100), (1.3, 900))
    free = fit_least_error(pairs, loss, ErrorSettings())
    clamped = fit_least_error(pairs, loss, ErrorSettings(clamp=True, clamp_limit=400))
    assert (free.alpha, free.kappa) == pytest.approx((1.2, 650))
    assert (clamped.alpha, clamped.kappa, *clamped.kappas) == pytest.approx((1.2, 300, 0, 400))
    assert database_kappa([free, clamped]) == pytest.approx(475)


@LOSSES
def test_an_average_speaker_gets_no_warp(loss: Loss) -> None:
    fit = fit_least_error(exact((0.9, 100), (1.1, 300), (1, 0)), loss, ErrorSettings())
    assert (fit.alpha, fit.kappa, fit.kappas[2]) == pytest.approx((1, 0, 0))


def test_alpha_alone() -> None:
    pairs = exact((1.2, 300))
    assert fit_linear(pairs, 300).alpha == pytest.approx(1.2)
    assert fit_linear(pairs).alpha == pytest.approx(pairs.references[0] @ X / (X @ X))


def test_references_with_too_few_shared_values_are_dropped() -> None:
    references = np.array([1.1 * X, 2 * X])
    references[1, 0] = np.nan
    pairs = Pairs(np.array([*X[:3], np.nan]), references)
    assert pairs.kept.tolist() == [True, False]
    assert fit_least_error(pairs, "mae", ErrorSettings()).alpha == pytest.approx(1.1)


@pytest.mark.parametrize(
    "pairs", [Pairs(X * np.nan, X[None]), Pairs(X * 0 + 500, X[None]), Pairs(X, np.empty((0, 4)))]
)
def test_nothing_is_fitted_to_unusable_pairs(pairs: Pairs) -> None:
    assert not pairs.usable
    with pytest.raises(ValueError, match="no reference shares"):
        fit_linear(pairs)


@pytest.mark.parametrize("kappa", [0, 300, -1200])
def test_alpha_alone_by_absolute_error_beats_every_line_through_a_point(kappa: float) -> None:
    pairs, _ = simulate(1, n=8, missing=0.2)
    runs = pairs.subject + kappa
    for gaps, alpha in zip(pairs.gaps, fit_linear(pairs, kappa, "mae").alphas, strict=True):
        least = min(np.nansum(np.abs(gaps - s * runs)) for s in (gaps / runs)[np.isfinite(gaps)])
        assert np.nansum(np.abs(gaps - (alpha - 1) * runs)) == pytest.approx(least)

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import softmax
from toy_models import component_scores, random_mixtures

from vtlnkit.hmm.mixtures import Occupancy
from vtlnkit.normalize.transform_statistics import full_matrix, gather_statistics, identity_rows

FRAMES, SIZE = 700, 6


class Problem:
    """Statistics of random frames, with the Gaussian posteriors behind them."""

    def __init__(self, block):
        rng = np.random.default_rng(block)
        self.block, self.mixtures = block, random_mixtures(rng, 4, 3, SIZE)
        aligned = rng.normal(size=(FRAMES, SIZE)).astype(np.float32)
        self.features = np.float32(aligned @ rng.normal(np.eye(SIZE), 0.2) + 0.5)
        posteriors = rng.random((FRAMES, 4)) * (rng.random((FRAMES, 4)) < 0.5)
        frames, densities = np.int32(np.nonzero(posteriors))
        occupancy = Occupancy(frames, densities, posteriors[frames, densities])
        self.gamma = posteriors[..., None] * softmax(component_scores(self.mixtures, aligned), 2)
        self.statistics = gather_statistics(self.mixtures, aligned, occupancy, self.features, block)

    def expected_log_likelihood(self, rows, jacobian_weight):
        """Eq. 12 of the EM-SS paper, frame by frame and Gaussian by Gaussian."""
        matrix = full_matrix(rows)
        moved = self.features @ matrix[:, :-1].T + matrix[:, -1]
        jacobian = jacobian_weight * np.linalg.slogdet(matrix[:, :-1])[1]
        return (self.gamma * (component_scores(self.mixtures, moved) + jacobian)).sum()


@pytest.fixture(scope="module", params=[2, 3, 6])
def problem(request):
    return Problem(request.param)


def test_g_and_k_are_equations_16_and_17(problem):
    mixtures, block = problem.mixtures, problem.block
    for i in range(SIZE):
        first = i // block * block
        x = np.column_stack([problem.features[:, first : first + block], np.ones(FRAMES)])
        weights = problem.gamma / mixtures.variances[..., i]
        k = np.einsum("tjm,jm,ta->a", weights, mixtures.means[..., i], x)
        g = np.einsum("tjm,ta,tb->ab", weights, x, x)
        assert_allclose(problem.statistics.k[i], k, atol=0.02)
        assert_allclose(problem.statistics.g[i], g, atol=0.02)
    assert problem.statistics.frames == pytest.approx(problem.gamma.sum())


@pytest.mark.parametrize("jacobian_weight", [0, 0.4, 1])
def test_equation_15_is_the_expected_log_likelihood_up_to_a_constant(problem, jacobian_weight):
    identity = identity_rows(SIZE, problem.block)
    candidates = np.random.default_rng(0).normal(identity, 0.2, (4, *identity.shape))
    direct = [problem.expected_log_likelihood(rows, jacobian_weight) for rows in candidates]
    found = problem.statistics.objective(candidates, jacobian_weight)
    assert_allclose(np.diff(found), np.diff(direct), atol=0.05)


@pytest.mark.parametrize("pattern", ["full", "no offset", "diagonal", "first feature fixed"])
def test_the_row_update_matches_a_generic_optimiser(problem, pattern):
    statistics, identity = problem.statistics, identity_rows(SIZE, problem.block)
    free = identity == 1 if pattern == "diagonal" else np.ones(identity.shape, bool)
    free[:, -1] = pattern != "no offset"
    if pattern == "first feature fixed":
        free[:, 0] = free[:: problem.block] = False

    def loss(values):
        rows = identity.copy()
        rows[free] = values
        return -statistics.objective(rows) / statistics.frames

    best, rows = minimize(loss, identity[free]), statistics.maximize(free, sweeps=300)
    assert_allclose(rows[~free], identity[~free])
    assert loss(rows[free]) == pytest.approx(best.fun, abs=1e-5)
    assert_allclose(rows[free], best.x, atol=0.01)

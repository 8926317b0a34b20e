import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax
from toy_models import component_scores, random_mixtures

from vtlnkit.hmm.mixtures import Mixtures, Occupancy


@pytest.mark.parametrize(("components", "size", "frames"), [(1, 1, 1), (3, 39, 50), (8, 2, 2000)])
def test_scores_match_scipy(components, size, frames):
    rng = np.random.default_rng(0)
    mixtures = random_mixtures(rng, 20, components, size)
    features = rng.normal(0, 2, (frames, size)).astype(np.float32)
    features[0] = 100
    expected = logsumexp(component_scores(mixtures, features), axis=2)
    chosen = np.int32([7, 0, 19])
    assert_allclose(mixtures.scores(features), expected, rtol=1e-5, atol=1e-4)
    assert_allclose(mixtures.scores(features, chosen), expected[:, chosen], rtol=1e-5, atol=1e-4)


def test_unused_places_score_nothing():
    mixtures = random_mixtures(np.random.default_rng(0), 4, 2, 3, spread=20)
    at_their_mean = np.zeros((1, 3), np.float32)
    assert_allclose(mixtures.widened(5).scores(at_their_mean), mixtures.scores(at_their_mean), 1e-5)


def test_moments_are_sums_under_the_gaussian_posteriors():
    rng = np.random.default_rng(0)
    mixtures = random_mixtures(rng, 4, 3, 5).widened(4)
    features, posteriors = rng.normal(size=(30, 5)).astype(np.float32), rng.random((30, 4))
    frames, densities = np.indices((30, 4), np.int32).reshape(2, -1)
    moments = mixtures.moments(features, Occupancy(frames, densities, posteriors.ravel()))
    gamma = posteriors[..., None] * softmax(component_scores(mixtures, features), axis=2)
    terms = np.column_stack([features, features**2, np.ones(30)])
    assert_allclose(moments, np.einsum("tjm,td->jmd", gamma, terms), atol=1e-3)


def test_splitting_reaches_each_target_and_keeps_the_mean():
    mixtures = random_mixtures(np.random.default_rng(0), 4, 2, 3)
    before = mixtures.means.copy()
    split = mixtures.split(np.array([1, 2, 3, 5]))
    assert np.count_nonzero(split.weights, axis=1).tolist() == [2, 2, 3, 5]
    assert len(np.unique(split.means[3], axis=0)) == 5
    assert_allclose(split.weights.sum(axis=1), 1)
    assert_allclose(
        np.einsum("jm,jmd->jd", split.weights, split.means),
        np.einsum("jm,jmd->jd", mixtures.weights, before),
    )
    assert_allclose(mixtures.means, before)


def test_uneven_mixtures_score_as_scipy_does_over_several_tiles():
    rng = np.random.default_rng(0)
    full = random_mixtures(rng, 150, 12, 3)
    weights = full.weights * (rng.random((150, 12)) < rng.random((150, 1)))
    weights[:, 5] = 0.1
    mixtures = Mixtures(weights, full.means, full.variances)
    features = rng.normal(0, 2, (300, 3)).astype(np.float32)
    components, chosen = component_scores(mixtures, features), rng.permutation(150)[:90]
    expected = logsumexp(components, axis=2)
    assert len(mixtures.packed.coefficients) == np.count_nonzero(weights)
    assert_allclose(mixtures.scores(features), expected, rtol=1e-5, atol=1e-4)
    assert_allclose(mixtures.scores(features, chosen), expected[:, chosen], rtol=1e-5, atol=1e-4)
    frames = np.arange(150, dtype=np.int32)
    likeliest = mixtures.means[mixtures.used][mixtures.likeliest(features, frames, frames)]
    assert_allclose(likeliest, mixtures.means[frames, components[frames, frames].argmax(axis=1)])

"""The chain against a sum over every path, and the segments against a loop over samples."""

from itertools import product

import numpy as np
import pytest

from vtlnkit.waveform.chain import chain_posteriors, estimate_stay, even_split, pooled_posteriors
from vtlnkit.waveform.segments import cut_segments, variance_floor

STAY = np.array([0.7, 0.2, 0.5, 1.0])


@pytest.mark.parametrize("must_finish", [False, True])
@pytest.mark.parametrize("count", [1, 3, 4, 8])
def test_posteriors_match_enumeration(count: int, must_finish: bool) -> None:
    emissions = np.random.default_rng(count).normal(0, 2, (count, 4))
    total, posteriors, moves = 0.0, np.zeros((count, 4)), np.zeros((4, 2))
    for steps in product([0, 1], repeat=count - 1):
        path = np.cumsum([0, *steps])
        if path[-1] > 3 or (must_finish and count >= 4 and path[-1] < 3):
            continue
        weight = np.exp(emissions[range(count), path].sum())
        weight *= np.where(steps, 1 - STAY[path[:-1]], STAY[path[:-1]]).prod()
        total += weight
        posteriors[range(count), path] += weight
        np.add.at(moves, (path[:-1], np.diff(path)), weight)
    found = chain_posteriors(emissions, STAY, must_finish=must_finish)
    assert found.log_likelihood == pytest.approx(np.log(total))
    # The search keeps its shares in single precision.
    np.testing.assert_allclose(found.posteriors, posteriors / total, atol=1e-6)
    np.testing.assert_allclose(found.moves, moves / total, atol=1e-6)


def test_pooling_sums_utterances_and_passes_over_empty_ones() -> None:
    emissions = np.random.default_rng(0).normal(size=(9, 4))
    pooled = pooled_posteriors(emissions, np.array([0, 2, 2, 9]), STAY, must_finish=True)
    parts = [chain_posteriors(part, STAY, must_finish=True) for part in np.split(emissions, [2])]
    assert pooled.log_likelihood == pytest.approx(sum(part.log_likelihood for part in parts))
    np.testing.assert_allclose(pooled.posteriors, np.vstack([part.posteriors for part in parts]))
    np.testing.assert_allclose(pooled.moves, parts[0].moves + parts[1].moves, atol=1e-12)


def test_a_state_that_never_stays_lasts_one_segment() -> None:
    found = chain_posteriors(np.zeros((5, 3)), np.array([0.0, 0.0, 1.0]), must_finish=False)
    np.testing.assert_allclose(found.posteriors, np.eye(3)[[0, 1, 2, 2, 2]], atol=1e-12)


def test_stay_is_the_share_of_stays() -> None:
    stay = estimate_stay(np.array([[3.0, 1.0], [0.0, 0.0], [0.0, 0.0]]))
    np.testing.assert_allclose(stay, [0.75, 0.5, 1.0])


def test_a_short_utterance_gives_every_state_a_first_share() -> None:
    shares, _ = even_split(np.array([0, 2]), 4)
    np.testing.assert_allclose(shares, [[0.5, 0.5, 0, 0], [0, 0, 0.5, 0.5]])


@pytest.mark.parametrize("length", [1, 2, 7, 14, 23])
def test_squared_errors_match_filtering(length: int) -> None:
    rng = np.random.default_rng(length)
    samples, coefficients = rng.normal(size=length), rng.normal(size=3)
    errors = np.convolve(samples, [1, *-coefficients])[:length] ** 2 + variance_floor(samples)
    expected = np.add.reduceat(errors, np.arange(0, length, 7))
    found = cut_segments([samples], 3, 7).squared_errors(coefficients[None])
    np.testing.assert_allclose(found[:, 0], expected, rtol=1e-10)

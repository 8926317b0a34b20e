import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp, softmax
from stated_settings import hmm
from toy_models import (
    accumulate,
    assert_healthy,
    batch_of,
    component_scores,
    dense,
    random_model,
    sample,
    say,
    train,
)

from vtlnkit.hmm.alignment import align, soft_align, soft_align_all
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.hmm.topology import build_topology
from vtlnkit.hmm.training import Step, schedule, update

TOPOLOGY = build_topology(hmm(states=3, silence_states=0), "ab", None)


def simulate(count, transcripts=("ab", "ba", "a", "b", "aba"), **options):
    rng = np.random.default_rng(0)
    model = random_model(rng, TOPOLOGY, **options)
    return model, [say(rng, model, transcripts[i % len(transcripts)]) for i in range(count)]


def one_update(model, utterances, settings):
    return update(model, accumulate(model, utterances, beam=math.inf), settings, Step())


def plain_e_step(model, features, words):
    """Textbook forward-backward: the likelihood, Gaussian posteriors, and each state's stays."""
    states = [state for word in words for state in model.topology.units[word]]
    components = component_scores(model.mixtures, features)
    emit, stay = np.exp(logsumexp(components, axis=2))[:, states], model.stay[states]
    matrix = np.diag(stay) + np.diag(1 - stay[:-1], k=1)
    alpha, beta = np.zeros((2, *emit.shape))
    alpha[0, 0], beta[-1, -1] = emit[0, 0], 1 - stay[-1]
    for t in range(1, len(emit)):
        alpha[t] = alpha[t - 1] @ matrix * emit[t]
        beta[-1 - t] = matrix @ (emit[-t] * beta[-t])
    total, to_state = alpha[-1] @ beta[-1], np.eye(len(model.stay))[states]
    gamma = (alpha * beta / total @ to_state)[..., None] * softmax(components, axis=2)
    stays = (alpha[:-1] * stay * emit[1:] * beta[1:]).sum(axis=0) / total @ to_state
    return math.log(total), gamma, stays


@pytest.mark.parametrize("prior", [0, 15])
def test_one_update_matches_a_plain_implementation(prior):
    model, utterances = simulate(20, components=2)
    totals, gammas, stays = zip(*(plain_e_step(model, *each) for each in utterances), strict=True)
    gamma, frames = np.concatenate(gammas), np.concatenate([rows for rows, _ in utterances])
    counts = gamma.sum(axis=0)
    means = np.einsum("tjm,td->jmd", gamma, frames) / counts[..., None]
    scatter = np.einsum("tjm,tjmd->jmd", gamma, (frames[:, None, None] - means) ** 2)
    typical = scatter.sum(axis=(0, 1)) / len(frames)

    statistics = accumulate(model, utterances, beam=math.inf)
    new = update(model, statistics, hmm(variance_prior=prior), Step())
    assert statistics.log_likelihood == pytest.approx(sum(totals), abs=0.01)
    assert_allclose(new.stay, sum(stays) / counts.sum(axis=1), atol=1e-3)
    assert_allclose(new.mixtures.weights, counts / counts.sum(axis=1, keepdims=True), atol=1e-3)
    assert_allclose(new.mixtures.means, means, atol=3e-3)
    variances = (scatter + prior * typical) / (counts[..., None] + prior)
    assert_allclose(new.mixtures.variances, variances, atol=5e-3)


@pytest.mark.parametrize("components", [1, 3, 5])
def test_a_batch_is_aligned_as_its_utterances_are_alone(components):
    model, utterances = simulate(6, transcripts=["ab" * 9, "a"], components=components)
    utterances[2] = utterances[2][0][:4], utterances[2][1]
    batch = batch_of([*utterances, (utterances[0][0], None)])
    found = soft_align_all(model, batch, beam=200)
    posteriors = np.split(dense(found.occupancy, len(batch.features), 6), batch.offsets[1:-1])
    for index in (2, 6):
        assert found.log_likelihoods[index] == -math.inf
        assert not posteriors[index].any()
    for index in (0, 1, 3, 4, 5):
        alone = soft_align(model, *utterances[index], beam=200)
        assert found.log_likelihoods[index] == pytest.approx(alone.log_likelihood, abs=1e-2)
        assert_allclose(
            posteriors[index], dense(alone.occupancy, *posteriors[index].shape), atol=1e-3
        )


def test_following_keeps_to_the_earlier_alignment_and_loses_nothing_there():
    model, utterances = simulate(10, transcripts=["abab"], components=2, spread=3)
    batch = batch_of(utterances)
    whole = soft_align_all(model, batch, beam=200)
    near = soft_align_all(model, batch, beam=200, near=whole.spans)
    assert_allclose(near.log_likelihoods, whole.log_likelihoods, atol=1e-2)
    # A model that has its words the wrong way round would much rather align elsewhere.
    swapped = replace(model, mixtures=model.mixtures.take([3, 4, 5, 0, 1, 2]))
    free, held = (soft_align_all(swapped, batch, beam=1e9, near=x) for x in (None, whole.spans))
    assert np.isfinite(held.log_likelihoods).all()
    assert held.log_likelihoods.sum() < free.log_likelihoods.sum() - 10


def test_statistics_of_shards_add_up():
    model, utterances = simulate(10, components=2)
    whole, first, second = (
        accumulate(model, part, beam=math.inf)
        for part in (utterances, utterances[:3], utterances[3:])
    )
    added = first + second
    assert_allclose(added.moments, whole.moments, rtol=1e-5, atol=1e-4)
    assert_allclose(added.moves, whole.moves)
    assert (added.log_likelihood, added.frames) == pytest.approx(
        (whole.log_likelihood, whole.frames)
    )


def test_the_likelihood_never_falls_without_prior_or_pruning():
    settings = hmm(mixtures=2, silence_states=3, iterations=10, split_iterations=8)
    topology, rng = build_topology(settings, "ab", None), np.random.default_rng(1)
    truth = random_model(rng, topology, components=2, spread=2)
    a, b, silence = *topology.units.values(), topology.silence
    utterances = [
        (sample(rng, truth, [*silence, *states, *silence]), words)
        for states, words in [(a + topology.short_pause + b, ("a", "b")), (b + a, ("b", "a"))] * 25
    ]
    _, history = train(topology, utterances, settings)
    steps = schedule(settings)
    # A split changes the model, and allowing pauses changes the graph.
    comparable = [steps[i + 1].is_comparable_with(steps[i]) for i in range(len(steps) - 1)]
    assert sum(comparable) >= 14
    assert np.diff(history)[comparable].min() > -1e-4
    assert history[-1] > history[0] + 0.5


def test_a_flat_start_recovers_the_model_behind_the_data():
    truth, utterances = simulate(300, size=4, spread=3)
    model, _ = train(TOPOLOGY, utterances, hmm(iterations=12))
    assert_allclose(model.mixtures.means, truth.mixtures.means, atol=0.15)
    assert_allclose(model.mixtures.variances, truth.mixtures.variances, rtol=0.2)
    assert_allclose(model.stay, truth.stay, atol=0.05)


def test_splitting_recovers_a_mixture():
    settings, rng = hmm(states=1, mixtures=2, split_iterations=40), np.random.default_rng(0)
    frames = rng.permutation(np.r_[rng.normal(-3, 1, (600, 2)), rng.normal(3, 0.5, (1400, 2))])
    utterances = [(rows, ("a",)) for rows in np.split(frames.astype(np.float32), 10)]
    mixtures = train(build_topology(settings, "a", None), utterances, settings)[0].mixtures
    assert_allclose(mixtures.weights[0], [0.3, 0.7], atol=0.01)
    assert_allclose(mixtures.means[0], [[-3, -3], [3, 3]], atol=0.15)
    assert_allclose(mixtures.variances[0], [[1, 1], [0.25, 0.25]], rtol=0.2)


@pytest.mark.parametrize(("frames_per_gaussian", "expected"), [(1, [3, 5]), (1e6, [1, 1])])
def test_states_get_the_gaussians_that_they_can_afford(frames_per_gaussian, expected):
    settings = hmm(
        states=1,
        silence_states=1,
        mixtures=3,
        silence_mixtures=5,
        frames_per_gaussian=frames_per_gaussian,
    )
    topology, rng = build_topology(settings, "a", None), np.random.default_rng(0)
    levels = np.repeat([0, 8, 0], 20)[:, None]
    utterances = [(np.float32(rng.normal(levels, 1, (60, 2))), ("a",)) for _ in range(20)]
    model, _ = train(topology, utterances, settings)
    assert np.count_nonzero(model.mixtures.weights, axis=1).tolist() == expected


def test_unvisited_states_keep_their_parameters():
    model, utterances = simulate(20, transcripts=["a"], components=2)
    new, unseen = one_update(model, utterances, hmm(variance_prior=10)), list(TOPOLOGY.units["b"])
    assert_healthy(new)
    assert_array_equal(new.stay[unseen], model.stay[unseen])
    for name in ("weights", "means", "variances"):
        assert_allclose(getattr(new.mixtures, name)[unseen], getattr(model.mixtures, name)[unseen])


def test_a_starved_gaussian_is_dropped():
    model, utterances = simulate(20, components=2)
    means = model.mixtures.means.copy()
    means[0, 1] = 100
    far = replace(model, mixtures=Mixtures(model.mixtures.weights, means, model.mixtures.variances))
    new = one_update(far, utterances, hmm())
    assert_healthy(new)
    assert new.mixtures.weights[0].tolist() == [1, 0]


def test_variances_stop_at_the_floor():
    model, utterances = simulate(20, spread=5)
    floor = 0.5 * np.concatenate([rows for rows, _ in utterances]).var(axis=0)
    variances = one_update(model, utterances, hmm(variance_floor=0.5)).mixtures.variances
    assert_allclose(variances.min(axis=(0, 1)), floor, rtol=1e-3)


@pytest.mark.parametrize("columns", [slice(0, 1), slice(None)])
@pytest.mark.parametrize("value", [0, 3])
def test_constant_features_train(columns, value):
    _, utterances = simulate(20)
    for rows, _ in utterances:
        rows[:, columns] = value
    model, history = train(TOPOLOGY, utterances, hmm(mixtures=2))
    assert_healthy(model)
    assert np.isfinite(history).all()


def test_states_that_always_last_one_frame_can_still_stay():
    model, utterances = simulate(20, transcripts=["a"])
    assert_healthy(one_update(model, [(rows[:3], words) for rows, words in utterances], hmm()))


@pytest.mark.parametrize(("frames", "words"), [(5, ("a", "b")), (5, ())])
def test_an_utterance_that_cannot_be_aligned_is_left_out(frames, words):
    model, _ = simulate(0)
    rows = np.zeros((frames, 3), np.float32)
    assert align(model, rows, words, beam=100) is None
    assert soft_align(model, rows, words, beam=100) is None
    statistics = accumulate(model, [(rows, words)], beam=100)
    assert statistics.frames == 0
    assert_allclose(update(model, statistics, hmm(), Step()).mixtures.means, model.mixtures.means)

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from stated_settings import hmm
from toy_models import random_model

from vtlnkit.hmm.topology import build_topology
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.fmllr import Fmllr
from vtlnkit.normalize.interface import summed
from vtlnkit.normalize.model_adaptation import Map, Mllr

SIZE = 3
both_methods = pytest.mark.parametrize(
    "normalizer", [Map(method="map", per="test"), Mllr(method="mllr")], ids=["map", "mllr"]
)


@pytest.fixture(scope="module")
def model():
    topology = build_topology(hmm(states=8, silence_states=3), list("abcde"), None)
    return random_model(np.random.default_rng(0), topology, components=3, size=SIZE)


def statistics(model, means, frames, variance_scale=1.0, stay=None):
    """What `frames` from each Gaussian would give, if they had these `means`."""
    counts = np.full((*means.shape[:2], 1), float(frames))
    squares = means**2 + variance_scale * model.mixtures.variances
    stay = model.stay if stay is None else stay
    return {
        "moments": np.concatenate([counts * means, counts * squares, counts], axis=2).reshape(
            -1, 2 * SIZE + 1
        ),
        "moves": frames * np.column_stack([stay, 1 - stay]),
    }


def adapted(normalizer, model, *arguments, **options):
    estimate = normalizer.update(statistics(model, *arguments, **options), model)
    return estimate.adaptation.model(model)


def test_map_moves_a_mean_halfway_at_its_prior_frames(model):
    means = model.mixtures.means
    found = adapted(Map(method="map", prior_frames=7), model, means + 2, 7)
    assert_allclose(found.mixtures.means, means + 1, atol=1e-5)


def test_mllr_recovers_one_transform_of_speech_and_another_of_silence(model):
    means, random = model.mixtures.means, np.random.default_rng(1)
    speech, silence = (means @ random.normal(size=(SIZE, SIZE)) + bias for bias in (1, -2))
    planted = np.where(model.topology.is_silent[:, None, None], silence, speech)
    found = adapted(Mllr(method="mllr", classes=1, prior_frames=1e-3), model, planted, 10)
    assert_allclose(found.mixtures.means, planted, atol=1e-3)


def test_more_speech_gets_more_classes_and_a_closer_fit(model):
    planted, normalizer = np.abs(model.mixtures.means), Mllr(method="mllr", prior_frames=1)
    errors, classes = [], []
    for frames in (10, 1000):
        adaptation = normalizer.update(statistics(model, planted, frames), model).adaptation
        assert_allclose(adaptation.mean_weights.sum(axis=0), 1)
        classes.append(len(adaptation.mean_weights))
        errors.append(np.square(adaptation.model(model).mixtures.means - planted).mean())
    assert classes == [2, 9]
    assert errors[1] < 0.8 * errors[0]


@both_methods
def test_planted_variances_and_self_loops_are_recovered(model, normalizer):
    normalizer = normalizer.model_copy(update={"variances": True, "self_loops": True})
    stay = np.sqrt(model.stay)
    found = adapted(normalizer, model, model.mixtures.means + 1, 1e6, variance_scale=2, stay=stay)
    assert_allclose(found.mixtures.variances, 2 * model.mixtures.variances, rtol=1e-2)
    assert_allclose(found.stay, stay, rtol=1e-2)


def test_stacked_adaptations_equal_one_after_the_other(model):
    random, shape = np.random.default_rng(2), model.mixtures.means.shape
    first, second = (
        Adaptation(
            mean_transforms=random.normal(size=(2, SIZE, SIZE + 1)),
            mean_weights=random.random((2, shape[0])),
            mean_shifts=random.normal(size=(50, SIZE)),
            shifted=random.integers(shape[:2], size=(50, 2)),
            variance_scales=random.uniform(0.5, 2, (shape[0], SIZE)),
            stay_shifts=random.normal(size=len(model.stay)),
        )
        for _ in range(2)
    )
    stacked, expected = first.then(second).model(model), second.model(first.model(model))
    assert_allclose(stacked.mixtures.means, expected.mixtures.means, atol=1e-9)
    assert_allclose(stacked.mixtures.variances, expected.mixtures.variances)
    assert_allclose(stacked.stay, expected.stay)


@both_methods
def test_adaptation_to_some_utterances_suits_the_others(system, child, normalizer):
    evidence = system.evidence(child)
    adaptation = normalizer.estimate(evidence.part([0, 1, 2, 3])).adaptation
    unheard = evidence.part([4])
    before, after = unheard, unheard.under(adaptation)
    assert after.log_likelihood(Adaptation()) > before.log_likelihood(Adaptation()) + 1


@both_methods
def test_statistics_add_over_speakers(system, child, normalizer):
    evidence = system.evidence(child)
    parts = summed(normalizer.accumulate(evidence.part(part)) for part in ([0, 1], [2, 3, 4]))
    pooled, whole = normalizer.update(parts, system.model), normalizer.estimate(evidence)
    means = (found.adaptation.model(system.model).mixtures.means for found in (pooled, whole))
    assert_allclose(*means, atol=1e-2)


@both_methods
def test_silence_can_be_adapted_alone(system, child, normalizer):
    normalizer = normalizer.model_copy(update={"adapt": "silence", "self_loops": True})
    found = normalizer.estimate(system.evidence(child)).adaptation.model(system.model)
    moved = (found.mixtures.means != system.model.mixtures.means).any(axis=(1, 2))
    assert_allclose(moved, system.model.topology.is_silent)


@both_methods
def test_without_words_the_model_is_left_alone(system, child, normalizer):
    estimate = normalizer.estimate(replace(system.evidence(child), transcripts=[()] * 5))
    assert not estimate.adaptation.changes_model
    assert "unadapted" in estimate.warning


@pytest.mark.parametrize("method", [Fmllr, Map, Mllr])
def test_an_utterance_without_confidence_counts_for_nothing(system, child, method):
    evidence = system.evidence(child)
    confidences = np.ones(evidence.speech.frames)
    evidence.speech.split(confidences)[0][:] = 0
    doubted = replace(evidence, confidences=confidences)

    def result(given, power):
        adaptation = method(method="any", confidence_power=power).estimate(given).adaptation
        return next(iter(adaptation.arrays().values()))

    assert_allclose(result(doubted, 1), result(doubted.part([1, 2, 3, 4]), 1), atol=1e-2)
    assert_allclose(result(doubted, 0), result(evidence, 0))
    assert not np.allclose(result(doubted, 1), result(evidence, 1), atol=1e-2)

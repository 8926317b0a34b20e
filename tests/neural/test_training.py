"""A network on synthetic rows, each of which is its density's mean in noise."""

import numpy as np
import pytest

pytest.importorskip("torch", reason="needs PyTorch, from the extra `neural`")

from vtlnkit.errors import UserError
from vtlnkit.neural import network as network_module
from vtlnkit.neural.network import Network
from vtlnkit.neural.settings import NetworkSettings
from vtlnkit.neural.training import Example, Survey, Trainer, adapted_weights

SETTINGS = NetworkSettings(width=32, dilations=(1, 2), epochs=2, learning_rate=0.01)
PHONE_STATES = np.array([0, 0, 1, 1, 2, 3])
MEANS = np.random.default_rng(0).normal(0, 24, (6, 12))


def examples(count, seed, means=MEANS):
    random, found = np.random.default_rng(seed), []
    for _ in range(count):
        densities = random.integers(0, 6, 10).repeat(4)
        rows = (means[densities] + random.normal(0, 20, (40, 12))).clip(-127, 127)
        found.append(Example(rows.astype(np.int8), densities.repeat(2)))
    return found


def trainer(settings=SETTINGS):
    data = examples(16, 1)
    survey = Survey.of((one.densities for one in data), np.zeros(6, bool))
    return Trainer(settings, data, survey, fewest_steps=60)


def trained(settings=SETTINGS, stops=(60,)):
    own = trainer(settings)
    weights, moments, start = own.first_weights(PHONE_STATES), {}, 0
    for stop in stops:
        weights, moments, _ = own.train(weights, moments, range(start, stop))
        start = stop
    return weights


def accuracy(network, data):
    pairs = ((network.scores([rows], slice(0, 80)), densities) for rows, densities in data)
    return np.mean([scores.argmax(axis=1) == densities for scores, densities in pairs])


@pytest.fixture(scope="module")
def weights():
    return trained()


@pytest.mark.parametrize("sequence_epochs", [0, 2])
def test_either_criterion_learns_the_densities(sequence_epochs):
    settings = SETTINGS.model_copy(update={"sequence_epochs": sequence_epochs})
    assert accuracy(Network.from_arrays(settings, trained(settings)), examples(8, 2)) > 0.9


def test_training_that_stops_and_goes_on_ends_in_the_same_weights(weights):
    resumed = trained(stops=(7, 40, 60))
    assert all(np.array_equal(resumed[name], weights[name]) for name in weights)
    reseeded = trained(SETTINGS.model_copy(update={"seed": 1}))
    assert not np.array_equal(reseeded["members.0.input.weight"], weights["members.0.input.weight"])


def test_members_learn_apart_and_their_scores_are_averaged():
    settings = SETTINGS.model_copy(update={"members": 2})
    both, resumed = trained(settings), trained(settings, stops=(25, 60))
    assert all(np.array_equal(resumed[name], both[name]) for name in both)
    shared = {name: both[name] for name in ("phone_states", "log_prior")}
    alone = [
        Network.from_arrays(
            SETTINGS,
            shared | {n.replace(own, "members.0."): both[n] for n in both if n.startswith(own)},
        )
        for own in ("members.0.", "members.1.")
    ]
    assert all(accuracy(network, examples(8, 2)) > 0.9 for network in alone)
    heard = [examples(1, 2)[0].rows], slice(0, 80)
    first, second = (network.scores(*heard) for network in alone)
    assert np.abs(first - second).mean() > 0.05
    together = Network.from_arrays(settings, both).scores(*heard)
    assert together == pytest.approx((first + second) / 2, abs=1e-4)


@pytest.mark.parametrize("lacking", ["members.0.input.weight", "members.0.by_density.bias"])
def test_weights_that_lack_a_part_are_refused(weights, lacking):
    with pytest.raises(UserError, match="do not fit the settings"):
        Network.from_arrays(SETTINGS, {name: weights[name] for name in weights.keys() - {lacking}})


def test_a_stretch_has_the_scores_that_it_has_in_the_whole(weights, monkeypatch):
    network = Network.from_arrays(SETTINGS.model_copy(update={"precision": "float32"}), weights)
    rows = examples(1, 3)[0].rows
    whole = network.scores([rows], slice(0, 79))
    posteriors = np.exp(whole + SETTINGS.prior_scale * weights["log_prior"])
    np.testing.assert_allclose(posteriors.sum(axis=1), 1, atol=1e-4)
    monkeypatch.setattr(network_module, "_BLOCK_ROWS", 5)
    np.testing.assert_allclose(network.scores([rows], slice(13, 62)), whole[13:62], atol=1e-4)


def test_adapting_to_other_means_wins_back_the_accuracy(weights):
    moved = MEANS + np.random.default_rng(5).normal(0, 24, MEANS.shape)
    heard, unheard = examples(16, 6, moved), examples(8, 7, moved)
    shifts = adapted_weights(SETTINGS.model_copy(update={"epochs": 15}), weights, None, heard)
    before = accuracy(Network.from_arrays(SETTINGS, weights), unheard)
    assert before < 0.85 < accuracy(Network.from_arrays(SETTINGS, weights, shifts), unheard)


def test_long_silences_at_the_ends_are_not_trained_on():
    densities = np.array([0] * 200 + [1] * 1200 + [0] * 200)
    pieces = Survey.of([densities], np.array([True, False])).pieces
    assert (pieces[0, 1], pieces[-1, 2]) == (88, 712)
    assert np.array_equal(pieces[1:, 1], pieces[:-1, 2])
    assert (pieces[:, 2] - pieces[:, 1]).max() <= 256

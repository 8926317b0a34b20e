import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from stated_settings import hmm
from toy_models import assert_healthy, dense, random_model, say

from vtlnkit.hmm.alignment import align, best_path, soft_align
from vtlnkit.hmm.grammars import isolated_graph
from vtlnkit.hmm.hmmlearn_bridge import join_words, to_hmmlearn, train_word, word_model
from vtlnkit.hmm.topology import build_topology

TOPOLOGY = build_topology(hmm(states=3, silence_states=0), "ab", None)
FLOOR = np.full(3, 0.01)


def test_an_exported_word_agrees_with_the_native_search():
    rng = np.random.default_rng(0)
    model = random_model(rng, TOPOLOGY, components=2)
    # hmmlearn has no final state and stays in the last one for free. So the last frame is one that
    # only the last state explains, and that state's stays cost next to nothing.
    model.mixtures.means[5, 1], model.stay[5] = 12, 1 - 1e-9
    rows = np.float32(np.vstack([rng.normal(size=(20, 3)), [12, 12, 12]]))
    exported, leaving = to_hmmlearn(word_model(model, "b")), math.log(1 - model.stay[5])

    total, posteriors = exported.score_samples(rows)
    found = soft_align(model, rows, ("b",), beam=math.inf)
    assert found.log_likelihood == pytest.approx(total + leaving, abs=1e-3)
    assert_allclose(dense(found.occupancy, 21, 6)[:, 3:], posteriors, atol=2e-3)

    best, states = exported.decode(rows)
    path = align(model, rows, ("b",), beam=math.inf)
    assert path.log_likelihood == pytest.approx(best + leaving, abs=1e-3)
    assert (path.states - 3).tolist() == states.tolist()


def test_a_word_of_phones_exports_in_order_and_samples():
    lexicon = {"w": (("y", "x", "y"), ("x",))}
    topology = build_topology(hmm(units="phone", states=1, silence_states=3), "w", lexicon)
    model = random_model(np.random.default_rng(0), topology, components=2)
    mixtures, stay = word_model(model, "w")
    exported = to_hmmlearn((mixtures.widened(3), stay))
    assert_allclose(exported.means_[:, :2], model.mixtures.means[[1, 0, 1]])
    rows, states = exported.sample(40, random_state=0)
    assert set(np.diff(states)) == {0, 1}
    assert np.isfinite(exported.score(rows))


def test_words_trained_by_hmmlearn_recover_the_model_and_recognise():
    rng = np.random.default_rng(0)
    truth = random_model(rng, TOPOLOGY, spread=4)
    examples = {word: [say(rng, truth, word)[0] for _ in range(40)] for word in "ba"}
    words = {
        word: train_word(rows, FLOOR, hmm(iterations=5, mixtures=1 + (word == "b")), None)
        for word, rows in examples.items()
    }
    model = join_words(TOPOLOGY, words)
    assert_healthy(model)
    mixtures = model.mixtures
    assert np.count_nonzero(mixtures.weights, axis=1).tolist() == [1, 1, 1, 2, 2, 2]
    means = np.einsum("jm,jmd->jd", mixtures.weights, mixtures.means)
    assert_allclose(means, truth.mixtures.means[:, 0], atol=0.35)
    assert_allclose(model.stay, truth.stay, atol=0.12)
    graph = isolated_graph(TOPOLOGY, "ab")
    for word in "ab" * 5:
        assert best_path(model, say(rng, truth, word)[0], graph, beam=math.inf).words == (word,)


def test_hmmlearn_survives_constant_features_and_starved_gaussians():
    rng = np.random.default_rng(0)
    model = random_model(rng, TOPOLOGY, components=2)
    examples = [say(rng, model, "a")[0] * np.float32([0, 1, 1]) for _ in range(8)]
    model.mixtures.means[0, 1] = model.mixtures.means[2] = 1000
    word = train_word(examples, FLOOR, hmm(split_iterations=3), word_model(model, "a"))
    assert_healthy(join_words(TOPOLOGY, {"a": word, "b": word}))
    assert word[0].weights[0].tolist() == [1, 0]
    assert word[0].variances[0, 0, 0] == FLOOR[0]
    assert (word[0].means[2] == 1000).all()

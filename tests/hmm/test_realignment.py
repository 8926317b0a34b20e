"""Viterbi training on synthetic features with planted contexts, pronunciations and pauses."""

import json
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from toy_models import assert_healthy, batch_of

from vtlnkit.errors import UserError
from vtlnkit.experiment.model_files import describe_topology, read_model, write_model
from vtlnkit.frontend.splicing import Projection
from vtlnkit.hmm.alignment import align
from vtlnkit.hmm.mixtures import Mixtures, Occupancy
from vtlnkit.hmm.realignment.alignments import NO_STAYS
from vtlnkit.hmm.realignment.iteration import Totals, accumulate, first_model, projected, update
from vtlnkit.hmm.realignment.schedule import Iteration, model_size, refinement, schedule
from vtlnkit.hmm.realignment.splitting import split
from vtlnkit.hmm.realignment.transforms import (
    LdaStatistics,
    MlltStatistics,
    lda_matrix,
    mllt_matrix,
)
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.topology import BEGIN, build_topology
from vtlnkit.store.array_files import read_arrays, write_arrays

LEXICON = {
    "ab": (("a", "b"),),
    "ba": (("b", "a"),),
    "cb": (("c", "b"), ("c", "a")),
    "ac": (("a", "c"),),
    "<unk>": (("spn",),),
    "unheard": (("c", "c", "a"),),
}
SOUNDS = {
    "a": (8, 0, 0, 0),
    "b": (0, 8, 0, 0),
    "c": (0, 0, 8, 0),
    "spn": (5, 5, 5, 0),
    "": (-6, -6, -6, 0),
}
SHIFT = 4.0


def utterance(rng, words):
    """`a` is shifted after `b`. Mostly, `cb` is said the first way and a pause follows `ac`."""
    phones = [""]
    for word in words:
        phones += LEXICON[word][word == "cb" and rng.random() < 0.2]
        phones += [""] * (rng.random() < (0.8 if word == "ac" else 0.1))
    means = np.array([SOUNDS[phone] for phone in [*phones, ""]], float)
    means[1:-1, 3] = [SHIFT * (pair == ("b", "a")) for pair in pairwise(phones)]
    frames = np.repeat(means, rng.integers(5, 10, len(means)), axis=0)
    return rng.normal(frames).astype("f4"), tuple(words)


@pytest.fixture(scope="module")
def speech():
    rng = np.random.default_rng(0)
    said = [utterance(rng, rng.choice(["ab", "ba", "cb", "ac"], 5).tolist()) for _ in range(150)]
    return [*said, utterance(rng, ["ab", "<unk>"]), (said[0][0][:4], said[0][1])]


def run(model, settings, plan, shards):
    kept = [NO_STAYS] * len(shards)
    for iteration in plan:
        totals = Totals()
        for index, batch in enumerate(shards):
            names = [f"{index}-{number}" for number in range(len(batch.transcripts))]
            part, kept[index] = accumulate(
                model, settings, iteration, projected(model, batch), names, kept[index]
            )
            totals += part
        model, last = (
            update(model, settings, iteration, totals),
            totals if iteration.alignment == "best" else None,
        )
        if last:
            aligned = last
    return model, aligned


def train(speech, shards=1, **keys):
    settings = HmmSettings(
        **{
            "units": "phone",
            "states": 1,
            "silence_states": 1,
            "short_pause": False,
            "frames_per_state": 50,
            "gaussians": 8,
            "training": "viterbi",
            **keys,
        }
    )
    topology = build_topology(
        settings, [word for _, words in speech for word in words or ()], LEXICON
    )
    batches = [batch_of(speech[first::shards]) for first in range(shards)]
    frames = batch_of(speech).features.astype(float)
    plan = schedule(settings, [np.diff(batch.offsets) for batch in batches], 4)
    model = first_model(topology, frames.mean(axis=0), frames.var(axis=0))
    return *run(model, settings, plan, batches), settings


@pytest.fixture(scope="module")
def cross_word(speech):
    return train(speech, context="cross-word")


def shift_at_the_start_of_a_word(model, left):
    ids, mixtures = model.topology.unit_ids, model.mixtures
    ((state,),) = model.topology.states_in_context(ids[left], ids["a"], ids["b"], BEGIN)
    return mixtures.weights[state] @ mixtures.means[state, :, 3]


def test_context_is_learnt_across_words_only_when_asked_for(speech, cross_word):
    found = [shift_at_the_start_of_a_word(cross_word[0], left) for left in "bc"]
    assert found == pytest.approx([SHIFT, 0], abs=0.3)
    internal, totals, _ = train(speech, context="word")
    assert shift_at_the_start_of_a_word(internal, "b") == shift_at_the_start_of_a_word(
        internal, "c"
    )
    monophones = train(speech)
    assert monophones[0].topology.density_count == 5 < internal.topology.density_count
    assert monophones[1].log_likelihood < cross_word[1].log_likelihood > totals.log_likelihood


def test_pronunciations_and_pauses_are_counted(speech, cross_word):
    topology = cross_word[0].topology
    (usual, _), (rare, _) = topology.pronunciation_weights("cb")
    assert (usual, math.exp(rare)) == pytest.approx((0, 0.25), abs=0.1)
    pauses = [topology.pronunciation_weights(word)[0][1] for word in ("ac", "ba", "unheard")]
    assert pauses == pytest.approx([0.8, 0.1, 0.275], abs=0.08)
    unlearnt = train(speech[:20], pronunciation_probabilities=False)[0].topology
    assert unlearnt.pronunciation_weights("cb") == ((0.0, 0.5), (0.0, 0.5))


def test_what_cannot_be_aligned_is_named_and_a_rare_unit_survives(speech, cross_word):
    model, totals, _ = cross_word
    assert totals.failed == ("0-151",)
    assert totals.frames == sum(len(rows) for rows, _ in speech[:-1])
    assert_healthy(model)
    assert align(model, *speech[-2], beam=200).words == ("ab", "<unk>")
    with pytest.raises(UserError, match="No training utterance could be aligned"):
        train(speech[-1:])


def test_statistics_of_shards_add(speech, cross_word):
    model, _, settings = cross_word
    whole, parts = [batch_of(speech)], [batch_of(speech[:50]), batch_of(speech[50:])]
    plan = [
        Iteration("best", "lda", static_size=4),
        Iteration("kept", "tree", 20),
        Iteration("kept", "mllt"),
    ]
    settings = settings.model_copy(update={"lda_context": 1, "lda_size": 4})
    one, two = (run(model, settings, plan, shards)[0] for shards in (whole, parts))
    assert describe_topology(one.topology) == describe_topology(two.topology)
    assert_allclose(one.projection.matrix, two.projection.matrix, atol=1e-3)
    assert_allclose(one.mixtures.means, two.mixtures.means, atol=1e-2)


def test_refinement_follows_the_features_and_keeps_the_states(speech, cross_word):
    model, _, settings = cross_word
    moved = [batch_of([(rows + np.float32([0, 0, 0, 0.8]), words) for rows, words in speech])]
    refined, _ = run(model, settings, refinement(), moved)
    assert refined.topology is model.topology
    assert shift_at_the_start_of_a_word(refined, "b") == pytest.approx(SHIFT + 0.8, abs=0.3)


@pytest.fixture(scope="module")
def stored(speech, tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    model = train(speech, 2, context="cross-word", lda=True, lda_context=1, lda_size=6)[0]
    write_model(folder, model)
    return model, folder


def test_a_model_with_lda_is_read_as_it_was_written(speech, stored):
    model, read = stored[0], read_model(stored[1])
    assert read.projection.matrix.shape == (6, 12)
    assert describe_topology(read.topology) == describe_topology(model.topology)
    batch = batch_of(speech[:1])
    paths = [align(m, projected(m, batch).features, speech[0][1], beam=200) for m in (model, read)]
    assert paths[0].log_likelihood == paths[1].log_likelihood


@pytest.mark.parametrize(
    "damage",
    [
        lambda described, _: described["tree"]["nodes"][0].__setitem__(2, 0),
        lambda described, _: described["tree"]["roots"][0].__setitem__(0, -9999),
        lambda described, _: described["tree"]["questions"].clear(),
        lambda described, _: described["densities"].__setitem__(0, 9999),
        lambda described, _: described["lexicon"].update(ab=[["q"]]),
        lambda described, _: described.pop("silence"),
        lambda _, arrays: arrays.update(sizes=arrays["sizes"] + 1),
        lambda _, arrays: arrays.update(stay=arrays["stay"][1:]),
        lambda _, arrays: arrays.update(projection=arrays["projection"][1:]),
    ],
)
def test_a_damaged_model_is_refused(stored, tmp_path, damage):
    described = json.loads((stored[1] / "model.json").read_text())
    arrays = dict(read_arrays(stored[1] / "model.npz"))
    damage(described, arrays)
    (tmp_path / "model.json").write_text(json.dumps(described))
    write_arrays(tmp_path / "model.npz", arrays)
    with pytest.raises(UserError, match=r"model\.(json|npz): is damaged"):
        read_model(tmp_path)


def test_splicing_stays_inside_each_utterance():
    features = np.column_stack([np.arange(5.0), np.full(5, 99)])
    spliced = Projection(1, 1, np.eye(3)).apply(features, np.array([0, 2, 5]))
    assert spliced.tolist() == [[0, 0, 1], [0, 1, 1], [2, 2, 3], [2, 3, 4], [3, 4, 4]]


def test_lda_solves_the_generalised_eigenproblem():
    rng = np.random.default_rng(0)
    classes = rng.integers(0, 6, 3000)
    features = (
        (rng.normal(size=(6, 4))[classes] + rng.normal(size=(3000, 4))) @ rng.normal(size=(4, 4))
    ).astype("f4")
    centres = np.array([features[classes == index].mean(axis=0) for index in range(6)])[classes]
    _, directions = scipy.linalg.eigh(
        np.cov(centres.T, ddof=0), np.cov((features - centres).T, ddof=0)
    )

    def found(rows, size):
        statistics = LdaStatistics.of(rows, np.array([0, 3000]), 0, Occupancy.of_path(classes), 7)
        return lda_matrix(statistics, size)

    assert_allclose(
        np.abs(found(features, 3)), np.abs(directions.T[::-1][:3]), rtol=1e-3, atol=1e-4
    )
    assert found(np.column_stack([features, features.sum(axis=1)]), 39).shape == (4, 5)


def test_mllt_undoes_a_planted_mixing():
    rng = np.random.default_rng(0)
    classes, mixing = (
        np.repeat(np.arange(8, dtype=np.int32), 2000),
        np.eye(3) + rng.normal(0, 0.3, (3, 3)),
    )
    features = rng.normal(0, rng.uniform(0.3, 3, (8, 3))[classes]) @ mixing.T
    frames, undone = np.arange(len(classes), dtype=np.int32), mixing
    for _ in range(30):
        variances = features.reshape(8, -1, 3).var(axis=1, keepdims=True)
        mixtures = Mixtures(np.ones((8, 1)), np.zeros((8, 1, 3)), variances)
        matrix = mllt_matrix(MlltStatistics.of(mixtures, features, frames, classes))
        features, undone = features @ matrix.T, matrix @ undone
    assert_allclose(
        np.sort(np.abs(undone) / np.abs(undone).max(axis=1)[:, None])[:, :2], 0, atol=0.05
    )


def test_splitting_halves_the_heaviest_and_keeps_the_mean():
    means = np.random.default_rng(0).normal(size=(4, 20))
    weights = np.array([0.2, 0.8, 1, 1])
    before = Mixtures.from_rows(np.array([2, 1, 1]), weights, means, np.ones((4, 20)))
    after = split(before, np.array([3, 1, 5]))
    assert_array_equal(after.sizes, [3, 1, 5])
    new_weights, new_means, _ = after.rows()
    assert new_weights[:4].tolist() == [0.2, 0.4, 0.4, 1]
    assert len(np.unique(new_means, axis=0)) == 9
    assert_allclose(new_weights @ new_means, weights @ means)


def test_sizes_follow_the_speech_and_early_models_see_a_bounded_part():
    settings = HmmSettings(units="phone", context="cross-word", lda=True)
    assert model_size(settings, 10**5) < model_size(settings, 10**6) < model_size(settings, 10**9)
    assert model_size(settings.model_copy(update={"leaves": 7, "gaussians": 9}), 10**6) == (7, 9)
    plan = schedule(settings, [list(range(100, 400, 3))] * 1000, 13)
    assert (plan[0].shard_step > 10, plan[0].longest < 250, plan[-1].shard_step) == (True, True, 1)
    for before, after in pairwise(plan):
        assert after.alignment != "kept" or before.shard_step == after.shard_step


@pytest.mark.parametrize(
    "keys",
    [
        {"lda": True, "training": "baum-welch"},
        {"lda": True, "backend": "hmmlearn"},
        {"context": "cross-word", "units": "word"},
        {"leaves": 100},
    ],
)
def test_keys_that_contradict_each_other_are_refused(keys):
    with pytest.raises(ValidationError, match="need"):
        HmmSettings(**keys)


def test_a_shard_without_transcripts_adds_nothing(speech):
    keys = {"context": "cross-word", "lda": True, "lda_context": 1, "variances": "unit"}
    padded = [part for spoken in speech[:20] for part in (spoken, (spoken[0], None))]
    model, totals, _ = train(padded, 2, **keys)
    assert totals.frames == sum(len(rows) for rows, _ in speech[:20])
    assert_healthy(model)


def test_an_mllt_update_raises_the_likelihood_of_the_front_ends_features(speech, cross_word):
    model, _, settings = cross_word
    mixing = np.eye(4) + np.random.default_rng(0).normal(0, 0.4, (4, 4))
    batch = batch_of(speech[:-1])
    names = [""] * len(batch.transcripts)
    _, stays = accumulate(model, settings, Iteration("best"), batch, names)

    def after(estimates):
        mixed = replace(model, projection=Projection(0, 4, mixing))
        for iteration in (*[Iteration()] * 4, Iteration(estimates=estimates), Iteration("best")):
            totals, _ = accumulate(
                mixed, settings, iteration, projected(mixed, batch), names, stays
            )
            mixed = update(mixed, settings, iteration, totals)
        return totals.log_likelihood / totals.frames + np.linalg.slogdet(mixed.projection.matrix)[1]

    assert after("mllt") > after("gaussians") + 0.05

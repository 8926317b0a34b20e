"""Shift and bias, on speech drawn from a model whose means were moved by a known transform."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError
from scipy.special import softmax
from stated_settings import frontend, hmm
from toy_models import random_model, say

from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.alignment import align, soft_align
from vtlnkit.hmm.topology import build_topology
from vtlnkit.normalize.adaptation import UNADAPTED
from vtlnkit.normalize.interface import Evidence
from vtlnkit.normalize.registry import find_normalizer
from vtlnkit.normalize.shift.regression import layout_of
from vtlnkit.normalize.shift.weighting import baum_welch_shares, viterbi_shares
from vtlnkit.recognizer.passes import estimate_speaker

METHODS = ["bias", "fixed-shift", "variable-shift"]
WORDS = tuple("abcdef")
CHANNELS = 6
FBANK = {"kind": "fbank", "subtract_frame_mean": True, "energy": "normalized", "deltas": 0}


def shift(method, **changes):
    stated = {"voicing": "none", "prior_frames": 0, "temperature": 0, "rounds": 3}
    return find_normalizer(method)(method=method, **stated | changes)


class DrawnSpeech:
    """Stands in for `Speech`, with features that are given."""

    projection = None

    def __init__(self, utterances, settings):
        self.settings, self.rows = settings, np.concatenate(utterances)
        self.frames, self.ends = len(self.rows), np.cumsum([len(each) for each in utterances])

    def __len__(self):
        return len(self.ends)

    def static(self, warp):
        return self.rows

    def in_context(self, rows):
        return rows

    def split(self, rows):
        return np.split(rows, self.ends[:-1])


def planted(method, *, deltas=0, takes=40, state_voicing=1.0):
    """The evidence of a speaker, and that speaker's true means."""
    rng = np.random.default_rng(0)
    settings = frontend(**FBANK | {"filters": CHANNELS, "deltas": deltas})
    topology = build_topology(hmm(states=4), WORDS, None)
    model = random_model(rng, topology, components=2, size=settings.size, spread=3)
    a, b, c = {
        "bias": (0, 1, 0),
        "fixed-shift": (0.3, 0.75, -0.05),
        "variable-shift": (np.linspace(0, 0.4, CHANNELS), 0.8, np.linspace(0.3, 0, CHANNELS)),
    }[method]
    means = model.mixtures.means
    blocks = means.reshape(*means.shape[:2], deltas + 1, -1).copy()
    padded = np.pad(blocks[..., 1:], [(0, 0)] * 3 + [(1, 1)], mode="edge")
    blocks[..., 1:] = a * padded[..., :-2] + b * padded[..., 1:-1] + c * padded[..., 2:]
    blocks[:, :, 0] += rng.normal(0, 0.8, CHANNELS + 1)
    voiced = np.resize(state_voicing, len(means))
    moved = means + voiced[:, None, None] * (blocks.reshape(means.shape) - means)
    speaker = replace(model, mixtures=replace(model.mixtures, means=moved))
    rows, words = zip(*(say(rng, speaker, [word]) for word in WORDS * takes), strict=True)
    speech = DrawnSpeech(rows, settings)
    evidence = Evidence(speech, words, [UNADAPTED] * len(rows), model, 1e9, {"voicing": voiced})
    return replace(evidence, measured=np.ones((speech.frames, 1))), moved


def adapted_means(normalizer, evidence):
    for _ in range(normalizer.rounds):
        evidence = replace(evidence, current=normalizer.estimate(evidence).adaptation)
    return evidence.current.model(evidence.model).mixtures.means


def distance(first, second):
    return np.sqrt(np.mean((first - second) ** 2))


@pytest.mark.parametrize("deltas", [0, 1])
@pytest.mark.parametrize(("weighting", "temperature"), [("viterbi", 0), ("baum_welch", 1)])
@pytest.mark.parametrize("method", METHODS)
def test_a_planted_transform_is_recovered_without_labels(method, weighting, temperature, deltas):
    evidence, truth = planted(method, deltas=deltas, takes=20)
    unlabelled = replace(evidence, transcripts=[("a",)] * len(evidence.speech), choices=WORDS)
    normalizer = shift(method, weighting=weighting, temperature=temperature)
    assert distance(evidence.model.mixtures.means, truth) > 0.3
    assert distance(adapted_means(normalizer, unlabelled), truth) < 0.07


def test_the_planted_coefficients_are_recovered_and_a_simpler_transform_falls_short():
    evidence, truth = planted("fixed-shift")
    matrix = shift("fixed-shift").estimate(evidence).adaptation.mean_transforms[0]
    assert_allclose(matrix[3, 1:6], [0, 0.3, 0.75, -0.05, 0], atol=0.02)
    assert distance(adapted_means(shift("bias"), evidence), truth) > 0.5


def test_states_move_as_far_as_they_are_voiced():
    evidence, truth = planted("fixed-shift", state_voicing=[0, 0.5, 1])
    assert distance(adapted_means(shift("fixed-shift", voicing="states"), evidence), truth) < 0.05
    assert distance(adapted_means(shift("fixed-shift"), evidence), truth) > 0.3


def test_unvoiced_frames_are_ignored():
    evidence, truth = planted("bias")
    spoilt = slice(evidence.speech.ends[100])
    evidence.speech.rows[spoilt] += 2
    evidence.measured[spoilt] = 0
    assert distance(adapted_means(shift("bias", voicing="frames"), evidence), truth) < 0.05
    assert distance(adapted_means(shift("bias"), evidence), truth) > 0.3


def test_a_prior_as_heavy_as_the_speech_halves_the_bias():
    evidence, truth = planted("bias")
    found = adapted_means(shift("bias", prior_frames=evidence.speech.frames), evidence)
    assert distance(found, (truth + evidence.model.mixtures.means) / 2) < 0.04


def test_supervision_ignores_the_grammar():
    evidence, _ = planted("bias", takes=2)
    wrong = replace(evidence, transcripts=[("a",)] * len(evidence.speech))
    supervised = adapted_means(shift("bias", transcripts="true"), replace(wrong, choices=WORDS))
    assert_allclose(supervised, adapted_means(shift("bias"), wrong))
    assert distance(supervised, adapted_means(shift("bias"), evidence)) > 0.1


@pytest.mark.parametrize(
    ("weigh", "search", "temperature"),
    [(viterbi_shares, align, 5), (baum_welch_shares, soft_align, 1)],
)
def test_words_count_by_their_tempered_likelihood(weigh, search, temperature):
    rng = np.random.default_rng(1)
    model = random_model(rng, build_topology(hmm(states=4), WORDS, None), 2, spread=0.3)
    rows, _ = say(rng, model, ["a"])
    likelihoods = np.array([search(model, rows, (w,), beam=1e9).log_likelihood for w in WORDS])
    shares = weigh(model, rows, [(word,) for word in WORDS], temperature, 1e9)
    by_word = shares.average(np.eye(len(WORDS))[shares.densities // 4])
    assert_allclose(by_word, [softmax(likelihoods / temperature)] * len(rows), atol=1e-3)


def test_the_parameter_counts_are_the_papers():
    settings = frontend(**FBANK, filters=27)
    counts = [layout_of(settings, kind).count for kind in ("none", "fixed", "variable")]
    assert counts == [28, 31, 107]
    assert layout_of(settings, "fixed", reach=2).count == 33


def test_nothing_to_learn_from_leaves_the_model_alone():
    evidence, _ = planted("bias", takes=1)
    whispered = replace(evidence, measured=0 * evidence.measured)
    for poor in (whispered, replace(evidence, transcripts=[()] * len(WORDS))):
        estimate = shift("variable-shift", voicing="both").estimate(poor)
        assert estimate.adaptation is UNADAPTED
        assert "too little voiced speech" in estimate.warning


def test_settings_that_cannot_work_are_refused():
    assert not shift("bias").check(frontend())
    assert "frontend.kind: fbank" in shift("fixed-shift").check(frontend())[0]
    with pytest.raises(ValidationError, match="training_rounds"):
        shift("bias", training_rounds=1)


def test_the_frame_mean_is_subtracted(child):
    settings = frontend(**FBANK, mean="none")
    plain = settings.model_copy(update={"subtract_frame_mean": False})
    found, raw = (Speech(child.spectra, each).features() for each in (settings, plain))
    assert_allclose(found[:, 1:], raw[:, 1:] - raw[:, 1:].mean(axis=1, keepdims=True), atol=1e-4)
    assert_allclose(found[:, 0], raw[:, 0])
    assert settings.has_dependent_features
    assert not plain.has_dependent_features


def test_connected_synthetic_speech_fits_better_with_each_richer_transform(system_for, child):
    system = system_for(**FBANK | {"mean": "none", "deltas": 1})
    evidence = system.evidence(child, shift("bias", voicing="both"))
    voicing, is_silent = evidence.reference["voicing"], system.model.topology.is_silent
    assert voicing[is_silent].max() < 0.2 < 0.6 < np.median(voicing[~is_silent])
    fits = [evidence.log_likelihood(UNADAPTED)]
    for method in METHODS:
        adaptation = estimate_speaker(shift(method, voicing="both"), evidence, None)[0].adaptation
        adapted = replace(evidence, model=adaptation.model(system.model))
        fits.append(adapted.log_likelihood(UNADAPTED))
    assert (np.diff(fits) > 0).all()

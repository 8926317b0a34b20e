from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.fmllr import Fmllr, prior_statistics
from vtlnkit.normalize.scorer import MixtureScorer
from vtlnkit.normalize.transform_statistics import identity_rows
from vtlnkit.recognizer.decoders import words_of
from vtlnkit.recognizer.passes import estimate_speaker

SIZE = 39
BLOCKS = {"full": 39, "block": 13, "diagonal": 1}


def fmllr(**settings):
    return Fmllr(**{"method": "fmllr", "frames_per_parameter": 1, "rounds": 4} | settings)


def pattern(block):
    return np.kron(np.eye(SIZE // block), np.ones((block, block)))


@pytest.mark.parametrize(("structure", "block"), BLOCKS.items())
def test_a_planted_transform_is_undone(system, structure, block):
    random = np.random.default_rng(0)
    evidence = system.evidence(system.men[0])
    spread = evidence.features().std(axis=0)
    matrix = np.eye(SIZE) + random.normal(0, 0.25 / block**0.5, (SIZE, SIZE)) * pattern(block)
    planted = np.column_stack([matrix * spread[:, None] / spread, random.normal(0, 0.2) * spread])
    distorted = replace(evidence, earlier=[Adaptation(transform=planted)] * len(evidence.earlier))
    normalizer = fmllr(structure=structure, prior_frames=0, silence_weight=1, rounds=8)

    def normalized(given):
        return estimate_speaker(normalizer, given, None)[0].adaptation.features(given.speech)

    before = np.square((distorted.features() - evidence.features()) / spread).mean()
    after = np.square((normalized(distorted) - normalized(evidence)) / spread).mean()
    assert after < 0.2 * before


@pytest.mark.parametrize("block", BLOCKS.values())
def test_the_prior_alone_gives_the_identity(system, block):
    prior = prior_statistics(system.model.mixtures, block)
    rows = prior.maximize(np.ones(prior.k.shape, bool))
    assert_allclose(rows, identity_rows(SIZE, block), atol=1e-6)


def test_less_speech_gets_a_simpler_transform(system, child):
    evidence = system.evidence(child)
    frames = evidence.occupancy(evidence.features(), silence_weight=0.1).weights.sum()
    for structure, block in BLOCKS.items():
        normalizer = fmllr(frames_per_parameter=frames / (block + 1.5), silence_weight=0.1)
        estimate = normalizer.estimate(evidence)
        assert_allclose(estimate.adaptation.transform[:, :-1] != 0, pattern(block))
        assert (estimate.warning is None) == (structure == "full")
    estimate = fmllr(frames_per_parameter=frames).estimate(evidence)
    assert estimate.adaptation.transform is None
    assert "too little speech" in estimate.warning


def test_it_mends_a_mismatched_speaker(system, child):
    evidence = system.evidence(child)

    def right(adaptations):
        paths = system.decoder.decode(MixtureScorer(system.model), evidence.speech, adaptations)
        return sum(words_of(p) == said for p, said in zip(paths, child.transcripts, strict=True))

    adapted = [estimate.adaptation for estimate in estimate_speaker(fmllr(), evidence, None)]
    assert right(adapted) > right(evidence.earlier)


def test_sets_of_utterances_share_an_estimate(system, child):
    estimates = estimate_speaker(fmllr(per=2, rounds=1), system.evidence(child), None)
    sizes = np.unique([id(estimate) for estimate in estimates], return_counts=True)[1]
    assert sorted(sizes) == [1, 2, 2]

"""Normalisers on spliced and projected features.

The projection here gives the static features and their derivatives, so the same model fits, and
the results can be compared with those without a projection.
"""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from stated_normalizers import emss, grid

from vtlnkit.frontend.splicing import Projection
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.registry import METHODS, find_normalizer
from vtlnkit.normalize.vtln.emss import matrix_scores

SLOPE = np.arange(-2, 3) / 10
TAPS = np.array([np.eye(9)[4], np.pad(SLOPE, 2), np.convolve(SLOPE, SLOPE)])
DERIVATIVES = Projection(4, 13, np.kron(TAPS, np.eye(13)))


def projected(evidence):
    return replace(evidence, speech=evidence.speech.projected(DERIVATIVES))


def test_parts_stay_projected_until_it_is_undone(system, child):
    speech = system.evidence(child).speech
    doubled = speech.projected(replace(DERIVATIVES, matrix=2 * DERIVATIVES.matrix[:26]))
    assert doubled.size == 26
    expected = speech.utterance(1).features()
    assert_allclose(doubled.utterance(1).features(), 2 * expected[:, :26], atol=1e-3)
    assert_allclose(doubled.utterance(1).projected(None).features(), expected)


def test_composed_matrices_score_as_the_sufficient_statistics_do(system, child):
    evidence = system.evidence(child, emss(rounds=1))
    aligned = evidence.features()
    # Without the silence, the utterances' edges, where the two differ, are left out.
    occupancy = evidence.occupancy(aligned, silence_weight=0)
    plain, composed = (
        matrix_scores(given, aligned, occupancy) for given in (evidence, projected(evidence))
    )
    assert_allclose(composed, plain, atol=1e-2)


@pytest.mark.parametrize(
    "normalizer",
    [grid(), emss(), emss(rounds=1, jacobian_weight=1), emss(apply="matrix"), emss("dfw")],
)
def test_a_warp_is_found_and_applied_as_without_the_projection(system, child, normalizer):
    evidence = system.evidence(child, normalizer)
    plain, found = normalizer.estimate(evidence), normalizer.estimate(projected(evidence))
    assert found.warp == plain.warp
    features = projected(evidence).features(found.adaptation)
    assert_allclose(features[:, :26], evidence.features(plain.adaptation)[:, :26], atol=1e-3)


@pytest.mark.parametrize("method", ["fmllr", "bias", "map", "mllr"])
def test_adaptation_raises_the_likelihood(system, child, method):
    evidence = projected(system.evidence(child))
    adaptation = find_normalizer(method)(method=method).estimate(evidence).adaptation
    adapted = evidence.with_adapted_model(adaptation).log_likelihood(adaptation)
    assert adapted > evidence.log_likelihood(Adaptation()) + 0.2


def test_methods_that_cannot_work_say_so():
    def refuses(method, **settings):
        normalizer = find_normalizer(method)(method=method, **settings)
        assert not normalizer.check_model(projected=False, crosses_words=False)
        return bool(normalizer.check_model(projected=True, crosses_words=True))

    assert set(filter(refuses, METHODS)) == {
        "hmm2",
        "hmm2-formants",
        "fixed-shift",
        "variable-shift",
    }
    assert refuses("fmllr", structure="block")
    assert refuses("emss", fit="cmllr")

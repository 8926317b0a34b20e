import numpy as np
import pytest
from numpy.testing import assert_allclose
from stated_settings import frontend

from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import NO_WARP, Warp
from vtlnkit.normalize.adaptation import UNADAPTED, Adaptation, adapted_features

FIRST, SECOND = np.random.default_rng(0).normal(size=(2, 13, 14))


@pytest.fixture
def speech(child):
    return Speech(child.spectra, frontend(deltas=0))


def affine(matrix, features):
    return features @ matrix[:, :-1].T + matrix[:, -1]


def test_the_warp_comes_first_and_then_each_transform_in_order(speech):
    stack = Adaptation(transform=FIRST).then(Adaptation(Warp(0.8))).then(Adaptation(None, SECOND))
    expected = affine(SECOND, affine(FIRST, speech.features(Warp(0.8))))
    assert_allclose(stack.features(speech), expected, atol=1e-2)


def test_a_later_warp_replaces_an_earlier_one():
    earlier = Adaptation(Warp(0.8))
    assert earlier.then(Adaptation(NO_WARP)).warp == NO_WARP
    assert earlier.then(UNADAPTED).warp == Warp(0.8)


def test_each_utterance_keeps_its_own_adaptation(speech):
    adaptations = [Adaptation(Warp(0.8 + 0.05 * i)) for i in range(len(speech))]
    found = speech.split(adapted_features(speech, adaptations, Adaptation(transform=FIRST)))
    for i, adaptation in enumerate(adaptations):
        expected = affine(FIRST, speech.split(speech.features(adaptation.warp))[i])
        assert_allclose(found[i], expected, atol=1e-2)

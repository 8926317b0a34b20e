"""The insertion penalty that follows the misfit, on models of one feature."""

import numpy as np
import pytest

from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import Spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.topology import build_topology
from vtlnkit.normalize.adaptation import UNADAPTED
from vtlnkit.normalize.scorer import MixtureScorer
from vtlnkit.recognizer.decoders import SearchSettings
from vtlnkit.recognizer.grammar import Language, Search
from vtlnkit.recognizer.misfit import misfit_per_word

# The states of "a", "b" and silence have unit variance and these means.
A, B, SILENCE = 0, 4, -20
TOPOLOGY = build_topology(HmmSettings(states=1, silence_states=1), ["a", "b"], None)
MEANS = np.array([A, B, SILENCE], float).reshape(3, 1, 1)
MODEL = AcousticModel(
    TOPOLOGY, Mixtures(np.ones((3, 1)), MEANS, np.ones((3, 1, 1))), np.full(4, 0.9)
)


class Planted(Speech):
    """Speech whose one feature is given. It is kept in the place of the spectrum."""

    def __init__(self, *utterances):
        rows = np.concatenate(utterances, dtype=np.float32)
        offsets = np.cumsum([0, *map(len, utterances)])
        super().__init__(Spectra(rows[:, None], rows, offsets), FrontendSettings(deltas=0))

    def static(self, warp=None):
        return self.spectra.power


def decoder_with(**keys):
    return Search(Language(("a", "b")), SearchSettings(**keys)).decoder(TOPOLOGY)


def decoded(decoder, *utterances):
    return decoder.decode(MixtureScorer(MODEL), Planted(*utterances), [UNADAPTED] * len(utterances))


def test_the_misfit_is_what_the_best_states_would_gain_inside_words():
    # A frame at 3 scores (9 - 1) / 2 better in "b" than in "a".
    utterances = [[SILENCE, A, 3, 3, A, SILENCE], [B, B, SILENCE, A], [A, A]]
    scored = [
        (MODEL.transitions, MODEL.mixtures.scores(np.array(rows, np.float32)[:, None]))
        for rows in utterances
    ]
    assert misfit_per_word(TOPOLOGY, scored, [("a",), ("b", "a"), ()]) == pytest.approx(8 / 3)
    assert misfit_per_word(TOPOLOGY, scored, [(), (), ("a", "b", "a")]) is None


@pytest.mark.parametrize("lattices", [False, True])
def test_penalizing_a_decoder_equals_building_it_with_that_penalty(lattices):
    said = [SILENCE, *[A] * 9, SILENCE, SILENCE, *[B] * 9, A, *[B] * 9, SILENCE]
    (raised,) = decoded(decoder_with(insertion_penalty=2, lattices=lattices).penalized(5), said)
    (built,) = decoded(decoder_with(insertion_penalty=7, lattices=lattices), said)
    assert raised.words == built.words == ("a", "b")
    assert raised.log_likelihood == pytest.approx(built.log_likelihood)


@pytest.mark.parametrize("lattices", [False, True])
def test_only_the_speaker_who_fits_badly_loses_a_short_word(lattices):
    with_short_word = [*[A] * 20, B, B, B]
    fitting, drawling = [A] * 40, [A, A, A, B] * 10 + [A] * 3
    decoder = decoder_with(misfit_penalty=0.5, lattices=lattices)
    assert decoded(decoder, *[fitting] * 5, with_short_word)[-1].words == ("a", "b")
    assert decoded(decoder, *[drawling] * 5, with_short_word)[-1].words == ("a",)
    plain = decoder_with(lattices=lattices)
    assert decoded(plain, *[drawling] * 5, with_short_word)[-1].words == ("a", "b")


def test_a_speaker_who_says_nothing_is_decoded_as_nothing():
    assert decoded(decoder_with(misfit_penalty=0.35), [SILENCE] * 9)[0].words == ()

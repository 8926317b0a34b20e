import math

import numpy as np
import pytest
from stated_settings import hmm

from vtlnkit.hmm.grammars import isolated_graph, loop_graph, transcript_graph
from vtlnkit.hmm.search import forward_backward, viterbi
from vtlnkit.hmm.settings import DecodeSettings
from vtlnkit.hmm.topology import build_topology

LEXICON = {"a": (("x",), ("z", "y")), "b": (("y", "x"),), "new": (("z",), ("q",)), "no": (("q",),)}
PHONES = build_topology(hmm(units="phone", states=2, silence_states=3), ["a", "b"], LEXICON)
WORDS = build_topology(hmm(states=2, silence_states=0), "abc", None)
DECODE = DecodeSettings(language_weight=3, insertion_penalty=0.7, beam=1e9)


def follow(graph, topology, units, run=viterbi, **options):
    """Search on frames that each allow one density. Only the graph's weights are scored."""
    named = {**topology.units, "sil": topology.silence, "sp": topology.short_pause}
    spoken = np.array([topology.densities[state] for unit in units for state in named[unit]])
    scores = np.where(spoken[:, None] == graph.densities, 0, -1e4).astype(np.float32)
    found = run(graph, np.zeros((len(topology.densities), 2)), scores, beam=math.inf, **options)
    return found if found and found.log_likelihood > -5e3 else None


def test_words_are_kept_if_the_trained_phones_spell_them():
    assert PHONES.lexicon == {"a": LEXICON["a"], "b": LEXICON["b"], "new": (("z",),)}
    assert PHONES.fewest_frames(["a", "b"]) == 6


def test_the_short_pause_is_tied_to_the_middle_of_silence():
    (pause,) = PHONES.short_pause
    assert pause not in PHONES.silence
    assert PHONES.densities[pause] == PHONES.densities[PHONES.silence[1]]
    path = follow(transcript_graph(PHONES, ("a", "a")), PHONES, ["x", "sp", "x"], states=True)
    assert path.states[2] == pause


@pytest.mark.parametrize(
    ("units", "frames"),
    [
        ("x y x", [(0, 2), (2, 6)]),
        ("z y y x", [(0, 4), (4, 8)]),
        ("sil x sp y x sil", [(3, 5), (6, 10)]),
        ("x sil sil y x", [(0, 2), (8, 12)]),
    ],
)
def test_a_transcript_allows_variants_and_pauses(units, frames):
    path = follow(transcript_graph(PHONES, ("a", "b")), PHONES, units.split())
    assert path.segments == (("a", *frames[0]), ("b", *frames[1]))


@pytest.mark.parametrize("units", ["y x x", "x sil", "x y sp x", "sp x y x", "x y x x y x"])
def test_a_transcript_allows_nothing_else(units):
    assert follow(transcript_graph(PHONES, ("a", "b")), PHONES, units.split()) is None


def test_without_pauses_silence_comes_only_at_the_ends():
    graph = transcript_graph(PHONES, ("a", "b"), False)
    assert follow(graph, PHONES, ["sil", "x", "y", "x", "sil"])
    assert follow(graph, PHONES, ["x", "sil", "y", "x"]) is None


def test_a_transcript_is_a_distribution_over_durations():
    topology = build_topology(hmm(states=1, silence_states=1), "ab", None)
    graph, transitions = transcript_graph(topology, ("a", "b")), np.log([[0.2, 0.8]] * 4)
    each = [
        forward_backward(graph, transitions, np.zeros((frames, 3), np.float32), beam=math.inf)
        for frames in range(2, 60)
    ]
    assert sum(math.exp(found.log_likelihood) for found in each) == pytest.approx(1, abs=1e-5)


def test_an_isolated_grammar_takes_exactly_one_word():
    graph = isolated_graph(PHONES, ["a", "b"])
    assert follow(graph, PHONES, ["sil", "z", "y", "sil"]).words == ("a",)
    assert follow(graph, PHONES, ["sil"]) is None
    assert follow(graph, PHONES, ["x", "y", "x"]) is None


def test_a_loop_charges_each_word_its_weight_and_penalty():
    path = follow(loop_graph(WORDS, "abc", DECODE), WORDS, "abba")
    assert path.words == tuple("abba")
    assert path.log_likelihood == pytest.approx(4 * (3 * math.log(1 / 3) - 0.7))


def test_a_loop_hears_no_words_in_silence():
    assert follow(loop_graph(PHONES, ["a", "b"], DECODE), PHONES, ["sil"]).words == ()


@pytest.mark.parametrize("seed", range(10))
def test_a_narrow_beam_finds_the_same_words_in_whatever_order_they_are_listed(seed):
    topology = build_topology(hmm(states=4, silence_states=0), "abc", None)
    transitions = np.full((12, 2), math.log(0.5))
    scores = np.random.default_rng(seed).normal(0, 5, (60, 12)).astype(np.float32)
    found = [
        viterbi(graph, transitions, scores.take(graph.densities, axis=1), beam=8).segments
        for words in ("abc", "bca", "cab")
        for graph in [loop_graph(topology, words, DecodeSettings(language_weight=1))]
    ]
    assert found[0] == found[1] == found[2]

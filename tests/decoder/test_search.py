import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from decoder.enumeration import NO_PRUNING, WORDS, Case
from scipy.special import logsumexp

from vtlnkit.decoder import search as searching
from vtlnkit.decoder.lattice import Weights
from vtlnkit.decoder.network import build_network
from vtlnkit.decoder.search import Pruning, search
from vtlnkit.errors import UserError
from vtlnkit.hmm.grammars import loop_graph
from vtlnkit.hmm.search import viterbi
from vtlnkit.hmm.settings import DecodeSettings, HmmSettings
from vtlnkit.hmm.topology import build_topology
from vtlnkit.language.ngrams import NgramModel

KINDS = [
    {},
    {"order": 4, "short_pause": False},
    {"order": 2, "silence": 0},
    {"context": "word", "silence": 1},
    {"context": "none", "order": 1, "learnt": False},
    {"context": "none", "silence": 0},
]


def long_case(seed, frames=300):
    case = Case(seed)
    shape = (frames, case.scores.shape[1])
    case.scores = np.random.default_rng(seed).normal(-50, 4, shape).astype(np.float32)
    return case


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_an_unpruned_lattice_holds_every_path_once_with_its_score(kind, seed):
    case = Case(seed + 4 * KINDS.index(kind), **kind)
    lattice = case.search()
    assert lattice.complete
    for weights in (case.weights, Weights(0.0, 0.0), Weights(6.0, -3.0)):
        scores = np.array([case.score(path, weights) for path in case.paths()])
        best = lattice.best_path(weights)
        assert best.log_likelihood == pytest.approx(scores.max(), abs=1e-3)
        winners = np.flatnonzero(scores > scores.max() - 1e-3)
        assert best.segments in [case.paths()[index].segments for index in winners]
        total = lattice.forward(lattice.scores(weights), adds=True)[-1]
        assert total == pytest.approx(logsumexp(scores), abs=1e-3)
    counted = lattice.forward(np.zeros(len(lattice.arcs)), adds=True)[-1]
    assert round(np.exp(counted)) == len(case.paths())


@pytest.mark.parametrize(
    "shape",
    [{}, {"states": 1}, {"silence_states": 0}, {"short_pause": False}, {"units": "phone"}],
    ids=str,
)
def test_a_word_loop_scores_as_the_loop_graph_does(shape):
    rng = np.random.default_rng(1)
    lexicon = Case(3).topology.lexicon
    topology = build_topology(HmmSettings(**{"states": 3, **shape}), WORDS, lexicon)
    transitions = np.log(rng.dirichlet([3, 3], len(topology.densities)))
    scores = rng.normal(-50, 6, (120, topology.density_count)).astype(np.float32)
    graph = loop_graph(topology, WORDS, DecodeSettings(language_weight=2, insertion_penalty=1.5))
    expected = viterbi(graph, transitions, scores[:, graph.densities].copy(), beam=1e9)
    network = build_network(topology, NgramModel.uniform(WORDS))
    found = search(network, transitions, scores, Weights(2, 1.5)).best_path()
    assert found.log_likelihood == pytest.approx(expected.log_likelihood, abs=1e-2)
    assert [part[1:] for part in found.segments] == [part[1:] for part in expected.segments]


@pytest.mark.parametrize("beam", [0.0, 3.0, 8.0])
def test_the_lattice_beam_keeps_what_pruning_the_whole_lattice_keeps(beam):
    case = long_case(2, 40)
    expected = case.search().pruned(beam)
    found = case.search(replace(NO_PRUNING, lattice_beam=beam))
    assert found.best_path().segments == expected.best_path().segments
    assert np.sort(found.scores()) == pytest.approx(np.sort(expected.scores()), abs=1e-2)


def test_memory_that_runs_out_changes_nothing(monkeypatch):
    case, pruning = long_case(5), Pruning(lattice_beam=10)
    expected = case.search(pruning)
    monkeypatch.setattr(searching, "_FIRST_TOKENS", 128)
    monkeypatch.setattr(searching, "_FIRST_RECORDS", 2)
    monkeypatch.setattr(searching, "_CACHE_ENTRIES", 2)
    found = case.search(pruning)
    assert np.array_equal(found.arcs, expected.arcs)


@pytest.mark.parametrize(
    "narrow", [{"beam": 3.0}, {"max_active": 1}, {"max_active": 5}, {"word_end_beam": 0.1}], ids=str
)
def test_each_pruning_setting_trades_score(narrow):
    case, wide = long_case(4), replace(NO_PRUNING, lattice_beam=5.0, boundary_beam=0.0)
    pruned = case.search(replace(wide, **narrow))
    assert pruned.frames[-1] == len(case.scores)
    assert pruned.best_path().log_likelihood < case.search(wide).best_path().log_likelihood - 1


@pytest.mark.parametrize("damage", [-np.inf, np.nan, np.inf])
def test_a_search_that_dies_out_returns_the_words_so_far(damage):
    case = long_case(6, 60)
    whole = case.search(Pruning(lattice_beam=5)).best_path()
    case.scores[50] = damage
    lattice = case.search(Pruning(lattice_beam=5))
    assert not lattice.complete
    assert lattice.frames[-1] == 50
    assert lattice.best_path().segments[:4] == whole.segments[:4]


@pytest.mark.parametrize("silence", [0, 3])
@pytest.mark.parametrize("frames", [0, 1])
def test_an_utterance_too_short_for_any_path_is_incomplete(frames, silence):
    case = Case(1, silence=silence, short_pause=False)
    case.scores = case.scores[:frames]
    lattice = case.search()
    assert not lattice.complete
    assert len(lattice.best_path().words) <= frames
    assert np.isfinite(lattice.best_path().log_likelihood)


def test_a_second_pass_keeps_to_the_words_of_the_first():
    case, pruning = long_case(7), Pruning(lattice_beam=4)
    first = case.search(pruning)
    again = case.search(pruning, within=first)
    assert again.best_path().segments == first.best_path().segments
    assert len(first.words) > 2
    two_words = build_network(case.topology, NgramModel.uniform(first.words[:2]))
    narrow = search(two_words, case.transitions, case.scores, case.weights, pruning)
    assert set(case.search(pruning, within=narrow).words) == set(first.words[:2])


def test_threads_share_a_network_that_was_pickled():
    case, pruning = long_case(8), Pruning(lattice_beam=5)
    expected = case.search(pruning)
    case.network = pickle.loads(pickle.dumps(case.network))
    with ThreadPoolExecutor(3) as pool:
        for lattice in pool.map(case.search, [pruning] * 6):
            assert np.array_equal(lattice.arcs, expected.arcs)


def test_what_cannot_be_searched_is_refused():
    case = Case(0)
    with pytest.raises(UserError, match="letter case"):
        build_network(case.topology, NgramModel.uniform(["A", "B"]))
    with pytest.raises(ValueError, match="densities"):
        search(case.network, case.transitions, case.scores[:, :-1], case.weights)
    with pytest.raises(ValueError, match="transitions"):
        search(case.network, case.transitions[:-1], case.scores, case.weights)
    with pytest.raises(ValueError, match="positive"):
        Pruning(beam=0)

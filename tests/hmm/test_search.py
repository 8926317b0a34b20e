import math
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from toy_models import dense

from vtlnkit.hmm.graph import GraphBuilder
from vtlnkit.hmm.search import forward_backward, viterbi

DENSITIES = (2, 0, 1, 2, 3, 0)  # six states, of which two pairs are tied
JUNCTIONS, FRAMES = 4, 6


class Path(NamedTuple):
    score: float = 0.0
    stays: tuple = ()
    """Each state that is visited, and for how many frames."""
    segments: tuple = ()

    @property
    def states(self):
        return [state for state, frames in self.stays for _ in range(frames)]


class RandomSearch:
    """A graph with skips, loops and ties, and every path through it."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        ends = [(0, 1), (1, 2), (2, 3), *rng.integers(JUNCTIONS, size=(3, 2)).tolist()]
        self.chains = [
            (*pair, rng.integers(6, size=rng.integers(1, 3)).tolist(), rng.normal(), word)
            for pair, word in zip(ends, ["a", None, "b", "c", None, "d"], strict=True)
        ]
        self.skips = [
            (*sorted(rng.choice(JUNCTIONS, 2, replace=False).tolist()), rng.normal())
            for _ in range(rng.integers(4))
        ]
        self.transitions = np.log(rng.dirichlet([2, 2], len(DENSITIES)))
        self.scores = rng.normal(-3, 2, (FRAMES, 4)).astype(np.float32)
        self.paths = list(self._from_junction(0, Path()))

    def arguments(self):
        builder = GraphBuilder(DENSITIES)
        for _ in range(JUNCTIONS):
            builder.junction()
        for chain in self.chains:
            builder.chain(*chain)
        for skip in self.skips:
            builder.skip(*skip)
        graph = builder.build()
        return graph, self.transitions, self.scores.take(graph.densities, axis=1)

    def _from_junction(self, junction, path):
        start = len(path.states)
        if junction == JUNCTIONS - 1 and start == FRAMES:
            yield path
        for source, target, weight in self.skips:
            if source == junction:
                yield from self._from_junction(target, path._replace(score=path.score + weight))
        for source, target, states, weight, word in self.chains:
            if source == junction:
                for after in self._through(states, path._replace(score=path.score + weight)):
                    said = ((word, start, len(after.states)),) if word else ()
                    onward = after._replace(segments=after.segments + said)
                    yield from self._from_junction(target, onward)

    def _through(self, states, path):
        if not states:
            yield path
            return
        state, start = states[0], len(path.states)
        stay, leave = self.transitions[state]
        for frames in range(1, FRAMES - start + 1):
            emitted = self.scores[start : start + frames, DENSITIES[state]].sum(dtype=float)
            score = path.score + emitted + (frames - 1) * stay + leave
            longer = Path(score, (*path.stays, (state, frames)), path.segments)
            yield from self._through(states[1:], longer)


@pytest.fixture(scope="module", params=range(15))
def search(request):
    return RandomSearch(request.param)


def test_forward_backward_matches_enumeration(search):
    total = logsumexp([path.score for path in search.paths])
    posteriors, moves = np.zeros((FRAMES, 4)), np.zeros((len(DENSITIES), 2))
    for path in search.paths:
        share = math.exp(path.score - total)
        posteriors[range(FRAMES), np.take(DENSITIES, path.states)] += share
        for state, frames in path.stays:
            moves[state] += share * (frames - 1), share
    found = forward_backward(*search.arguments(), beam=math.inf, smallest=0.0)
    assert found.log_likelihood == pytest.approx(total, abs=1e-4)
    assert_allclose(dense(found.occupancy, FRAMES, 4), posteriors, atol=1e-4)
    assert_allclose(found.moves, moves, atol=1e-4)


@pytest.mark.parametrize("states", [False, True])
def test_viterbi_matches_enumeration(search, states):
    best = max(path.score for path in search.paths)
    winners = [path for path in search.paths if path.score > best - 1e-5]
    found = viterbi(*search.arguments(), beam=math.inf, states=states)
    assert found.log_likelihood == pytest.approx(best, abs=1e-4)
    assert (found.segments, found.states.tolist()) in [
        (path.segments, path.states if states else []) for path in winners
    ]


def test_pruned_posteriors_are_those_of_the_surviving_paths(search):
    found = forward_backward(*search.arguments(), beam=2.0, smallest=0.0)
    assert found.log_likelihood <= logsumexp([path.score for path in search.paths]) + 1e-4
    assert_allclose(dense(found.occupancy, FRAMES, 4).sum(axis=1), 1, atol=1e-4)
    assert found.moves.sum() == pytest.approx(FRAMES, abs=1e-3)


def parallel_chains(*chains):
    count = sum(map(len, chains))
    builder = GraphBuilder(range(count))
    start, end = builder.junction(), builder.junction()
    for chain in chains:
        builder.chain(start, end, chain, word=str(chain[0]))
    return builder.build(sequential=True), np.full((count, 2), math.log(0.5))


@pytest.mark.parametrize("run", [forward_backward, viterbi])
@pytest.mark.parametrize("gap", [20, 5000])
def test_a_search_that_misses_the_end_is_retried_wider(run, gap):
    scores = np.tile(np.float32([0, -gap, -gap]), (3, 1))
    found = run(*parallel_chains([0, 1, 2]), scores, beam=10)
    assert found.log_likelihood == pytest.approx(-2 * gap + 3 * math.log(0.5))


@pytest.mark.parametrize("run", [forward_backward, viterbi])
def test_too_few_frames_give_no_path(run):
    assert run(*parallel_chains([0, 1, 2]), np.zeros((2, 3), np.float32), beam=10) is None


def test_the_beam_drops_a_path_that_starts_badly():
    search = *parallel_chains([0], [1]), np.float32([[0, -20], [-50, 0]])
    assert viterbi(*search, beam=10).words == ("0",)
    assert viterbi(*search, beam=30).words == ("1",)


def test_a_long_unpruned_search_counts_every_path():
    states, frames = 60, 500
    search = *parallel_chains(list(range(states))), np.zeros((frames, states), np.float32)
    found = forward_backward(*search, beam=math.inf, smallest=0.0)
    paths = math.comb(frames - 1, states - 1)
    assert found.log_likelihood == pytest.approx(math.log(paths) + frames * math.log(0.5))
    assert_allclose(found.moves, [[frames / states - 1, 1]] * states, rtol=1e-3)
    assert_allclose(dense(found.occupancy, frames, states).sum(axis=1), 1, atol=1e-3)


def test_a_long_best_path_is_traced_back_whole():
    truth = np.repeat(np.arange(60), 8)
    scores = np.random.default_rng(0).normal(size=(len(truth), 60)).astype(np.float32)
    scores[range(len(truth)), truth] += 20
    found = viterbi(*parallel_chains(list(range(60))), scores, beam=math.inf, states=True)
    assert found.states.tolist() == truth.tolist()

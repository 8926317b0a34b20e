"""Alignment with context trees, against an enumeration of every way to say the words."""

import math
import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from toy_models import batch_of, component_scores, dense, random_model, sample

from vtlnkit.hmm.alignment import align, search_transcript, soft_align, soft_align_all
from vtlnkit.hmm.grammars import loop_graph, transcript_graph
from vtlnkit.hmm.realignment import alignments
from vtlnkit.hmm.segments import phone_segments
from vtlnkit.hmm.settings import DecodeSettings
from vtlnkit.hmm.topology import LEFT, POSITION, RIGHT, ContextTree, Topology, positions_in_word

NAMES, EDGE = "abж", 3
LEXICON = {"x": (("a",), ("ж", "b")), "y": (("b", "a", "ж"), ("ж",)), "z": (("a", "a"),)}
WEIGHTS = {("x", ("a",)): (-0.7, 0.2), ("y", ("ж",)): (-1.5, 0.9)}


def untied(places, *, crosses_words=True, short_pause=True):
    """A topology whose tree gives each context a state, and a plain table of those states."""
    table, nodes = np.arange(3 * places * 64).reshape(3, places, 4, 4, 4), []

    def grown(states, keys, value=0):
        if not keys:
            return ~int(states)
        if value == 3:
            return grown(states[3], keys[1:])
        nodes.append([])
        index = len(nodes) - 1
        no, yes = grown(states, keys, value + 1), grown(states[value], keys[1:])
        nodes[index] += [keys[0], value, no, yes]
        return index

    roots = [[grown(states, (LEFT, RIGHT, POSITION)) for states in unit] for unit in table]
    tree = ContextTree(np.int32(roots), np.int32(nodes), np.eye(4, dtype=bool), crosses_words)
    units = {name: tuple(table[i, :, EDGE, EDGE, 3].tolist()) for i, name in enumerate(NAMES)}
    count, short = table.size, (table.size + 2,) * short_pause
    densities = (*range(count + 2), *[count + 1] * short_pause)
    return Topology(LEXICON, units, (count, count + 1), short, densities, tree, WEIGHTS, 0.4), table


def spelt(topology, table, said):
    """The states of a sequence of pronunciations (tuples) and pauses (lists of states)."""
    said, states = [part for part in said if part], []
    for before, part, after in zip([[], *said], said, [*said[1:], []], strict=False):
        if isinstance(part, list):
            states += part
            continue
        left, right = (
            NAMES.index(beside[end])
            if topology.crosses_words and isinstance(beside, tuple)
            else EDGE
            for beside, end in ((before, -1), (after, 0))
        )
        ids = [left, *map(NAMES.index, part), right]
        for i, position in enumerate(positions_in_word(len(part))):
            states += table[ids[i + 1], :, ids[i], ids[i + 2], position].tolist()
    return states


def ways_to_say(topology, table, words, frames):
    """Each state sequence that fits into the frames, with its log probability."""
    silence, short = list(topology.silence), list(topology.short_pause)
    repeats = range((frames - len(words)) // 2 + 1)
    ends = [(silence * n, 0.5 ** (n + 1)) for n in repeats]

    def pauses(p):
        if not short:
            return [([], 1 - p), *((silence * n, p * 0.5**n) for n in repeats[1:])]
        long = [(silence * n, p / 2 * 0.25 ** (n - 1)) for n in repeats[1:]]
        ending = [
            (states + end, q * share)
            for states, q in long
            for end, share in (([], 0.5), (short, 0.25))
        ]
        return [([], 1 - p), (short, p / 2), *ending]

    for variants in product(*(LEXICON[word] for word in words)):
        weights = [WEIGHTS.get(key, (0.0, 0.4)) for key in zip(words, variants, strict=True)]
        for gaps in product(ends, *(pauses(p) for _, p in weights[:-1]), ends):
            if sum(len(gap) for gap, _ in gaps) + sum(map(len, variants)) > frames:
                continue
            said = [
                part
                for (gap, _), units in zip(gaps, [*variants, ()], strict=True)
                for part in (gap, units)
            ]
            weight = sum(log for log, _ in weights) + sum(math.log(p) for _, p in gaps)
            yield spelt(topology, table, said), weight


def chain_score(model, scores, states, combine):
    (stay, leave), emitted = (
        model.transitions[states].T,
        scores[:, np.take(model.topology.densities, states)],
    )
    alpha = np.append(emitted[0, 0], np.full(len(states) - 1, -np.inf))
    for row in emitted[1:]:
        alpha = combine(alpha + stay, np.append(-np.inf, (alpha + leave)[:-1])) + row
    return alpha[-1] + leave[-1]


@pytest.mark.parametrize("words", [("x",), ("x", "y", "x"), ("z", "y")])
@pytest.mark.parametrize(
    ("crosses_words", "short_pause"), [(True, True), (True, False), (False, True)]
)
def test_alignment_agrees_with_enumeration(words, crosses_words, short_pause):
    rng = np.random.default_rng(len(words))
    topology, table = untied(1, crosses_words=crosses_words, short_pause=short_pause)
    model, features = random_model(rng, topology, 3), rng.normal(size=(10, 3)).astype("f4")
    scores = logsumexp(component_scores(model.mixtures, features), axis=2)
    ways = list(ways_to_say(topology, table, words, len(features)))
    sums = [weight + chain_score(model, scores, states, np.logaddexp) for states, weight in ways]
    bests = [weight + chain_score(model, scores, states, np.maximum) for states, weight in ways]
    soft, best = (run(model, features, words, beam=1e6) for run in (soft_align, align))
    assert soft.log_likelihood == pytest.approx(logsumexp(sums), abs=1e-3)
    assert_allclose(dense(soft.occupancy, 10, len(scores.T)).sum(axis=1), 1, atol=5e-3)
    assert best.log_likelihood == pytest.approx(max(bests), abs=1e-3)
    assert best.words == words
    assert set(best.states) == set(ways[np.argmax(bests)][0])


@pytest.fixture(scope="module")
def spoken():
    """Four words with one pause, from a model whose states are far apart."""
    rng, (topology, table) = np.random.default_rng(0), untied(2)
    model = random_model(rng, topology, size=8, spread=8)
    said = [("ж", "b"), ("a", "a"), list(topology.silence), ("ж",), ("a",)]
    states = spelt(topology, table, said)
    return model, sample(rng, model, states), ("x", "z", "y", "x"), states


def test_phones_tile_their_words(spoken):
    model, features, words, states = spoken
    path = align(model, features, words, beam=200)
    phones = list(phone_segments(model.topology, path))
    assert [phone.word for phone in phones] == list("жbaaжa")
    assert [path.states[phone.start] for phone in phones] == [*states[:8:2], *states[10::2]]
    assert [word.start for word in path.segments] == [phones[i].start for i in (0, 2, 4, 5)]
    assert [word.stop for word in path.segments] == [phones[i].stop for i in (1, 3, 4, 5)]


def test_a_kept_alignment_gives_back_its_states_and_pronunciations(spoken):
    model, features, words, states = spoken
    graph, reader = transcript_graph(model.topology, words), alignments.PathReader(model.topology)
    nodes = search_transcript(model, features, graph, beam=200, best_only=True).nodes
    stays = reader.stays(graph, nodes, 100)
    found = alignments.states_of(model.topology, stays[:, alignments.CONTEXT])
    assert found.tolist() == states
    frames, path, _ = alignments.occupancy_of(stays, found)
    assert_array_equal(frames, 100 + np.arange(len(features)))
    assert_array_equal(path, graph.network.state[nodes])
    assert [usage[1:] for usage in reader.usage(stays, words)] == [
        (("ж", "b"), False), (("a", "a"), True), (("ж",), False), (("a",), None),
    ]  # fmt: skip


def test_a_batch_leaves_out_what_has_no_words_or_too_few_frames(spoken):
    model, features, words, _ = spoken
    batch = batch_of([(features, None), (features[:3], words), (features, words)])
    found, alone = (
        soft_align_all(model, batch, beam=200),
        soft_align(model, features, words, beam=200),
    )
    assert found.log_likelihoods.tolist() == [-math.inf, -math.inf, alone.log_likelihood]
    assert_array_equal(found.occupancy.frames, alone.occupancy.frames + len(features) + 3)
    assert align(model, features[:3], words, beam=200) is None


def test_a_narrow_beam_is_widened(spoken):
    model, features, words, _ = spoken
    graph, wrong = transcript_graph(model.topology, words), features[::-1][:13]
    assert not search_transcript(model, wrong, graph, beam=1e-3, best_only=True, widenings=[1])
    assert align(model, wrong, words, beam=1e-3).words == words


def test_states_in_context_follow_the_tree():
    topology, table = untied(2)
    centre, left, right, position = np.indices((3, 4, 4, 4)).reshape(4, -1)
    expected = table[centre, :, left, right, position]
    assert_array_equal(topology.states_in_context(left, centre, right, position), expected)
    assert topology.spellings["y"][0] == spelt(topology, table, [("b", "a", "ж")])
    assert pickle.loads(pickle.dumps(topology)).spellings["z"] == topology.spellings["z"]
    plain = replace(topology, tree=None).states_in_context(left, centre, right, position)
    assert_array_equal(plain, table[centre, :, EDGE, EDGE, 3])


def test_a_loop_would_lose_the_context_between_words():
    with pytest.raises(ValueError, match="across words"):
        loop_graph(untied(1)[0], ["x"], DecodeSettings())

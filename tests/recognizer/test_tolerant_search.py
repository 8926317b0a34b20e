"""The tolerant search against enumeration, the chain of anchors, and cutting at pauses."""

from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest
from commands.align.voices import RATE, VOWELS, vowel

from vtlnkit.recognizer.aligning.anchors import _longest_chain
from vtlnkit.recognizer.aligning.edges import sharpened
from vtlnkit.recognizer.aligning.frame_scores import FrameScores
from vtlnkit.recognizer.aligning.tolerant_search import Script, Stretch, tolerant_path
from vtlnkit.recognizer.pauses import cut_at_pauses

FRAMES, WORDS, SKIP = 11, 4, 0.7


@pytest.mark.parametrize("seed", range(20))
def test_no_division_into_words_pauses_and_losses_beats_the_path(seed):
    random = np.random.default_rng(seed)
    scores = FrameScores(
        *(
            -random.exponential(3, shape).astype(np.float32)
            for shape in [(FRAMES, 5), FRAMES, FRAMES]
        )
    )
    costs = random.uniform(0.5, 3, FRAMES + 1)
    script = Script(
        random.integers(5, size=2 * WORDS, dtype=np.int32),
        2 * np.arange(WORDS + 1),
        np.ones(WORDS + 1),
    )

    def score(start, stop, first_word, stop_word, is_lost):
        if is_lost:
            cost = costs[start] + costs[stop] + SKIP * (stop_word - first_word)
            return scores.garbage[start:stop].sum() - cost
        first, second = scores.densities[:, script.densities[2 * first_word :][:2]].T
        cuts = range(start + 1, stop)
        return max(
            (first[start:cut].sum() + second[cut:stop].sum() for cut in cuts), default=-np.inf
        )

    @cache
    def best(frame, word):
        if (frame, word) == (0, 0):
            return 0.0
        ways = [best(frame - 1, word) + scores.silence[frame - 1]] if frame else []
        for start, first in np.ndindex(frame + 1, word + 1):
            if (start, first) != (frame, word):
                kinds = (True, False) if word == first + 1 else (True,)
                ways += [best(start, first) + score(start, frame, first, word, k) for k in kinds]
        return max(ways)

    whole = Stretch(0, FRAMES, 0, WORDS)
    path = tolerant_path(script, whole, scores, costs, skip_cost=SKIP, ends_anywhere=False)
    in_words = sum(scores.silence[part.start : part.stop].sum() for part in path)
    total = sum(score(*part) for part in path) + scores.silence.sum() - in_words
    assert total == pytest.approx(best(FRAMES, WORDS), abs=1e-4)
    assert [w for part in path for w in range(part.first_word, part.stop_word)] == [*range(WORDS)]


@pytest.mark.parametrize("seed", range(10))
def test_the_chain_of_anchors_is_the_heaviest_that_is_in_order(seed):
    random = np.random.default_rng(seed)
    found = zip(random.integers(1, 99, 8), random.integers(0, 30, 8), strict=True)
    anchors = [[Stretch(100 * i, 100 * i + n, word, word + 3)] for i, (n, word) in enumerate(found)]

    def weight(chain):
        in_order = all(a.stop_word <= b.first_word for (a,), (b,) in pairwise(chain))
        return in_order * sum(word.stop - word.start for (word,) in chain)

    every = (chain for size in range(9) for chain in combinations(anchors, size))
    assert weight(_longest_chain(anchors)) == max(map(weight, every))


@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_long_recording_is_cut_in_pauses_and_not_in_closures(noise):
    random, rate = np.random.default_rng(0), 8000
    times = np.arange(200 * rate) / rate
    is_pause, is_closure = times % 7 > 6.6, times % 0.5 < 0.08
    waveform = random.normal(0, 0.2, len(times)) * ~(is_pause | is_closure)
    waveform += random.normal(0.1, noise, len(times))
    pieces = cut_at_pauses(waveform, rate, 30)
    assert (pieces[0][0], pieces[-1][1]) == (0, len(times))
    assert all(early[1] == late[0] and is_pause[late[0]] for early, late in pairwise(pieces))
    assert all(7 * rate <= stop - first <= 30 * rate for first, stop in pieces)
    assert cut_at_pauses(waveform[:rate], rate) == [(0, rate)]


def test_edges_move_onto_a_planted_onset_and_offset_and_no_others():
    quiet, random = np.zeros(3210), np.random.default_rng(0)
    vowels = [vowel(VOWELS[name], 2400) for name in "ae"]
    waveform = np.concatenate([quiet, *vowels, quiet]) + random.normal(0, 5e-4, 11220)
    planted = np.array([0, 3210, 5610, 8010, 11220]) / RATE
    given = planted + np.array([0, -0.027, 0.02, 0.033, 0])
    moved = sharpened(waveform, RATE, given.tolist())
    np.testing.assert_allclose(moved[1::2], planted[1::2], atol=0.007)
    assert moved[::2] == given[::2].tolist()

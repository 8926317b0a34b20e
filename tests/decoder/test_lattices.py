import io
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from decoder.enumeration import NO_PRUNING, Case, RandomNgrams
from scipy.special import softmax

from vtlnkit.decoder.hypotheses import (
    frame_confidences,
    minimum_risk_path,
    n_best,
    word_confidences,
)
from vtlnkit.decoder.lattice import LATTICE_ARC, Lattice, Weights, pack_lattices, unpack_lattices
from vtlnkit.decoder.rescoring import rescored
from vtlnkit.errors import UserError
from vtlnkit.language.ngrams import NgramModel


@pytest.fixture(scope="module", params=range(4))
def case(request):
    return Case(100 + request.param)


def separate_paths(sentences):
    """A lattice with one path for each sentence, of the given probability."""
    words = sorted({word for sentence in sentences for word in sentence.split()})
    frames, rows, lasts = [0], [], []
    for sentence, probability in sentences.items():
        node = 0
        for position, word in enumerate(sentence.split(), 1):
            rows.append((node, len(frames), words.index(word), 0, 0, 0, 0))
            node = len(frames)
            frames.append(60 * position // len(sentence.split()))
        lasts.append((node, math.log(probability)))
    rows += [(node, len(frames), -1, 0, log, 0, 0) for node, log in lasts]
    arcs = np.array(rows, LATTICE_ARC)
    return Lattice(tuple(words), np.array([*frames, 60], np.int32), arcs, Weights(1.0))


def assert_ranked_as(found, expected, n):
    assert len({path.words for path in found}) == len(found) == min(n, len(expected))
    scores = [path.log_likelihood for path in found]
    assert scores == pytest.approx(sorted(expected.values(), reverse=True)[:n], abs=1e-3)
    assert scores == pytest.approx([expected[path.words] for path in found], abs=1e-3)


@pytest.mark.parametrize("weights", [None, Weights(4.0, 2.0)])
def test_n_best_lists_agree_with_enumeration(case, weights):
    lattice = case.search()
    found = n_best(lattice, 200, weights)
    assert_ranked_as(found, case.best_by_words(weights), 200)
    assert found[0].segments == lattice.best_path(weights).segments


def test_without_other_timings_a_lattice_is_smaller_and_has_the_same_best_path(case):
    whole, thin = case.search(), case.search(replace(NO_PRUNING, boundary_beam=0.0))
    assert len(thin.arcs) < len(whole.arcs)
    assert thin.best_path().segments == whole.best_path().segments
    exact = case.best_by_words()
    assert all(path.log_likelihood < exact[path.words] + 1e-3 for path in n_best(thin, 50))


def test_n_best_does_not_drown_in_ties():
    rows = [(node, node + 1, word, 0, -1, 0, 0) for node in range(200) for word in (0, 1)]
    arcs = np.array(rows, LATTICE_ARC)
    lattice = Lattice(("to", "two"), np.arange(201, dtype=np.int32), arcs, Weights(1.0))
    assert len({path.words for path in n_best(lattice, 5)}) == 5


def test_confidences_agree_with_enumeration(case):
    lattice = case.search()
    best = lattice.best_path()

    def by_frame(segments):
        said = np.full(len(case.scores), "", object)
        for word, start, stop in segments:
            said[start:stop] = word
        return said

    posteriors = softmax([0.3 * case.score(path) for path in case.paths()])
    expected = posteriors @ [
        by_frame(path.segments) == by_frame(best.segments) for path in case.paths()
    ]
    assert frame_confidences(lattice, best, scale=0.3) == pytest.approx(expected, abs=1e-3)
    highest = [expected[start:stop].max() for _, start, stop in best.segments]
    assert word_confidences(lattice, best, scale=0.3) == pytest.approx(highest, abs=1e-3)


@pytest.mark.parametrize(
    ("sentences", "expected"),
    [
        ({"a b c": 0.4, "a d x": 0.3, "a d y": 0.3}, "a d c"),
        ({"a b c d": 0.4, "a c d": 0.3, "a c x": 0.3}, "a c d"),
        ({"a c": 0.4, "a b c": 0.35, "a b d": 0.25}, "a b c"),
        ({"a": 0.4, "": 0.6}, ""),
        ({"": 1.0}, ""),
    ],
)
def test_the_least_risky_words_outvote_the_best_path(sentences, expected):
    path = minimum_risk_path(separate_paths(sentences))
    assert " ".join(path.words) == expected
    times = [time for _, *span in path.segments for time in span]
    assert times == sorted(times)
    assert all(0 <= start < stop <= 60 for _, start, stop in path.segments)


def test_the_least_risky_words_have_no_more_expected_errors(case):
    def distance(first, second):
        row = list(range(len(second) + 1))
        for i, word in enumerate(first, 1):
            above, row = row, [i]
            for j, other in enumerate(second):
                row.append(min(above[j] + (word != other), above[j + 1] + 1, row[j] + 1))
        return row[-1]

    mass = defaultdict(float)
    posteriors = softmax([0.2 * case.score(path) for path in case.paths()])
    for path, posterior in zip(case.paths(), posteriors, strict=True):
        mass[path.words] += posterior
    lattice = case.search()
    chosen, best = (
        sum(share * distance(words, path.words) for words, share in mass.items())
        for path in (minimum_risk_path(lattice, scale=0.2), lattice.best_path())
    )
    assert chosen <= best


@pytest.mark.parametrize("order", [1, 4])
def test_rescoring_agrees_with_enumeration(case, order):
    ngrams = RandomNgrams(np.random.default_rng(order), order)
    lattice = rescored(case.search(), ngrams.model)
    assert_ranked_as(n_best(lattice, 100), case.best_by_words(ngrams=ngrams), 100)


def test_rescoring_treats_missing_words_as_unknown_or_drops_them():
    lattice = separate_paths({"a b": 0.9, "a a": 0.1})
    known = {("a",): -1.0}
    assert [path.words for path in n_best(rescored(lattice, NgramModel.from_dicts(known)), 9)] == [
        ("a", "a")
    ]
    best = rescored(lattice, NgramModel.from_dicts({**known, ("<unk>",): -2.0})).best_path()
    assert (best.words, best.log_likelihood) == (("a", "b"), pytest.approx(math.log(0.9) - 3))
    with pytest.raises(UserError, match="allows no sentence"):
        rescored(lattice, NgramModel.uniform(["b"]))


def test_lattices_survive_an_npz_file(case):
    lattices = [case.search(), replace(separate_paths({"é ü": 1.0}), complete=False)]
    np.savez(file := io.BytesIO(), **pack_lattices(lattices))
    file.seek(0)
    for found, expected in zip(unpack_lattices(dict(np.load(file))), lattices, strict=True):
        assert (found.words, found.weights) == (expected.words, expected.weights)
        assert found.complete == expected.complete
        assert np.array_equal(found.arcs, expected.arcs)
        assert np.array_equal(found.frames, expected.frames)
    assert unpack_lattices(pack_lattices([])) == []


@pytest.mark.parametrize("name", ["source", "target", "word", "frames", "sizes"])
def test_damaged_arrays_are_refused(name):
    arrays = pack_lattices([separate_paths({"a b": 0.5, "c": 0.5})])
    arrays[name].flat[0] = 1000 if name != "sizes" else 2
    with pytest.raises(ValueError, match="fit together"):
        unpack_lattices(arrays)

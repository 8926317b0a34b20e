import itertools
import math
import random

import numpy as np
import pytest

from vtlnkit.language.ngrams import NgramModel, advance


def backed_off(logs, backoffs, ngram):
    """The definition, on whole histories."""
    if ngram in logs:
        return logs[ngram]
    return backoffs.get(ngram[:-1], 0.0) + backed_off(logs, backoffs, ngram[1:])


@pytest.mark.parametrize("seed", range(40))
def test_backing_off_is_exact_whatever_prefixes_and_suffixes_are_missing(seed):
    rng = random.Random(seed)
    words, order = ["<s>", "</s>", "a", "b", "c"], 1 + seed % 5
    logs = {(word,): -rng.random() for word in words}
    for length in range(2, order + 1):
        for _ in range(rng.choice([0, 2, 30]) + (length == order)):
            logs[tuple(rng.choices(words, [1, 1, 4, 4, 1], k=length))] = -rng.random()
    backoffs = {ngram: rng.uniform(-1, 1) for ngram in logs if rng.random() < 0.6}
    model = NgramModel.from_dicts(logs, backoffs)
    assert model.order == order
    for sentence in itertools.product("abc", repeat=4):
        state, history = model.start, ("<s>",)
        for word in (*sentence, "</s>"):
            history = (*history, word)[-order:]
            log_probability, state = advance(model.automaton, state, model.index[word])
            assert log_probability == pytest.approx(backed_off(logs, backoffs, history), abs=1e-5)


def test_a_word_loop_has_one_state():
    model = NgramModel.uniform(["a", "b", "a"])
    assert (model.spoken_words, model.start, len(model.automaton.backoff)) == (("a", "b"), 0, 1)
    assert model.log_probability(["b", "b", "a"]) == pytest.approx(math.log(1 / 8))


BIGRAM = NgramModel.from_dicts({("one",): -2, ("One",): -1, ("two",): -3, ("one", "two"): -0.5})


def test_respelling_keeps_words_apart():
    assert BIGRAM.respelled({"one": "ONE", "One": "ONE", "two": "TWO"}).spoken_words == (
        "one",
        "ONE",
        "TWO",
    )
    assert BIGRAM.respelled({"One": "one"}).words == BIGRAM.words
    assert BIGRAM.respelled({"two": "2"}).log_probability(["one", "2"]) == -2.5


def test_arrays_read_back_and_the_digest_follows_the_content(tmp_path):
    np.savez(tmp_path / "lm.npz", **BIGRAM.to_arrays())
    with np.load(tmp_path / "lm.npz", allow_pickle=False) as arrays:
        model = NgramModel.from_arrays(dict(arrays))
    assert model.log_probability(["one", "two"]) == -2.5
    assert model.digest == BIGRAM.digest != BIGRAM.respelled({"two": "2"}).digest
    assert len({NgramModel.from_dicts({("a",): log}).digest for log in (-1, -2)}) == 2


@pytest.mark.parametrize("name", ["first_arc", "word", "next_state", "backoff_state", "start"])
@pytest.mark.parametrize("shift", [-100, 100])
def test_arrays_that_point_outside_themselves_are_refused(name, shift):
    arrays = BIGRAM.to_arrays()
    with pytest.raises(ValueError, match="do not fit"):
        NgramModel.from_arrays({**arrays, name: arrays[name] + shift})

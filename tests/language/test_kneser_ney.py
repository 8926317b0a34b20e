import io
import math
import re
import shutil
import subprocess
from collections import Counter
from functools import cache

import numpy as np
import pytest

from vtlnkit.errors import UserError
from vtlnkit.language import kneser_ney as module
from vtlnkit.language.arpa import read_ngrams
from vtlnkit.language.arpa_writing import write_arpa
from vtlnkit.language.kneser_ney import Pruning, kneser_ney
from vtlnkit.language.ngrams import NgramModel, advance


def synthetic(size, count, seed=0):
    """Sentences of a Markov chain over `size` words with Zipf's frequencies."""
    rng = np.random.default_rng(seed)
    sentences = []
    for _ in range(count):
        sentences.append([])
        word = 0
        for rank, is_free in zip(rng.zipf(1.4, 12), rng.random(rng.integers(1, 12)), strict=False):
            word = int(rank if is_free < 0.4 else word * 7 + rank) % size
            sentences[-1].append(f"w{word}")
    return sentences


def trained(sentences, order, pruning=None, unseen=("<unk>",)):
    words = ["<s>", "</s>", *unseen, *sorted({word for line in sentences for word in line})]
    index = {word: n for n, word in enumerate(words)}
    text = [index[word] for line in sentences for word in ("<s>", *line, "</s>")]
    return kneser_ney(words, np.array(text, np.int32), order, pruning)


def ngrams_of(table):
    return {
        tuple(table.words[word] for word in ids)
        for order, level in enumerate(table.levels, 1)
        for ids in table.word_ids(np.arange(level.start, level.stop), order)
    }


def occurrences(sentences, order):
    marked = [("<s>", *line, "</s>") for line in sentences]
    return Counter(
        line[i : i + n]
        for line in marked
        for n in range(1, order + 1)
        for i in range(len(line) - n + 1)
    )


def distribution(model, history):
    state = 0
    for word in history:
        state = advance(model.automaton, state, model.index[word])[1]
    return np.exp([advance(model.automaton, state, word)[0] for word in range(len(model.words))])


def test_probabilities_are_those_of_chen_and_goodmans_formulas():
    sentences = synthetic(400, 400)
    estimate = trained(sentences, 3)
    assert all(discounts.are_estimated for discounts in estimate.discounts)
    raw = occurrences(sentences, 3)
    del raw["<s>",]
    before = Counter(ngram[1:] for ngram in raw)
    counts = {g: raw[g] if len(g) == 3 or g[0] == "<s>" else before[g] for g in raw}
    n = Counter((len(ngram), count) for ngram, count in counts.items())
    words = estimate.table.words[1:]

    def discount(order, count):
        k, y = min(count, 3), n[order, 1] / (n[order, 1] + 2 * n[order, 2])
        return count and k - (k + 1) * y * n[order, k + 1] / n[order, k]

    @cache
    def expected(history):
        lower = expected(history[1:]) if history else np.full(len(words), 1 / len(words))
        seen = np.array([counts.get((*history, word), 0) for word in words])
        taken = np.array([discount(len(history) + 1, count) for count in seen])
        return (seen - taken + taken.sum() * lower) / seen.sum() if seen.any() else lower

    model = NgramModel.from_table(estimate.table)
    for history in [("<s>",), ("<unk>", "w1"), *(("<s>", *s)[-2:] for s in sentences[:20])]:
        np.testing.assert_allclose(distribution(model, history), [0, *expected(history)], rtol=1e-5)


@pytest.mark.parametrize("order", [1, 2, 3, 5])
@pytest.mark.parametrize(
    "pruning", [None, Pruning(threshold=1e-3), Pruning(min_counts=(2, 3)), Pruning(max_ngrams=40)]
)
@pytest.mark.parametrize(
    ("sentences", "unseen"),
    [
        ([["a"]], ["<unk>"]),
        ([["a", "b"]] * 9, ["c"]),
        (synthetic(2, 80), []),
        (synthetic(20, 60), []),
    ],
    ids=["one word", "one sentence", "every n-gram seen", "larger"],
)
def test_every_distribution_sums_to_one(sentences, unseen, pruning, order):
    model = NgramModel.from_table(trained(sentences, order, pruning, unseen).table)
    for state in range(len(model.automaton.backoff)):
        logs = [advance(model.automaton, state, word)[0] for word in range(1, len(model.words))]
        assert np.isfinite(logs).all()
        assert np.exp(logs).sum() == pytest.approx(1, abs=1e-5)


def test_pruning_by_count():
    sentences = synthetic(20, 100)
    least = {1: 0, 2: 2, 3: 3, 4: 3}
    assert ngrams_of(trained(sentences, 4, Pruning(min_counts=(2, 3)), []).table) == {
        ngram for ngram, count in occurrences(sentences, 4).items() if count >= least[len(ngram)]
    }


def test_pruning_by_entropy_drops_what_changes_the_model_least():
    sentences, threshold = synthetic(20, 100), 1e-3
    table = trained(sentences, 2).table
    model, counts = NgramModel.from_table(table), occurrences(sentences, 2)
    tokens = sum(len(line) + 1 for line in sentences)
    lower = distribution(model, ())[1:]
    expected = set()
    for history, word in (ngram for ngram in counts if len(ngram) == 2):
        old = distribution(model, (history,))[1:]
        stays = np.array([(history, w) in counts and w != word for w in model.words[1:]])
        new = np.where(stays, old, lower * old[~stays].sum() / lower[~stays].sum())
        if math.expm1(counts[history,] / tokens * (old @ np.log(old / new))) >= threshold:
            expected.add((history, word))
    pruned = trained(sentences, 2, Pruning(threshold)).table
    assert 10 < len(expected) < table.sizes[1] - 10
    assert {ngram for ngram in ngrams_of(pruned) if len(ngram) == 2} == expected


def test_pruning_to_a_size_keeps_prefixes_and_suffixes():
    ngrams = ngrams_of(trained(synthetic(50, 300), 4, Pruning(max_ngrams=500)).table)
    assert 480 < len(ngrams) <= 500
    assert all({ngram[1:], ngram[:-1]} <= ngrams for ngram in ngrams if len(ngram) > 1)


def test_too_many_ngrams_to_count(monkeypatch):
    monkeypatch.setattr(module, "MOST_COUNTED_NGRAMS", 8)
    with pytest.raises(UserError, match=r"over 8 different n-grams.* order below 3"):
        trained([["a", "b"]], 3)


@pytest.mark.skipif(not shutil.which("irstlm"), reason="needs Debian's irstlm")
def test_perplexities_agree_with_irstlm(tmp_path):
    sentences = synthetic(50_000, 3000)
    known = {word for line in sentences for word in line}
    held_out = [line for line in synthetic(50_000, 1000, seed=1) if known.issuperset(line)]
    for name, lines in (("train", sentences), ("test", held_out)):
        (tmp_path / name).write_text("".join(f"<s> {' '.join(line)} </s>\n" for line in lines))

    def irstlm(*arguments):
        return subprocess.run(
            ["irstlm", *arguments], cwd=tmp_path, capture_output=True, text=True, check=True
        ).stdout

    def both(name):
        model = read_ngrams(tmp_path / name)
        entropy = -sum(map(model.log_probability, held_out)) / sum(len(s) + 1 for s in held_out)
        printed = re.search(r" PP=([\d.]+)", irstlm("compile-lm", name, "--eval=test"))[1]
        assert math.exp(entropy) == pytest.approx(float(printed), abs=0.011)
        return math.exp(entropy)

    for name, pruning in (("ours", None), ("pruned", Pruning(1e-5))):
        data = io.BytesIO()
        write_arpa(trained(sentences, 3, pruning).table, data)
        (tmp_path / name).write_bytes(data.getvalue())
    irstlm("tlm", "-tr=train", "-n=3", "-lm=ikn", "-ps=no", "-o=theirs")
    ours, theirs, pruned = map(both, ("ours", "theirs", "pruned"))
    # IRSTLM's estimates differ: for one thing, it gives part of the probability to <s>.
    assert 0.85 * theirs < ours < theirs
    assert pruned == pytest.approx(ours, rel=0.1)

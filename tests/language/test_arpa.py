import gzip
import math

import numpy as np
import pytest

from vtlnkit.errors import UserError
from vtlnkit.language import arpa
from vtlnkit.language.arpa import read_ngrams

# Many of these small models have no sentence end, which the reader says.
pytestmark = pytest.mark.usefixtures("unused")

TRIGRAM = r"""The model starts at \data\ as below.
\data\
ngram 1=nr
\1-grams:
\end\

\data\
ngram 1=3
ngram 2 = 1
ngram 3=1

\1-grams:
-1 </S>
-99 <S> -1
-2	NO	0.5

\2-grams:
-3 <S> NO -0.1

\3-grams:
-0.2 <S> NO </S>
\end\
"""


def log10(model, sentence):
    return model.log_probability(sentence.split(" ") if sentence else []) / math.log(10)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_trigram_in_natural_logs(saved, pack):
    model = read_ngrams(saved(pack(TRIGRAM.encode())))
    assert (model.order, model.words) == (3, ("</s>", "<s>", "NO"))
    assert log10(model, "NO") == pytest.approx(-3 - 0.2)
    assert log10(model, "") == pytest.approx(-1 - 1)
    assert log10(model, "NO NO") == pytest.approx(-3 + (-0.1 + 0.5 - 2) + (0.5 - 1))


def test_a_unigram_model_does_not_back_off(saved):
    model = read_ngrams(saved("\\data\\\nngram 1=1\n\\1-grams:\n-1 A -2\n\\end\\"))
    assert (model.order, log10(model, "A A")) == (1, pytest.approx(-2))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("</S>\n\\end\\", "</S>", "truncated"),
        ("ngram 1=3", "ngram 1=4", "states 4 1-grams, but there are 3"),
        ("-1 </S>", "nan </S>", "line 13: .* is no 1-gram"),
        ("-1 </S>", "0.5 </S>", "line 13: 0.5 is above 0"),
        ("-1 </S>", "-1 NO", "line 15: 'NO' is listed twice"),
        ("-3 <S> NO", "-3 <S> YES", "line 18: 'YES' .* no unigram"),
        ("NO </S>\n", "NO </S>\n\n-1 <S> NO </S>\n", "states 1 3-grams, but there are 2"),
        ("<S> NO </S>", "<S> NO", "line 21: .* is no 3-gram"),
        ("NO -0.1", "NO inf", "line 18: .* is no 2-gram"),
        ("\\data\\", "", "not an ARPA"),
    ],
)
def test_faults(saved, old, new, cause):
    with pytest.raises(UserError, match=cause):
        read_ngrams(saved(TRIGRAM.replace(old, new)))


def arpa_text(*orders):
    lines = ["\\data\\", *(f"ngram {n}={len(rows)}" for n, rows in enumerate(orders, 1))]
    for n, rows in enumerate(orders, 1):
        lines += [f"\\{n}-grams:", *rows]
    return "\n".join([*lines, "\\end\\"])


def test_words_that_differ_in_case_or_hold_other_spaces_are_different_words(saved):
    words = ["us", "US", "10\u00a0000", "a\u30001", "\u3000"]
    unigrams = [f"-{n}\t{word}" for n, word in enumerate(words, 1)]
    bigrams = [f"-0.{n}\t{word} {word}" for n, word in enumerate(words, 1)]
    model = read_ngrams(saved(arpa_text(unigrams, bigrams)))
    for n, word in enumerate(words, 1):
        assert log10(model, f"{word} {word}") == pytest.approx(-1.1 * n)


def test_other_spaces_separate_where_nothing_else_does(saved):
    model = read_ngrams(saved(arpa_text(["-1\u00a0a\u00a0-2", "-1 <UNK>"], ["-3\u00a0a\u00a0a"])))
    assert log10(model, "a a") == pytest.approx(-1 - 3 - 2)
    assert "<unk>" in model.words


@pytest.mark.parametrize(
    "number", ["-1.5", "-.25", "-3.", "-15e-1", "-1E+1", "-2e1", "0", "+0", "1e-7", "-inf", "-99"]
)
def test_forms_of_numbers(saved, number):
    bigrams = ["-1 b b", f"{number} a a {number}"]
    model = read_ngrams(saved(arpa_text(["0 a", "0 b"], bigrams, ["-1 b b b"])))
    assert log10(model, "a a") == pytest.approx(2 * float(number))


def test_missing_prefixes_and_suffixes(saved):
    text = arpa_text(["-1 a -0.5", "-2 b", "-3 c", "-4 </s>"], [], [], ["-0.1 a b c a"])
    model = read_ngrams(saved(text))
    assert log10(model, "a b c a") == pytest.approx(-1 - 2.5 - 3 - 0.1 - 4.5)


def test_a_file_of_several_pieces_and_blocks(saved):
    words = [f"w{n}" for n in range(380)]
    bigrams = [f"-{i}.{j:03} w{i} w{j}" for j in range(380) for i in range(380)]
    model = read_ngrams(saved(arpa_text([f"0 {word}" for word in words], bigrams)))
    expected = [-(i + j / 1000) * math.log(10) for i in range(380) for j in range(380)]
    np.testing.assert_allclose(model.automaton.log_probability[382:], expected, rtol=1e-6)
    with pytest.raises(UserError, match=f"line {385 + 380**2 + 1}: 'w0 w0' is listed twice"):
        read_ngrams(saved(arpa_text([f"0 {word}" for word in words], [*bigrams, bigrams[0]])))


def test_too_many_ngrams_are_refused_by_the_header_or_when_they_come(saved, monkeypatch):
    header = "\\data\\\nngram 1=1\nngram 3=10000000\n\\1-grams:\n"
    with pytest.raises(UserError, match="over 10,000,000 n-grams"):
        read_ngrams(saved(header + "-1 a\n" * 500_000 + "\0 is never reached"))
    monkeypatch.setattr(arpa, "MOST_NGRAMS", 2)
    with pytest.raises(UserError, match="over 2 n-grams"):
        read_ngrams(saved("\\data\\\nngram 1=1\n\\1-grams:\n-1 a\n-1 b\n-1 c\n"))


def test_an4(real_data):
    model = read_ngrams(real_data / "an4/etc/an4.lm")
    assert (len(model.words), model.order) == (107, 2)

import gzip
import math

import pytest

from vtlnkit.errors import UserError
from vtlnkit.language.arpa import read_ngrams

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
        ("\\data\\", "", "not an ARPA"),
    ],
)
def test_faults(saved, old, new, cause):
    with pytest.raises(UserError, match=cause):
        read_ngrams(saved(TRIGRAM.replace(old, new)))


def test_an4(real_data):
    model = read_ngrams(real_data / "an4/etc/an4.lm")
    assert (len(model.words), model.order) == (107, 2)

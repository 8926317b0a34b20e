import gzip
import math

import pytest

from vtlnkit.errors import UserError
from vtlnkit.language.arpa import read_arpa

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


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_natural_logs_up_to_bigrams(tree, pack):
    model = read_arpa(tree({"lm": pack(TRIGRAM.encode())}) / "lm")
    assert model.order == 3
    assert model.unigrams.keys() == {"<s>", "</s>", "NO"}
    assert model.unigrams["NO"] == pytest.approx(math.log(0.01))
    assert model.bigrams == pytest.approx({("<s>", "NO"): math.log(0.001)})
    assert model.backoffs == pytest.approx(
        {"</s>": 0, "<s>": math.log(0.1), "NO": math.log(10) / 2}
    )


def test_a_unigram_model_does_not_back_off(tree):
    model = read_arpa(tree({"lm": "\\data\\\nngram 1=1\n\\1-grams:\n-1 A -2\n\\end\\"}) / "lm")
    assert (model.order, model.backoffs) == (1, {"A": 0})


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
def test_faults(tree, old, new, cause):
    with pytest.raises(UserError, match=cause):
        read_arpa(tree({"lm": TRIGRAM.replace(old, new)}) / "lm")


def test_an4(real_data):
    model = read_arpa(real_data / "an4/etc/an4.lm")
    assert (len(model.unigrams), model.order) == (107, 2)

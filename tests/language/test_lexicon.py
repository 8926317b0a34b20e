import pytest

from vtlnkit.errors import UserError
from vtlnkit.language.lexicon import match_case, read_lexicon


@pytest.mark.parametrize(
    "text",
    [
        ";;; CMU\n<s> SIL\nA  AH\nA(2)\tEY # a name\nNO N OW\n++UM++ +UM+\n",
        "!SIL sil\n<unk> spn\nA AH\nNO N OW\nA EY\nA AH\n",
        "A 1 AH\nA 0.25 EY\nNO 1.0 N OW\n",
        "A 1.0 0.1 1.2 0.9 AH\nA 2e-05 0.1 1.0 1.0 EY\nNO N OW\n",
    ],
    ids=["sphinx", "kaldi", "lexiconp", "silence probabilities"],
)
def test_forms_agree(saved, text):
    assert read_lexicon(saved(text)) == {"A": (("AH",), ("EY",)), "NO": (("N", "OW"),)}


def test_numbered_phones_are_not_probabilities(saved):
    assert read_lexicon(saved("A 1 2\nB 2 1\n"))["A"] == (("1", "2"),)


@pytest.mark.parametrize(
    ("text", "cause"), [("A AH\n\nB\n", "line 3: 'B' has no phones"), ("<s> SIL\n", "no words")]
)
def test_faults(saved, text, cause):
    with pytest.raises(UserError, match=cause):
        read_lexicon(saved(text))


def test_match_case_takes_exact_or_unambiguous_spellings():
    matches = match_case(["one", "US", "Us", "two"], iter(["ONE", "ONE", "US", "us"]))
    assert matches == {"one": "ONE", "US": "US"}

import itertools
import random
import re
import unicodedata
import zlib

import numpy as np
import pytest

from vtlnkit.language.graphones import _posteriors
from vtlnkit.language.lexicon import read_lexicon
from vtlnkit.language.spelling_to_sound import SpellingModel
from vtlnkit.language.unknown_words import graphemes, pronounce_unknown, unknown_words_text

RULES = {"sh": "SH", "ci": "S I", "c": "K", "x": "K S", "e$": ""}


def sound(word):
    """A made-up language with a digraph, a soft c, a letter of two phones and a silent e."""
    for letters, phones in RULES.items():
        word = re.sub(letters, f" {phones} ", word)
    return tuple(re.sub("[a-z]", lambda letter: f" {letter[0].upper()} ", word).split())


def synthetic_words(count):
    rng = random.Random(0)
    syllables = [c + v for c in ("sh", "s", "c", "x", "t", "m") for v in "aeio"]
    return list(dict.fromkeys("".join(rng.choices(syllables, k=3)) for _ in range(count)))


WORDS = synthetic_words(500)
LEXICON = {word: (sound(word),) for word in WORDS[50:]} | {"to": (("T", "UW"),)}


@pytest.mark.parametrize("alphabet", ["shcxtmaeio", "сшцхтмаеио", "सहचखतमािीो", "𐐨𐐩𐐪𐐫𐐬𐐭𐐮𐐯𐐰𐐱"])
def test_planted_rules_are_learnt_in_any_alphabet(alphabet):
    letters = str.maketrans("shcxtmaeio", alphabet)
    model = SpellingModel.train({word.translate(letters): LEXICON[word] for word in LEXICON})
    assert [model.guess(w.translate(letters).upper()) for w in WORDS[:50]] == [
        sound(word) for word in WORDS[:50]
    ]


def test_signs_of_several_phones_are_learnt():
    signs = {"山": "SH A N", "水": "SH W E Y", "大": "D A", "天": "T Y E N", "一": "I"}
    lexicon = {
        "".join(word): (tuple(" ".join(map(signs.get, word)).split()),)
        for word in itertools.product(signs, repeat=2)
    }
    assert SpellingModel.train(lexicon).guess("天一水") == (*"TYENI", "SH", *"WEY")


def test_the_order_of_the_lexicon_does_not_matter():
    backwards = dict(reversed(LEXICON.items()))
    assert len({SpellingModel.train(words).ngrams.digest for words in (LEXICON, backwards)}) == 1


def test_posteriors_agree_with_enumeration():
    weights = np.random.default_rng(0).random((4, 3, 6, 1))
    expected = np.zeros_like(weights)
    for lengths in itertools.product(range(3), repeat=4):
        if sum(lengths) == 5:
            cells = (range(4), lengths, np.cumsum(lengths) - lengths)
            expected[cells] += weights[cells].prod()
    np.testing.assert_allclose(_posteriors(weights), expected / expected[0].sum())


def test_each_unknown_word_is_guessed_or_garbage():
    words = ["TO", "cixe", "Máta's", "to-ma", "r2", "мама", "--", "x" * 300]
    found = pronounce_unknown(words, LEXICON)
    assert {word: (" ".join(phones), *how) for word, (phones, *how) in found.items()} == {
        "cixe": ("S I K S", "guessed", ""),
        "Máta's": ("M A T A S", "guessed", ""),
        "to-ma": ("T UW M A", "guessed", ""),
        "r2": ("spn", "garbage", "it has digits"),
        "мама": ("spn", "garbage", "no word of the lexicon has 'м'"),
        "--": ("spn", "garbage", "no letter is sounded"),
        "x" * 300: ("spn", "garbage", "it is too long for a word"),
    }


def test_the_lexicons_own_garbage_stands_in_for_phones_that_a_model_lacks():
    found = pronounce_unknown(["mata", "shama"], LEXICON, garbage=("GBG",), units=set("MAT"))
    assert found["mata"].phones == tuple("MATA")
    assert found["shama"] == (("GBG",), "garbage", "the model has no phone SH")


def test_a_lexicon_that_teaches_nothing_gives_no_guess():
    rng = random.Random(0)
    arbitrary = {word: (tuple(rng.choices("ABCDEFGH", k=5)),) for word in WORDS[:60]}
    for lexicon in ({}, dict(list(LEXICON.items())[:10]), arbitrary):
        assert "too small" in pronounce_unknown(["mata"], lexicon)["mata"].reason


@pytest.mark.parametrize(
    ("word", "letters"),
    [
        ("Don't", "d o n t"),
        ("CAFE\u0301", "c a f é"),
        ("ọ̀rọ̀", "ọ̀ r ọ̀"),
        ("हिन्दी", "ह ि न् द ी"),
        ("한", " ".join(unicodedata.normalize("NFD", "한"))),
    ],
)
def test_letters_keep_their_accents(word, letters):
    assert graphemes(word) == tuple(letters.split())


def test_without_a_lexicon_digits_are_letters_only_where_most_words_have_them():
    found = pronounce_unknown(["No", "on", "42"], None)
    assert [entry[:2] for entry in found.values()] == [
        (("n", "o"), "letters"),
        (("o", "n"), "letters"),
        (("spn",), "garbage"),
    ]
    assert pronounce_unknown(["ma1", "ma3"], None)["ma3"].phones == ("m", "a", "3")


def test_the_list_can_be_appended_to_the_lexicon(saved):
    text = unknown_words_text(pronounce_unknown(["42", "cixe"], LEXICON), {"42": 1, "cixe": 3})
    assert text.endswith(
        "cixe\tS I K S\t# 3 times, guessed\n42\tspn\t# once, no guess: it has digits\n"
    )
    assert read_lexicon(saved("to 0.5 T UW" + text)) == {
        "to": (("T", "UW"),),
        "cixe": (("S", "I", "K", "S"),),
        "42": (("spn",),),
    }


def test_english(real_data):
    lexicon = read_lexicon(real_data / "sentences/books.lexicon")
    held_out = {w: lexicon.pop(w) for w in list(lexicon) if zlib.crc32(w.encode()) % 10 == 0}
    errors, phones = SpellingModel.train(lexicon).errors(held_out).sum(axis=0)
    assert errors / phones < 0.06

import pytest

from vtlnkit.language.normalization import nearest_words, normalized_words

DIGITS = ["ZERO", "OH", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" 2, 2, 8, 7.", "two two eight seven"),
        ("2-2-8-7", "two two eight seven"),
        ("2,2,8,7", "two two eight seven"),
        ("2287", "two thousand two hundred eighty seven"),
        ("0351", "zero three five one"),
        ("1,000 or 3.5", "one thousand or three point five"),
        ('"$5!" *12* 50%', "five dollars twelve fifty percent"),
        ("1\u00bd", "one one half"),
        ("O, oh, zero, 0", "o oh zero zero"),
        ("Mr. and Mrs. O\u2019Neil's dogs' 'bowl'", "mister and missus o'neil's dogs bowl"),
        ("well-known\u2014OK...so", "well known okay so"),
        ("U.S. R&D", "u s r and d"),
        ("<s> [door slams] A(2) (laughs) ++UM++ !SIL \u266a </s>", "a"),
        ("he (as we all know) left", "he as we all know left"),
        ("CAFE\u0301 \ufb01ne soft\u00adware", "caf\u00e9 fine software"),
        ("हिन्दी। 你好。", "हिन्दी 你好"),
        ("...", ""),
    ],
)
def test_the_stated_rules(text, expected):
    assert normalized_words(text) == expected.split()
    assert normalized_words(expected) == expected.split()


def test_a_vocabulary_chooses_among_a_numbers_readings():
    assert normalized_words("1946 cats", DIGITS) == ["one", "nine", "four", "six", "cats"]
    assert normalized_words("1946", ["cats"]) == ["nineteen", "forty", "six"]


@pytest.mark.parametrize(
    ("hypothesis", "reference", "expected"),
    [
        ("2287", "two two eight seven", "two two eight seven"),
        ("2281", "two two eight seven", "two two eight one"),
        ("in 1905, 0", "in nineteen oh five oh", "in nineteen oh five oh"),
        ("3.179", "three one seven nine", "three one seven nine"),
        ("5.0.", "five zero", "five zero"),
        ("Main St.", "main street", "main street"),
        ("zero 12", "oh", "zero twelve"),
    ],
)
def test_a_number_is_read_as_suits_the_reference(hypothesis, reference, expected):
    assert nearest_words(hypothesis, reference.split()) == expected.split()

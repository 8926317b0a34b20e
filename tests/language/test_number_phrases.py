import pytest

from vtlnkit.language.number_phrases import phrase_readings


def said(text):
    found = phrase_readings(text.split())
    return {one.position: [" ".join(words) for words in one.readings] for one in found}


@pytest.mark.parametrize(
    ("text", "likeliest"),
    [
        ("about $5 million then", {1: "five", 2: "million dollars"}),
        ("£2.5 BN", {0: "two point five", 1: "billion pounds"}),
        ("€3 hundred thousand", {0: "three", 2: "thousand euros"}),
        ("$5-10 Million", {0: "five to ten", 1: "Million dollars"}),
        ("$5 million dollars", {0: "five", 1: "million"}),
        ("27 August", {0: "twenty seventh"}),
        ("5 million or $5 more on the 27", {}),
        ("$5", {}),
    ],
)
def test_neighbours_change_the_likeliest_reading(text, likeliest):
    assert {index: found[0] for index, found in said(text).items()} == likeliest


def test_the_less_likely_readings_are_offered_too():
    assert said("$1 million") == {
        0: ["one", "a"],
        1: ["million dollars", "million", "million dollar"],
    }
    assert said("May 02")[1] == ["second", "second of", "the second", "the second of"]

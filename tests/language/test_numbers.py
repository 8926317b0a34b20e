import random

import pytest

from vtlnkit.language.numbers import MOST_READINGS, readings


def said(token):
    return [" ".join(words) for words in readings(token)]


@pytest.mark.parametrize(
    ("token", "likeliest", "also"),
    [
        ("7", "seven", []),
        ("0", "zero", ["oh"]),
        ("42", "forty two", ["four two"]),
        ("105", "one hundred five", ["a hundred and five", "one oh five", "one zero five"]),
        ("1984", "nineteen eighty four", ["one thousand nine hundred and eighty four"]),
        ("1,984", "one thousand nine hundred eighty four", []),
        ("1900", "nineteen hundred", []),
        ("2005", "two thousand five", ["two thousand and five", "twenty oh five"]),
        ("2019.", "twenty nineteen", ["two thousand nineteen"]),
        ("007", "zero zero seven", ["oh oh seven"]),
        ("21st", "twenty first", []),
        ("100TH", "one hundredth", ["hundredth"]),
        ("1980s", "nineteen eighties", []),
        ("\u201960s", "sixties", []),
        ("3:05", "three oh five", ["five past three"]),
        ("12:45", "twelve forty five", ["quarter to one"]),
        ("17:00", "seventeen o'clock", ["five o'clock", "seventeen hundred"]),
        ("9pm", "nine p m", []),
        ("7:30a.m.", "seven thirty a m", ["half past seven a m"]),
        ("3.14", "three point one four", ["three point fourteen"]),
        ("0.5", "zero point five", ["point five"]),
        ("2.5", "two point five", ["two and a half"]),
        ("-4", "minus four", ["negative four"]),
        ("$1", "one dollar", ["a dollar"]),
        ("$5.50", "five dollars and fifty cents", ["five fifty"]),
        ("£0.20", "twenty pence", []),
        ("$2m", "two million dollars", []),
        ("15%", "fifteen percent", []),
        ("3/4", "three quarters", []),
        ("9/11", "nine eleven", []),
        ("5-10", "five to ten", []),
        ("555-0199", "five five five zero one nine nine", []),
        ("10-year-old", "ten year old", []),
        ("B12", "b twelve", ["b one two"]),
    ],
)
def test_readings(token, likeliest, also):
    assert said(token)[0] == likeliest
    assert set(also) <= set(said(token))


@pytest.mark.parametrize("token", ["", "seven", "$", "\u0663", "5=5", "1" * 100])
def test_a_token_without_digits_or_with_a_strange_symbol_has_no_reading(token):
    assert readings(token) == ()


def test_no_reading_keeps_a_digit():
    generator = random.Random(0)
    for _ in range(2000):
        token = "".join(generator.choices("0011259,.:-/$%'stapm", k=generator.randint(1, 20)))
        found = readings(token)
        assert len(set(found)) == len(found) <= MOST_READINGS
        assert all(words and "".join(words).replace("'", "").isalpha() for words in found), token

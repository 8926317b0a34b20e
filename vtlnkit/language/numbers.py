"""The ways in which an English speaker may read a token that has digits.

A transcript's `1984` does not say whether the speaker said "nineteen eighty four" or "one nine
eight four". So `readings` lists the possibilities, and an aligner lets the audio choose.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import islice, product
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from inflect import engine

MOST_READINGS = 12
"""A token of several numbers has a reading for every combination, and only so many are listed."""
CURRENCIES = {
    "$": ("dollar", "dollars", "cent", "cents"),
    "\N{POUND SIGN}": ("pound", "pounds", "penny", "pence"),
    "\N{EURO SIGN}": ("euro", "euros", "cent", "cents"),
}
"""The singular and the plural of each currency's unit, and then those of its coin."""
SCALES = {"k": "thousand", "m": "million", "b": "billion", "bn": "billion"}

_DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
# Beyond the trillions, nobody reads digits as one number.
_MOST_DIGITS_OF_A_CARDINAL = 15
_LONGEST_TOKEN = 64
_YEARS = range(1100, 2100)
_FRACTIONS = {2: ("half", "halves"), 4: ("quarter", "quarters")}
_SYMBOLS = {"#": ("number",), "&": ("and",), "+": ("plus",), "\N{DEGREE SIGN}": ("degrees",)}

_WHOLE = r"(?:[0-9]{1,3}(?:,[0-9]{3})+|[0-9]+)"
_AMOUNT = rf"(?:{_WHOLE}(?:\.[0-9]+)?|\.[0-9]+)"
_CURRENCY = f"[{''.join(CURRENCIES)}]"
_HALF_OF_DAY = r"([ap])\.?m\.?"
_PARTS = re.compile(
    rf"{_CURRENCY}?{_AMOUNT}(?::[0-5][0-9](?![0-9]))?(?:%|(?:st|nd|rd|th|'?s|[ap]m)(?![a-z]))?"
    r"|[^\W\d_]+(?:'[^\W\d_]+)?|\S"
)


def readings(token: str) -> tuple[tuple[str, ...], ...]:
    """The possible readings of a token, likeliest first, each as words in lower case.

    It reads cardinals, strings of digits, ordinals, years, decades, times, decimals, fractions,
    money, percentages and ranges. Letters beside a number stay a word of their own, so `B12` is
    ("b", "twelve"). A token without the digits 0 to 9, or with an unknown symbol, has no reading.
    """
    if len(token) > _LONGEST_TOKEN or not re.search("[0-9]", token):
        return ()
    plain = token.lower().replace("\u2019", "'").replace("\u2212", "-").replace("\u2013", "-")
    plain = plain.lstrip('("\u201c').rstrip('.,;:!?)"\u201d')
    found = dict.fromkeys(tuple(text.split()) for text in _of_one_kind(plain) or _in_parts(plain))
    return tuple(islice(found, MOST_READINGS))


def _of_one_kind(token: str) -> list[str]:
    for pattern, read in _KINDS:
        if (match := re.fullmatch(pattern, token)) and (found := read(*match.groups(""))):
            return found
    return []


def _in_parts(token: str) -> list[str]:
    """The readings of a token such as `10-year-old` or `mp3`, from those of its parts."""
    choices: list[Sequence[str]] = []
    for part in _PARTS.findall(token):
        if part[0].isalpha():
            choices.append([part])
        elif part not in "-/.,:'_":
            choices.append(_SYMBOLS.get(part) or _of_one_kind(part))
    return _joined(*choices)


def _joined(*choices: Sequence[str]) -> list[str]:
    """One choice from each list. A combination is likelier the earlier its choices stand."""
    ranks = islice(product(*(range(len(choice)) for choice in choices)), 1000)
    return [
        " ".join(choice[index] for choice, index in zip(choices, rank, strict=True))
        for rank in sorted(ranks, key=sum)
    ]


@cache
def _inflect() -> "engine":
    # Importing it takes over a second.
    import inflect

    return inflect.engine()


@cache
def _spelled(number: int, and_word: str = "") -> str:
    words = _inflect().number_to_words(str(number), andword=and_word)
    return " ".join(re.findall("[a-z]+", str(words)))


def _cardinal(number: int) -> list[str]:
    found = [_spelled(number), _spelled(number, "and")]
    if re.match("one (hundred|thousand|[a-z]+illion)", found[0]):
        found += ["a" + text.removeprefix("one") for text in reversed(found)]
    return _distinct(found)


def _digit_by_digit(digits: str) -> list[str]:
    with_zero = " ".join(_DIGITS[int(digit)] for digit in digits)
    return _distinct([with_zero, with_zero.replace("zero", "oh")])


def _last_two_digits(number: int) -> str:
    """How 1 to 99 is said after the hour or the century."""
    return _spelled(number) if number >= 10 else f"oh {_spelled(number)}"


def _in_hundreds(number: int) -> list[str]:
    """The readings of 100 to 9999 in the manner of a year or a room number."""
    hundreds, rest = divmod(number, 100)
    if rest == 0:
        return [f"{_spelled(hundreds)} hundred"] if hundreds % 10 else []
    found = [f"{_spelled(hundreds)} {_last_two_digits(rest)}"]
    if hundreds % 10:
        found += _joined([f"{_spelled(hundreds)} hundred"], ["and", ""], [_spelled(rest)])
    return found


def _whole(written: str) -> list[str]:
    digits = written.replace(",", "")
    if len(digits) > _MOST_DIGITS_OF_A_CARDINAL or digits.startswith("0"):
        return _digit_by_digit(digits) + (["nought"] if digits == "0" else [])
    number = int(digits)
    cardinal = _cardinal(number)
    in_hundreds = _in_hundreds(number) if 100 <= number < 10_000 else []
    if "," in written:
        return cardinal + in_hundreds
    # The years 2000 to 2009 are mostly said as cardinals.
    if number in _YEARS and number // 10 != 200:
        return in_hundreds[:1] + cardinal + in_hundreds[1:] + _digit_by_digit(digits)
    return cardinal + in_hundreds + _digit_by_digit(digits)


def _quantity(written: str) -> list[str]:
    """The readings of a number that counts something, and so is no year and no string of digits."""
    whole, point, decimals = written.replace(",", "").partition(".")
    if len(whole) > _MOST_DIGITS_OF_A_CARDINAL:
        return []
    number = int(whole or 0)
    if not point:
        is_round = 1000 < number < 10_000 and number % 100 == 0
        return _cardinal(number) + (_in_hundreds(number) if is_round else [])
    before = _cardinal(number) if number else ["zero", "", "nought", "oh"] if whole else [""]
    after = _digit_by_digit(decimals)
    if len(decimals) == 2 and decimals[0] != "0":
        after.append(_spelled(int(decimals)))
    found = _joined(before, ["point"], after)
    if number and decimals == "5":
        found.append(f"{before[0]} and a half")
    if number and len(decimals) == 2 and int(decimals):
        # A price, or a time as the British write it.
        found.append(f"{before[0]} {_last_two_digits(int(decimals))}")
    return found


def _with_last_word(texts: Iterable[str], change: Callable[[str], str]) -> list[str]:
    return [f"{head} {change(last)}" for head, _, last in (text.rpartition(" ") for text in texts)]


def _ordinal(written: str) -> list[str]:
    ordinals = _with_last_word(_quantity(written), _inflect().ordinal)
    # "The 100th time" is "the hundredth time".
    return ordinals + [text.removeprefix("a ") for text in ordinals if text.startswith("a ")]


def _plural(written: str) -> list[str]:
    """The readings of `1980s` or `20s`."""
    plurals = _with_last_word(_whole(written)[:1], _inflect().plural_noun)
    return plurals + ([plurals[0].removeprefix("one ")] if re.fullmatch("10+", written) else [])


def _time(hour_text: str, minute_text: str, half_of_day: str) -> list[str]:
    hour, minute = int(hour_text), int(minute_text or 0)
    if hour > 24:
        return []
    on_clock, next_hour = (_spelled((hour + step - 1) % 12 + 1) for step in (0, 1))
    hours = _distinct([_spelled(hour) if hour else on_clock, on_clock])
    if minute == 0:
        found = _joined(hours, ["", "o'clock"] if half_of_day else ["o'clock", ""])
        found += [f"{_spelled(hour)} hundred"] if hour > 12 else []
    else:
        found = _joined(hours, [_last_two_digits(minute)])
        distance = min(minute, 60 - minute)
        names = {15: ["quarter", "a quarter"], 30: ["half"]}.get(distance, [_spelled(distance)])
        relation = f"past {on_clock}" if minute <= 30 else f"to {next_hour}"
        found += _joined(names, [relation])
    return _joined(found, [f"{half_of_day} m"]) if half_of_day else found


def _money(symbol: str, amount: str, scale: str) -> list[str]:
    unit, units, coin, coins = CURRENCIES[symbol]
    whole, _, decimals = amount.replace(",", "").partition(".")
    if scale or len(decimals) not in (0, 2):
        return _joined(_quantity(amount), [SCALES.get(scale, "")], [units, ""])
    number, cents = int(whole or 0), int(decimals or 0)
    said = _quantity(str(number))
    major = [f"one {unit}", f"a {unit}"] if number == 1 else _joined(said, [units])
    if not cents:
        return major + said
    minor = f"{_spelled(cents)} {coin if cents == 1 else coins}"
    if not number:
        return [minor]
    return [
        *_joined(major, [f"and {minor}", minor, _spelled(cents)]),
        *_joined(said, [_last_two_digits(cents)]),
    ]


def _fraction(above: str, below: str) -> list[str]:
    count, parts = int(above), int(below)
    # `9/11` and `24/7` are said without the stroke.
    plain = _joined(_whole(above)[:1], ["", "over", "out of"], _whole(below)[:1])
    if not 0 < count < parts <= 10:
        return plain
    ordinal = _ordinal(below)[0]
    one, several = _FRACTIONS.get(parts, (ordinal, f"{ordinal}s"))
    if count > 1:
        return [f"{_spelled(count)} {several}", *plain]
    return [f"one {one}", f"{'an' if parts == 8 else 'a'} {one}", one, *plain]


def _range(first: str, last: str) -> list[str]:
    """The readings of `5-10`, which may also be a score or a telephone number."""
    found = _joined(_whole(first)[:2], ["to", ""], _whole(last)[:2])
    digits = _digit_by_digit((first + last).replace(",", ""))
    return digits + found if (len(first), len(last)) == (3, 4) else found + digits


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(texts))


_KINDS: Sequence[tuple[str, Callable[..., list[str]]]] = (
    (rf"'?({_WHOLE})", _whole),
    (rf"({_AMOUNT})", _quantity),
    (rf"-({_AMOUNT}%?)", lambda rest: _joined(["minus", "negative"], _of_one_kind(rest))),
    (rf"({_WHOLE})(?:st|nd|rd|th)", _ordinal),
    (r"'?([0-9]+)'?s", _plural),
    (rf"([0-9]{{1,2}}):([0-5][0-9])(?:{_HALF_OF_DAY})?", _time),
    (rf"([0-9]{{1,2}})(?:\.([0-5][0-9]))?{_HALF_OF_DAY}", _time),
    (rf"({_CURRENCY})({_AMOUNT})(k|m|bn?)?", _money),
    (rf"({_AMOUNT})({_CURRENCY})", lambda amount, symbol: _money(symbol, amount, "")),
    (rf"({_AMOUNT})%", lambda amount: _joined(_quantity(amount), ["percent"])),
    (r"([0-9]{1,4})/([0-9]{1,4})", _fraction),
    (rf"({_WHOLE})-({_WHOLE})", _range),
    (r"([0-9]+(?:-[0-9]+){2,})", lambda groups: _digit_by_digit(groups.replace("-", ""))),
)

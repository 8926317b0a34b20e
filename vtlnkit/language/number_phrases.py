"""The readings that a token has only beside certain others, as in `August 27` and `$5 million`.

Each token keeps readings of its own, so that every word still belongs to one written token. The
currency of `$5 million` is said last, and therefore becomes a part of the reading of `million`.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from vtlnkit.language.numbers import CURRENCIES, SCALES, readings

_Words = tuple[str, ...]

_MONTH = re.compile(
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sept?(ember)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?",
    re.IGNORECASE,
)
_DAY = re.compile("0?[1-9]|[12][0-9]|3[01]")
_SUM = re.compile(rf"([{''.join(CURRENCIES)}])([0-9.][-\u20130-9.,]*)")
_SCALE_WORDS = ("hundred", "thousand", "million", "billion", "trillion")


class PhraseReadings(NamedTuple):
    """What one token may be read as, besides what it is read as by itself."""

    position: int
    """The index of that token."""
    number: str
    """The token with digits that the phrase is built on, which may be another one."""
    readings: Sequence[_Words]
    are_likelier: bool
    """Whether these readings rank before the token's own."""


def phrase_readings(tokens: Sequence[str]) -> Iterator[PhraseReadings]:
    for index, token in enumerate(tokens):
        beside = tokens[max(index - 1, 0) : index + 2]
        if _DAY.fullmatch(token) and any(map(_MONTH.fullmatch, beside)):
            forms = product([(), ("the",)], readings(f"{token}th"), [(), ("of",)])
            days = sorted((before + day + after for before, day, after in forms), key=len)
            yield PhraseReadings(index, token, days, are_likelier=False)
        elif found := _SUM.fullmatch(token):
            yield from _large_sum(tokens, index, *found.groups())


def _large_sum(
    tokens: Sequence[str], index: int, symbol: str, amount: str
) -> Iterator[PhraseReadings]:
    """The readings of the amount at `index` and of its last scale, as in `$5 hundred thousand`."""
    last = index
    while last + 1 < len(tokens) and tokens[last + 1].lower() in (*_SCALE_WORDS, *SCALES):
        last += 1
    if last == index:
        return
    amounts = [*readings(amount), *([("a",)] if amount == "1" else [])]
    yield PhraseReadings(index, tokens[index], amounts, are_likelier=True)
    unit, units, *_ = CURRENCIES[symbol]
    scale = SCALES.get(tokens[last].lower(), tokens[last])
    is_unit_written = any(word.lower() in (unit, units) for word in tokens[last + 1 : last + 2])
    # The singular is that of "a five million dollar house".
    endings = [()] if is_unit_written else [(units,), (), (unit,)]
    scales = [(scale, *ending) for ending in endings]
    yield PhraseReadings(last, tokens[index], scales, are_likelier=True)

"""Ages as people write them: `7`, `5,5`, `7 years`, `66 months`, and `5;06.14` from CHILDES."""

import math
import re
import unicodedata

from vtlnkit.corpus.table import parse_number

ADULT_AGE = 18
_OLDEST = 125
_DAYS_IN_A_YEAR = 365.25
_UNITS = {
    r"y|yo|y/o|yrs?|years?|ans?|años?|anos?|anni|jahre?|jaar|år|岁|歳|세": 1.0,
    r"m|mos?|mths?|months?|mois|mes(?:es|i)?|monate?|maanden|个月|ヶ月|개월": 1 / 12,
    r"w|wks?|weeks?": 7 / _DAYS_IN_A_YEAR,
    r"d|days?": 1 / _DAYS_IN_A_YEAR,
}
_YEARS_MONTHS_DAYS = re.compile(r"(\d{1,3}) ?[;:] ?(?:(\d\d?)(?:[.;:,](\d\d?)?)?)?")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?)[ -]?([^\W\d_]+(?:/o)?)\.?(?:,? (?:and )?|[,;] ?)?")
_RANGE = re.compile(r"(.+?) ?(?:[-\N{EN DASH}]|\.\.| to ) ?(\d.*)")
_AT_LEAST = re.compile(r"(?:>=?|\N{GREATER-THAN OR EQUAL TO}|over) ?(.+)|(.+?) ?\+")
_UNDER = re.compile(r"(?:<|under) ?(.+)")
# Common Voice gives decades, and spells one of them `fourties`.
_DECADES = {
    **{"twenties": 20, "thirties": 30, "forties": 40, "fourties": 40, "fifties": 50},
    **{"sixties": 60, "seventies": 70, "eighties": 80, "nineties": 90},
    **{f"{years}s": years for years in range(20, 100, 10)},
}
_NAMED_RANGES = {
    **{name: (years, years + 9) for name, years in _DECADES.items()},
    **dict.fromkeys(("teens", "teen", "teenager"), (13, 19)),
    **dict.fromkeys(("child", "children", "kid", "infant", "toddler"), (0, ADULT_AGE - 1)),
    **dict.fromkeys(("adult", "adults", "elderly", "senior"), (ADULT_AGE, _OLDEST)),
}


def parse_age(text: str, unit: float = 1.0) -> float | None:
    """The age in years, or None if the text does not state one age that a person can have.

    `unit` is the length in years of what a plain number counts, as `age_unit` gives it.
    """
    text = re.sub(r"^aged? |[ -]old$", "", _folded(text))
    if (number := parse_number(text)) is not None:
        years: float | None = number * unit
    elif found := _YEARS_MONTHS_DAYS.fullmatch(text):
        whole, months, days = (int(part or 0) for part in found.groups())
        is_valid = months <= 12 and days <= 31
        years = whole + months / 12 + days / _DAYS_IN_A_YEAR if is_valid else None
    else:
        # ISO 8601 writes a duration as P5Y6M.
        years = _sum_of_amounts(text.removeprefix("p"))
    return years if years is not None and 0 <= years <= _OLDEST else None


def age_range(text: str, unit: float = 1.0) -> tuple[float, float] | None:
    """The least and the most years that an age, or a band such as `20-29` or `teens`, allows."""
    if (years := parse_age(text, unit)) is not None:
        return years, years
    text = _folded(text)
    if text in _NAMED_RANGES:
        return _NAMED_RANGES[text]
    low: float | None = None
    high: float | None = None
    if found := _AT_LEAST.fullmatch(text):
        low, high = parse_age(found[1] or found[2], unit), _OLDEST
    elif found := _UNDER.fullmatch(text):
        bound = parse_age(found[1], unit)
        low, high = 0, bound and math.nextafter(bound, 0)
    elif found := _RANGE.fullmatch(text):
        # In `18-24 months`, the last word is the unit of both ends.
        last = _AMOUNT.fullmatch(found[2])
        unit = (last and _unit_named(last[2])) or unit
        low, high = parse_age(found[1], unit), parse_age(found[2], unit)
    return None if low is None or high is None or low > high else (low, high)


def age_unit(heading: str) -> float:
    """The years in the unit that a heading states: 1/12 for `Age (months)`, and 1 for none."""
    words = re.findall(r"[^\W\d_]+", _folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)))
    return next(filter(None, (_unit_named(word.removeprefix("age")) for word in words)), 1.0)


def in_years(text: str, unit: float = 1.0) -> str:
    """An age as a plain number of years, and a band in years. Any other text stays as it is."""
    if (band := age_range(text, unit)) is None:
        return text
    low, high = (f"{round(years, 3):g}" for years in band)
    if band[0] == band[1]:
        return f"{band[0]:.15g}" if unit == 1 and parse_number(text) is not None else low
    return text if band == age_range(text) else f"{low}-{high}"


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _unit_named(word: str) -> float | None:
    return next((years for names, years in _UNITS.items() if re.fullmatch(names, word)), None)


def _sum_of_amounts(text: str) -> float | None:
    """The years in `7y`, `66 months` or `5 years, 6 months`."""
    total, position = 0.0, 0
    while position < len(text):
        found = _AMOUNT.match(text, position)
        if found is None or (unit := _unit_named(found[2])) is None:
            return None
        total, position = total + float(found[1].replace(",", ".")) * unit, found.end()
    return total if text else None

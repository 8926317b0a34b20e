"""How numbers and users' names are written, in tables, figures and pages alike."""

import unicodedata
from collections.abc import Mapping, Sequence

MISSING = "\N{EN DASH}"
_UNPRINTABLE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}


def printable(text: str) -> str:
    """One line of text, without the characters that would drive a terminal or break XML."""
    return "".join(
        "\N{REPLACEMENT CHARACTER}"
        if unicodedata.category(character) in _UNPRINTABLE_CATEGORIES or character in "\ufffe\uffff"
        else character
        for character in " ".join(text.split())
    )


def number(value: float | None, digits: int = 1) -> str:
    return MISSING if value is None else f"{value:z.{digits}f}"


def signed(value: float | None, digits: int = 1) -> str:
    return MISSING if value is None else f"{value:+z.{digits}f}"


def interval(limits: Sequence[float] | None, digits: int = 1) -> str:
    return "" if limits is None else f"[{number(limits[0], digits)}, {number(limits[1], digits)}]"


def probability(p: float | None) -> str:
    if p is None:
        return MISSING
    return "< 0.001" if p < 0.001 else f"{p:.{3 if p < 0.1 else 2}f}"


def p_value(p: float) -> str:
    return f"p {'' if p < 0.001 else '= '}{probability(p)}"


def spread(figures: Mapping[str, float] | None) -> str:
    """A mean and its standard deviation."""
    if figures is None:
        return MISSING
    return f"{number(figures['mean'])} \N{PLUS-MINUS SIGN} {number(figures['sd'])}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return MISSING
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    if round(seconds) < 3600:
        return "{} min {:02} s".format(*divmod(round(seconds), 60))
    return "{} h {:02} min".format(*divmod(round(seconds / 60), 60))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def seconds_text(seconds: float) -> str:
    """Write seconds to the microsecond, and never with an exponent, which NIST's tools refuse."""
    return f"{seconds:.6f}".rstrip("0").rstrip(".")

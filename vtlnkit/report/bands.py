"""Divide a test by a column of its corpus: by a category's values, or into bands of a number."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vtlnkit.corpus.messages import did_you_mean
from vtlnkit.corpus.table import column_name, parse_number
from vtlnkit.errors import UserError
from vtlnkit.report.outcome import NO_GROUP, Bands, Decoded, Experiment

GROUP = "group"
NOT_STATED = "(not stated)"

_DEFAULT_BANDS = 4
_MOST_NUMBERS_APART = 5
# Unless they are asked for, columns with more values than this are taken for ids or free text.
_MOST_CATEGORIES = 12
_MOST_DEFAULT_COLUMNS = 6
_NOT_STATED_VALUES = {"", "na", "n/a", "nan", "null", "?", "-"}


@dataclass(frozen=True)
class Column:
    """One way to divide a test's utterances."""

    name: str
    bands: tuple[str, ...]
    """The names of the parts, in the order in which to show them."""
    band_of_value: Mapping[str, str]
    numbers: Mapping[str, float]
    """The number that each value stands for. It is empty if the column is a category."""

    def band_of(self, utterance: Decoded) -> str:
        return self.band_of_value[value_of(utterance, self.name)]


def value_of(utterance: Decoded, column: str) -> str:
    if column == GROUP:
        return utterance.group or ""
    return utterance.speaker if column == "speaker" else utterance.labels.get(column, "")


def columns_of(experiment: Experiment) -> dict[str, list[Column]]:
    """Map each test to the columns that divide it: its groups, and then the experiment's `by`."""
    tests: dict[str, dict[str, Decoded]] = {}
    for outcome in experiment.outcomes:
        tests.setdefault(outcome.test, {}).update((u.id, u) for u in outcome.utterances)
    return {test: _columns(list(found.values()), experiment.by) for test, found in tests.items()}


def check_columns(by: Mapping[str, Bands], labels: Iterable[Mapping[str, str]], place: str) -> None:
    """Refuse a column that no utterance has, and bands of one that has no numbers."""
    values: dict[str, set[str]] = {GROUP: set(), "speaker": set()}
    for of_utterance in labels:
        for name, value in of_utterance.items():
            values.setdefault(name, set()).add(value)
    for typed, bands in by.items():
        name = typed if typed in values else column_name(typed)
        if name not in values:
            remedy = did_you_mean(name, values) or f"Choose from {', '.join(sorted(values))}."
            raise UserError(f"{place}: the corpus has no column `{typed}`. {remedy}")
        if bands and not isinstance(bands, str) and not _numbers(values[name]):
            raise UserError(
                f"{place}: the column `{typed}` holds no numbers, so it has no bands. "
                "Give its name alone."
            )


def _columns(utterances: Sequence[Decoded], by: Mapping[str, Bands]) -> list[Column]:
    present = sorted({name for utterance in utterances for name in utterance.labels})
    groups = _divided(GROUP, utterances, "each")
    columns = [groups] if len(groups.bands) > 1 else []
    for typed, bands in by.items():
        name = typed if typed in present else column_name(typed)
        if name in (*present, "speaker"):
            columns.append(_divided(name, utterances, bands))
    for name in () if by else present:
        column = _divided(name, utterances, "auto")
        is_useful = 1 < len(column.bands) <= min(_MOST_CATEGORIES, len(utterances) - 1)
        # Gender often divides the speakers just as the groups do.
        if is_useful and not any(_divide_alike(column, other, utterances) for other in columns):
            columns.append(column)
    return columns if by else columns[:_MOST_DEFAULT_COLUMNS]


def _divide_alike(first: Column, second: Column, utterances: Sequence[Decoded]) -> bool:
    combinations = {(first.band_of(u), second.band_of(u)) for u in utterances}
    return not first.numbers and len(combinations) == len(first.bands) == len(second.bands)


def _divided(name: str, utterances: Sequence[Decoded], bands: Bands) -> Column:
    values = {value_of(utterance, name) for utterance in utterances}
    numbers = {} if name in (GROUP, "speaker") else _numbers(values)
    # A hyphen or NA beside numbers marks a gap. Beside other text it may well be a category.
    others = {value for value in values - numbers.keys() if value}
    if numbers:
        others = {value for value in others if value.casefold() not in _NOT_STATED_VALUES}
    has_edges = bool(bands) and not isinstance(bands, str)
    if not has_edges and len(others) > len(numbers):
        numbers, others = {}, values - {""}
    distinct = sorted({*numbers.values()})
    if has_edges:
        edges = sorted(set(map(float, bands)))
    elif bands == "each" or len(distinct) <= _MOST_NUMBERS_APART:
        edges = None
    else:
        of_speakers = {(u.speaker, value_of(u, name)) for u in utterances}
        edges = _even_edges([numbers[value] for _, value in of_speakers if value in numbers])
    names = [] if edges is None or not numbers else _band_names(edges, distinct)
    band_of_value = {
        value: f"{number:.12g}" if edges is None else names[bisect_right(edges, number)]
        for value, number in sorted(numbers.items(), key=lambda item: item[1])
    }
    band_of_value |= {value: value for value in sorted(others)}
    unstated = NO_GROUP if name == GROUP else NOT_STATED
    band_of_value |= dict.fromkeys(values - band_of_value.keys(), unstated)
    return Column(name, tuple(dict.fromkeys(band_of_value.values())), band_of_value, numbers)


def _numbers(values: Iterable[str]) -> dict[str, float]:
    return {value: number for value in values if (number := parse_number(value)) is not None}


def _even_edges(numbers: Sequence[float]) -> list[float]:
    """Round numbers near the quartiles, so that the bands hold about equally many speakers."""
    shares = np.arange(1, _DEFAULT_BANDS) / _DEFAULT_BANDS
    quartiles = np.quantile(numbers, shares, method="higher")
    spread = (quartiles[-1] - quartiles[0]) or np.ptp(numbers)
    # Ages of a few years are cut at whole years, and those of a single year at tenths.
    digits = -int(np.floor(np.log10(spread / 2)))
    edges = {round(float(quartile), digits) for quartile in quartiles}
    lowest = min(numbers)
    return sorted(e for e in edges if e > lowest) or [min(n for n in numbers if n > lowest)]


def _band_names(edges: Sequence[float], ascending: Sequence[float]) -> list[str]:
    """A name for each band, such as `6-7` if all the numbers are whole, or else `6 to under 8`."""
    if all(number.is_integer() for number in (*ascending, *edges)):
        ends = zip([ascending[0], *edges], [*(e - 1 for e in edges), ascending[-1]], strict=True)
        return [f"{a:.0f}" if a == b else f"{a:.0f}\N{EN DASH}{b:.0f}" for a, b in ends]
    between = (f"{low:g} to under {high:g}" for low, high in pairwise(edges))
    return [f"under {edges[0]:g}", *between, f"{edges[-1]:g} and over"]

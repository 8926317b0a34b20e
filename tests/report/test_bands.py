import pytest

from vtlnkit.report.bands import columns_of
from vtlnkit.report.outcome import Decoded, Experiment, Outcome


def bands(by=None, groups=None, **columns):
    """Each column's bands, and each speaker's band in it."""
    rows = [
        dict(zip(columns, map(str, row), strict=True))
        for row in zip(*columns.values(), strict=True)
    ]
    utterances = tuple(
        Decoded(f"u{n}", f"s{n}", groups and groups[n], (), (), row) for n, row in enumerate(rows)
    )
    experiment = Experiment("", "", (Outcome("a", "t", utterances),), by=by or {})
    return {
        column.name: [band.replace("\N{EN DASH}", "-") for band in map(column.band_of, utterances)]
        for column in columns_of(experiment)["t"]
    }


@pytest.mark.parametrize(
    ("ages", "given", "expected"),
    [
        ([6, 7, 8, 9, 10], [8, 10], ["6-7", "6-7", "8-9", "8-9", "10"]),
        ([7.99, 8, 10, "NA"], [10, 8], ["under 8", "8 to under 10", "10 and over", "(not stated)"]),
        ([10, "9.0", 9, "", "teens"], "each", ["10", "9", "9", "(not stated)", "teens"]),
        (range(5, 13), "auto", ["5-6", "5-6", "7-8", "7-8", "9-10", "9-10", "11-12", "11-12"]),
    ],
)
def test_numbers_fall_into_bands(ages, given, expected):
    assert bands({"Age": given}, age=ages) == {"age": expected}


def test_by_default_only_columns_that_tell_something_new_are_taken():
    found = bands(
        groups=["boy", "girl"] * 7,
        gender="mf" * 7,
        note=[f"take {n}" for n in range(14)],
        room="a" * 14,
        site="a" * 7 + "b" * 7,
    )
    assert list(found) == ["group", "site"]

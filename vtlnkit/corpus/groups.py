"""Speaker groups: man, woman, boy and girl, and the wider adult and child."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from pathlib import Path

from vtlnkit.corpus.ages import ADULT_AGE, age_range, age_unit, in_years
from vtlnkit.corpus.table import Row, Table, column_name
from vtlnkit.unused import Unused

AGE_HEADINGS = tuple(
    f"age_{preposition}{unit}"
    for unit in ("years", "yrs", "y", "months", "mos", "mo", "m", "weeks", "days")
    for preposition in ("", "in_")
)
"""The other headings of a table's column `age`."""

_PLURALS = {
    "men": "man",
    "women": "woman",
    "boys": "boy",
    "girls": "girl",
    "adults": "adult",
    "children": "child",
    "kids": "child",
}
_MEMBERS = {"adult": ("man", "woman"), "child": ("boy", "girl")}
_MALE = ("m", "male", "males", "man", "men", "male_masculine", "masculine", "masc")
_FEMALE = ("f", "w", "female", "females", "woman", "women", "female_feminine", "feminine", "fem")
_OTHER_GENDERS = {"other", "non-binary", "nonbinary", "nb", "diverse", "intersex", "transgender"}
_NOT_STATED = {"", "na", "n/a", "#n/a", "nan", "null", "none", "unknown", "?", "-", "--"}
_NOT_STATED |= {"\N{EN DASH}", "\N{EM DASH}", "--undefined--", "do_not_wish_to_say"}


def standard_group(name: str) -> str:
    """`Women` becomes `woman`. A group of the user's own stays as it is."""
    folded = _folded(name)
    return folded if folded in _PLURALS.values() else _PLURALS.get(folded, name)


def groups_within(name: str) -> tuple[str, ...]:
    """The groups that a name selects: `child` is also `boy` and `girl`."""
    group = standard_group(name)
    return (group, *_MEMBERS.get(group, ()))


def group_of(gender: str, age: str) -> str | None:
    """The group for a gender and an age, as people write them. Either may be empty.

    No age means an adult. An age that cannot be read, or a band on both sides of 18, gives no
    group, since the speaker may well be a child.
    """
    gender = _folded(gender)
    if (named := _PLURALS.get(gender, gender)) in _MEMBERS["child"]:
        return named
    has_age = _folded(age) not in _NOT_STATED
    if (is_child := _is_child(age) if has_age else False) is None:
        return None
    if gender in _MALE:
        return "boy" if is_child else "man"
    if gender in _FEMALE:
        return "girl" if is_child else "woman"
    if not has_age:
        return None
    return "child" if is_child else "adult"


def check_gender_and_age(gender: str, age: str, unused: Unused, line: int) -> None:
    """Note a gender or an age on this line of a file from which `group_of` can take nothing."""
    if _folded(gender) not in _NOT_STATED | _OTHER_GENDERS and group_of(gender, "") is None:
        unused.add(
            "cannot be read as a gender, so it does not count for the speaker's group",
            "Write m or f, or leave it empty.",
            line=line,
            value=gender,
        )
    if _folded(age) not in _NOT_STATED and _is_child(age) is None:
        is_band = age_range(age) is not None
        fault = "may be a child's age or an adult's" if is_band else "cannot be read as an age"
        unused.add(
            f"{fault}, so it gives the speaker no group",
            "Write the age like 7, 5;06 or 66 months, or state the group.",
            line=line,
            value=age,
        )


def with_ages_in_years(path: Path, table: Table) -> Table:
    """The table with each `age` as a plain number of years, whatever unit its heading states.

    An `age` or a `gender` that cannot be read stays as it is written, and is reported as unused.
    A column such as `age_months` also keeps its own name and values.
    """
    if not {"age", "gender"} & table.headings.keys():
        return table
    heading = table.headings.get("age", "age")
    # A large table repeats a few values.
    convert, own_name = cache(partial(in_years, unit=age_unit(heading))), column_name(heading)
    rows, checked = [], set()
    with Unused(path) as unused:
        for row in table.rows:
            gender, age = row.cells.get("gender", ""), convert(row.cells.get("age", ""))
            if (person := (row.cells.get("speaker"), gender, age)) not in checked:
                checked.add(person)
                check_gender_and_age(gender, age, unused, row.line)
            ages = {own_name: row.cells["age"], "age": age} if age else {}
            rows.append(replace(row, cells={**row.cells, **ages}))
        _note_missing_ages(rows, unused)
    return replace(table, rows=tuple(rows))


def _note_missing_ages(rows: Sequence[Row], unused: Unused) -> None:
    """No age means an adult, which is too bold a guess in a table that has children."""
    if not any(_is_child(row.cells.get("age", "")) for row in rows):
        return
    first_lines: dict[str, int] = {}
    for row in rows:
        gender, age, group = (row.cells.get(name, "") for name in ("gender", "age", "group"))
        if not group and _folded(age) in _NOT_STATED and group_of(gender, "") in _MEMBERS["adult"]:
            first_lines.setdefault(row.cells.get("speaker", ""), row.line)
    for line in first_lines.values():
        unused.add(
            "the age is missing, so the speaker counts as an adult",
            "Fill in the age, or state the group.",
            line=line,
        )


@lru_cache(maxsize=1024)
def _is_child(age: str) -> bool | None:
    band = age_range(age)
    if band is None or band[0] < ADULT_AGE <= band[1]:
        return None
    return band[1] < ADULT_AGE


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip().rstrip(".")

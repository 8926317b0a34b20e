"""Speaker groups: man, woman, boy and girl, and the wider adult and child."""

import unicodedata

from vtlnkit.corpus.table import parse_number

_ADULT_AGE = 18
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
_MALE = ("m", "male", "man", "male_masculine", "masculine")
_FEMALE = ("f", "w", "female", "woman", "female_feminine", "feminine")


def standard_group(name: str) -> str:
    """`Women` becomes `woman`. A group of the user's own stays as it is."""
    folded = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
    return folded if folded in _PLURALS.values() else _PLURALS.get(folded, name)


def groups_within(name: str) -> tuple[str, ...]:
    """The groups that a name selects: `child` is also `boy` and `girl`."""
    group = standard_group(name)
    return (group, *_MEMBERS.get(group, ()))


def group_of(gender: str, age: str) -> str | None:
    """The group for a gender and an age in years. Either may be empty; no age means an adult."""
    gender, years = gender.casefold(), parse_number(age)
    is_child = years is not None and years < _ADULT_AGE
    if gender in _MEMBERS["child"]:
        return gender
    if gender in _MALE:
        return "boy" if is_child else "man"
    if gender in _FEMALE:
        return "girl" if is_child else "woman"
    if years is None:
        return None
    return "child" if is_child else "adult"

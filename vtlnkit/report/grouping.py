"""Split utterances or warps by speaker or by speaker group."""

from collections.abc import Callable, Iterable
from typing import TypeVar

NO_GROUP = "(no group)"

_Item = TypeVar("_Item")


def group_name(group: str | None) -> str:
    return group or NO_GROUP


def split_by(items: Iterable[_Item], key: Callable[[_Item], str]) -> dict[str, list[_Item]]:
    """The items under each key. Keys are sorted, so the order of the items does not show."""
    parts: dict[str, list[_Item]] = {}
    for item in items:
        parts.setdefault(key(item), []).append(item)
    return {name: parts[name] for name in sorted(parts)}

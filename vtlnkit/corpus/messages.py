"""Wording that messages share."""

import difflib
from collections.abc import Iterable
from pathlib import Path

from vtlnkit.errors import UserError


def some_of(names: Iterable[str], *, most: int = 5) -> str:
    """A list that stays short however many names there are, and shows the last of them."""
    listed = list(names)
    if len(listed) <= most:
        return ", ".join(listed)
    return f"{', '.join(listed[: most - 1])}, ... {listed[-1]} ({len(listed)} in all)"


def did_you_mean(name: str, known: Iterable[str]) -> str | None:
    """The remedy for a misspelt name, if one of the `known` is near it."""
    near = difflib.get_close_matches(name, list(known), n=1)
    return f"Did you mean `{near[0]}`?" if near else None


def no_such_split(path: Path, split: str, splits: Iterable[str]) -> UserError:
    names = some_of(sorted(splits), most=12)
    remedy = f"Choose from {names}, or leave `split` out." if names else "Leave `split` out."
    return UserError(f"{path}: there is no split {split!r}. {remedy}")


def own_speakers(path: Path, remedy: str) -> str:
    return (
        f"{path}: utterances without a speaker id each count as a speaker of their own, so their "
        f"warps rest on little speech. {remedy}"
    )

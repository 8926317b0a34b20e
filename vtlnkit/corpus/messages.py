"""Wording that messages share."""

import difflib
import re
from collections.abc import Iterable, Sequence, Sized
from itertools import islice
from pathlib import Path

from vtlnkit.errors import UserError

_EXAMPLES = 3
_PARTICULARS = re.compile(r"'[^']*'|(?<=utterance )\S+|\d+")


def some_of(names: Iterable[str], *, most: int = 5) -> str:
    """A list that stays short however many names there are, and shows the last of them."""
    listed = list(names)
    if len(listed) <= most:
        return ", ".join(listed)
    return f"{', '.join(listed[: most - 1])}, ... {listed[-1]} ({len(listed)} in all)"


def examples(cases: Iterable[str]) -> str:
    """The first three, with a sign of any more."""
    first = list(islice(cases, _EXAMPLES + 1))
    return ", ".join(first[:_EXAMPLES]) + " and more" * (len(first) > _EXAMPLES)


def number_of(things: Sized, noun: str) -> str:
    return f"{len(things):,} {noun}{'s' * (len(things) != 1)}"


def one_for_each_cause(problems: Iterable[str]) -> list[str]:
    """Problems of the form `place: cause. Remedy.`, with more than three alike made into one."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for problem in dict.fromkeys(problems):
        fault = _PARTICULARS.sub("", problem.partition(": ")[2])
        alike.setdefault((*fault.split()[:2], fault.rpartition(". ")[2]), []).append(problem)
    summed = []
    for first, *others in alike.values():
        if len(others) < _EXAMPLES:
            summed += [first, *others]
        else:
            places = " and ".join(other.partition(": ")[0] for other in others[: _EXAMPLES - 1])
            summed.append(f"{first} There are {len(others) + 1:,} such cases, also at {places}.")
    return summed


def missing_audio(paths: Sequence[Path]) -> str:
    """One message for any number of files."""
    if len(paths) == 1:
        return f"{paths[0]}: no such audio file. Check the path."
    return (
        f"{examples(map(str, paths))}: no such audio file ({len(paths):,} are missing). Check the "
        "paths. If the audio has moved, name its folder with the corpus's key `audio_root`."
    )


def unreadable(path: Path | str, error: OSError) -> UserError:
    return UserError(
        f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
    )


def empty_texts(path: Path, lines: Iterable[int]) -> str:
    return (
        f"{path}: the text is empty on line {some_of(map(str, lines))}, which counts as nothing "
        "said. Remove rows that are not transcribed yet."
    )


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

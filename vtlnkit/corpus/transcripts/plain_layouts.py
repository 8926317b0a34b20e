"""Plain transcripts that mark their turns without colons, or have time stamps among their words.

Meeting software heads each turn with a line such as `Anna Lee  0:05`, and video sites start each
line with its time. None of that was said. Such marks are known only by returning in a pattern,
since `John 3:16` and `3:45` may also be read aloud.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from vtlnkit.corpus.transcripts.speaker_labels import (
    TIME_STAMP,
    is_opener,
    is_placeholder,
    opening_label,
)
from vtlnkit.corpus.transcripts.transcript import parse_time
from vtlnkit.unused import Unused, say_unused

_HEADING = re.compile(
    rf"{TIME_STAMP}\s++(?P<last>[^:]++)|(?P<first>[^:]{{1,100}}?)\s++{TIME_STAMP}"
)
_OPENING_STAMP = re.compile(rf"{TIME_STAMP}(?:\s++(?!-+>)|$)")
_CLOSING_STAMP = re.compile(rf"\s{TIME_STAMP}$")
# A transcript's first stamp lies in its first minute or hour, unlike a time of day.
_EARLY_STAMP = re.compile(r"(?<![\d:])0?0:\d\d")

_Lines = Mapping[int, str]
"""The lines that are not empty, by their numbers."""


def with_plain_labels(path: Path, lines: Sequence[str]) -> list[str]:
    """The trimmed, filled `lines` with a colon after each speaker's name, and no time stamps."""
    filled = {number: line.strip() for number, line in enumerate(lines, 1) if line.strip()}
    return _without_opening_stamps(path, _from_headings(path, filled))


def _is_name(text: str) -> bool:
    return opening_label(f"{text}:") == " ".join(text.split())


def _from_headings(path: Path, lines: _Lines) -> _Lines:
    """A heading has only a name and a time stamp, and the turn's words stand below it."""
    names: dict[int, str] = {}
    above = 0
    for number, line in lines.items():
        # The line below a heading is speech, even if it is only `Around 3:45`.
        found = None if above in names else _HEADING.fullmatch(line)
        if found and _is_name(name := found["first"] or found["last"]):
            names[number] = name
        above = number
    if len(names) < 2 or not _EARLY_STAMP.search(lines[min(names)]):
        return lines
    # Where every line starts with its time, no words are left to stand below a heading.
    if all(map(_OPENING_STAMP.match, lines.values())):
        return lines
    if _are_speakers(names, lines):
        return {n: f"{names[n]}:" if n in names else line for n, line in lines.items()}
    name = names[min(names)]
    say_unused(
        path,
        f"{name!r} beside a time stamp may be a speaker, but it is read as speech",
        "If it is one, start each turn with the name and a colon.",
        line=min(names),
    )
    return lines


def _are_speakers(names: _Lines, lines: _Lines) -> bool:
    """A short reply such as `Okay. 0:05` has the form of a heading, so the whole file must fit."""
    if any(name.endswith(".") or is_opener(name) for name in names.values()):
        return False
    # If speech has stamps too, a stamp is no sign of a name. A few may be times that were said.
    speech = (line for number, line in lines.items() if number not in names)
    stamped = sum(bool(_OPENING_STAMP.match(s) or _CLOSING_STAMP.search(s)) for s in speech)
    returns = len(set(names.values())) < len(names)
    return 2 * stamped < len(names) and (returns or all(map(is_placeholder, names.values())))


def _without_opening_stamps(path: Path, lines: _Lines) -> list[str]:
    """A range such as `[00:01 --> 00:02]` stays whole, and is dropped later as a note."""
    stamps = {n: found[0] for n, line in lines.items() if (found := _OPENING_STAMP.match(line))}
    if len(stamps) < 2 or not _EARLY_STAMP.match(stamps[min(stamps)].lstrip("[(")):
        return list(lines.values())
    # Brackets, or a label after it, show that a time was not said.
    unsure = [n for n in stamps if stamps[n][0].isdigit() and not opening_label(lines[n])]
    times = [parse_time(stamps[number].strip().rstrip("])")) or 0.0 for number in unsure]
    if times == sorted(times):
        cause = "is taken for a time stamp, so it is not read as speech"
        remedy = "If it was said, spell it out. If not, square brackets around it leave no doubt."
        dropped = stamps
    else:
        cause = "may be a time stamp, but the times do not rise, so it is read as speech"
        remedy = "If it is one, put square brackets around it."
        dropped = {number: stamps[number] for number in stamps.keys() - unsure}
    with Unused(path) as unused:
        for number in unsure:
            unused.add(cause, remedy, line=number, value=stamps[number].strip())
    bare = (line.removeprefix(dropped.get(number, "")) for number, line in lines.items())
    return list(filter(None, bare))

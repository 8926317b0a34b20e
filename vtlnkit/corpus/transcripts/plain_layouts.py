"""Plain transcripts that mark their turns without colons, or have time stamps among their words.

Meeting software heads each turn with a line such as `Anna Lee  0:05`, and video sites start each
line with its time. None of that was said. Such marks are known only by returning in a pattern,
since `John 3:16` and `3:45` may also be read aloud.
"""

import re
from collections.abc import Sequence

from vtlnkit.corpus.transcripts.speaker_labels import TIME_STAMP, opening_label

_HEADING = re.compile(
    rf"{TIME_STAMP}\s++(?P<last>[^:]++)|(?P<first>[^:]{{1,100}}?)\s++{TIME_STAMP}"
)
_OPENING_STAMP = re.compile(rf"{TIME_STAMP}(?:\s++(?!-+>)|$)")
# A transcript's first stamp lies in its first minute or hour, unlike a time of day.
_EARLY_STAMP = re.compile(r"(?<![\d:])0?0:\d\d")


def with_plain_labels(lines: Sequence[str]) -> list[str]:
    """The trimmed, filled `lines` with a colon after each speaker's name, and no time stamps."""
    return _without_opening_stamps(_from_headings(lines))


def _is_name(text: str) -> bool:
    return opening_label(f"{text}:") == " ".join(text.split())


def _from_headings(lines: Sequence[str]) -> Sequence[str]:
    """A heading has only a name and a time stamp, and the turn's words stand below it."""
    names: dict[int, str] = {}
    for number, line in enumerate(lines):
        # The line below a heading is speech, even if it is only `Around 3:45`.
        found = None if number - 1 in names else _HEADING.fullmatch(line)
        if found and _is_name(name := found["first"] or found["last"]):
            names[number] = name
    if len(names) < 2 or not _EARLY_STAMP.search(lines[min(names)]):
        return lines
    # In `0:05 Yes.`, what looks like a name is the speech, and the next stamp follows at once.
    if any(_OPENING_STAMP.match(line) for n, line in enumerate(lines) if n - 1 in names):
        return lines
    return [f"{names[number]}:" if number in names else line for number, line in enumerate(lines)]


def _without_opening_stamps(lines: Sequence[str]) -> list[str]:
    """A range such as `[00:01 --> 00:02]` stays whole, and is dropped later as a note."""
    stamped = [line for line in lines if _OPENING_STAMP.match(line)]
    if len(stamped) < 2 or not _EARLY_STAMP.match(stamped[0].lstrip("[(")):
        return list(lines)
    bare = (
        line[found.end() :] if (found := _OPENING_STAMP.match(line)) else line for line in lines
    )
    return list(filter(None, bare))

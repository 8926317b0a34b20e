"""What the reader of every transcript format returns."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from vtlnkit.corpus.textgrid import Interval, Tier

_CLOCK_TIME = re.compile(r"(?:(?:(\d{1,3}):)?(\d{1,3}):)?(\d{1,9}(?:[.,]\d{0,20})?|[.,]\d{1,20})")


class WrittenTurn(NamedTuple):
    speaker: str
    """Empty if the transcript does not name one."""
    text: str


@dataclass(frozen=True)
class Passage:
    """A stretch of a recording, and the turns in it, which have no times of their own."""

    turns: tuple[WrittenTurn, ...]
    start: float = 0.0
    """`start` and `end` are in seconds from the start of the recording."""
    end: float | None = None
    """None means that the passage lasts until the end of the recording."""
    tier: str = ""


@dataclass(frozen=True)
class Transcript:
    passages: Sequence[Passage]
    tiers: Sequence[Tier] = ()
    """All that the file has to show in a TextGrid, whether it is speech or not."""
    unread_tiers: Sequence[str] = ()
    """The names of the tiers that have labels and are not taken for speech."""
    speakers: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """What the file says of each speaker, such as `age` and `gender`."""

    @property
    def word_count(self) -> int:
        return sum(len(turn.text.split()) for passage in self.passages for turn in passage.turns)


def tiers_by_speaker(passages: Sequence[Passage]) -> list[Tier]:
    """Tiers for a format that has none, of the passages that are timed and have one speaker."""
    intervals = defaultdict(list)
    for passage in sorted(passages, key=lambda passage: passage.start):
        if len(passage.turns) == 1 and passage.end is not None:
            speaker, text = passage.turns[0]
            intervals[speaker or "utterances"].append(Interval(passage.start, passage.end, text))
    return [Tier(name, tuple(found)) for name, found in intervals.items()]


def parse_time(text: str) -> float | None:
    """The seconds in `83.5`, `83,5`, `01:23.500` or `00:01:23,500`. None for any other text."""
    if (found := _CLOCK_TIME.fullmatch(text.strip())) is None:
        return None
    hours, minutes, seconds = found.groups("0")
    return round(3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", ".")), 6)

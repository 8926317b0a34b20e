"""An alignment as labelled stretches of a recording."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from vtlnkit.hmm.search import Segment


class Interval(NamedTuple):
    start: float
    end: float
    label: str


Tiers = dict[str, list[Interval]]
"""`words`, and perhaps `phones`. Pauses are the gaps."""


@dataclass(frozen=True)
class Clock:
    """An utterance's place in its recording, in seconds."""

    start: float
    end: float
    shift: float

    def intervals(self, segments: Iterable[Segment]) -> list[Interval]:
        return [Interval(self._at(start), self._at(stop), label) for label, start, stop in segments]

    def _at(self, frame: int) -> float:
        return min(self.start + frame * self.shift, self.end)

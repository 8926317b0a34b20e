"""An alignment as labelled stretches of a recording."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from vtlnkit.hmm.search import BestPath, Segment
from vtlnkit.hmm.topology import Topology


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


def phone_segments(topology: Topology, path: BestPath) -> Iterator[Segment]:
    for word, start, stop in path.segments:
        runs = _runs(path.states[start:stop].tolist())
        for units, spelling in zip(topology.lexicon[word], topology.spellings[word], strict=True):
            if entries := _entries(runs, _runs(spelling), start):
                firsts = accumulate((len(topology.units[unit]) for unit in units), initial=0)
                for unit, (first, after) in zip(units, pairwise(firsts), strict=True):
                    # A triphone is named by its left, centre and right phone.
                    phone = unit.split(" ")[1] if " " in unit else unit
                    yield Segment(phone, entries[first], entries[after])
                break


def _runs(states: Iterable[int]) -> list[tuple[int, int]]:
    return [(state, len(list(run))) for state, run in groupby(states)]


def _entries(runs: list[tuple[int, int]], spelt: list[tuple[int, int]], start: int) -> list[int]:
    """The frame where each state of a pronunciation begins, and the end. Empty if it is another.

    A doubled phone of one state is a single run, every cut of which is as likely. It is halved.
    """
    if len(runs) != len(spelt):
        return []
    entries = [start]
    for (state, frames), (wanted, repeats) in zip(runs, spelt, strict=True):
        if state != wanted or frames < repeats:
            return []
        entries += [entries[-1] + frames * part // repeats for part in range(1, repeats + 1)]
    return entries

"""The phones on a path of states. Kaldi's counterpart is `ali-to-phones`."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, groupby, pairwise

from vtlnkit.hmm.search import BestPath, Segment
from vtlnkit.hmm.topology import Topology


def phone_name(unit: str) -> str:
    """Return a unit's phone. A triphone's unit is named "LEFT CENTRE RIGHT", and gives CENTRE."""
    return unit.split(" ")[1] if " " in unit else unit


def phone_segments(topology: Topology, path: BestPath) -> Iterator[Segment]:
    """Each phone of each word with its frames, in order. The path must have its states."""
    for word in path.segments:
        yield from phones_of_word(topology, path, word)


def phones_of_word(topology: Topology, path: BestPath, word: Segment) -> list[Segment]:
    """The phones of one of `path.segments`, by the pronunciation that the path took."""
    runs = _runs(topology.plain_states[path.states[word.start : word.stop]].tolist())
    for units in topology.lexicon[word.word]:
        spelling = [state for unit in units for state in topology.units[unit]]
        if entries := _entries(runs, _runs(spelling), word.start):
            firsts = accumulate((len(topology.units[unit]) for unit in units), initial=0)
            return [
                Segment(phone_name(unit), entries[first], entries[after])
                for unit, (first, after) in zip(units, pairwise(firsts), strict=True)
            ]
    return []


def _runs(states: Iterable[int]) -> list[tuple[int, int]]:
    return [(state, len(list(run))) for state, run in groupby(states)]


def _entries(runs: list[tuple[int, int]], spelt: list[tuple[int, int]], start: int) -> list[int]:
    """Find the first frame of each state in `spelt`, then the end. Empty if `runs` differ.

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

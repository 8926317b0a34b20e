"""A long recording, scored one window at a time, so that memory does not follow its length."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from vtlnkit.arrays import Floats
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.search import BestPath
from vtlnkit.normalize.scorer import ScoredRecording

_WINDOW_FRAMES = 16_000
# Derivatives, splicing and a network's layers look at the frames on each side of their own.
_CONTEXT_FRAMES = 100


class Samples(Protocol):
    """A waveform (samples,), which may read each slice from its file only when it is asked for."""

    def __len__(self) -> int: ...
    def __getitem__(self, span: slice, /) -> Floats: ...


class _Windows:
    """Keeps the window that was scored last, since searches move forward through the recording."""

    def __init__(self, waveform: Samples, hop: int, score: Callable[[Floats], ScoredRecording]):
        self._waveform, self._hop, self._score = waveform, hop, score
        self._first = len(waveform) // hop - _CONTEXT_FRAMES
        self.scored = score(waveform[self._first * hop : len(waveform)])
        self.frames = self._first + self.scored.frames
        self._usable = range(0)

    def around(self, frames: slice) -> tuple[ScoredRecording, slice]:
        """A window that holds the `frames`, and their place in it."""
        start, stop, _ = frames.indices(self.frames)
        if start < self._usable.start or stop > self._usable.stop:
            self._usable = range(start, max(stop, start + _WINDOW_FRAMES))
            self._first = max(start - _CONTEXT_FRAMES, 0)
            last = self._usable.stop + _CONTEXT_FRAMES
            self.scored = self._score(self._waveform[self._first * self._hop : last * self._hop])
        return self.scored, slice(start - self._first, stop - self._first)

    def scores(self, frames: slice) -> Floats:
        window, inside = self.around(frames)
        return window.scores(inside)


@dataclass(frozen=True)
class _WindowedRecording(ScoredRecording):
    windows: _Windows

    def align(self, frames: slice, words: Words, *, beam: float) -> BestPath | None:
        window, inside = self.windows.around(frames)
        return window.align(inside, words, beam=beam)


def scored_in_windows(
    waveform: Samples, hop: int, score: Callable[[Floats], ScoredRecording]
) -> ScoredRecording:
    """What `score` would give for the whole waveform, whose frames are `hop` samples apart."""
    if len(waveform) <= _WINDOW_FRAMES * hop:
        return score(waveform[0 : len(waveform)])
    windows = _Windows(waveform, hop, score)
    topology, transitions = windows.scored.topology, windows.scored.transitions
    return _WindowedRecording(windows.frames, topology, transitions, windows.scores, windows)

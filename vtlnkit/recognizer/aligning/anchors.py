"""Where a transcript's words lie in a recording of any length, and where the two disagree.

The method follows Moreno, Joerg, Van Thong and Glickman (1998). An *anchor* is a run of words too
long to have matched by chance. Anchors are looked for in one window of the audio at a time, the
longest chain of them that is in order in both audio and text is kept, and what lies between them is
searched with both ends fixed. Memory follows the window, and not the recording.
"""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from vtlnkit.arrays import Bools, Ints
from vtlnkit.normalize.scorer import ScoredRecording
from vtlnkit.recognizer.aligning.frame_scores import FrameScores, frame_scores
from vtlnkit.recognizer.aligning.tolerant_search import Script, Stretch, tolerant_path

# Lengths are in frames, which are taken to be about 10 ms. Costs are in nats.
_WINDOW_SPEECH, _LONGEST_WINDOW = 2000, 8000
_NEAR_WORDS, _FAR_WORDS, _FAR_OVERLAP = 150, 1500, 100
_SHORTEST_ANCHOR, _FEWEST_ANCHOR_WORDS = 200, 4
_LONGEST_SEARCH, _MOST_CELLS = 30_000, 30_000_000
_SHORTEST_PAUSE, _LONG_PAUSE = 15, 50
# Getting lost or coming back is the cheaper, the longer the pause in which it happens.
_LOSS_IN_LONG_PAUSE, _LOSS_IN_SPEECH = 15.0, 70.0
# Between anchors a word must be passed over somewhere, so this only keeps short words in place.
_SKIP_COST = 3.0
# Just enough to prefer the nearest of several repetitions.
_ANCHOR_SKIP_COST = 0.1

Anchor = list[Stretch]


class Locator:
    """Searches one recording for the words of `script`."""

    def __init__(self, recording: ScoredRecording, script: Script) -> None:
        self._recording, self._script = recording, script
        self._first_scored, self._scored = 0, frame_scores(recording, 0, 1)
        starts = range(0, recording.frames, _LONGEST_WINDOW)
        self.is_silent: Bools = np.concatenate(
            [self.scores(start, start + _LONGEST_WINDOW).is_silent for start in starts]
        )
        """(frames,)"""
        pauses = _pause_lengths(self.is_silent)
        self._loss_costs = np.interp(
            pauses, (0, _LONG_PAUSE), (_LOSS_IN_SPEECH, _LOSS_IN_LONG_PAUSE)
        )
        self.is_pause = pauses > 0
        """(frames + 1,): whether the moment before each frame is in a pause, or at its edge."""
        self._speech_before = np.cumsum(np.concatenate([[0], ~self.is_silent]))

    def speech_frames(self, start: int, stop: int) -> int:
        return int(self._speech_before[stop] - self._speech_before[start])

    def locate(self) -> list[Stretch]:
        """Every word, as a stretch of its own or in a lost one, in order."""
        frames, words = self._recording.frames, len(self._script)
        is_short = frames <= _LONGEST_WINDOW and words <= _FAR_WORDS
        anchors = [] if is_short else _longest_chain(list(self.anchors()))
        ends = [[Stretch(0, 0, 0, 0)], *anchors, [Stretch(frames, frames, words, words)]]
        path: list[Stretch] = []
        for before, after in pairwise(ends):
            last, first = before[-1], after[0]
            path += self._between(Stretch(last.stop, first.start, last.stop_word, first.first_word))
            path += after
        return path[:-1]

    def scores(self, start: int, stop: int) -> FrameScores:
        """Score the frames from `start` up to `stop`. The latest scores are kept for reuse."""
        stop = min(stop, self._recording.frames)
        if start < self._first_scored or stop > self._first_scored + len(self._scored.silence):
            self._first_scored, self._scored = (
                start,
                frame_scores(self._recording, start, stop),
            )
        rows = slice(start - self._first_scored, stop - self._first_scored)
        return FrameScores(*(array[rows] for array in self._scored))

    def _search(self, region: Stretch, *, for_anchors: bool) -> list[Stretch]:
        return tolerant_path(
            self._script,
            region,
            self.scores(region.start, region.stop),
            self._loss_costs[region.start : region.stop + 1],
            skip_cost=_ANCHOR_SKIP_COST if for_anchors else _SKIP_COST,
            ends_anywhere=for_anchors,
        )

    def _between(self, region: Stretch) -> list[Stretch]:
        frames, words = region.stop - region.start, region.stop_word - region.first_word
        if frames <= _LONGEST_SEARCH and frames * words <= _MOST_CELLS:
            return self._search(region, for_anchors=False)
        # No anchor was found in all this, so only its edges can continue those beside it.
        reach, reach_words = min(frames // 2, _WINDOW_SPEECH), min(words // 2, _NEAR_WORDS)
        if words <= _NEAR_WORDS:
            reach_words = words
        start, stop, first_word, stop_word, _ = region
        opening = Stretch(start, start + reach, first_word, first_word + reach_words)
        runs = _runs(self._search(opening, for_anchors=False))
        head = next((run for run in runs if run[0].first_word == first_word), [])
        if head:
            start, first_word = head[-1].stop, head[-1].stop_word
        closing = Stretch(stop - reach, stop, max(first_word, stop_word - reach_words), stop_word)
        runs = _runs(self._search(closing, for_anchors=False))
        tail = next((run for run in runs if run[-1].stop_word == stop_word), [])
        if tail:
            stop, stop_word = tail[0].start, tail[0].first_word
        return [*head, Stretch(start, stop, first_word, stop_word, is_lost=True), *tail]

    def anchors(self) -> Iterator[Anchor]:
        """Yield the anchors in the audio's order. A false one may be out of order in the text."""
        frames, start, word = self._recording.frames, 0, 0
        while True:
            enough = np.searchsorted(
                self._speech_before, self._speech_before[start] + _WINDOW_SPEECH
            )
            stop = min(int(enough), start + _LONGEST_WINDOW, frames)
            found = self._anchors_in(start, stop, word)
            yield from found
            if stop == frames:
                return
            if found:
                start, word = found[-1][-1].stop, found[-1][-1].stop_word
            else:
                # Windows overlap, because an anchor may lie across the end of this one.
                start += (stop - start) * 3 // 4

    def _anchors_in(self, start: int, stop: int, word: int) -> list[Anchor]:
        """Find anchors in the text just after `word`, or else in the part that has the most."""

        def among(first_word: int, count: int) -> list[Anchor]:
            region = Stretch(start, stop, first_word, min(first_word + count, len(self._script)))
            # The words at a run's ends are the likeliest to have been fitted to other speech.
            runs = (run[1:-1] for run in _runs(self._search(region, for_anchors=True)))
            return [
                run
                for run in runs
                if len(run) >= _FEWEST_ANCHOR_WORDS and _length(run) >= _SHORTEST_ANCHOR
            ]

        speech = self.speech_frames(start, stop)
        if speech < _SHORTEST_ANCHOR:
            return []
        if near := among(word, _NEAR_WORDS):
            return near
        step = _FAR_WORDS - _FAR_OVERLAP
        best: list[Anchor] = []
        for first_word in [*range(word, len(self._script), step), *range(0, word, step)]:
            best = max(best, among(first_word, _FAR_WORDS), key=_total_length)
            if _total_length(best) > speech / 2:
                break
        return best


def _pause_lengths(is_silent: Bools) -> Ints:
    """(frames + 1,): the frames of the pause around each moment. The ends count as long pauses."""
    changes = np.flatnonzero(np.diff(is_silent, prepend=False, append=False))
    lengths = np.zeros(len(is_silent) + 1, int)
    for start, stop in changes.reshape(-1, 2).tolist():
        if stop - start >= _SHORTEST_PAUSE:
            lengths[start : stop + 1] = stop - start
    lengths[[0, -1]] = _LONG_PAUSE
    return lengths


def _runs(path: list[Stretch]) -> Iterator[list[Stretch]]:
    """The runs of words between the lost stretches."""
    return (list(run) for is_lost, run in groupby(path, lambda part: part.is_lost) if not is_lost)


def _length(anchor: Anchor) -> int:
    return sum(word.stop - word.start for word in anchor)


def _total_length(anchors: list[Anchor]) -> int:
    return sum(map(_length, anchors))


def _longest_chain(anchors: list[Anchor]) -> list[Anchor]:
    """Keep the anchors that are in order in both the audio and the text and cover most frames."""
    stop_words = np.array([anchor[-1].stop_word for anchor in anchors])
    totals, previous = np.zeros(len(anchors)), np.full(len(anchors), -1)
    for index, anchor in enumerate(anchors):
        allowed = totals[:index] * (stop_words[:index] <= anchor[0].first_word)
        if allowed.any():
            previous[index] = allowed.argmax()
        totals[index] = allowed.max(initial=0) + _length(anchor)
    chain, index = [], int(totals.argmax()) if anchors else -1
    while index >= 0:
        chain.append(anchors[index])
        index = int(previous[index])
    return chain[::-1]

"""Letting the audio choose between the readings of a token, such as those of `1984`.

The transcript is first located with each token's likeliest reading. Then every reading is forced
onto the same frames, between the same neighbours, and the one with the best likelihood wins.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from vtlnkit.hmm.alignment import Words
from vtlnkit.normalize.scorer import ScoredRecording
from vtlnkit.recognizer.aligning.anchors import Locator
from vtlnkit.recognizer.aligning.frame_scores import frame_scores
from vtlnkit.recognizer.aligning.tolerant_search import Script, forced_score

Readings = Sequence[Words]
"""The ways to say one written token, likeliest first. One without a pronunciation has none."""

# A wrong reading draws its neighbours out of place, so the frames reach to the second on each side.
_NEIGHBOURS, _MOST_NEIGHBOURS = 2, 8
_LONGEST_CONTEXT_FRAMES = 1000
# In nats for each place down the list. It only settles near ties, such as a swallowed "and".
_RANK_COST = 2.0


class Spoken(NamedTuple):
    """A transcript with one reading for each token."""

    words: Words
    tokens: list[int]
    """For each word, the index of the token that it belongs to."""
    open_gaps: list[int]
    """The indices of the `words` before which a token without a reading is said."""

    @classmethod
    def of(cls, tokens: Sequence[Readings], chosen: Sequence[int] = ()) -> "Spoken":
        """`chosen` has the index of each token's reading. By default it is the first."""
        words, owners, gaps = list[str](), list[int](), list[int]()
        for index, readings in enumerate(tokens):
            if not readings:
                gaps.append(len(words))
                continue
            reading = readings[chosen[index] if chosen else 0]
            words += reading
            owners += [index] * len(reading)
        return cls(tuple(words), owners, gaps)


def choose_readings(
    recording: ScoredRecording, tokens: Sequence[Readings], *, beam: float
) -> list[int]:
    """The index of each token's best reading. `beam` is that of forced alignment, in nats."""
    chosen = [0] * len(tokens)
    spans = _located(recording, tokens)
    for index, readings in enumerate(tokens):
        if len(readings) < 2:
            continue
        first, last = (_neighbour(tokens, spans, index, step) for step in (-1, 1))
        start = spans[first].start if first >= 0 else 0
        stop = spans[last].stop if last < len(tokens) else recording.frames
        own = spans[index]
        if own.stop - own.start > _LONGEST_CONTEXT_FRAMES * 2:
            # It lies somewhere in a long stretch that disagrees with the transcript.
            continue
        # Neighbours beyond a long pause are left out.
        if start < (earliest := own.start - _LONGEST_CONTEXT_FRAMES):
            first, start = index, max(earliest, spans[index - 1].stop if index else 0)
        if stop > (latest := own.stop + _LONGEST_CONTEXT_FRAMES):
            last, stop = index, min([latest, *(s.start for s in spans[index + 1 : index + 2])])
        start, stop = min(start, own.start), max(stop, own.stop)
        before, after = chosen[max(first, 0) : index], chosen[index + 1 : last + 1]
        candidates = [
            Spoken.of(tokens[max(first, 0) : last + 1], [*before, rank, *after])
            for rank in range(len(readings))
        ]
        fits = _fits(recording, start, stop, candidates, beam)
        scores = [fit - _RANK_COST * rank for rank, fit in enumerate(fits)]
        chosen[index] = scores.index(max(scores))
    return chosen


def _fits(
    recording: ScoredRecording, start: int, stop: int, candidates: Sequence[Spoken], beam: float
) -> list[float]:
    """How well each candidate fits the frames from `start` up to `stop`, in nats."""
    if candidates[0].open_gaps and start < stop:
        # Forced alignment has no model of unclear speech, so the longest reading would fill it.
        scores = frame_scores(recording, start, stop)
        scripts = (Script.of(recording.topology, c.words, c.open_gaps) for c in candidates)
        return [forced_score(script, scores) for script in scripts]
    paths = (recording.align(slice(start, stop), c.words, beam=beam) for c in candidates)
    return [path.log_likelihood if path else -math.inf for path in paths]


class _Span(NamedTuple):
    start: int
    stop: int
    is_found: bool
    """Whether the token was aligned. If not, the span is the whole lost stretch that holds it."""


def _located(recording: ScoredRecording, tokens: Sequence[Readings]) -> list[_Span]:
    """The frames of each token, by its likeliest reading."""
    words, owners, gaps = Spoken.of(tokens)
    spans: dict[int, _Span] = {}
    for stretch in Locator(recording, Script.of(recording.topology, words, gaps)).locate():
        for owner in owners[stretch.first_word : stretch.stop_word]:
            start, _, is_found = spans.get(owner, (stretch.start, 0, True))
            spans[owner] = _Span(start, stretch.stop, is_found and not stretch.is_lost)
    located, reached = [], 0
    for index in range(len(tokens)):
        located.append(spans.get(index, _Span(reached, reached, False)))
        reached = located[-1].stop
    return located


def _neighbour(tokens: Sequence[Readings], spans: Sequence[_Span], index: int, step: int) -> int:
    """The token in the direction `step` whose far edge is trusted. It may lie past the ends."""
    sure = 0
    for _ in range(_MOST_NEIGHBOURS):
        index += step
        if not 0 <= index < len(tokens):
            break
        sure += spans[index].is_found and len(tokens[index]) == 1
        if sure == _NEIGHBOURS:
            break
    return index

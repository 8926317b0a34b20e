"""Times for the turns of a conversation whose transcript has none.

The conversation is first aligned as if one person spoke it all. That is good enough to part the
turns, and each speaker can then be adapted to and aligned alone.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate, pairwise

from vtlnkit.commands.align.speakers import SpeakerResult, shortened
from vtlnkit.commands.aligned_folder import AlignedSpeech
from vtlnkit.corpus.utterance import Utterance

_MARGIN_SECONDS = 0.5
_WORDS_QUOTED = 10


def timed_turns(located: Iterable[SpeakerResult]) -> tuple[list[Utterance], list[tuple[str, str]]]:
    """The turns that were found, as utterances, and the id and reason of all that was not."""
    turns, failed = [], []
    for result in located:
        failed += result.failed
        for speech in result.aligned:
            for turn, span in _spans(speech, result.tokens[speech.utterance.id]):
                if span:
                    turns.append(replace(turn, start=span[0], end=span[1]))
                else:
                    words = shortened(turn.words or (), _WORDS_QUOTED)
                    remedy = "Check its place in the transcript, or give it times."
                    failed.append((turn.id, f"{turn.path}: {words!r} was not found. {remedy}"))
    return turns, failed


def _spans(
    speech: AlignedSpeech, tokens: list[int]
) -> Iterator[tuple[Utterance, tuple[float, float | None] | None]]:
    """A turn takes its share of the pauses around it, and all the room for a word not found."""
    whole, words = speech.utterance, speech.words
    counts = (len(turn.words or ()) for turn in whole.turns)
    for turn, (first, stop) in zip(
        whole.turns, pairwise(accumulate(counts, initial=0)), strict=True
    ):
        opening, closing = bisect_left(tokens, first), bisect_left(tokens, stop) - 1
        if closing < opening:
            yield turn, None
            continue
        start, end = whole.start, whole.end
        if opening > 0:
            start = words[opening - 1][1]
            if tokens[opening] == first:
                start = max((start + words[opening][0]) / 2, words[opening][0] - _MARGIN_SECONDS)
        if closing + 1 < len(words):
            end = words[closing + 1][0]
            if tokens[closing] == stop - 1:
                end = min((end + words[closing][1]) / 2, words[closing][1] + _MARGIN_SECONDS)
        yield turn, (round(start, 3), end and round(end, 3))

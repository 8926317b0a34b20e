"""A located transcript cut into pieces to align exactly, and the stretches left between them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from vtlnkit.recognizer.aligning.anchors import Locator
from vtlnkit.recognizer.aligning.tolerant_search import Script, Stretch

Cause = Literal["not in the transcript", "not said", "other words", "no pronunciation", "poor fit"]

# Lengths are in frames, which are taken to be about 10 ms.
_USUAL_PIECE, _LONGEST_PIECE, _LONGEST_FORCED = 2000, 6000, 3000
_SHORTEST_CUT_PAUSE = 10
# Less unexplained speech than this is more likely a word that the model fits badly.
_LEAST_SPEECH, _LEAST_SPEECH_BETWEEN_PAUSES = 50, 20
_MOST_FRAMES_PER_STATE = 12
# A word that is said by itself may last this long, however few its phones are.
_SLOWEST_WORD = 150
_FRAMES_PER_STATE_IF_SQUEEZED, _FRAMES_IF_SQUEEZED = 2, 20
_MOST_WORDS_FORCED_IN_PLACE = 2


class Division(NamedTuple):
    pieces: list[Stretch]
    """The stretches to be force-aligned with their words, in order and without overlap."""
    doubts: list[tuple[Stretch, Cause]]


def divide(locator: Locator, script: Script) -> Division:
    """Lost words are still aligned if there is a fitting amount of speech for them."""
    frames = len(locator.is_silent)
    division, run, start = Division([], []), list[Stretch](), 0
    path = _joining_losses(_with_open_gaps(locator.locate(), script))
    for stretch in _joining_losses(_losing_squeezed_words(path, locator, script)):
        if not stretch.is_lost:
            run.append(stretch)
            continue
        speech = locator.speech_frames(stretch.start, stretch.stop)
        words = stretch.stop_word - stretch.first_word
        is_open = not script.gap_weights[stretch.first_word : stretch.stop_word + 1].all()
        is_apart = locator.is_pause[stretch.start] and locator.is_pause[stretch.stop]
        is_speech = speech >= (_LEAST_SPEECH_BETWEEN_PAUSES if is_apart else _LEAST_SPEECH)
        fewest = script.fewest_frames(stretch.first_word, stretch.stop_word)
        fits = 0 < fewest <= speech <= max(_MOST_FRAMES_PER_STATE * fewest, _SLOWEST_WORD)
        fits &= stretch.stop - stretch.start <= _LONGEST_FORCED
        if not (words or is_speech or is_open):
            continue
        if fits and words <= _MOST_WORDS_FORCED_IN_PLACE and not is_open:
            run.append(stretch)
            continue
        spoken = _without_silence(locator, stretch)
        division.pieces.extend(_cut(run, start, spoken.start))
        if fits:
            division.pieces.append(spoken)
        run, start = [], spoken.stop
        if words:
            division.doubts.append((spoken, "other words" if fits or is_speech else "not said"))
        else:
            division.doubts.append(
                (spoken, "no pronunciation" if is_open else "not in the transcript")
            )
    division.pieces.extend(_cut(run, start, frames))
    whole = Stretch(0, frames, 0, len(script))
    could_hold = script.fewest_frames(0, len(script)) <= 2 * locator.speech_frames(0, frames)
    if not division.pieces and could_hold and frames <= _LONGEST_FORCED:
        return Division([whole], [(whole, "other words")])
    return division


def _with_open_gaps(path: Sequence[Stretch], script: Script) -> Iterator[Stretch]:
    """An open gap for which the search took no frames gets the pause that lies there, if any.

    So a token without a pronunciation is always accounted for.
    """
    frame = 0
    for stretch in path:
        if not stretch.is_lost and not script.gap_weights[stretch.first_word]:
            yield Stretch(frame, stretch.start, stretch.first_word, stretch.first_word, True)
        yield stretch
        frame = stretch.stop
    if not script.gap_weights[-1]:
        yield Stretch(frame, frame, len(script), len(script), True)


def _losing_squeezed_words(
    path: Sequence[Stretch], locator: Locator, script: Script
) -> Iterator[Stretch]:
    """A word that is squeezed in beside a little unexplained speech is taken to be that speech.

    A short word that is said slowly, as by a child who reads, can fit its model worse than garbage
    does. The search then leaves it unexplained, and spends a few frames on the word nearby.
    """

    def is_unexplained(stretch: Stretch) -> bool:
        is_closed = (
            stretch.first_word == stretch.stop_word and script.gap_weights[stretch.stop_word]
        )
        speech = locator.speech_frames(stretch.start, stretch.stop)
        return bool(is_closed) and _LEAST_SPEECH_BETWEEN_PAUSES <= speech <= _SLOWEST_WORD

    def is_squeezed(word: Stretch) -> bool:
        frames, states = (
            word.stop - word.start,
            script.fewest_frames(word.first_word, word.stop_word),
        )
        if frames > max(_FRAMES_PER_STATE_IF_SQUEEZED * states, _FRAMES_IF_SQUEEZED):
            return False
        # Spreading the states evenly is close enough to their best path in so few frames.
        scores, rows = locator.scores(word.start, word.stop), np.arange(frames)
        nodes = script.first_node[word.first_word] + rows * states // frames
        return bool(scores.densities[rows, script.densities[nodes]].sum() < scores.garbage.sum())

    for index, stretch in enumerate(path):
        is_beside = any(map(is_unexplained, path[max(index - 1, 0) : index + 2]))
        is_lost = stretch.is_lost or (is_beside and is_squeezed(stretch))
        yield stretch._replace(is_lost=is_lost)


def _joining_losses(path: Iterable[Stretch]) -> list[Stretch]:
    joined: list[Stretch] = []
    for stretch in path:
        if stretch.is_lost and joined and joined[-1].is_lost:
            joined[-1] = joined[-1]._replace(stop=stretch.stop, stop_word=stretch.stop_word)
        else:
            joined.append(stretch)
    return joined


def _without_silence(locator: Locator, stretch: Stretch) -> Stretch:
    """The silence at its ends goes to its neighbours, whose edges are found better with it."""
    spoken = np.flatnonzero(~locator.is_silent[stretch.start : stretch.stop]) + stretch.start
    if not len(spoken):
        middle = (stretch.start + stretch.stop) // 2
        return stretch._replace(start=middle, stop=middle)
    return stretch._replace(start=int(spoken[0]), stop=int(spoken[-1]) + 1)


def _cut(words: Sequence[Stretch], start: int, stop: int) -> Iterator[Stretch]:
    """Pieces that cover `words` and their frames, cut in the longest pauses near the middle."""
    waiting = [(words, start, stop)] if words else []
    while waiting:
        words, start, stop = waiting.pop()
        if len(words) > 1 and stop - start > _USUAL_PIECE:
            margin = len(words) // 5
            pauses = [after.start - word.stop for word, after in pairwise(words)]
            last = margin + int(np.argmax(pauses[margin : len(pauses) - margin]))
            if pauses[last] >= _SHORTEST_CUT_PAUSE or stop - start > _LONGEST_PIECE:
                cut = words[last].stop + pauses[last] // 2
                waiting += [(words[last + 1 :], cut, stop), (words[: last + 1], start, cut)]
                continue
        yield Stretch(start, stop, words[0].first_word, words[-1].stop_word)

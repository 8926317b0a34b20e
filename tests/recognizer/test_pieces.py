"""Dividing a located transcript, on planted scores."""

from types import SimpleNamespace

import numpy as np
import pytest

from vtlnkit.normalize.scorer import ScoredRecording
from vtlnkit.recognizer.aligning.anchors import Locator
from vtlnkit.recognizer.aligning.pieces import divide
from vtlnkit.recognizer.aligning.tolerant_search import Script

# The densities of silence, of three words of three states, and of sounds that no word has.
SILENCE, FIRST, SHORT, LAST, OTHERS = 0, slice(1, 4), slice(4, 7), slice(7, 10), slice(10, 60)


def frames(count, *fits):
    scores = np.full((count, 60), -30, np.float32)
    for densities, score in fits:
        scores[:, densities] = score
    return scores


def causes(*middle):
    """The doubts about three words, of which the first and the last are said clearly."""
    pause = frames(30, (SILENCE, 0))
    parts = [pause, frames(30, (FIRST, 0)), pause, *middle, frames(30, (LAST, 0)), pause]
    scores = np.concatenate(parts)
    topology = SimpleNamespace(is_silent=np.arange(60) == SILENCE)
    recording = ScoredRecording(len(scores), topology, None, lambda at: scores[at].copy())
    script = Script(np.arange(1, 10, dtype=np.int32), np.arange(0, 10, 3), np.ones(4))
    return [cause for _, cause in divide(Locator(recording, script), script).doubts]


SLOW_SOUND = frames(60, (OTHERS, 0), (SHORT, -8)), frames(30, (SILENCE, 0))


@pytest.mark.parametrize("onset_frames", [0, 12])
def test_a_slow_word_that_fits_worse_than_garbage_keeps_its_sound(onset_frames):
    # The onset of the last word is where the search would squeeze the short one in.
    onset = frames(onset_frames, (OTHERS, 0), (SHORT, -12), (SHORT.start, 0))
    assert causes(*SLOW_SOUND, onset) == []


def test_a_quick_word_that_fits_well_does_not_take_the_speech_beside_it():
    assert causes(*SLOW_SOUND, frames(6, (SHORT, 0))) == ["not in the transcript"]

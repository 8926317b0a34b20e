"""Whether a TextGrid belongs to its recording.

Lengths alone cannot tell: a recording that lost its last minute still fits, and one of the right
length may be another take. So the audio is asked too. A vowel is louder than a stop, a fricative or
a pause beside it, but where the times are wrong that holds only by chance. Each such edge is a
trial, and their log-likelihood ratio is the evidence for the TextGrid.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.commands.measure.recording import AlignedRecording
from vtlnkit.frontend.formants.vowels import VowelClip

# Aligners round to their frames, and coders such as MP3 add a little silence.
_SLACK_SECONDS = 0.1
_BAND_HZ = 300, 2500
_SHORTEST_SECONDS = 0.01
_CHANCE, _WHEN_FITTING = 0.5, 0.85
_STRONG_EVIDENCE = 8.0


class Doubt(NamedTuple):
    """What the lengths say against a TextGrid, before the audio has been heard."""

    cause: str
    """Empty if the lengths agree."""
    evidence_needed: float
    """The log-likelihood ratio that the audio has to reach."""


def preserved_start(start: float, end: float, seconds: float) -> float:
    """Return the time that a TextGrid's domain gives to the start of audio that lasts `seconds`.

    Praat's "preserve times" keeps an excerpt's times in its TextGrid, but a sound file starts at 0.
    """
    is_excerpt = start > 0 and abs(end - start - seconds) < min(_SLACK_SECONDS, abs(end - seconds))
    return start if is_excerpt else 0.0


def doubt_of_length(recording: AlignedRecording, seconds: float, has_consonants: bool) -> Doubt:
    """Compare a TextGrid with audio that lasts `seconds`.

    Without consonants, a vowel's interval may be only its middle, and its edges prove no misfit.
    """
    last = max(speech.phones[-1].end for speech in recording.speeches)
    end = seconds if recording.textgrid_end is None else recording.textgrid_end
    cause = f"it runs to {max(last, end):.2f} s, but {recording.name} lasts {seconds:.2f} s"
    if last > seconds + _SLACK_SECONDS:
        return Doubt(cause, _STRONG_EVIDENCE)
    if abs(end - seconds) > _SLACK_SECONDS:
        return Doubt(cause, 0.0 if has_consonants else -_STRONG_EVIDENCE)
    return Doubt("", -_STRONG_EVIDENCE if has_consonants else -math.inf)


def louder_than_edges(clip: VowelClip, rate: int, quiet_sides: tuple[bool, bool]) -> list[bool]:
    """Tell, for each side where a quiet sound is marked, whether the vowel is louder than it."""
    first, stop = round(clip.start * rate), round(clip.end * rate)
    vowel = _power(clip.samples[first:stop], rate)
    margins = clip.samples[:first], clip.samples[stop:]
    powers = (_power(part, rate) for part, quiet in zip(margins, quiet_sides, strict=True) if quiet)
    return [vowel > power for power in powers if vowel + power > 0]


def evidence(trials: Iterable[bool]) -> float:
    """Return the log-likelihood ratio of a TextGrid that fits to one that does not."""
    won, lost = _WHEN_FITTING / _CHANCE, (1 - _WHEN_FITTING) / (1 - _CHANCE)
    return sum(math.log(won if is_louder else lost) for is_louder in trials)


def _power(samples: Floats, rate: int) -> float:
    """The band of F1 and F2 leaves out hum, and most of a fricative. NaN if there is too little."""
    if len(samples) < _SHORTEST_SECONDS * rate:
        return math.nan
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)))) ** 2
    low, high = (round(hertz * len(samples) / rate) for hertz in _BAND_HZ)
    return float(spectrum[low:high].sum()) / len(samples) ** 2

"""A recogniser that someone else has trained. It has no lexicon, and brings its own search."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.warps import NO_WARP
from vtlnkit.frontend.whisper import FRAME_SHIFT, SAMPLE_RATE, power_spectra
from vtlnkit.hmm.search import BestPath, Segment
from vtlnkit.neural.hub import Pretrained
from vtlnkit.neural.settings import PretrainedSettings
from vtlnkit.recognizer.interface import Recognizer, Speaker
from vtlnkit.recognizer.pauses import cut_at_pauses

WINDOW_SECONDS = 30.0
"""The most that Whisper hears at once."""

_FRAME_SECONDS = FRAME_SHIFT / SAMPLE_RATE
# In the bands of speech, syllables rise and fall by far more than any steady noise does.
_SPEECH_BANDS_HZ, _LEAST_SWING_DB, _SYLLABLE_FRAMES = (200, 1000, 2200, 4000), 4.0, 10
# People do repeat themselves, as in a telephone number, but not this often.
_MOST_REPEATS, _LONGEST_LOOP = 6, 30


@dataclass(frozen=True)
class PretrainedRecognizer(Recognizer):
    """Decodes with a pretrained model, and returns the words as that model wrote them.

    Whisper gives no word times, so each word spans the whole piece of audio that it came from.
    """

    longest_seconds: ClassVar[float] = WINDOW_SECONDS

    model: Pretrained
    settings: PretrainedSettings

    def frame_seconds(self, speaker: Speaker) -> float:
        return _FRAME_SECONDS

    def decode(self, speaker: Speaker) -> list[BestPath | None]:
        from vtlnkit.neural.transcribers import transcribe

        waveforms = resampled(speaker.waveforms, speaker.frontend.sample_rate)
        pieces = [
            (index, first / SAMPLE_RATE, samples[first:stop])
            for index, samples in enumerate(waveforms)
            for first, stop in cut_at_pauses(samples, SAMPLE_RATE, WINDOW_SECONDS)
            if may_hold_speech(samples[first:stop])
        ]
        warps = [speaker.adaptations[index].warp or NO_WARP for index, _, _ in pieces]
        answers = transcribe(self.model, self.settings, [piece[2] for piece in pieces], warps)
        segments: list[list[Segment]] = [[] for _ in waveforms]
        totals = [0.0] * len(waveforms)
        for (index, offset, samples), heard in zip(pieces, answers, strict=True):
            times = heard.times or [(0, len(samples) / SAMPLE_RATE)] * len(heard.words)
            totals[index] += heard.log_probability
            for kept in without_loops(heard.words, is_cut_off=heard.is_cut_off):
                start, stop = (int((offset + time) / _FRAME_SECONDS) for time in times[kept])
                segments[index].append(Segment(heard.words[kept], start, stop))
        no_states = np.empty(0, np.int32)
        return [BestPath(t, tuple(s), no_states) for t, s in zip(totals, segments, strict=True)]


def resampled(waveforms: Sequence[Floats], rate: int, new_rate: int = SAMPLE_RATE) -> list[Floats]:
    """Resample waveforms from `rate` to `new_rate`, by default that of the pretrained models."""
    if rate == new_rate:
        return list(waveforms)
    import soxr

    return [soxr.resample(samples, rate, new_rate) for samples in waveforms]


def may_hold_speech(samples: Floats) -> bool:
    """False for silence, hum and steady noise at 16 kHz, in which Whisper would invent words."""
    power = power_spectra(samples)[2:-2]
    if len(power) < 2 * _SYLLABLE_FRAMES:
        return len(power) > _SYLLABLE_FRAMES // 2 and bool(np.any(samples))
    bins = np.array(_SPEECH_BANDS_HZ) * 2 * (power.shape[1] - 1) // SAMPLE_RATE
    bands = np.add.reduceat(power, bins, axis=1)[:, :-1]
    runs = np.lib.stride_tricks.sliding_window_view(bands, _SYLLABLE_FRAMES, axis=0).mean(axis=2)
    levels = 10 * np.log10(runs + 1e-9)
    swings = levels.max(axis=0) - np.percentile(levels, 10, axis=0)
    return bool(swings.max() > _LEAST_SWING_DB)


def without_loops(words: Sequence[str], *, is_cut_off: bool = False) -> list[int]:
    """The places of the words to keep: a phrase that loops is kept once.

    A loop has more repeats than a person would make, or it runs on until the text `is_cut_off`.
    """
    plain = ["".join(filter(str.isalnum, word)).casefold() for word in words]
    kept, start = list[int](), 0
    while start < len(plain):
        for length in range(1, _LONGEST_LOOP + 1):
            stop = start + length
            while stop < len(plain) and plain[stop] == plain[stop - length]:
                stop += 1
            repeats = (stop - start) // length
            # The last word of a text that is cut off may be only half a word.
            if is_cut_off and stop >= len(plain) - 1 and repeats > 2:
                return [*kept, *range(start, start + length)]
            if repeats > _MOST_REPEATS:
                kept += range(start, start + length)
                start += repeats * length
                break
        else:
            kept.append(start)
            start += 1
    return kept

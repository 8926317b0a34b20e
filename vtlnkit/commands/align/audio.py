"""An utterance's samples for the aligner. A long one stays in its file."""

from dataclasses import replace

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.corpus.audio import frame_span, probe_audio, read_audio
from vtlnkit.corpus.limits import LONGEST_RECORDING_SECONDS
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.frontend.speech_activity import is_digital_silence
from vtlnkit.recognizer.aligning.windows import Samples

_LONGEST_HELD_SECONDS = 600


class SamplesInFile:
    """Reads each slice when it is asked for, as `read_audio` would give it for the whole."""

    def __init__(self, utterance: Utterance, seconds: float, sample_rate: int) -> None:
        self._utterance, self._seconds, self._rate = utterance, seconds, sample_rate

    def __len__(self) -> int:
        return int(self._seconds * self._rate)

    def __getitem__(self, span: slice, /) -> Floats:
        first, stop, _ = span.indices(len(self))
        if first >= stop:
            return np.zeros(0, np.float32)
        # A whole second falls on a sample at both rates, and a spare one lets the filter settle.
        start = max(first // self._rate - 1, 0)
        end = min(stop // self._rate + 2, self._seconds)
        offset = self._utterance.start
        part = replace(self._utterance, start=offset + start, end=offset + end)
        return read_audio(part, self._rate)[first - start * self._rate : stop - start * self._rate]


def seconds_of(utterance: Utterance) -> float:
    info = probe_audio(utterance.path, utterance.raw_rate)
    first, stop = frame_span(utterance, info, longest=LONGEST_RECORDING_SECONDS)
    return (stop - first) / info.sample_rate


def samples_of(utterance: Utterance, sample_rate: int) -> Samples:
    """The utterance at `sample_rate` Hz. One that is digital silence raises."""
    seconds = seconds_of(utterance)
    samples: Samples
    if seconds > _LONGEST_HELD_SECONDS:
        samples = SamplesInFile(utterance, seconds, sample_rate)
    else:
        samples = read_audio(utterance, sample_rate)
    step = _LONGEST_HELD_SECONDS * sample_rate
    if all(is_digital_silence(samples[i : i + step]) for i in range(0, len(samples), step)):
        raise UserError(
            f"{utterance.path}: its {seconds:.2f} s from {utterance.start:g} s on are digital "
            "silence, with too little speech for any word. Check the recording and its channel."
        )
    return samples

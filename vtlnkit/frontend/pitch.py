"""The fundamental frequency of a speaker's utterances: in each frame, and its median."""

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.measurement import frame_centres
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.voicing import voicing, voicing_and_pitch
from vtlnkit.frontend.yin import frame_offsets, yin

_LEAST_VOICING = 0.5
_FEWEST_VOICED_SECONDS = 0.2


def frame_pitches(speech: Speech) -> Floats:
    """(frames,): F0 in Hz by YIN (de Cheveigné and Kawahara, 2002), and NaN in unvoiced frames."""
    settings = speech.settings
    rate = settings.sample_rate
    pitches = np.full(speech.frames, np.nan)
    for samples, own in zip(speech.waveforms, speech.split(pitches), strict=True):
        centres = np.arange(len(own)) * settings.frame_shift + settings.frame_length // 2
        is_voiced = voicing(samples, rate, centres / rate) >= _LEAST_VOICING
        around = centres[is_voiced, None] + frame_offsets(rate)
        own[is_voiced] = yin(samples.take(around, mode="clip"), rate)
    return pitches


def median_pitch(speech: Speech) -> float | None:
    """The median F0 in Hz over the voiced frames, or None if there are hardly any.

    A median needs no exact frames, so this takes the rough pitch that comes with the voicing.
    """
    settings, voiced = speech.settings, []
    for samples in speech.waveforms:
        times = frame_centres(len(samples), settings)
        degrees, pitches = voicing_and_pitch(samples, settings.sample_rate, times)
        voiced.append(pitches[degrees >= _LEAST_VOICING])
    if sum(map(len, voiced)) * settings.shift_ms / 1000 < _FEWEST_VOICED_SECONDS:
        return None
    return float(np.median(np.concatenate(voiced)))

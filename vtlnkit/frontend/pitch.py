"""The fundamental frequency of a speaker's utterances: in each frame, and its median."""

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.measurement import frame_centres
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.voicing import voicing, voicing_and_pitch

_LOWEST_HZ, _HIGHEST_HZ = 60.0, 600.0
_PERIODS_IN_A_WINDOW = 3
_LEAST_VOICING = 0.5
_FEWEST_VOICED_SECONDS = 0.2


def frame_pitches(speech: Speech) -> Floats:
    """(frames,): F0 in Hz by YIN (de Cheveigné and Kawahara, 2002), and NaN in unvoiced frames."""
    import librosa

    settings = speech.settings
    rate = settings.sample_rate
    length = round(_PERIODS_IN_A_WINDOW * rate / _LOWEST_HZ)
    pitches = np.full(speech.frames, np.nan)
    for samples, own in zip(speech.waveforms, speech.split(pitches), strict=True):
        centres = np.arange(len(own)) * settings.frame_shift + settings.frame_length // 2
        is_voiced = voicing(samples, rate, centres / rate) >= _LEAST_VOICING
        if is_voiced.any():
            around = centres[is_voiced, None] + np.arange(length) - length // 2
            own[is_voiced] = librosa.yin(
                samples.take(around, mode="clip"),
                fmin=_LOWEST_HZ,
                fmax=_HIGHEST_HZ,
                sr=rate,
                frame_length=length,
                center=False,
            )[:, 0]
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

"""`warp_audio`."""

import numpy as np
from numpy.typing import NDArray

from vtlnkit.api.arguments import as_warp, wrong_type
from vtlnkit.api.audio import Audio, is_single, recordings
from vtlnkit.frontend.formant_shift import with_warped_formants
from vtlnkit.frontend.warps import Warp


def warp_audio(
    audio: Audio, warp: Warp | float, *, sample_rate: float | None = None
) -> NDArray[np.float32]:
    """The recording with its formants moved by a warp, at the same pitch and tempo.

    The result is mono, (samples,) within [-1, 1], and has the input's length and sample rate.

    Args:
        audio: A path, or an array of (samples,) or (samples, channels).
        warp: A `Warp`, or an alpha. A formant at f Hz moves to alpha times f, so a child's alpha
            makes the child sound more like the reference speakers.
        sample_rate: Of the array, in Hz.
    """
    if not is_single(audio):
        raise wrong_type("audio", audio, "a path or a NumPy array")
    (recording,) = recordings([audio], sample_rate)
    rate = round(recording.rate)
    return with_warped_formants(recording.samples(rate), rate, as_warp(warp, rate))

"""Applying a frequency warp to a waveform, so that the formants move and nothing else does.

Each short frame is filtered by the ratio of its warped spectral envelope to its own. The harmonics
stay where they are, so the pitch, the tempo and every time mark of the recording still hold.
"""

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.warps import Warp

_WINDOW_SECONDS = 0.032
_ENVELOPE_SECONDS = 0.0025  # below the period of a 400 Hz voice, so the envelope has no harmonics
_MOST_ENVELOPE_GAIN = np.log(100)  # 40 dB
_BLOCK_WINDOWS = 500  # A long recording is filtered in blocks of this many windows, to save memory.


def window_length(rate: int) -> int:
    """The samples in a frame at `rate` Hz. Frames begin a quarter of that apart."""
    return 4 * round(rate * _WINDOW_SECONDS / 4)


def formant_filter(magnitudes: Floats, rate: int, warp: Warp) -> Floats:
    """(bins, frames) gains that replace each frame's cepstral envelope by its warped self.

    `magnitudes` (bins, frames) is a short-time Fourier transform of audio at `rate` Hz.
    """
    # The envelope should rest on the harmonics, and not sink into the valleys between them.
    padded = np.pad(magnitudes, ((1, 1), (0, 0)))
    peaks = np.maximum(magnitudes, np.maximum(padded[:-2], padded[2:]))
    hertz = np.linspace(0, rate / 2, len(magnitudes))
    quefrencies = np.arange(round(rate * _ENVELOPE_SECONDS)) / rate
    sources = warp.to_speaker(hertz, rate / 2)
    plain, warped = (np.cos(2 * np.pi * np.outer(at, quefrencies)) for at in (hertz, sources))
    cepstra = plain.T.astype(np.float32) @ np.log(peaks + 1e-7) * (2 / len(hertz))
    log_gains = (warped - plain).astype(np.float32) @ cepstra
    return np.exp(np.minimum(log_gains, np.float32(_MOST_ENVELOPE_GAIN)))


def with_warped_formants(samples: Floats, rate: int, warp: Warp) -> Floats:
    """(samples,) float32: mono audio at `rate` Hz, with its formants on the reference's axis.

    The result is as long as the input. It is turned down as a whole if it would pass full scale.
    """
    warped = np.array(samples, np.float32)
    if warp.alpha == 1:
        return warped
    window = window_length(rate)
    block = _BLOCK_WINDOWS * window
    for first in range(0, len(samples), block):
        # A sample depends only on those within a window of it, so the blocks join exactly.
        margin = min(first, window)
        filtered = _filtered(samples[first - margin : first + block + window], rate, warp)
        warped[first : first + block] = filtered[margin : margin + block]
    warped /= max(1.0, float(np.abs(warped).max(initial=0)))
    return warped


def _filtered(samples: Floats, rate: int, warp: Warp) -> Floats:
    import librosa  # Slow to load, and most commands do not need it.

    window = window_length(rate)
    padded = np.pad(np.asarray(samples, np.float32), (0, max(0, window - len(samples))))
    spectrogram = librosa.stft(padded, n_fft=window)
    spectrogram *= formant_filter(np.abs(spectrogram), rate, warp)
    return librosa.istft(spectrogram, n_fft=window, length=len(samples))

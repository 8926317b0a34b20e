"""From control tracks to samples: pulses and noise, filtered frame by frame."""

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.corpus.synthetic.articulation import FRAME_RATE, Tracks
from vtlnkit.corpus.synthetic.speakers import Speaker
from vtlnkit.corpus.synthetic.tract import Response, Tract

SAMPLE_RATE = 16000

_HOP = SAMPLE_RATE // FRAME_RATE
# Two hops of source, and three in which the narrowest formant rings down by 50 dB.
_HOPS_PER_FFT = 5
_FFT_SIZE = _HOPS_PER_FFT * _HOP
_WINDOW = np.hanning(2 * _HOP + 1)[:-1].astype(np.float32)

_JITTER = 0.01
_SHIMMER = 0.04
_PULSE_HALF_WIDTH = 16


class Synthesiser:
    """One speaker's voice."""

    def __init__(self, speaker: Speaker) -> None:
        self._breathiness = speaker.breathiness
        self._tract = Tract(
            np.fft.rfftfreq(_FFT_SIZE, 1 / SAMPLE_RATE),
            alpha=speaker.alpha,
            glottal_corner=speaker.glottal_corner,
        )

    def speak(self, tracks: Tracks, rng: np.random.Generator) -> Floats:
        """Samples at `SAMPLE_RATE`, on no particular scale, with digital silence in the pauses."""
        tract = self._tract
        length = (len(tracks.pitch) + 1) * _HOP
        pulses = _short_time_spectra(_glottal_pulses(tracks.pitch, length, rng))
        noise = _short_time_spectra(rng.standard_normal(length, dtype=np.float32))

        voicing = tracks.voicing.astype(np.float32)[:, None]
        breath = (tracks.aspiration + self._breathiness * tracks.voicing).astype(np.float32)
        glottis = pulses * tract.voice * voicing + noise * tract.breath * breath[:, None]
        frication = noise * (tracks.frication.astype(np.float32) @ tract.frication)
        return _overlap_add(glottis * tract.cascade(tracks) + frication)[:length]


def record(speech: Floats, rng: np.random.Generator) -> Floats:
    """The speech at a random level within (-1, 1), over a floor of white noise."""
    scaled = speech * (rng.uniform(0.2, 0.7) / np.abs(speech).max())
    snr_db = rng.uniform(34.0, 46.0)
    floor = scaled.std() * 10 ** (-snr_db / 20)
    return scaled + floor * rng.standard_normal(len(speech), dtype=np.float32)


def _glottal_pulses(pitch: Floats, length: int, rng: np.random.Generator) -> Floats:
    """(length,): impulses that follow the F0 track, with the mean spectrum of unit white noise."""
    centres = _HOP * np.arange(1, len(pitch) + 1)
    cycles = np.cumsum(pitch) / FRAME_RATE
    counts = np.arange(cycles[0], cycles[-1])
    instants = np.interp(counts + rng.normal(0.0, _JITTER, len(counts)), cycles, centres)
    periods = SAMPLE_RATE / np.interp(instants, centres, pitch)
    heights = np.sqrt(periods) * rng.lognormal(sigma=_SHIMMER, size=len(instants))
    # Rounding the instants to samples would roughen high voices, so each is a windowed sinc.
    taps = instants.astype(int)[:, None] + np.arange(1 - _PULSE_HALF_WIDTH, _PULSE_HALF_WIDTH + 1)
    offsets = taps - instants[:, None]
    shapes = np.sinc(offsets) * np.cos(np.pi / 2 * offsets / _PULSE_HALF_WIDTH)
    return np.bincount(taps.ravel(), (heights[:, None] * shapes).ravel(), length).astype(np.float32)


def _short_time_spectra(source: Floats) -> Response:
    """(frames, bins), from half-overlapping windows that add up to 1."""
    frames = np.lib.stride_tricks.sliding_window_view(source, len(_WINDOW))[::_HOP]
    return np.fft.rfft(frames * _WINDOW, _FFT_SIZE).astype(np.complex64, copy=False)


def _overlap_add(spectra: Response) -> Floats:
    frames = len(spectra)
    pieces = np.fft.irfft(spectra, _FFT_SIZE).reshape(frames, _HOPS_PER_FFT, _HOP)
    samples = np.zeros((frames + _HOPS_PER_FFT - 1, _HOP), np.float32)
    for delay in range(_HOPS_PER_FFT):
        samples[delay : delay + frames] += pieces[:, delay]
    return samples.ravel()

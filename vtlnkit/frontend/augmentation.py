"""Altered copies of training speech: other voices, other speaking rates and other rooms.

Speed and tempo perturbation follow Ko, Peddinti, Povey and Khudanpur (2015), and vocal tract length
perturbation (VTLP) Jaitly and Hinton (2013). Kaldi's counterparts are
`utils/perturb_data_dir_speed.sh` and `steps/data/reverberate_data_dir.py`.

A copy of a speaker is one voice in one room, so that it can be normalised like any speaker.
"""

import zlib
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from vtlnkit.arrays import Floats
from vtlnkit.frontend.formant_shift import formant_filter, window_length
from vtlnkit.frontend.noise import generator_for, with_noise
from vtlnkit.frontend.warps import Warp
from vtlnkit.settings import Settings

Factor = Annotated[float, Field(ge=0.25, le=4)]
Decibels = Annotated[float, Field(ge=-20, le=100)]
Seconds = Annotated[float, Field(ge=0.01, le=5)]

_NOISE_POLES = (0.0, 0.98)  # from white noise to a rumble
_NOISE_SWELL_DB, _NOISE_SWELL_SECONDS = 3.0, 0.25


@dataclass(frozen=True)
class Alteration:
    """What is done to one copy of one speaker. The fields are those of `AugmentSettings`."""

    speed: float = 1.0
    tempo: float = 1.0
    pitch: float = 1.0
    vocal_tract: float = 1.0
    reverberation: float | None = None
    direct_db: float = 0.0
    snr: float | None = None

    def length(self, samples: int) -> int:
        """The number of samples in the copy of a recording that has so many."""
        return max(1, round(samples / (self.speed * self.tempo))) if samples else 0


class AugmentSettings(Settings):
    """Altered copies of each training speaker, which are trained on beside the original.

    Each alteration is a range, `[low, high]`. A copy of a speaker draws one value from it, and the
    speaker's copies spread evenly over it.
    """

    version: ClassVar[int] = 1
    """Raise it when the copies change, so that stored stages are built again."""

    copies: int = Field(1, ge=1, le=100)
    """Altered copies of each speaker. Training takes that much longer."""
    speed: tuple[Factor, Factor] | None = None
    """Plays the audio this many times faster, which raises the pitch and the formants as well."""
    tempo: tuple[Factor, Factor] | None = None
    """Makes the speech this many times faster, in the same voice. Children need less than 1."""
    pitch: tuple[Factor, Factor] | None = None
    """Multiplies the pitch, and leaves the formants and the duration."""
    vocal_tract: tuple[Factor, Factor] | None = None
    """Multiplies the formants' frequencies, and leaves the pitch and the duration (VTLP). Above 1
    is a shorter vocal tract."""
    reverberation: tuple[Seconds, Seconds] | None = None
    """Puts the speaker in a synthetic room, whose echo falls by 60 dB in this many seconds."""
    direct_db: tuple[Decibels, Decibels] = (0.0, 15.0)
    """With `reverberation`, how far the direct sound is above the echo, in dB. Less is further from
    the microphone."""
    snr: tuple[Decibels, Decibels] | None = None
    """Adds synthetic noise this many dB below the utterance. Its colour lies between white noise
    and a rumble, and its level rises and falls."""
    seed: int = Field(0, ge=0)
    """Seed of the draws, of the rooms and of the noise."""

    def alteration(self, copy: int, speaker: str) -> Alteration:
        """The values of copy 1 to `copies` of the speaker of that name."""
        if not 1 <= copy <= self.copies:
            raise ValueError(f"there is no copy {copy} of {self.copies}")
        values = {}
        for key, (low, high) in self._ranges().items():
            # A Latin hypercube. Each key has its own generator, so adding a key moves no other.
            random = _generator(self.seed, speaker, key)
            shares = (random.permutation(self.copies) + random.random(self.copies)) / self.copies
            values[key] = low + (high - low) * float(shares[copy - 1])
        return Alteration(**values)

    def length(self, samples: int, copy: int, speaker: str) -> int:
        """How many samples `apply` returns for a recording that has `samples` of them."""
        return self.alteration(copy, speaker).length(samples)

    def apply(self, samples: Floats, rate: int, copy: int, speaker: str) -> Floats:
        """Copy 1 to `copies` of one recording, (samples,) at `rate` Hz: float32 within [-1, 1]."""
        change = self.alteration(copy, speaker)
        samples = np.asarray(samples, np.float32)
        if not samples.any():
            return np.zeros(change.length(len(samples)), np.float32)
        altered = with_other_voice(samples, rate, change)
        room = _generator(self.seed, speaker, f"room {copy}")
        pole = room.uniform(*_NOISE_POLES) ** 0.5
        if change.reverberation is not None:
            response = room_response(rate, change.reverberation, change.direct_db, room)
            altered = _convolved(altered, response)
        if change.snr is not None:
            random = generator_for(samples, self.seed).spawn(copy)[-1]
            altered = with_noise(altered, _room_noise(len(altered), rate, pole, random), change.snr)
        return (altered / max(1.0, float(np.abs(altered).max()))).astype(np.float32)

    def _ranges(self) -> dict[str, tuple[float, float]]:
        return {key: value for key, value in self if isinstance(value, tuple)}

    @model_validator(mode="after")
    def _alters_something(self) -> Self:
        ranges = self._ranges()
        for key, (low, high) in ranges.items():
            if low > high:
                raise ValueError(f"{key} runs from {low:g} down to {high:g}; swap them")
        if ranges.keys() == {"direct_db"}:
            raise ValueError(
                "the copies would equal the original; give a range for speed, tempo, pitch, "
                "vocal_tract, reverberation or snr, as in `speed: [0.9, 1.1]`"
            )
        return self


def with_other_voice(samples: Floats, rate: int, change: Alteration) -> Floats:
    """`samples` with the speed, tempo, pitch and vocal tract of `change`, all in one pass.

    Resampling moves the pitch, the formants and the duration together. Before it, a phase vocoder
    makes up the difference in duration, and a filter for each frame the difference in the formants.
    """
    length = change.length(len(samples))
    stretch, formants = change.tempo / change.pitch, change.vocal_tract / change.pitch
    if stretch != 1 or formants != 1:
        samples = _through_spectrogram(samples, rate, stretch, formants)
    if (faster := change.speed * change.pitch) != 1:
        import soxr  # What librosa resamples with, without the seconds that librosa takes to load.

        samples = soxr.resample(samples, rate * faster, rate)
    return np.pad(samples[:length], (0, max(0, length - len(samples))))


def room_response(
    rate: int, seconds: float, direct_db: float, random: np.random.Generator
) -> Floats:
    """(taps,) of unit energy: the direct sound, then noise that falls by 60 dB in `seconds`.

    This is Polack's (1993) statistical model of a room.
    """
    taps = max(2, round(rate * seconds))
    echo = random.standard_normal(taps) * 10 ** (-3 * np.arange(1, taps + 1) / taps)
    response = np.concatenate([[10 ** (direct_db / 20)], echo / np.linalg.norm(echo)])
    return (response / np.linalg.norm(response)).astype(np.float32)


def _through_spectrogram(samples: Floats, rate: int, stretch: float, formants: float) -> Floats:
    """`stretch` times faster, with the formants `formants` times higher, at the same pitch."""
    import librosa

    window = window_length(rate)
    padded = np.pad(samples, (0, max(0, window - len(samples))))
    spectrogram = librosa.stft(padded, n_fft=window)
    if formants != 1:
        spectrogram *= formant_filter(np.abs(spectrogram), rate, Warp(formants))
    if stretch != 1:
        spectrogram = librosa.phase_vocoder(spectrogram, rate=stretch)
    return librosa.istft(spectrogram, n_fft=window, length=max(1, round(len(padded) / stretch)))


def _convolved(samples: Floats, response: Floats) -> Floats:
    """The convolution, cut to the length of `samples`."""
    from scipy import fft

    size = fft.next_fast_len(len(samples) + len(response), real=True)
    heard: Floats = fft.irfft(fft.rfft(samples, size) * fft.rfft(response, size), size)
    return heard[: len(samples)]


def _room_noise(length: int, rate: int, pole: float, random: np.random.Generator) -> Floats:
    """(length,): white noise through a one-pole low-pass filter, at a level that wanders."""
    decay = (pole ** np.arange(512)).astype(np.float32)
    noise = _convolved(random.standard_normal(length, np.float32), decay)
    position = np.arange(length) / (rate * _NOISE_SWELL_SECONDS)
    levels = 10 ** (random.normal(0, _NOISE_SWELL_DB, int(position[-1]) + 2) / 20)
    return noise * np.interp(position, np.arange(len(levels)), levels)


def _generator(seed: int, speaker: str, purpose: str) -> np.random.Generator:
    names = (zlib.crc32(name.encode(errors="replace")) for name in (speaker, purpose))
    return np.random.default_rng([seed, *names])

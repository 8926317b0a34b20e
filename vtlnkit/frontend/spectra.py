"""Power spectra, which are computed once and serve every warp."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.frontend import kernels
from vtlnkit.frontend.settings import SpectrumSettings
from vtlnkit.frontend.subtraction import floor_at_noise

FULL_SCALE = 32768
"""Samples are scaled to the 16-bit range, so that energies compare with HTK's and Kaldi's."""

POWER_FLOOR = float(np.finfo(np.float32).eps)

_BLOCK_FRAMES = 256  # few enough to stay in the cache between framing, FFT and squaring


@dataclass(frozen=True)
class Spectra:
    """The frames of some utterances, end to end."""

    power: Floats
    """(frames, bins)"""
    log_energy: Floats
    """(frames,)"""
    offsets: Ints
    """(utterances + 1,): utterance i has the frames from offsets[i] up to offsets[i + 1]."""

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def select(self, first: int, stop: int) -> "Spectra":
        """The utterances from `first` up to `stop`, without a copy."""
        frames = slice(self.offsets[first], self.offsets[stop])
        offsets = self.offsets[first : stop + 1] - self.offsets[first]
        return Spectra(self.power[frames], self.log_energy[frames], offsets)

    def take(self, indices: Sequence[int]) -> "Spectra":
        parts = [self.select(index, index + 1) for index in indices]
        if len(parts) == 1:
            return parts[0]
        return Spectra(
            np.concatenate([part.power for part in parts]),
            np.concatenate([part.log_energy for part in parts]),
            np.cumsum([0, *(len(part.power) for part in parts)]),
        )


def compute_spectra(waveforms: Sequence[Floats], settings: SpectrumSettings) -> Spectra:
    """Each waveform is mono, within [-1, 1], and at the settings' sample rate."""
    import scipy.fft  # Slow to load, and a finished run does not need it.

    offsets = np.cumsum([0, *(settings.frame_count(len(samples)) for samples in waveforms)])
    power = np.empty((offsets[-1], settings.fft_length // 2 + 1), np.float32)
    energy = np.empty(offsets[-1], np.float32)
    frames = np.zeros((_BLOCK_FRAMES, settings.fft_length), np.float32)
    taper, shift = _taper(settings.window, settings.frame_length), settings.frame_shift
    for waveform, first, stop in zip(waveforms, offsets[:-1], offsets[1:], strict=True):
        samples = _dithered(waveform, settings)
        for start in range(first, stop, _BLOCK_FRAMES):
            rows = slice(start, min(stop, start + _BLOCK_FRAMES))
            block = frames[: rows.stop - start]
            remaining = samples[(start - first) * shift :]
            kernels.cut_frames(remaining, shift, settings.preemphasis, taper, block, energy[rows])
            pairs = scipy.fft.rfft(block).view(np.float32)
            kernels.squared_magnitude(pairs.ravel(), power[rows].ravel())
        if settings.spectral_subtraction:
            # A frame gains the energy of the white noise that would add as much to its spectrum.
            power_per_energy = np.square(taper).mean() * (1 + settings.preemphasis**2)
            energy[first:stop] += floor_at_noise(power[first:stop]) / power_per_energy
    if settings.envelope_reach:
        kernels.raise_to_envelope(power, settings.envelope_reach)
    return Spectra(power, np.log(np.maximum(energy, POWER_FLOOR)), offsets)


def _dithered(waveform: Floats, settings: SpectrumSettings) -> Floats:
    samples = np.asarray(waveform, np.float32) * np.float32(FULL_SCALE)
    if len(samples) < settings.frame_length:
        samples = np.pad(samples, (0, settings.frame_length - len(samples)))
    if settings.dither:
        # Seeded by the audio, so a recording gets the same noise under any name and in any order.
        random = np.random.default_rng([settings.seed, zlib.crc32(samples.data)])
        noise = random.random(len(samples), np.float32)
        noise -= 0.5
        noise *= settings.dither * 12**0.5
        samples += noise
    return samples


@lru_cache
def _taper(name: str, length: int) -> Floats:
    if name == "hamming":
        return np.hamming(length).astype(np.float32)
    return (np.hanning(length) ** (0.85 if name == "povey" else 1)).astype(np.float32)

"""Noise added to speech at a given signal-to-noise ratio."""

import zlib

import numpy as np

from vtlnkit.arrays import Floats


def generator_for(samples: Floats, seed: int) -> np.random.Generator:
    """Seed a generator by the audio, so its noise is the same under any name and in any order."""
    return np.random.default_rng(
        [seed, len(samples), zlib.crc32(np.ascontiguousarray(samples).data)]
    )


def with_noise(speech: Floats, noise: Floats, snr: float) -> Floats:
    """Add `noise` to `speech`, scaled to be `snr` dB below it over the whole utterance.

    Nothing is clipped. Silent speech stays silent.
    """
    ratio = np.square(speech, dtype=float).sum() / np.square(noise, dtype=float).sum()
    return (speech + np.sqrt(ratio) * 10 ** (-snr / 20) * noise).astype(np.float32)

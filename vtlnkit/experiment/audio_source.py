"""How a set's audio reaches the stages: at another speed, in noise, or louder."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Floats
from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.frontend.noise import generator_for, with_noise
from vtlnkit.settings import Settings

_TRIES_FOR_AUDIBLE_NOISE = 20


class Noise(Settings):
    """Noise to add to every utterance, at the front end's sample rate."""

    snr: float = Field(ge=-60, le=200)
    """The ratio of speech to noise power over each whole utterance, in dB."""
    path: Path | None = None
    """A recording of noise, or a folder of them, from which each utterance gets a random stretch.
    By default the noise is white and Gaussian."""
    seed: int = Field(0, ge=0)
    """Every system hears the same noise for the same seed."""


class SetSpec(CorpusSpec):
    """A set of utterances, and what is done to their audio."""

    noise: Noise | None = None
    """Noise to add."""
    gain_db: float = Field(0.0, ge=-120, le=120)
    """Amplifies the audio, noise included, without clipping."""


@dataclass(frozen=True)
class Shard:
    """What a worker is told of its utterances: neither their words nor their groups."""

    index: int
    speakers: tuple[tuple[Utterance, ...], ...]

    @property
    def recordings(self) -> list[Utterance]:
        return [recording for speaker in self.speakers for recording in speaker]


class Audio(Protocol):
    def waveforms(self, shard: Shard, sample_rate: int) -> list[Floats]:
        """The samples of each of the shard's recordings."""


@dataclass(frozen=True)
class AudioSource:
    spec: SetSpec
    noise_files: tuple[tuple[Path, float], ...] = ()
    """Each with its length in seconds."""

    def waveforms(self, shard: Shard, sample_rate: int) -> list[Floats]:
        return [self._play(recording, sample_rate) for recording in shard.recordings]

    def _play(self, recording: Utterance, sample_rate: int) -> Floats:
        samples = read_audio(recording, sample_rate, speed=self.spec.speed)
        if noise := self.spec.noise:
            random = generator_for(samples, noise.seed)
            samples = with_noise(samples, self._noise(len(samples), sample_rate, random), noise.snr)
        return (
            samples * np.float32(10 ** (self.spec.gain_db / 20)) if self.spec.gain_db else samples
        )

    def _noise(self, count: int, sample_rate: int, random: np.random.Generator) -> Floats:
        if not self.noise_files:
            return random.standard_normal(count)
        lengths, wanted = (
            np.array([each[1] for each in self.noise_files]),
            (count + 2) / sample_rate,
        )
        for _ in range(_TRIES_FOR_AUDIBLE_NOISE):
            path, seconds = self.noise_files[random.choice(len(lengths), p=lengths / lengths.sum())]
            start = random.uniform(0, max(0, seconds - wanted))
            stretch = Utterance(path.stem, "", path, start=start, end=min(seconds, start + wanted))
            # A recording that is shorter than the utterance repeats.
            noise = np.resize(read_audio(stretch, sample_rate), count)
            if noise.any():
                return noise
        raise UserError(f"{path}: the noise is digital silence. Give a recording of noise.")

"""How a set's audio reaches the stages: at another speed, in noise, or louder."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.frontend.augmentation import AugmentSettings
from vtlnkit.frontend.noise import generator_for, with_noise
from vtlnkit.recipe.schema import SetSpec

_TRIES_FOR_AUDIBLE_NOISE = 20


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
    """The recordings of noise, each with its length in seconds."""
    augment: AugmentSettings | None = None
    copies: Mapping[str, tuple[int, str]] = field(default_factory=dict)
    """Maps each speaker who is an altered copy to the copy's number and the original speaker."""

    def waveforms(self, shard: Shard, sample_rate: int) -> list[Floats]:
        return [self._read(recording, sample_rate) for recording in shard.recordings]

    def _read(self, recording: Utterance, sample_rate: int) -> Floats:
        samples = read_audio(recording, sample_rate, speed=self.spec.speed)
        if self.augment and recording.speaker in self.copies:
            samples = self.augment.apply(samples, sample_rate, *self.copies[recording.speaker])
        if noise := self.spec.noise:
            random = generator_for(samples, noise.seed)
            samples = with_noise(samples, self._noise(len(samples), sample_rate, random), noise.snr)
        return (
            samples * np.float32(10 ** (self.spec.gain_db / 20)) if self.spec.gain_db else samples
        )

    def _noise(self, count: int, sample_rate: int, random: np.random.Generator) -> Floats:
        if not self.noise_files:
            return random.standard_normal(count)
        lengths = np.array([seconds for _, seconds in self.noise_files])
        wanted = (count + 2) / sample_rate
        for _ in range(_TRIES_FOR_AUDIBLE_NOISE):
            path, seconds = self.noise_files[random.choice(len(lengths), p=lengths / lengths.sum())]
            start = random.uniform(0, max(0, seconds - wanted))
            stretch = Utterance(path.stem, "", path, start=start, end=min(seconds, start + wanted))
            # A recording that is shorter than the utterance repeats.
            noise = np.resize(read_audio(stretch, sample_rate), count)
            if noise.any():
                return noise
        raise UserError(f"{path}: the noise is digital silence. Give a recording of noise.")

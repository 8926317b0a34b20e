"""The interface that every model of the waveform implements.

Samples are mono, nominally within [-1, 1], at the front end's sample rate. A trained word is a
set of named arrays.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from pydantic import Field

from vtlnkit.arrays import Arrays, Floats, Ints
from vtlnkit.settings import Settings


@dataclass(frozen=True)
class Reconstruction:
    samples: Floats
    """The posterior mean of the clean waveform, as long as the input and on its scale."""
    states: Ints
    """The likeliest state of each segment, counted from 0."""
    noise_variance: float
    """The variance of the noise that was removed, averaged over the utterance."""


class WaveformModel(Settings):
    """A left-to-right model for each word, whose states are autoregressive processes."""

    version: ClassVar[int] = 1
    """Raise it when the model's results change, so that stored stages are built again."""

    type: str
    """The kind of model."""
    states: int = Field(10, ge=1, le=100)
    """States in a word."""
    order: int = Field(10, ge=1, le=40)
    """Past samples that predict the next."""
    segment: int = Field(140, ge=2, le=10_000)
    """Samples between the times at which the state may change."""

    @property
    def trainer(self) -> "WaveformModel":
        """The model whose `train` gives this one's parameters. Equal trainers share their stage."""
        return self

    @abstractmethod
    def train(self, examples: Sequence[Floats]) -> Arrays:
        """Train one word's model on its clean utterances, and return the parameters."""

    @abstractmethod
    def scores(self, words: Sequence[Arrays], samples: Floats) -> Floats:
        """(words,): each word's log likelihood, or a bound on it. Always finite."""


class NoiseModel(WaveformModel):
    """A model that takes the clean waveform as hidden, and so can recover it."""

    @abstractmethod
    def reconstruct(self, word: Arrays, samples: Floats) -> Reconstruction:
        """Estimate the clean speech in the noisy `samples`, assuming that they are this `word`."""

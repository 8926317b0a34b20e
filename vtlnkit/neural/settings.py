"""The settings of networks and of pretrained recognisers."""

from typing import Any, Literal

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from vtlnkit.frontend.augmentation import AugmentSettings
from vtlnkit.settings import Settings

Precision = Literal["auto", "float32", "bfloat16"]


class PretrainedSettings(Settings):
    """A recogniser that someone else has trained: Whisper, or any CTC model."""

    model: str = Field(min_length=1)
    """Its name on the Hugging Face hub, such as openai/whisper-small, or its folder."""
    revision: str | None = None
    """The hub's branch, tag or commit. By default the copy in the cache, or else the newest. A
    stored system is pinned to the commit that it used."""
    language: str = "en"
    """The language that Whisper is told to write, as a code such as en or de."""
    padding: Literal["own", "borrowed"] = "own"
    """Whisper pads each utterance to 30 s. With `borrowed`, a speaker's utterances share one
    utterance's padding, which is several times faster on sentences and changes a few words."""
    precision: Precision = "auto"
    """`auto` is bfloat16 where the hardware has it, and float32 elsewhere."""

    @model_validator(mode="before")
    @classmethod
    def _from_a_name(cls, given: Any) -> Any:
        return {"model": given} if isinstance(given, str) else given


class NetworkSettings(Settings):
    """A network that learns the tied states of a system of mixtures, and scores frames for them."""

    encoder: str | None = None
    """A pretrained Whisper or a model of the wav2vec2 family, by its name on the Hugging Face hub
    or its folder. It is not trained further. Without one, the network reads a filterbank."""
    revision: str | None = None
    """The encoder's branch, tag or commit on the hub. By default the copy in the cache, or else the
    newest. A stored system is pinned to the commit that it used."""
    layers: tuple[PositiveInt, ...] | None = Field(None, min_length=1)
    """The encoder's layers that the network reads, counted from 1. By default the last, and those
    at a half, two thirds and five sixths of its depth."""
    alignments_from: str | None = None
    """The system of mixtures whose states, front end and training alignments to take. By default
    this system's own `frontend` and `model`, without normalisation."""
    augment: AugmentSettings | None = None
    """Altered copies of the training speakers for the network alone. They take their originals'
    alignments."""
    train_warped: bool = False
    """Give each training speaker the warp that `alignments_from` found for them."""
    members: int = Field(1, ge=1, le=16)
    """So many networks are trained, each from other first weights and in another order, and their
    scores are averaged. Each takes as long to train as the first."""
    width: int = Field(256, ge=8, le=4096)
    """Of each layer."""
    dilations: tuple[PositiveInt, ...] = (1,)
    """One for each layer: how many rows of 20 ms it looks back and ahead. An encoder has seen the
    context already, and more of it only lets the network learn the training words by heart."""
    dropout: float = Field(0.2, ge=0, lt=1)
    """The share of each layer's outputs that training zeroes."""
    masking: float = Field(0.1, ge=0, lt=1)
    """The share of the input's rows, and of its columns, that training zeroes (SpecAugment)."""
    epochs: int = Field(4, ge=1, le=1000)
    """Passes over the training set and its copies."""
    sequence_epochs: int = Field(1, ge=0, le=1000)
    """How many of them, the last ones, use lattice-free MMI beside the frames' cross-entropy."""
    learning_rate: float = Field(2e-3, gt=0, le=1)
    """At its peak, a tenth of the way through training."""
    seed: int = Field(0, ge=0)
    """Of the first weights, the order of the speech and the dropout."""
    prior_scale: float = Field(0.9, ge=0, le=2)
    """A score is a density's log posterior, less this much of its log prior."""
    average_warps: tuple[PositiveFloat, ...] = Field((1.0,), min_length=1)
    """A test is heard with the speaker's alpha times each of these, and the scores are averaged."""
    precision: Precision = "auto"
    """`auto` is bfloat16 where the hardware has it, and float32 elsewhere."""

    def layers_of(self, depth: int) -> tuple[int, ...]:
        """The layers to read, in an encoder that has this many."""
        usual = (max(1, round(share * depth)) for share in (1 / 2, 2 / 3, 5 / 6, 1))
        return tuple(sorted({*(self.layers or usual)}))

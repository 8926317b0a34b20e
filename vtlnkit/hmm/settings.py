"""What the recogniser can be told."""

from typing import Literal

from pydantic import Field

from vtlnkit.settings import Settings


class HmmSettings(Settings):
    """The shape of the acoustic model, and how it is trained."""

    units: Literal["word", "phone"] = "word"
    """One HMM for each word of the transcripts, or for each phone of the lexicon."""
    states: int | None = Field(None, ge=1, le=100)
    """Emitting states in a unit, left to right without skips. By default 8 for a word and 3 for
    a phone."""
    context: Literal["none", "word"] = "none"
    """`word` models each phone with its neighbours in the word, and ties the states of these
    triphones by decision trees."""
    frames_per_state: float = Field(150.0, gt=0)
    """A tied triphone state has at least this many training frames."""
    tying_gain: float = Field(300.0, ge=0)
    """A tied state is split in two if that raises the log likelihood by this much."""
    mixtures: int = Field(4, ge=1, le=256)
    """Gaussians in a state, where it has the data for them."""
    silence_states: int = Field(3, ge=0, le=20)
    """States in the silence model; 0 for none."""
    silence_mixtures: int | None = Field(None, ge=1, le=256)
    """Gaussians in a silence state. By default as many as in the others."""
    short_pause: bool = True
    """Allow a one-state pause between words, tied to the middle of the silence model."""
    iterations: int = Field(12, ge=1, le=1000)
    """Baum-Welch iterations from the flat start, with one Gaussian in a state."""
    split_iterations: int = Field(8, ge=1, le=1000)
    """Iterations after each doubling of the Gaussians, and on newly normalised features."""
    variance_floor: float = Field(0.01, gt=0, le=1)
    """Smallest variance, as a fraction of the variance of all training frames."""
    variance_prior: float = Field(20.0, ge=0)
    """Pulls each variance towards the average Gaussian's, with the weight of this many frames."""
    variances: Literal["gaussian", "unit"] = "gaussian"
    """Whether each Gaussian has variances of its own, or all those of a unit share them."""
    frames_per_gaussian: float = Field(30.0, gt=0)
    """A state gets no more Gaussians than it has this many frames."""
    beam: float = Field(250.0, gt=0)
    """Beam for training and alignment, in nats. An utterance that fails is retried wider."""
    follow_alignments: bool = True
    """In most iterations, look for each state only near where the iteration before found it. The
    whole transcript is still searched at the start and before each doubling."""
    backend: Literal["native", "hmmlearn"] = "native"
    """`hmmlearn` trains each word's model through that library: isolated words only."""

    @property
    def unit_states(self) -> int:
        return self.states or (8 if self.units == "word" else 3)


class DecodeSettings(Settings):
    """How the search weighs the language against the acoustics."""

    language_weight: float = Field(10.0, ge=0)
    """Multiplies the log probabilities of the grammar."""
    insertion_penalty: float = 0.0
    """Cost of each word, in nats. More gives fewer words."""
    beam: float = Field(250.0, gt=0)
    """Paths this many nats behind the best are dropped. An utterance that fails is retried
    wider."""

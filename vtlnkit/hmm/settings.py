"""What the recogniser can be told."""

from typing import Literal, Self

from pydantic import Field, model_validator

from vtlnkit.settings import Settings


class HmmSettings(Settings):
    """The shape of the acoustic model, and how it is trained."""

    units: Literal["word", "phone"] = "word"
    """One HMM for each word of the transcripts, or for each phone of the lexicon."""
    states: int | None = Field(None, ge=1, le=100)
    """Emitting states in a unit, left to right without skips. By default 8 for a word and 3 for
    a phone."""
    context: Literal["none", "word", "cross-word"] = "none"
    """`word` models each phone with its neighbours in the word, and ties the states of these
    triphones by decision trees. `cross-word` also counts the neighbours in other words."""
    lda: bool = False
    """Splice the static features of neighbouring frames, and reduce them by LDA and MLLT, in place
    of the derivatives."""
    lda_context: int = Field(3, ge=0, le=20)
    """With `lda`, the frames spliced on each side."""
    lda_size: int = Field(39, ge=1, le=1000)
    """With `lda`, the most features that are kept."""
    training: Literal["baum-welch", "viterbi"] | None = None
    """`viterbi` goes from monophones on short utterances to the full model by realignment, and
    sizes the model by the amount of speech: it reads `leaves` and `gaussians`, and not `mixtures`,
    `silence_mixtures`, `iterations`, `split_iterations` or `follow_alignments`. It is the default,
    and the only choice, with `context: cross-word` or `lda`. Otherwise `baum-welch` is."""
    leaves: int | None = Field(None, ge=1, le=100_000)
    """With `viterbi` training, the most tied states. By default it follows the amount of speech."""
    gaussians: int | None = Field(None, ge=1, le=1_000_000)
    """With `viterbi` training, about the most Gaussians in the whole model. By default it follows
    the amount of speech."""
    pronunciation_probabilities: bool = True
    """With `viterbi` training, learn how likely each pronunciation is, and a pause after it."""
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
    """Beam for training and alignment, in nats. An utterance that fails is retried wider. A model
    from `viterbi` training first tries half of it."""
    follow_alignments: bool = True
    """In most iterations, look for each state only near where the iteration before found it. The
    whole transcript is still searched at the start and before each doubling."""
    backend: Literal["native", "hmmlearn"] = "native"
    """`hmmlearn` trains each word's model through that library: isolated words only."""

    @property
    def unit_states(self) -> int:
        return self.states or (8 if self.units == "word" else 3)

    @property
    def realigns(self) -> bool:
        """Whether training is by `viterbi`."""
        return self.training == "viterbi" or self.lda or self.context == "cross-word"

    @model_validator(mode="after")
    def _has_one_kind_of_training(self) -> Self:
        if self.realigns and (self.training == "baum-welch" or self.backend == "hmmlearn"):
            raise ValueError(
                "`context: cross-word` and `lda` need `training: viterbi`, and that needs "
                "`backend: native`"
            )
        if self.context == "cross-word" and self.units == "word":
            raise ValueError("`context: cross-word` needs `units: phone`")
        if (self.leaves or self.gaussians) and not self.realigns:
            raise ValueError("`leaves` and `gaussians` need `training: viterbi`; or set `mixtures`")
        return self


class DecodeSettings(Settings):
    """How the search weighs the language against the acoustics."""

    language_weight: float = Field(10.0, ge=0)
    """Multiplies the log probabilities of the grammar."""
    insertion_penalty: float = 0.0
    """Cost of each word, in nats. More gives fewer words."""
    beam: float = Field(250.0, gt=0)
    """Paths this many nats behind the best are dropped. In a search without lattices, an
    utterance that fails is retried wider."""

"""The interface that every normaliser implements."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PositiveInt

from vtlnkit.arrays import Arrays, Floats, Ints
from vtlnkit.frontend.measurement import Measurement
from vtlnkit.frontend.pitch import frame_pitches
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import NO_WARP, Warp
from vtlnkit.hmm.alignment import Batch, SoftAlignments, Words, align, soft_align_all
from vtlnkit.hmm.mixtures import Occupancy
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.normalize.adaptation import UNADAPTED, Adaptation, adapted_features
from vtlnkit.normalize.scorer import MixtureScorer, Scored, Scorer
from vtlnkit.settings import Settings

# These say when the steps of a normaliser run and on what, not what they compute.
_SCHEDULE = {"per", "transcripts", "rounds", "training_rounds"}


@dataclass(frozen=True)
class Evidence:
    """All that a normaliser may know of one speaker, or of one utterance."""

    speech: Speech
    transcripts: Sequence[Words]
    """Each utterance's words: an earlier pass's, or the true ones in training or if supervised."""
    earlier: Sequence[Adaptation]
    """The adaptation that the normalisers before this one gave each utterance."""
    model: AcousticModel
    """The Gaussian mixtures, with their means as the earlier normalisers have left them."""
    beam: float
    """The beam of forced alignment, in nats."""
    reference: Arrays = field(default_factory=dict)
    """What `Normalizer.prepare` learnt from the training speakers."""
    current: Adaptation = UNADAPTED
    """This normaliser's estimate from the round before."""
    measured: Floats | None = None
    """(frames, values): the result of the normaliser's `measurement`, if it has one."""
    choices: Words = ()
    """The words to choose from, if each utterance is one unknown word out of a list."""
    confidences: Floats | None = None
    """(frames,), in [0, 1]: the lattice's posterior of the word that `transcripts` has at each
    frame. None trusts them all, as with true transcripts."""
    scorer: Scorer | None = None
    """Scores the frames in place of the `model`, in a system that has no mixtures."""

    @property
    def waveforms(self) -> list[Floats]:
        """Each utterance's samples, with a full scale of 1 and at `sample_rate`."""
        return self.speech.waveforms

    @property
    def sample_rate(self) -> int:
        return self.speech.settings.sample_rate

    def pitch(self) -> Floats:
        """(frames,): F0 in Hz for each row of `features`, and NaN where the frame is unvoiced."""
        return frame_pitches(self.speech)

    def part(self, indices: Sequence[int]) -> "Evidence":
        """The evidence of some of the utterances."""

        def their_rows(rows: Floats | None) -> Floats | None:
            if rows is None:
                return None
            by_utterance = self.speech.split(rows)
            return np.concatenate([by_utterance[index] for index in indices])

        return replace(
            self,
            speech=self.speech.part(indices),
            transcripts=[self.transcripts[index] for index in indices],
            earlier=[self.earlier[index] for index in indices],
            measured=their_rows(self.measured),
            confidences=their_rows(self.confidences),
        )

    def shuffled(self, most_seconds: float | None) -> tuple[list[int], Floats]:
        """The utterances that have words, in a fixed random order, and the seconds that each lasts.
        The list ends as soon as it holds `most_seconds`."""
        order = np.random.default_rng(0).permutation(len(self.speech)).tolist()
        spoken = [index for index in order if self.transcripts[index]]
        frames = np.diff(self.speech.spectra.offsets)[spoken]
        seconds = frames * self.speech.settings.shift_ms / 1000
        count = int(np.searchsorted(seconds.cumsum(), most_seconds or np.inf)) + 1
        return spoken[:count], seconds[:count]

    def sample(self, most_seconds: float | None) -> "Evidence":
        """The evidence of the `shuffled` utterances, with moments from about as many frames."""
        utterances, _ = self.shuffled(most_seconds)
        if most_seconds is None or len(utterances) in (0, len(self.speech)):
            return self
        part = self.part(sorted(utterances))
        return replace(part, speech=part.speech.with_sampled_moments(part.speech.frames))

    def with_adapted_model(self, adaptation: Adaptation) -> "Evidence":
        """The same evidence, with the model as `adaptation` changes it."""
        return replace(self, model=adaptation.model(self.model))

    under = with_adapted_model  # Users' normalisers may call it by this name.

    def features(self, adaptation: Adaptation = UNADAPTED) -> Floats:
        """(frames, size) under the earlier normalisers, followed by `adaptation`."""
        return adapted_features(self.speech, self.earlier, adaptation)

    def utterances(self, features: Floats) -> Iterator[tuple[Floats, Words]]:
        """Each utterance's rows of `features`, with its words."""
        return zip(self.speech.split(features), self.transcripts, strict=True)

    def log_likelihood(self, adaptation: Adaptation) -> float | None:
        """The log likelihood of the best alignments in nats per frame, or None if none align."""
        scorer = self.scorer or MixtureScorer(self.model)
        # The model has had its share of the earlier adaptations.
        whole = {
            earlier: earlier.then(adaptation).without_mixtures() for earlier in set(self.earlier)
        }
        adaptations = [whole[earlier] for earlier in self.earlier]
        paths = scorer.align(
            self.speech, adaptations, self.transcripts, beam=self.beam, states=False
        )
        lengths = np.diff(self.speech.spectra.offsets).tolist()
        frames = sum(length for path, length in zip(paths, lengths, strict=True) if path)
        return sum(path.log_likelihood for path in paths if path) / frames if frames else None

    def likeliest(self, warps: Iterable[Warp]) -> Adaptation:
        """The warp under which the words align best, as a place to start from."""
        candidates = [Adaptation(warp) for warp in dict.fromkeys(warps)]
        return max(candidates, key=lambda candidate: self.log_likelihood(candidate) or 0.0)

    def densities(self, features: Floats) -> Ints:
        """(frames,): each frame's density on the best alignment, or -1 where there is none."""
        of_state = np.array(self.model.topology.densities)
        parts = []
        for rows, words in self.utterances(features):
            path = align(self.model, rows, words, beam=self.beam) if words else None
            parts.append(of_state[path.states] if path else np.full(len(rows), -1))
        return np.concatenate(parts)

    def soft_alignments(self, features: Floats) -> SoftAlignments:
        """One forward-backward pass, over the utterances that have words."""
        spoken = [words or None for words in self.transcripts]
        batch = Batch(features, self.speech.spectra.offsets, spoken)
        return soft_align_all(self.model, batch, beam=self.beam)

    def occupancy(
        self, features: Floats, *, silence_weight: float = 1.0, confidence_power: float = 0.0
    ) -> Occupancy:
        """The state posteriors of `soft_alignments`, `weighted`."""
        posteriors = self.soft_alignments(features).occupancy
        return self.weighted(posteriors, silence_weight, confidence_power)

    def weighted(
        self, occupancy: Occupancy, silence_weight: float, confidence_power: float
    ) -> Occupancy:
        """Silence counts by `silence_weight`, and a frame by its confidence to that power."""
        frames, densities, weights = occupancy
        weights = weights * np.where(self.model.topology.is_silent[densities], silence_weight, 1)
        if confidence_power and self.confidences is not None:
            weights *= self.confidences[frames] ** confidence_power
        kept = weights > 0
        return Occupancy(frames[kept], densities[kept], weights[kept])


@dataclass(frozen=True)
class Estimate:
    adaptation: Adaptation = UNADAPTED
    warp: Warp | None = None
    """The warp to report, whether the filterbank or a matrix applies it."""
    alphas: tuple[float, ...] = ()
    """The values that were searched."""
    scores: tuple[float, ...] = ()
    """The objective at each of `alphas`, in nats per frame."""
    warning: str | None = None
    """What is doubtful about the estimate, worded to follow a list of speakers."""
    standard_error: float | None = None
    """The standard error of the warp's alpha, if the method can estimate it."""


def unwarped(cause: str) -> Estimate:
    return Estimate(Adaptation(NO_WARP), NO_WARP, warning=f"left unwarped, because {cause}")


class Normalizer(Settings):
    """A method and its settings. Only `estimate` has to be written."""

    version: ClassVar[int] = 1
    """Raise it when the method's results change, so that stored stages are built again. For a
    user's own method, a change to its source has the same effect."""
    realigns: ClassVar[bool] = True
    """Whether another round can change the estimate although the transcripts are the same."""
    reads_spectra: ClassVar[bool] = False
    """Whether the method works on the spectra, and so beneath any transform of the features."""
    adapts_model: ClassVar[bool] = False
    """Whether the method moves the model's means."""

    method: str
    """A built-in method, or `package.module:Class` for your own."""
    per: Literal["speaker", "utterance"] | PositiveInt = "speaker"
    """What gets an estimate of its own. A number cuts each speaker's utterances at random into sets
    of that size."""
    transcripts: Literal["first_pass", "true"] = "first_pass"
    """Where a test's transcripts come from. `true` marks the system as supervised."""
    rounds: int = Field(1, ge=1, le=100)
    """The most rounds of estimation. A test is decoded again between them, and they stop early
    once nothing changes."""
    training_rounds: int = Field(1, ge=0, le=100)
    """How often to normalise the training speakers and train again; 0 keeps the model."""

    @property
    def learns(self) -> bool:
        """Whether the method has a reference, and so the steps `gather` and `prepare`."""
        return type(self).prepare is not Normalizer.prepare

    @property
    def needs_mixtures(self) -> bool:
        """Whether the method reads `Evidence.model`, and so cannot normalise a network."""
        return True

    @property
    def needs_network(self) -> bool:
        """Whether the method can adapt nothing but a hybrid."""
        return False

    @property
    def transforms_features(self) -> bool:
        return False

    @property
    def reads_confidences(self) -> bool:
        """Whether the method has a use for `Evidence.confidences`."""
        return False

    @property
    def measurement(self) -> Measurement | None:
        """What the method needs from the waveform besides its spectra."""
        return None

    def check(self, frontend: FrontendSettings) -> list[str]:
        """Reasons why the method cannot work on this front end, each with its remedy."""
        return []

    def check_model(self, *, projected: bool, crosses_words: bool) -> list[str]:
        """Reasons why the method cannot work on a model with spliced and `projected` features (LDA
        and MLLT), or with context that `crosses_words`, each with its remedy."""
        return []

    def reference_settings(self) -> dict[str, Any]:
        """The settings that `gather` and `prepare` read, as JSON. A stored reference is built
        again when one of them changes."""
        return self.model_dump(mode="json", exclude=_SCHEDULE)

    def for_short_speech(self) -> Self:
        """The method with the settings that suit speakers who may say only a word or two."""
        return self

    def gather(self, evidence: Evidence) -> Arrays:
        """What `prepare` needs from one training speaker."""
        return {}

    def prepare(self, gathered: Iterable[Arrays], frontend: FrontendSettings) -> Arrays:
        """The reference that is stored with the model and handed back in `Evidence`."""
        return {}

    @abstractmethod
    def estimate(self, evidence: Evidence) -> Estimate:
        """One round. The result replaces `evidence.current` and follows `evidence.earlier`."""


class ConfidenceWeighted(Normalizer):
    """A method whose statistics can discount the words that the decoder was unsure of."""

    confidence_power: float = Field(0.0, ge=0, le=10)
    """Each frame counts by its word's confidence in the lattice, to this power. 0 trusts every
    word alike."""

    @property
    def reads_confidences(self) -> bool:
        return self.confidence_power > 0


class PoolingNormalizer(Normalizer):
    """A method whose statistics add over speakers, so that one estimate can serve a whole test.

    With `per: test`, a round is `accumulate` on each speaker, `summed`, and `update` once.
    """

    per: Literal["speaker", "utterance", "test"] | PositiveInt = "speaker"  # type: ignore[assignment]
    """What gets an estimate of its own. A number cuts each speaker's utterances at random into sets
    of that size. `test` makes one estimate from all of a test's speakers together."""

    @abstractmethod
    def accumulate(self, evidence: Evidence) -> Arrays:
        """One speaker's statistics, aligned under `evidence.current`."""

    @abstractmethod
    def update(self, statistics: Arrays, model: AcousticModel) -> Estimate:
        """The estimate from summed statistics. `model` is the speakers' `evidence.model`."""

    def estimate(self, evidence: Evidence) -> Estimate:
        return self.update(self.accumulate(evidence), evidence.model)


class ScoringNormalizer(Normalizer):
    """A method whose features no `Adaptation` describes, so that it scores the frames itself.

    No other normaliser can follow it. What it scores with is learnt in `gather` and `prepare`.
    """

    reads_spectra: ClassVar[bool] = True
    replaces_features: ClassVar[bool] = False
    """Whether its features are of another kind than the front end's. Its model then starts flat."""

    @abstractmethod
    def training_features(self, evidence: Evidence) -> Floats:
        """(frames, any size) of one training speaker. `evidence.earlier` includes its estimate."""

    @abstractmethod
    def scores(
        self,
        reference: Arrays,
        model: AcousticModel,
        speech: Speech,
        adaptations: Sequence[Adaptation],
        densities: Ints,
    ) -> Iterator[Floats]:
        """(frames, densities) log likelihoods, float32, for each utterance of one speaker.

        `adaptations` include its own estimate, and have not been applied to the `model`.
        """


@dataclass(frozen=True, eq=False)
class NormalizerScorer(MixtureScorer):
    """Lets a `ScoringNormalizer` fill the matrix of scores."""

    normalizer: ScoringNormalizer
    reference: Arrays

    align = Scorer.align
    recording = Scorer.recording

    def scores(
        self, speech: Speech, adaptations: Sequence[Adaptation], densities: Ints | None = None
    ) -> Iterator[Scored]:
        wanted = np.arange(self.topology.density_count) if densities is None else densities
        matrices = self.normalizer.scores(self.reference, self.model, speech, adaptations, wanted)
        return (Scored(self.model.transitions, scores) for scores in matrices)


def mixture_scorer(
    model: AcousticModel, normalizer: Normalizer | None, reference: Arrays
) -> MixtureScorer:
    """The scorer of a pass that has these mixtures and adapts with this normaliser."""
    if isinstance(normalizer, ScoringNormalizer):
        return NormalizerScorer(model, normalizer, reference)
    return MixtureScorer(model)


def summed(gathered: Iterable[Arrays]) -> Arrays:
    """Add up the speakers' statistics, name by name."""
    total: Arrays = {}
    for arrays in gathered:
        for name, array in arrays.items():
            total[name] = total[name] + array if name in total else array
    return total

"""The recogniser with hidden Markov models, whose states any `Scorer` may score."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NoReturn, Self, cast

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.errors import UserError, setting
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.search import BestPath, Segment
from vtlnkit.hmm.segments import phone_segments
from vtlnkit.hmm.topology import Lexicon, Topology
from vtlnkit.language.unknown_words import GARBAGE, Pronounced, graphemes, pronounce_unknown
from vtlnkit.normalize.adaptation import Adaptation, adapted_features
from vtlnkit.normalize.interface import (
    Estimate,
    Evidence,
    Normalizer,
    PoolingNormalizer,
    mixture_scorer,
)
from vtlnkit.normalize.scorer import Scorer
from vtlnkit.recognizer.decoders import Decoder
from vtlnkit.recognizer.grammar import Search
from vtlnkit.recognizer.interface import Recognizer, Speaker
from vtlnkit.recognizer.passes import estimate_speaker, next_round, with_confidences

# The mean of a word or two is that of their own sounds, so subtracting it erases them.
_SECONDS_FOR_A_MEAN = 2


@dataclass(frozen=True)
class HmmRecognizer(Recognizer):
    scorer: Scorer
    alignment_beam: float
    """The beam of forced alignment, in nats."""
    normalizer: Normalizer | None = None
    """The one that this pass adapts with. The first pass has none."""
    reference: Arrays = field(default_factory=dict)
    """What the normaliser learnt from the training speakers."""
    decoder: Decoder | None = None

    @classmethod
    def of_mixtures(
        cls, model: AcousticModel, beam: float, normalizer: Normalizer | None, reference: Arrays
    ) -> Self:
        return cls(mixture_scorer(model, normalizer, reference), beam, normalizer, reference)

    @property
    def hmms(self) -> Self:
        return self

    @property
    def words(self) -> Collection[str]:
        return self.scorer.topology.lexicon

    def pronounce(self, words: Sequence[str]) -> Mapping[str, Pronounced]:
        return pronounce_for(self.scorer.topology, words)

    def with_words(self, lexicon: Lexicon) -> Self:
        if not lexicon:
            return self
        topology = self.scorer.topology
        topology = replace(topology, lexicon={**topology.lexicon, **lexicon})
        return replace(self, scorer=self.scorer.with_topology(topology))

    def with_search(self, search: Search) -> Self:
        added = {word: (found.phones,) for word, found in search.language.added.items()}
        recognizer = self.with_words(added)
        return replace(recognizer, decoder=search.decoder(recognizer.scorer.topology))

    def frame_seconds(self, speaker: Speaker) -> float:
        return self.scorer.frame_seconds(speaker.frontend)

    def frame_edges(self, speaker: Speaker, frames: int) -> Floats:
        """A frame stands for the middle of its window, so an edge lies between two middles."""
        frontend, edges = speaker.frontend, super().frame_edges(speaker, frames)
        edges[1:] += (frontend.frame_length - frontend.frame_shift) / 2 / frontend.sample_rate
        return edges

    def decode(self, speaker: Speaker) -> list[BestPath | None]:
        assert self.decoder, "`with_search` comes first"
        speech, adaptations = speaker.speech, speaker.adaptations
        return self.decoder.decode(self.scorer, speech, adaptations, speaker.lattices)

    def align(self, speaker: Speaker, transcripts: Sequence[Words]) -> list[BestPath | None]:
        speech, adaptations = speaker.speech, speaker.adaptations
        return self.scorer.align(speech, adaptations, transcripts, beam=self.alignment_beam)

    def phones(self, path: BestPath) -> list[Segment]:
        return list(phone_segments(self.scorer.topology, path))

    def features(self, speaker: Speaker) -> list[Floats]:
        speech = self._projected(speaker)
        return speech.split(adapted_features(speech, speaker.adaptations))

    def adapt(self, speaker: Speaker, transcripts: Sequence[Words]) -> list[Estimate]:
        if self.normalizer is None:
            return super().adapt(speaker, transcripts)
        evidence = self.evidence(speaker, transcripts)
        normalizer = self.normalizer
        # Where the mean needs its prior, so does alpha. Recipes give speakers no prior.
        if speaker.prior and speaker.speech.frames < speaker.prior.frames:
            normalizer = normalizer.for_short_speech()
        return estimate_speaker(normalizer, evidence, self.decoder, speaker.lattices)

    def accumulate(
        self, speaker: Speaker, transcripts: Sequence[Words], current: Adaptation | None
    ) -> Arrays:
        """The speaker's share in a round of a normaliser that adapts to all speakers together.

        `current` is the estimate of the round before.
        """
        normalizer, lattices = self.normalizer, speaker.lattices
        assert isinstance(normalizer, PoolingNormalizer)
        evidence = self.evidence(speaker, transcripts).with_adapted_model(speaker.adaptations[0])
        if current is None:
            return normalizer.accumulate(with_confidences(normalizer, evidence, lattices))
        return normalizer.accumulate(
            next_round(normalizer, evidence, current, self.decoder, self.scorer, lattices)
        )

    def evidence(self, speaker: Speaker, transcripts: Sequence[Words]) -> Evidence:
        """All that the normaliser may know of the speaker."""
        measurement = self.normalizer and self.normalizer.measurement
        measured = speaker.measure(measurement) if measurement else None
        model = self.scorer.mixture_model
        return Evidence(
            self._projected(speaker),
            transcripts,
            speaker.adaptations,
            model or cast(AcousticModel, _NoMixtures()),
            self.alignment_beam,
            self.reference,
            measured=measured,
            scorer=None if model else self.scorer,
        )

    def _projected(self, speaker: Speaker) -> Speech:
        model = self.scorer.mixture_model
        return speaker.speech.projected(model.projection) if model else speaker.speech

    def doubts(self, speaker: Speaker) -> tuple[str, ...]:
        seconds = speaker.speech.frames * self.frame_seconds(speaker)
        if speaker.frontend.mean != "speaker" or seconds >= _SECONDS_FOR_A_MEAN:
            return ()
        return (
            f"the speaker's mean comes from only {seconds:.1f} s, so the words may be wrong. "
            f"Give several of the speaker's recordings together ({setting('same_speaker', True)})",
        )


class _NoMixtures:
    """Stands for `Evidence.model` where a network scores the frames, and says why it is empty."""

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):
            raise AttributeError(name)
        raise UserError(
            "A normaliser reads Gaussian mixtures, and this system has none. Use `grid`, or "
            "estimate the warp in a system of mixtures and name that in `warp_from`."
        )


def pronounce_for(topology: Topology, words: Sequence[str]) -> Mapping[str, Pronounced]:
    """Guesses from the model's own lexicon. None for whole words or triphones with no tree."""
    is_whole_words = all(variants == ((word,),) for word, variants in topology.lexicon.items())
    if is_whole_words or any(" " in unit for unit in topology.units):
        return {}
    is_spelt = all(
        variants == (graphemes(w),)
        for w, variants in topology.lexicon.items()
        if GARBAGE not in variants
    )
    return pronounce_unknown(words, None if is_spelt else topology.lexicon, units=topology.units)

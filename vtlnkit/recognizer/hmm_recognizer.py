"""The recogniser with hidden Markov models of features."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.hmm.alignment import Words, align
from vtlnkit.hmm.grammars import transcript_graph
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.search import BestPath, viterbi
from vtlnkit.hmm.topology import Lexicon, Topology
from vtlnkit.language.unknown_words import GARBAGE, Pronounced, graphemes, pronounce_unknown
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer, PoolingNormalizer
from vtlnkit.recognizer.decoders import Decoder, adapted_utterances, frame_scores, scoring_of
from vtlnkit.recognizer.grammar import Search
from vtlnkit.recognizer.interface import Recognizer, Speaker
from vtlnkit.recognizer.passes import estimate_speaker, next_round, with_confidences

# The mean of a word or two is that of their own sounds, so subtracting it erases them.
_SECONDS_FOR_A_MEAN = 2


@dataclass(frozen=True)
class HmmRecognizer(Recognizer):
    model: AcousticModel
    beam: float
    """Of forced alignment, in nats."""
    normalizer: Normalizer | None = None
    """The one that this pass adapts with. The first pass has none."""
    reference: Arrays = field(default_factory=dict)
    """What the normaliser learnt from the training speakers."""
    decoder: Decoder | None = None

    @property
    def words(self) -> Collection[str]:
        return self.model.topology.lexicon

    def pronounce(self, words: Sequence[str]) -> Mapping[str, Pronounced]:
        return pronounce_for(self.model.topology, words)

    def with_words(self, lexicon: Lexicon) -> Self:
        """With more words, or other pronunciations of its own, in the model's units."""
        if not lexicon:
            return self
        topology = self.model.topology
        topology = replace(topology, lexicon={**topology.lexicon, **lexicon})
        return replace(self, model=replace(self.model, topology=topology))

    def with_search(self, search: Search) -> Self:
        added = {word: (found.phones,) for word, found in search.language.added.items()}
        recognizer = self.with_words(added)
        return replace(recognizer, decoder=search.decoder(recognizer.model.topology))

    def frame_seconds(self, speaker: Speaker) -> float:
        return speaker.frontend.frame_shift / speaker.frontend.sample_rate

    def decode(self, speaker: Speaker) -> list[BestPath | None]:
        assert self.decoder, "`with_search` comes first"
        scoring = scoring_of(self.normalizer, self.reference)
        return self.decoder.decode(
            self.model, speaker.speech, speaker.adaptations, scoring, speaker.lattices
        )

    def utterances(self, speaker: Speaker) -> Iterator[tuple[AcousticModel, Floats]]:
        """Each utterance's adapted model, and the features that it scores."""
        return adapted_utterances(self.model, speaker.speech, speaker.adaptations)

    def align(self, speaker: Speaker, transcripts: Sequence[Words]) -> list[BestPath | None]:
        speech, adaptations, beam = speaker.speech, speaker.adaptations, self.beam
        scoring = scoring_of(self.normalizer, self.reference)
        if not scoring or not any(transcripts):
            utterances = self.utterances(speaker)
            return [
                align(model, features, words, beam=beam) if words else None
                for (model, features), words in zip(utterances, transcripts, strict=True)
            ]
        graphs = [transcript_graph(self.model.topology, words) for words in transcripts]
        used = np.unique(np.concatenate([graph.densities for graph in graphs]))
        matrices = frame_scores(self.model, speech, adaptations, used, scoring)
        return [
            viterbi(graph, transitions, columns, beam=beam, states=True) if words else None
            for graph, words, (transitions, scores) in zip(
                graphs, transcripts, matrices, strict=True
            )
            for columns in [scores.take(np.searchsorted(used, graph.densities), axis=1)]
        ]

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
        evidence = self.evidence(speaker, transcripts)
        evidence = replace(evidence, model=speaker.adaptations[0].model(self.model))
        if current is None:
            return normalizer.accumulate(with_confidences(normalizer, evidence, lattices))
        return normalizer.accumulate(
            next_round(normalizer, evidence, current, self.decoder, self.model, lattices)
        )

    def evidence(self, speaker: Speaker, transcripts: Sequence[Words]) -> Evidence:
        """All that the normaliser may know of the speaker."""
        measurement = self.normalizer and self.normalizer.measurement
        measured = speaker.measure(measurement) if measurement else None
        known = speaker.adaptations, self.model, self.beam, self.reference
        speech = speaker.speech.projected(self.model.projection)
        return Evidence(speech, transcripts, *known, measured=measured)

    def doubts(self, speaker: Speaker) -> tuple[str, ...]:
        seconds = speaker.speech.frames * self.frame_seconds(speaker)
        if speaker.frontend.mean != "speaker" or seconds >= _SECONDS_FOR_A_MEAN:
            return ()
        return (
            f"the speaker's mean comes from only {seconds:.1f} s, so the words may be wrong. "
            "Give several of the speaker's recordings together (--speakers folder or all)",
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

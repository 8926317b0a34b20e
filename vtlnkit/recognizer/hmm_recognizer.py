"""The recogniser with hidden Markov models of features."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from vtlnkit.arrays import Arrays
from vtlnkit.hmm.alignment import Words, align
from vtlnkit.hmm.grammars import transcript_graph
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.search import BestPath, viterbi
from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer
from vtlnkit.recognizer.grammar import Search
from vtlnkit.recognizer.interface import Recognizer, Speaker
from vtlnkit.recognizer.passes import (
    Decoder,
    adapted_utterances,
    estimate_speaker,
    frame_scores,
    scoring_of,
)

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

    def with_search(self, search: Search) -> Self:
        return replace(self, decoder=search.decoder(self.model.topology))

    def frame_seconds(self, speaker: Speaker) -> float:
        return speaker.frontend.frame_shift / speaker.frontend.sample_rate

    def decode(self, speaker: Speaker) -> list[BestPath | None]:
        assert self.decoder, "`with_search` comes first"
        scoring = scoring_of(self.normalizer, self.reference)
        return self.decoder.decode(self.model, speaker.speech, speaker.adaptations, scoring)

    def align(self, speaker: Speaker, transcripts: Sequence[Words]) -> list[BestPath | None]:
        speech, adaptations, beam = speaker.speech, speaker.adaptations, self.beam
        scoring = scoring_of(self.normalizer, self.reference)
        if not scoring or not any(transcripts):
            utterances = adapted_utterances(self.model, speech, adaptations)
            return [
                align(model, features, words, beam=beam) if words else None
                for (model, features), words in zip(utterances, transcripts, strict=True)
            ]
        graphs = [transcript_graph(self.model.topology, words) for words in transcripts]
        used = np.unique(np.concatenate([graph.densities for graph in graphs]))
        matrices = frame_scores(self.model, speech, adaptations, used, scoring)
        return [
            viterbi(graph, self.model.transitions, columns, beam=beam, states=True)
            if words
            else None
            for graph, words, scores in zip(graphs, transcripts, matrices, strict=True)
            for columns in [scores.take(np.searchsorted(used, graph.densities), axis=1)]
        ]

    def adapt(self, speaker: Speaker, transcripts: Sequence[Words]) -> list[Estimate]:
        if self.normalizer is None:
            return super().adapt(speaker, transcripts)
        return estimate_speaker(self.normalizer, self.evidence(speaker, transcripts), self.decoder)

    def evidence(self, speaker: Speaker, transcripts: Sequence[Words]) -> Evidence:
        """All that the normaliser may know of the speaker."""
        measurement = self.normalizer and self.normalizer.measurement
        measured = speaker.measure(measurement) if measurement else None
        known = speaker.adaptations, self.model, self.beam, self.reference
        return Evidence(speaker.speech, transcripts, *known, measured=measured)

    def doubts(self, speaker: Speaker) -> tuple[str, ...]:
        seconds = speaker.speech.frames * self.frame_seconds(speaker)
        if speaker.frontend.mean != "speaker" or seconds >= _SECONDS_FOR_A_MEAN:
            return ()
        return (
            f"the speaker's mean comes from only {seconds:.1f} s, so the words may be wrong. "
            "Give several of the speaker's recordings together (--speakers folder or all)",
        )

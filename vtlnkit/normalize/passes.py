"""The passes over one speaker: decoding, and rounds of estimation with decoding between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.alignment import best_path
from vtlnkit.hmm.graph import Graph
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.search import BestPath
from vtlnkit.normalize.adaptation import Adaptation, adapted_features
from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer


@dataclass(frozen=True)
class Decoder:
    graph: Graph
    beam: float

    def decode(
        self, model: AcousticModel, speech: Speech, adaptations: Sequence[Adaptation]
    ) -> list[BestPath | None]:
        """Each utterance's best path; None if it is shorter than anything in the grammar."""
        utterances = speech.split(adapted_features(speech, adaptations))
        return [best_path(model, rows, self.graph, beam=self.beam) for rows in utterances]


def words_of(path: BestPath | None) -> tuple[str, ...]:
    return path.words if path else ()


def estimate_speaker(
    normalizer: Normalizer, evidence: Evidence, decoder: Decoder | None
) -> list[Estimate]:
    """An estimate for each utterance, holding its whole adaptation, earlier normalisers included.

    Without a `decoder` the transcripts stay as they are.
    """
    count = len(evidence.speech)
    if normalizer.per == "speaker":
        estimates = [_iterate(normalizer, evidence, decoder)] * count
    else:
        estimates = [_iterate(normalizer, evidence.utterance(i), decoder) for i in range(count)]
    # Utterances with the same history share one object, so that they are transformed together.
    stacked: dict[tuple[Adaptation, int], Estimate] = {}
    pairs = list(zip(evidence.earlier, estimates, strict=True))
    for own, new in pairs:
        if (own, id(new)) not in stacked:
            stacked[own, id(new)] = replace(new, adaptation=own.then(new.adaptation))
    return [stacked[own, id(new)] for own, new in pairs]


def _iterate(normalizer: Normalizer, evidence: Evidence, decoder: Decoder | None) -> Estimate:
    estimate = normalizer.estimate(evidence)
    for _ in range(normalizer.rounds - 1):
        transcripts = list(evidence.transcripts)
        if decoder:
            stacked = {own: own.then(estimate.adaptation) for own in set(evidence.earlier)}
            adaptations = [stacked[own] for own in evidence.earlier]
            paths = decoder.decode(evidence.model, evidence.speech, adaptations)
            transcripts = [words_of(path) for path in paths]
        if not normalizer.realigns and transcripts == list(evidence.transcripts):
            break
        evidence = replace(evidence, transcripts=transcripts, current=estimate.adaptation)
        previous, estimate = estimate, normalizer.estimate(evidence)
        if estimate.warp is not None and estimate.warp == previous.warp:
            break
    return estimate

"""The passes over one speaker: decoding, and rounds of estimation with decoding between them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from vtlnkit.arrays import Arrays, Floats, Ints
from vtlnkit.errors import UserError
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.graph import Graph
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.search import BestPath, viterbi
from vtlnkit.normalize.adaptation import Adaptation, adapted_features
from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer, ScoringNormalizer

Adapted = TypeVar("Adapted")
Hypotheses = TypeVar("Hypotheses")

Scoring = tuple[ScoringNormalizer, Arrays]
"""A normaliser that fills the score matrix, and its reference."""


def run_passes(
    count: int,
    speech: Adapted,
    decode: Callable[[int, Adapted], Hypotheses],
    adapt: Callable[[int, Adapted, Hypotheses], Adapted],
) -> tuple[Adapted, Hypotheses]:
    """The order of a system's passes, for speech in memory and for the stages of a recipe alike."""
    hypotheses = decode(0, speech)
    for number in range(1, count):
        speech = adapt(number, speech, hypotheses)
        hypotheses = decode(number, speech)
    return speech, hypotheses


def adapted_utterances(
    model: AcousticModel, speech: Speech, adaptations: Sequence[Adaptation]
) -> Iterator[tuple[AcousticModel, Floats]]:
    """Each utterance's model and features, under its adaptation."""
    adapted_model = lru_cache(maxsize=1)(lambda adaptation: adaptation.model(model))
    utterances = speech.split(adapted_features(speech, adaptations))
    return zip(map(adapted_model, adaptations), utterances, strict=True)


def frame_scores(
    model: AcousticModel,
    speech: Speech,
    adaptations: Sequence[Adaptation],
    densities: Ints,
    scoring: Scoring | None,
) -> Iterator[Floats]:
    """(frames, densities) log likelihoods for each utterance."""
    if scoring:
        return scoring[0].scores(scoring[1], model, speech, adaptations, densities)
    utterances = adapted_utterances(model, speech, adaptations)
    return (adapted.mixtures.scores(features, densities) for adapted, features in utterances)


def scoring_of(normalizer: Normalizer | None, reference: Arrays) -> Scoring | None:
    return (normalizer, reference) if isinstance(normalizer, ScoringNormalizer) else None


@dataclass(frozen=True)
class Decoder:
    graph: Graph
    beam: float
    choices: Words = ()
    """The words, if the graph allows exactly one of them."""

    def decode(
        self,
        model: AcousticModel,
        speech: Speech,
        adaptations: Sequence[Adaptation],
        scoring: Scoring | None = None,
    ) -> list[BestPath | None]:
        """Each utterance's best path; None if it is shorter than anything in the grammar."""
        matrices = frame_scores(model, speech, adaptations, self.graph.densities, scoring)
        return [
            viterbi(self.graph, model.transitions, scores, beam=self.beam) for scores in matrices
        ]


def words_of(path: BestPath | None) -> tuple[str, ...]:
    return path.words if path else ()


def estimate_speaker(
    normalizer: Normalizer, evidence: Evidence, decoder: Decoder | None
) -> list[Estimate]:
    """An estimate for each utterance, holding its whole adaptation, earlier normalisers included.

    Without a `decoder` the transcripts stay as they are.
    """
    count = len(evidence.speech)
    found: dict[int, Estimate] = {}
    for indices in _sets(normalizer, count):
        part = evidence if len(indices) == count else evidence.part(indices)
        found |= dict.fromkeys(indices, _iterate(normalizer, part, decoder))
    estimates = [found[index] for index in range(count)]
    # Utterances with the same history share one object, so that they are transformed together.
    stacked: dict[tuple[Adaptation, int], Estimate] = {}
    pairs = list(zip(evidence.earlier, estimates, strict=True))
    for earlier, new in pairs:
        if (earlier, id(new)) not in stacked:
            stacked[earlier, id(new)] = replace(new, adaptation=earlier.then(new.adaptation))
    return [stacked[earlier, id(new)] for earlier, new in pairs]


def last_that_warps(history: Sequence[Iterable[Estimate]]) -> int | None:
    """Which of a system's normalisers gives the warps to report, from the estimates of each."""
    warping = (i for i, found in enumerate(history) if any(estimate.warp for estimate in found))
    return max(warping, default=None)


def _sets(normalizer: Normalizer, count: int) -> list[list[int]]:
    """The utterances that share each estimate."""
    per = normalizer.per
    size = per if isinstance(per, int) else {"speaker": count, "utterance": 1}[per]
    order = np.random.default_rng(0).permutation(count).tolist()
    return [sorted(order[first : first + size]) for first in range(0, count, size)]


def _estimate(normalizer: Normalizer, evidence: Evidence) -> Estimate:
    found = normalizer.estimate(evidence)
    if not isinstance(found, Estimate) or not isinstance(found.adaptation, Adaptation):
        raise UserError(
            f"`{normalizer.method}`: `estimate` returned {found!r:.80}. It must return an "
            "Estimate, as in Estimate(Adaptation(warp), warp)."
        )
    return found


def _iterate(normalizer: Normalizer, evidence: Evidence, decoder: Decoder | None) -> Estimate:
    unadapted, choices = evidence.model, decoder.choices if decoder else ()
    evidence = replace(evidence, model=evidence.earlier[0].model(unadapted), choices=choices)
    estimate = _estimate(normalizer, evidence)
    for _ in range(normalizer.rounds - 1):
        transcripts = list(evidence.transcripts)
        if decoder:
            stacked = {
                earlier: earlier.then(estimate.adaptation) for earlier in set(evidence.earlier)
            }
            adaptations = [stacked[earlier] for earlier in evidence.earlier]
            scoring = scoring_of(normalizer, evidence.reference)
            paths = decoder.decode(unadapted, evidence.speech, adaptations, scoring)
            transcripts = [words_of(path) for path in paths]
        if not normalizer.realigns and transcripts == list(evidence.transcripts):
            break
        evidence = replace(evidence, transcripts=transcripts, current=estimate.adaptation)
        previous, estimate = estimate, _estimate(normalizer, evidence)
        if estimate.warp is not None and estimate.warp == previous.warp:
            break
    return estimate

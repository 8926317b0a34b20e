"""The passes over one speaker: decoding, and rounds of estimation with decoding between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from vtlnkit.arrays import Arrays
from vtlnkit.errors import UserError
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.alignment import Words, best_path
from vtlnkit.hmm.graph import Graph
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.search import BestPath, viterbi
from vtlnkit.normalize.adaptation import Adaptation, adapted_features
from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer, ScoringNormalizer


@dataclass(frozen=True)
class Decoder:
    graph: Graph
    beam: float
    choices: Words = ()
    """The words, if the graph allows exactly one of them."""
    scoring: tuple[ScoringNormalizer, Arrays] | None = None
    """A normaliser that fills the score matrix, and its reference."""

    def after(self, normalizer: Normalizer, reference: Arrays) -> "Decoder":
        """The decoder for speech whose last normaliser is this one."""
        if isinstance(normalizer, ScoringNormalizer):
            return replace(self, scoring=(normalizer, reference))
        return replace(self, scoring=None)

    def decode(
        self, model: AcousticModel, speech: Speech, adaptations: Sequence[Adaptation]
    ) -> list[BestPath | None]:
        """Each utterance's best path; None if it is shorter than anything in the grammar."""
        if self.scoring:
            normalizer, reference = self.scoring
            scores = normalizer.scores(reference, model, speech, adaptations, self.graph.densities)
            return [viterbi(self.graph, model.transitions, each, beam=self.beam) for each in scores]
        utterances = speech.split(adapted_features(speech, adaptations))
        adapted = lru_cache(maxsize=1)(lambda own: own.model(model))
        return [
            best_path(adapted(own), rows, self.graph, beam=self.beam)
            for own, rows in zip(adaptations, utterances, strict=True)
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
    decoder = decoder.after(normalizer, evidence.reference) if decoder else None
    found: dict[int, Estimate] = {}
    for indices in _sets(normalizer, count):
        part = evidence if len(indices) == count else evidence.part(indices)
        found |= dict.fromkeys(indices, _iterate(normalizer, part, decoder))
    estimates = [found[index] for index in range(count)]
    # Utterances with the same history share one object, so that they are transformed together.
    stacked: dict[tuple[Adaptation, int], Estimate] = {}
    pairs = list(zip(evidence.earlier, estimates, strict=True))
    for own, new in pairs:
        if (own, id(new)) not in stacked:
            stacked[own, id(new)] = replace(new, adaptation=own.then(new.adaptation))
    return [stacked[own, id(new)] for own, new in pairs]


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
            stacked = {own: own.then(estimate.adaptation) for own in set(evidence.earlier)}
            adaptations = [stacked[own] for own in evidence.earlier]
            paths = decoder.decode(unadapted, evidence.speech, adaptations)
            transcripts = [words_of(path) for path in paths]
        if not normalizer.realigns and transcripts == list(evidence.transcripts):
            break
        evidence = replace(evidence, transcripts=transcripts, current=estimate.adaptation)
        previous, estimate = estimate, _estimate(normalizer, evidence)
        if estimate.warp is not None and estimate.warp == previous.warp:
            break
    return estimate

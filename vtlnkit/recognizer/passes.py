"""The order of a system's passes, and a normaliser's rounds of estimation within one."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from vtlnkit.errors import UserError
from vtlnkit.frontend.warps import Warp
from vtlnkit.hmm.search import BestPath
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer, mixture_scorer
from vtlnkit.normalize.scorer import Scorer
from vtlnkit.normalize.vtln.matrix_warps import MatrixWarps
from vtlnkit.normalize.vtln.rivals import better_peak
from vtlnkit.recognizer.decoders import (
    Decoder,
    LatticePath,
    Lattices,
    confidences_of,
    lattices_of,
    words_of,
)

Adapted = TypeVar("Adapted")
Hypotheses = TypeVar("Hypotheses")


def run_passes(
    count: int,
    speech: Adapted,
    decode: Callable[[int, Adapted], Hypotheses],
    adapt: Callable[[int, Adapted, Hypotheses], Adapted],
) -> tuple[Adapted, Hypotheses]:
    """The order of passes, for speech in memory and for the stages of a recipe alike."""
    hypotheses = decode(0, speech)
    for number in range(1, count):
        speech = adapt(number, speech, hypotheses)
        hypotheses = decode(number, speech)
    return speech, hypotheses


def last_that_warps(history: Sequence[Iterable[Estimate]]) -> int | None:
    """Which of a system's normalisers gives the warps to report, from the estimates of each."""
    warping = (i for i, found in enumerate(history) if any(estimate.warp for estimate in found))
    return max(warping, default=None)


def estimate_speaker(
    normalizer: Normalizer, evidence: Evidence, decoder: Decoder | None, lattices: Lattices = None
) -> list[Estimate]:
    """An estimate for each utterance, holding its whole adaptation, earlier normalisers included.

    Without a `decoder` the transcripts stay as they are. `lattices` are those that they came from.
    """
    count = len(evidence.speech)
    found: dict[int, Estimate] = {}
    for indices in _sets(normalizer, count):
        part = evidence if len(indices) == count else evidence.part(indices)
        part_lattices = lattices and [lattices[index] for index in indices]
        found |= dict.fromkeys(indices, _iterate(normalizer, part, decoder, part_lattices))
    return stacked(evidence.earlier, [found[index] for index in range(count)])


def stacked(adaptations: Sequence[Adaptation], estimates: Sequence[Estimate]) -> list[Estimate]:
    """Utterances with the same history share one object, so that they are transformed together."""
    pairs = list(zip(adaptations, estimates, strict=True))
    distinct = {(earlier, id(new)): new for earlier, new in pairs}
    whole = {
        key: replace(new, adaptation=key[0].then(new.adaptation)) for key, new in distinct.items()
    }
    return [whole[earlier, id(new)] for earlier, new in pairs]


def next_round(
    normalizer: Normalizer,
    evidence: Evidence,
    current: Adaptation,
    decoder: Decoder | None,
    scorer: Scorer,
    lattices: Lattices,
) -> Evidence:
    """The evidence after decoding under the `current` estimate, with the unadapted `scorer`."""
    evidence = replace(evidence, current=current)
    if decoder is None:
        return evidence
    estimates = stacked(evidence.earlier, [Estimate(current)] * len(evidence.earlier))
    adaptations = [estimate.adaptation for estimate in estimates]
    paths = decoder.decode(scorer, evidence.speech, adaptations, lattices, between_rounds=True)
    evidence = replace(evidence, transcripts=[words_of(path) for path in paths])
    return with_confidences(normalizer, evidence, lattices_of(paths))


def with_confidences(normalizer: Normalizer, evidence: Evidence, lattices: Lattices) -> Evidence:
    if not lattices or not normalizer.reads_confidences:
        return evidence
    return replace(evidence, confidences=confidences_of(lattices, evidence.speech))


def _sets(normalizer: Normalizer, count: int) -> list[list[int]]:
    """The utterances that share each estimate. By itself, a speaker is the whole test."""
    per = normalizer.per
    size = per if isinstance(per, int) else 1 if per == "utterance" else count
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


def _iterate(
    normalizer: Normalizer, evidence: Evidence, decoder: Decoder | None, lattices: Lattices
) -> Estimate:
    unadapted = evidence.scorer or mixture_scorer(evidence.model, normalizer, evidence.reference)
    choices = decoder.choices if decoder else ()
    evidence = replace(evidence.with_adapted_model(evidence.earlier[0]), choices=choices)
    evidence = with_confidences(normalizer, evidence, lattices)
    estimate = _settle(normalizer, evidence, decoder, unadapted, lattices)
    if decoder is None or not isinstance(normalizer, MatrixWarps) or not normalizer.checks_rivals:
        return estimate

    def decoded_score(indices: Sequence[int], warp: Warp) -> float:
        part, limits = evidence.part(indices), lattices and [lattices[index] for index in indices]
        warped = stacked(part.earlier, [Estimate(Adaptation(warp))] * len(indices))
        adaptations = [found.adaptation for found in warped]
        paths = decoder.decode(unadapted, part.speech, adaptations, limits, between_rounds=True)
        return _total_score(paths, np.diff(part.speech.spectra.offsets).tolist())

    def settled_from(warp: Warp) -> Estimate:
        start = next_round(normalizer, evidence, Adaptation(warp), decoder, unadapted, lattices)
        return _settle(normalizer, start, decoder, unadapted, lattices)

    return better_peak(normalizer, estimate, evidence, decoded_score, settled_from)


def _total_score(paths: Sequence[BestPath | None], lengths: Sequence[int]) -> float:
    """The sum of the paths' log likelihoods, or minus infinity if a search broke off early.

    An utterance that is too short for the grammar has no path under any warp, and is left out.
    """
    for path, length in zip(paths, lengths, strict=True):
        if isinstance(path, LatticePath) and path.lattice.frames[-1] < length:
            return -np.inf
    return sum(path.log_likelihood for path in paths if path)


def _settle(
    normalizer: Normalizer,
    evidence: Evidence,
    decoder: Decoder | None,
    unadapted: Scorer,
    lattices: Lattices,
) -> Estimate:
    """Estimate and decode in turn, until nothing changes or the rounds are used up."""
    estimate = _estimate(normalizer, evidence)
    for _ in range(normalizer.rounds - 1):
        before = list(evidence.transcripts)
        evidence = next_round(
            normalizer, evidence, estimate.adaptation, decoder, unadapted, lattices
        )
        if not normalizer.realigns and list(evidence.transcripts) == before:
            break
        previous, estimate = estimate, _estimate(normalizer, evidence)
        if estimate.warp is not None and estimate.warp == previous.warp:
            break
    return estimate

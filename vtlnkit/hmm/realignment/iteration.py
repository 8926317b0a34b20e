"""One iteration of Viterbi training: `accumulate` on each shard, add in order, and `update`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np

from vtlnkit.arrays import Floats, Ints, single
from vtlnkit.errors import UserError
from vtlnkit.frontend.splicing import Projection
from vtlnkit.hmm.alignment import BEAM_SHARES, Batch, search_transcript, soft_align_in_beam
from vtlnkit.hmm.grammars import NO_PATH, transcript_graph
from vtlnkit.hmm.mixtures import Mixtures, Occupancy
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.realignment import alignments
from vtlnkit.hmm.realignment.alignments import CONTEXT, NO_STAYS, Usage
from vtlnkit.hmm.realignment.contexts import (
    ContextStatistics,
    pooled,
    with_grown_tree,
    with_monophone_tree,
)
from vtlnkit.hmm.realignment.schedule import Iteration
from vtlnkit.hmm.realignment.splitting import shared_out, split
from vtlnkit.hmm.realignment.transforms import (
    LdaStatistics,
    MlltStatistics,
    lda_matrix,
    mllt_matrix,
)
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.topology import Topology
from vtlnkit.hmm.training import flat_start, update_mixtures, update_stay

# Without a beam, a long recording with the wrong transcript could take any amount of memory.
_WIDENINGS = BEAM_SHARES[:-1]
_FEWEST_FRAMES_KEPT = 3.0  # a Gaussian with fewer is dropped


@dataclass(frozen=True)
class Totals:
    """The statistics that one iteration gathers. Those that it does not need are None."""

    frames: int = 0
    """The number of frames that were aligned."""
    log_likelihood: float = 0.0
    """The total log likelihood of the alignments, if this iteration searched for them."""
    failed: tuple[str, ...] = ()
    """The utterances for which that search found none."""
    usage: Usage = field(default_factory=Counter)
    moments: Floats | None = None
    """(gaussians, 2 size + 1)"""
    moves: Floats | None = None
    """(states, 2)"""
    contexts: ContextStatistics | None = None
    lda: LdaStatistics | None = None
    mllt: MlltStatistics | None = None

    def __add__(self, other: "Totals") -> "Totals":
        pairs = ((getattr(self, part.name), getattr(other, part.name)) for part in fields(self))
        return Totals(*(a if b is None else b if a is None else a + b for a, b in pairs))


def first_model(topology: Topology, mean: Floats, variance: Floats) -> AcousticModel:
    """Make flat-start monophones, in which every state is the Gaussian of all the frames."""
    return flat_start(with_monophone_tree(topology), mean, variance)


def accumulate(
    model: AcousticModel,
    settings: HmmSettings,
    iteration: Iteration,
    batch: Batch,
    names: Sequence[str],
    stays: Ints = NO_STAYS,
) -> tuple[Totals, Ints]:
    """Gather a shard's totals, and return them with the alignment to keep for the shard.

    `stays` is the alignment that was kept last, and `names` are the utterances' ids. The batch's
    features must have gone through `projected`.
    """
    lengths, topology = np.diff(batch.offsets), model.topology
    transcripts = [
        words if length <= iteration.longest else None
        for words, length in zip(batch.transcripts, lengths, strict=True)
    ]
    batch, totals = batch._replace(transcripts=transcripts), Totals()
    if iteration.alignment == "soft":
        return _soft_totals(model, settings, iteration, batch), stays
    if iteration.alignment == "best":
        totals, stays = _realign(model, settings, iteration, batch, names)
    elif iteration.alignment == "equal":
        spans = zip(transcripts, batch.offsets, batch.offsets[1:], strict=False)
        cuts = [
            alignments.equal_stays(topology, words, *span)
            for words, *span in spans
            if words is not None
        ]
        stays = np.concatenate([NO_STAYS, *cuts])
    totals = replace(totals, frames=int(stays[:, alignments.FRAMES].sum()))
    return totals + _statistics(model, settings, iteration, batch, stays), stays


def projected(model: AcousticModel, batch: Batch) -> Batch:
    """Apply the model's LDA and MLLT, if it has them, to the front end's features."""
    if model.projection is None:
        return batch
    return batch._replace(features=model.projection.apply(batch.features, batch.offsets))


def _soft_totals(
    model: AcousticModel, settings: HmmSettings, iteration: Iteration, batch: Batch
) -> Totals:
    graphs = [
        NO_PATH if words is None else transcript_graph(model.topology, words, iteration.pauses)
        for words in batch.transcripts
    ]
    aligned = soft_align_in_beam(model, batch, graphs, settings.beam, _WIDENINGS)
    used = np.isfinite(aligned.log_likelihoods)
    return Totals(
        int(np.diff(batch.offsets)[used].sum()),
        float(aligned.log_likelihoods[used].sum()),
        moments=model.mixtures.gaussian_moments(batch.features, aligned.occupancy),
        moves=aligned.moves,
    )


def _realign(
    model: AcousticModel,
    settings: HmmSettings,
    iteration: Iteration,
    batch: Batch,
    names: Sequence[str],
) -> tuple[Totals, Ints]:
    reader, usage = alignments.PathReader(model.topology), Usage()
    parts, failed, log_likelihood = [NO_STAYS], [], 0.0
    for index, (name, words) in enumerate(zip(names, batch.transcripts, strict=True)):
        if words is None:
            continue
        first, stop = batch.offsets[index : index + 2]
        graph, rows = (
            transcript_graph(model.topology, words, iteration.pauses),
            batch.features[first:stop],
        )
        found = search_transcript(
            model, rows, graph, beam=settings.beam, best_only=True, widenings=_WIDENINGS
        )
        if found is None:
            failed.append(name)
            continue
        log_likelihood += found.log_likelihood
        parts.append(reader.stays(graph, found.nodes, first))
        if iteration.learns_pronunciations:
            usage.update(reader.usage(parts[-1], words))
    return Totals(0, log_likelihood, tuple(failed), usage), np.concatenate(parts)


def _statistics(
    model: AcousticModel, settings: HmmSettings, iteration: Iteration, batch: Batch, stays: Ints
) -> Totals:
    topology, features = model.topology, batch.features
    if iteration.estimates == "tree":
        return Totals(contexts=ContextStatistics.of(features, stays))
    states = alignments.states_of(topology, stays[:, CONTEXT])
    occupancy = alignments.occupancy_of(stays, np.take(topology.densities, states))
    spoken = ~topology.is_silent[occupancy.densities]
    if iteration.estimates == "lda":
        # Silence is so much of the data, and so unlike speech, that it would decide the directions.
        static = features[:, : iteration.static_size]
        frames, densities, weights = occupancy
        speech = Occupancy(frames[spoken], densities[spoken], weights[spoken])
        return Totals(
            lda=LdaStatistics.of(
                static, batch.offsets, settings.lda_context, speech, topology.density_count
            )
        )
    mllt = None
    if iteration.estimates == "mllt":
        sample = np.flatnonzero(spoken)[:: iteration.frame_step]
        mllt = MlltStatistics.of(
            model.mixtures, features, occupancy.frames[sample], occupancy.densities[sample]
        )
    return Totals(
        moments=model.mixtures.gaussian_moments(features, occupancy),
        moves=alignments.moves_of(stays, states, len(topology.densities)),
        mllt=mllt,
    )


def update(
    model: AcousticModel, settings: HmmSettings, iteration: Iteration, totals: Totals
) -> AcousticModel:
    """Estimate the next model from the sum of all the shards' totals."""
    if not totals.frames:
        raise UserError(
            "No training utterance could be aligned with its transcript. Check that the "
            "transcripts belong to the recordings, or widen model.beam."
        )
    if totals.lda is not None:
        return _with_lda(model, settings, iteration, totals.lda)
    topology, projection = model.topology, model.projection
    moments, moves = totals.moments, totals.moves
    if totals.contexts is not None:
        topology = with_grown_tree(topology, totals.contexts, settings, iteration.size)
        states = alignments.states_of(topology, totals.contexts.contexts)
        moves = pooled(totals.contexts.moves, states, len(topology.densities))
        densities = np.take(topology.densities, states)
        moments = pooled(totals.contexts.moments, densities, topology.density_count)
        # A new state that has no frames keeps the Gaussian of all the frames.
        total = moments.sum(axis=0)
        mean, square = np.split(total[:-1] / total[-1], 2)
        model = flat_start(topology, mean, square - mean**2 + 1e-4)
    assert moments is not None
    assert moves is not None
    sharing = topology.unit_densities if settings.variances == "unit" else ()
    mixtures = update_mixtures(model.mixtures, moments, settings, sharing, _FEWEST_FRAMES_KEPT)
    if totals.mllt is not None and projection is not None:
        matrix = mllt_matrix(totals.mllt)
        mixtures.means[mixtures.used] = mixtures.means[mixtures.used] @ matrix.T
        projection = replace(projection, matrix=matrix @ projection.matrix)
    if iteration.size and totals.contexts is None:
        frames = np.bincount(model.mixtures.used.nonzero()[0], moments[:, -1]).astype(float)
        mixtures = split(mixtures, shared_out(frames, iteration.size, settings))
    if iteration.learns_pronunciations:
        topology = alignments.with_learnt_weights(topology, totals.usage)
    return AcousticModel(topology, _compact(mixtures), update_stay(model.stay, moves), projection)


def _with_lda(
    model: AcousticModel, settings: HmmSettings, iteration: Iteration, statistics: LdaStatistics
) -> AcousticModel:
    matrix = lda_matrix(statistics, settings.lda_size)
    if not len(matrix):
        raise UserError("No feature of the training speech varies. Check the recordings.")
    means = (statistics.class_means @ matrix.T)[:, None]
    mixtures = _compact(Mixtures(np.ones(means.shape[:2]), means, np.ones_like(means)))
    projection = Projection(settings.lda_context, iteration.static_size, matrix)
    return replace(model, mixtures=mixtures, projection=projection)


def _compact(mixtures: Mixtures) -> Mixtures:
    """Close the gaps of dropped Gaussians. Single precision halves what is sent and stored."""
    weights, means, variances = mixtures.rows()
    return Mixtures.from_rows(mixtures.sizes, weights, single(means), single(variances))

"""A model's search on speech: against its transcripts, or against a grammar."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints, single
from vtlnkit.hmm.batch_kernels import align_batch, align_in_beam
from vtlnkit.hmm.grammars import NO_PATH, transcript_graph
from vtlnkit.hmm.graph import Graph, Networks
from vtlnkit.hmm.mixtures import Occupancy
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.search import (
    SMALLEST_POSTERIOR,
    BestPath,
    Posteriors,
    forward_backward,
    viterbi,
    word_segments,
)

Words = tuple[str, ...]

BEAM_SHARES = (0.5, 2.0, 8.0, math.inf)
"""What a search that scores only inside its beam multiplies that by, until it reaches the end."""

_REACH = 3  # frames


def best_path(
    model: AcousticModel, features: Floats, graph: Graph, *, beam: float, states: bool = False
) -> BestPath | None:
    """None if the utterance is shorter than every path of the graph."""
    scores = model.mixtures.scores(features, graph.densities)
    return viterbi(graph, model.transitions, scores, beam=beam, states=states)


class NodePosteriors(NamedTuple):
    """Frame `frames[i]` is in node `nodes[i]` with `weights[i]`. The frames ascend."""

    log_likelihood: float
    frames: Ints
    nodes: Ints
    weights: Floats


def search_transcript(
    model: AcousticModel,
    features: Floats,
    graph: Graph,
    *,
    beam: float,
    best_only: bool,
    moves: Floats | None = None,
    widenings: Sequence[float] = BEAM_SHARES,
) -> NodePosteriors | None:
    """Forward-backward, or with `best_only` Viterbi, that scores only the densities in the beam.

    Within a beam, time and memory are linear in the utterance's length. The beam is multiplied by
    each of the `widenings` until a path reaches the end, and the result is None if none does. The
    stays and exits are added to `moves` (states, 2). Kaldi's counterpart is `gmm-align-compiled`.
    """
    if not len(graph.densities) or not len(features):
        return None
    tables = graph.network, graph.densities, model.mixtures.packed, model.transitions
    moves = np.zeros_like(model.transitions) if moves is None else moves
    for widening in widenings:
        total, frames, nodes, weights = align_in_beam(
            *tables, single(features), float(beam * widening), best_only, SMALLEST_POSTERIOR, moves
        )
        if total > -math.inf:
            return NodePosteriors(
                total, frames[::-1].copy(), nodes[::-1].copy(), weights[::-1].copy()
            )
    return None


def run_ends(nodes: Ints) -> Ints:
    """The frame after each stay in a node, for a path that has a node for each frame."""
    return np.append(np.flatnonzero(nodes[1:] != nodes[:-1]) + 1, len(nodes))


def align(
    model: AcousticModel, features: Floats, words: Words, *, beam: float, states: bool = True
) -> BestPath | None:
    """Forced alignment. None if the utterance is too short for its words."""
    graph = transcript_graph(model.topology, words)
    if not len(graph.densities):
        return None
    if model.topology.tree is None:
        return best_path(model, features, graph, beam=beam, states=states)
    found = search_transcript(model, features, graph, beam=beam, best_only=True)
    if found is None:
        return None
    ends = run_ends(found.nodes)
    segments = word_segments(graph, found.nodes[ends - 1], ends)
    path = found.nodes if states else found.nodes[:0]
    return BestPath(found.log_likelihood, segments, graph.network.state[path])


def soft_align(
    model: AcousticModel, features: Floats, words: Words, *, beam: float
) -> Posteriors | None:
    """The posteriors of a forced alignment. None if the utterance is too short for its words."""
    graph = transcript_graph(model.topology, words)
    if not len(graph.densities):
        return None
    if model.topology.tree is None:
        scores = model.mixtures.scores(features, graph.densities)
        return forward_backward(graph, model.transitions, scores, beam=beam)
    moves = np.zeros_like(model.transitions)
    found = search_transcript(model, features, graph, beam=beam, best_only=False, moves=moves)
    return found and Posteriors(found.log_likelihood, _occupancy(graph, found), moves)


def _occupancy(graph: Graph, found: NodePosteriors, first_frame: int = 0) -> Occupancy:
    densities = graph.densities[graph.network.column[found.nodes]]
    return Occupancy(found.frames + np.int32(first_frame), densities, found.weights)


class Batch(NamedTuple):
    """Utterances end to end."""

    features: Floats
    offsets: Ints
    """(utterances + 1,): where each utterance's frames begin."""
    transcripts: Sequence[Words | None]
    """An utterance with None is left out."""


@dataclass(frozen=True)
class SoftAlignments:
    """The posteriors of some utterances' forced alignments."""

    log_likelihoods: Floats
    """(utterances,), and -inf for one that is too short for its words."""
    occupancy: Occupancy
    """The frames are counted through all the utterances."""
    moves: Floats
    """(states, 2): the expected number of stays in and exits from each state."""
    spans: Ints
    """(nodes, 2): the frames of its utterance from which and up to which each node is likely.
    Empty for a model with a context tree."""


def soft_align_all(
    model: AcousticModel,
    batch: Batch,
    *,
    beam: float,
    pauses: bool = True,
    near: Ints | None = None,
) -> SoftAlignments:
    """`soft_align` for many utterances.

    With the spans of an earlier alignment as `near`, a state is only scored within a few frames of
    where it was then, which is several times faster. A model with a context tree has no use for
    them: its states are only ever scored in the beam.
    """
    features, offsets, transcripts = batch
    graphs = [
        NO_PATH if words is None else transcript_graph(model.topology, words, pauses)
        for words in transcripts
    ]
    if model.topology.tree is not None:
        return soft_align_in_beam(model, batch, graphs, beam)
    networks = Networks.of(graphs)
    if near is None:
        spans = np.tile(np.array([0, len(features)], np.int32), (len(networks.joined.state), 1))
    elif len(near) != len(networks.joined.state):
        raise ValueError("these spans belong to other graphs")
    else:
        spans = near + np.array([-_REACH, _REACH], np.int32) * (near[:, 1:] > 0)
    tables = model.mixtures.packed, model.transitions
    totals, frames, densities, weights, moves, visited = align_batch(
        networks, spans, *tables, single(features), offsets, float(beam), SMALLEST_POSTERIOR
    )
    return SoftAlignments(totals, Occupancy(frames, densities, weights), moves, visited)


def soft_align_in_beam(
    model: AcousticModel,
    batch: Batch,
    graphs: Sequence[Graph],
    beam: float,
    widenings: Sequence[float] = BEAM_SHARES,
) -> SoftAlignments:
    """`search_transcript` for each utterance of the batch, on its graph."""
    totals, moves = np.full(len(graphs), -np.inf), np.zeros_like(model.transitions)
    parts = [Occupancy.of_path(np.empty(0, np.int32))]
    for index, graph in enumerate(graphs):
        first, stop = batch.offsets[index : index + 2]
        rows = batch.features[first:stop]
        found = search_transcript(
            model, rows, graph, beam=beam, best_only=False, moves=moves, widenings=widenings
        )
        if found:
            totals[index] = found.log_likelihood
            parts.append(_occupancy(graph, found, first))
    occupancy = Occupancy(*map(np.concatenate, zip(*parts, strict=True)))
    return SoftAlignments(totals, occupancy, moves, np.empty((0, 2), np.int32))

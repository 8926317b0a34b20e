"""A model's search on speech: against its transcripts, or against a grammar."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints, single
from vtlnkit.hmm.batch_kernels import align_batch
from vtlnkit.hmm.grammars import NO_PATH, transcript_graph
from vtlnkit.hmm.graph import Graph, Networks
from vtlnkit.hmm.mixtures import Occupancy
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.search import SMALLEST_POSTERIOR, BestPath, Posteriors, forward_backward, viterbi

Words = tuple[str, ...]

_REACH = 3  # frames


def best_path(
    model: AcousticModel, features: Floats, graph: Graph, *, beam: float, states: bool = False
) -> BestPath | None:
    """None if the utterance is shorter than every path of the graph."""
    scores = model.mixtures.scores(features, graph.densities)
    return viterbi(graph, model.transitions, scores, beam=beam, states=states)


def align(
    model: AcousticModel, features: Floats, words: Words, *, beam: float, states: bool = True
) -> BestPath | None:
    """Forced alignment. None if the utterance is too short for its words."""
    graph = transcript_graph(model.topology, words)
    if not len(graph.densities):
        return None
    return best_path(model, features, graph, beam=beam, states=states)


def soft_align(
    model: AcousticModel, features: Floats, words: Words, *, beam: float
) -> Posteriors | None:
    """The posteriors of a forced alignment. None if the utterance is too short for its words."""
    graph = transcript_graph(model.topology, words)
    if not len(graph.densities):
        return None
    scores = model.mixtures.scores(features, graph.densities)
    return forward_backward(graph, model.transitions, scores, beam=beam)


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
    """(nodes, 2): the frames of its utterance from which and up to which each node is likely."""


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
    where it was then, which is several times faster.
    """
    features, offsets, transcripts = batch
    graphs = [
        NO_PATH if words is None else transcript_graph(model.topology, words, pauses)
        for words in transcripts
    ]
    networks = Networks.of(graphs)
    if near is None:
        spans = np.tile(np.array([0, len(features)], np.int32), (len(networks.joined.state), 1))
    elif len(near) != len(networks.joined.state):
        raise ValueError("these spans belong to other graphs")
    else:
        spans = near + np.array([-_REACH, _REACH], np.int32) * (near[:, 1:] > 0)
    tables = model.mixtures.padded, model.transitions
    totals, frames, densities, weights, moves, visited = align_batch(
        networks, spans, *tables, single(features), offsets, float(beam), SMALLEST_POSTERIOR
    )
    return SoftAlignments(totals, Occupancy(frames, densities, weights), moves, visited)

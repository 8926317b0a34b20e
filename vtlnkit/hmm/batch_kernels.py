"""Scoring and alignment in one call, so that threads do not queue for the GIL."""

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel
from vtlnkit.hmm.forward_backward_kernels import IMPOSSIBLE, backward, forward, widening_forward
from vtlnkit.hmm.graph import Network, Networks
from vtlnkit.hmm.mixture_kernels import (
    FRAME_BLOCK,
    LONGEST_RUN,
    LOOK_AHEAD,
    Packed,
    blank_scratch,
    new_scorer,
    quadratic_terms,
    score_run,
)
from vtlnkit.hmm.shared_kernels import doubled


@kernel
def _scores_in_spans(
    packed: Packed, terms: Floats, column: Ints, densities: Ints, spans: Ints
) -> Floats:
    """The score matrix, which is IMPOSSIBLE where no node's span needs it."""
    frames = len(terms)
    blocks = (frames + FRAME_BLOCK - 1) // FRAME_BLOCK
    needed = np.zeros((len(densities), blocks + 1), np.bool_)
    for node in range(len(column)):
        first, stop = max(spans[node, 0], 0), min(spans[node, 1], frames)
        for block in range(first // FRAME_BLOCK, (stop + FRAME_BLOCK - 1) // FRAME_BLOCK):
            needed[column[node], block] = True
    scores = np.full((frames, len(densities)), np.float32(IMPOSSIBLE))
    scratch = blank_scratch(packed)
    for wanted in range(len(densities)):
        begin = 0
        for block in range(blocks + 1):
            end = min(block * FRAME_BLOCK, frames)
            if not needed[wanted, block] or end - begin == LONGEST_RUN:
                if end > begin:
                    score_run(packed, densities[wanted], terms, begin, end, scratch, scores, wanted)
                begin = end if needed[wanted, block] else end + FRAME_BLOCK
    return scores


@kernel
def align_batch(
    networks: Networks,
    spans: Ints,
    packed: Packed,
    transitions: Floats,
    features: Floats,
    offsets: Ints,
    beam: float,
    smallest: float,
) -> tuple[Floats, Ints, Ints, Floats, Floats, Ints]:
    """Each node is considered from frame `spans[node, 0]` of its utterance up to `spans[node, 1]`.

    Returns each utterance's log likelihood, the three arrays of an `Occupancy`, the moves, and
    the spans in which the nodes have a posterior above `smallest`.
    """
    joined, densities, starts = networks
    log_likelihoods, moves = np.empty(len(offsets) - 1), np.zeros((len(transitions), 2))
    weights, count = np.empty(2 * len(features) + 1), 0
    out_frames, out_densities = np.empty(len(weights), np.int32), np.empty(len(weights), np.int32)
    visited = np.zeros((len(spans), 2), np.int32)
    for index in range(len(offsets) - 1):
        begin, end = starts[index], starts[index + 1]
        nodes, arcs = slice(begin[0], end[0]), slice(begin[2], end[2])
        network = Network(
            joined.state[nodes],
            joined.column[nodes],
            joined.exit[nodes],
            joined.first_arc[begin[1] : end[1]],
            joined.target[arcs],
            joined.weight[arcs],
        )
        columns = densities[begin[3] : end[3]]
        terms = quadratic_terms(features[offsets[index] : offsets[index + 1]])
        scores = _scores_in_spans(packed, terms, network.column, columns, spans[nodes])
        trellis = widening_forward(network, transitions, scores, beam)
        log_likelihoods[index] = trellis.log_likelihood
        if trellis.log_likelihood == -np.inf:
            continue
        frames, found, posteriors = backward(network, trellis, smallest, moves)
        while count + len(frames) > len(weights):
            out_frames, out_densities = doubled(out_frames), doubled(out_densities)
            weights = doubled(weights)
        for i in range(len(frames)):
            out_frames[count], weights[count] = offsets[index] + frames[i], posteriors[i]
            out_densities[count] = columns[network.column[found[i]]]
            count += 1
            node = begin[0] + found[i]
            visited[node, 0], visited[node, 1] = frames[i], max(visited[node, 1], frames[i] + 1)
    return (
        log_likelihoods,
        out_frames[:count],
        out_densities[:count],
        weights[:count],
        moves,
        visited,
    )


@kernel
def align_in_beam(
    network: Network,
    densities: Ints,
    packed: Packed,
    transitions: Floats,
    features: Floats,
    beam: float,
    best_only: bool,
    smallest: float,
    moves: Floats,
) -> tuple[float, Ints, Ints, Floats]:
    """Align one utterance, scoring only the densities in the beam.

    Returns the log likelihood, -inf if the beam loses every path, and what `backward` does.
    """
    scorer = new_scorer(packed, densities, features)
    scores = np.zeros((LOOK_AHEAD, len(densities)), np.float32)
    trellis = forward(network, transitions, scores, beam, best_only, scorer)
    if trellis.log_likelihood == -np.inf:
        return -np.inf, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)
    frames, nodes, posteriors = backward(network, trellis, smallest, moves)
    return trellis.log_likelihood, frames, nodes, posteriors

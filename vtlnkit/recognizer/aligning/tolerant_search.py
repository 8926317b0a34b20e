"""Viterbi search through a transcript, on a path that may lose it and find it again.

A *gap* lies before each word and after the last. In a gap the path may pause, or get *lost*. A lost
path scores frames as garbage, and passes over words at a small cost for each. Getting lost and
coming back each have a cost, which is lower in a pause, where omissions usually begin and end.

Nothing is pruned, so time and memory follow frames times words. `anchors` keeps both small.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel
from vtlnkit.hmm.topology import Topology, positions_in_word
from vtlnkit.recognizer.aligning.frame_scores import FrameScores

_PAUSED, _SAID, _LOST = 0, 1, 2
# In nats. It is finite so that an open gap's weight of 0 can cancel it.
_PROHIBITIVE_COST = 1e6


class Stretch(NamedTuple):
    """Some frames and some words, each from the first up to the stop."""

    start: int
    stop: int
    first_word: int
    stop_word: int
    is_lost: bool = False
    """If so, the frames are not these words. Otherwise it is one word, with its own frames."""


@dataclass(frozen=True)
class Script:
    """A transcript as one row of HMM states: each word's likeliest pronunciation, in context."""

    densities: Ints
    """(nodes,)"""
    first_node: Ints
    """(words + 1,)"""
    gap_weights: Floats
    """(words + 1,): 1, or 0 where speech that the words lack is expected, and so costs nothing."""

    def __len__(self) -> int:
        return len(self.first_node) - 1

    def fewest_frames(self, first_word: int, stop_word: int) -> int:
        return int(self.first_node[stop_word] - self.first_node[first_word])

    @classmethod
    def of(cls, topology: Topology, words: Sequence[str], open_gaps: Sequence[int]) -> "Script":
        """`words` is not empty. `open_gaps` are the gaps that hold a word with no pronunciation."""
        spelt = {word: _likeliest_units(topology, word) for word in set(words)}
        edge = len(topology.unit_names)
        units = np.array([edge, *chain.from_iterable(spelt[word] for word in words), edge])
        lengths = [len(spelt[word]) for word in words]
        positions = np.concatenate([positions_in_word(length) for length in lengths])
        states = topology.states_in_context(units[:-2], units[1:-1], units[2:], positions)
        gap_weights = np.ones(len(words) + 1)
        gap_weights[list(open_gaps)] = 0
        densities = np.array(topology.densities, np.int32)[states.ravel()]
        return cls(densities, np.cumsum([0, *lengths]) * states.shape[1], gap_weights)


def _likeliest_units(topology: Topology, word: str) -> list[int]:
    weights = [weight for weight, _ in topology.pronunciation_weights(word)]
    return [topology.unit_ids[unit] for unit in topology.lexicon[word][weights.index(max(weights))]]


def tolerant_path(
    script: Script,
    region: Stretch,
    scores: FrameScores,
    loss_costs: Floats,
    *,
    skip_cost: float,
    ends_anywhere: bool,
) -> list[Stretch]:
    """The words that were said in `region`, and the lost stretches between them, in order.

    `scores` and `loss_costs` (frames + 1,), the cost in nats of getting lost or coming back before
    each frame, are those of the region. With `ends_anywhere` the path need not reach its last word.
    """
    gaps = slice(region.first_word, region.stop_word + 1)
    first_node = script.first_node[gaps]
    densities = script.densities[first_node[0] : first_node[-1]]
    shape = len(loss_costs), len(first_node)
    origins, arrivals = np.empty(shape, np.int32), np.empty(shape, np.int8)
    totals = _search(
        *scores,
        loss_costs,
        densities,
        first_node - first_node[0],
        script.gap_weights[gaps],
        skip_cost,
        origins,
        arrivals,
    )
    frame, gap = shape[0] - 1, int(totals.argmax()) if ends_anywhere else shape[1] - 1
    path = []
    while frame or gap:
        earlier_frame, earlier_gap = divmod(int(origins[frame, gap]), shape[1])
        if arrivals[frame, gap] != _PAUSED:
            frames = region.start + earlier_frame, region.start + frame
            words = region.first_word + earlier_gap, region.first_word + gap
            path.append(Stretch(*frames, *words, bool(arrivals[frame, gap] == _LOST)))
        frame, gap = earlier_frame, earlier_gap
    return path[::-1]


def forced_score(script: Script, scores: FrameScores) -> float:
    """The score in nats of the best path that says every word, and is lost only in open gaps."""
    shape = len(scores.silence) + 1, len(script) + 1
    totals = _search(
        *scores,
        np.full(shape[0], _PROHIBITIVE_COST),
        script.densities,
        script.first_node,
        script.gap_weights,
        _PROHIBITIVE_COST,
        np.empty(shape, np.int32),
        np.empty(shape, np.int8),
    )
    return float(totals[-1])


@kernel
def _search(
    scores: Floats,
    silence: Floats,
    garbage: Floats,
    loss_costs: Floats,
    densities: Ints,
    first_node: Ints,
    gap_weights: Floats,
    skip_cost: float,
    origins: Ints,
    arrivals: Ints,
) -> Floats:
    """The best score (gaps,) in each gap after the last frame.

    Fills `origins` and `arrivals` (frames + 1, gaps): the cell, as frame * gaps + gap, in which the
    best path to each cell was last in a gap, and how it has come from there.
    """
    gaps = len(first_node)
    in_gap, lost = np.full(gaps, -np.inf), np.full(gaps, -np.inf)
    in_node = np.full(len(densities), -np.inf)
    lost_origin, node_origin = np.zeros(gaps, np.int64), np.zeros(len(densities), np.int64)
    in_gap[0] = 0.0
    for t in range(len(loss_costs)):
        for gap in range(gaps):
            origin, arrival = (t - 1) * gaps + gap, _PAUSED
            if gap > 0:
                last = first_node[gap] - 1
                if in_node[last] > in_gap[gap]:
                    in_gap[gap], origin, arrival = in_node[last], node_origin[last], _SAID
                # Even from an open gap, passing over a word is never free of the cost of a loss.
                skipping = lost[gap - 1] - skip_cost - loss_costs[t] * (1 - gap_weights[gap - 1])
                if skipping > lost[gap]:
                    lost[gap], lost_origin[gap] = skipping, lost_origin[gap - 1]
            cost = loss_costs[t] * gap_weights[gap]
            if in_gap[gap] - cost > lost[gap]:
                lost[gap], lost_origin[gap] = in_gap[gap] - cost, t * gaps + gap
            elif lost[gap] - cost > in_gap[gap]:
                in_gap[gap], origin, arrival = lost[gap] - cost, lost_origin[gap], _LOST
            origins[t, gap], arrivals[t, gap] = origin, arrival
        if t == len(scores):
            break
        row = scores[t]
        for gap in range(gaps - 1):
            before, before_origin = in_gap[gap], t * gaps + gap
            for node in range(np.uint64(first_node[gap]), np.uint64(first_node[gap + 1])):
                here, here_origin = in_node[node], node_origin[node]
                node_origin[node] = before_origin if before > here else here_origin
                in_node[node] = (before if before > here else here) + row[
                    np.uint32(densities[node])
                ]
                before, before_origin = here, here_origin
        for gap in range(gaps):
            in_gap[gap] += silence[t]
            lost[gap] += garbage[t]
    return in_gap

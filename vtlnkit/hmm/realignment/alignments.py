"""Viterbi alignments in a form that outlives the model that made them.

An alignment is an int32 table with a row for each stay in a state. The state is given by its unit,
its place in that unit and the unit's context, so any context tree can look up its own state for it.
That is the work of Kaldi's `convert-ali`.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.hmm.alignment import run_ends
from vtlnkit.hmm.graph import Graph
from vtlnkit.hmm.mixtures import Occupancy
from vtlnkit.hmm.topology import BEGIN, END, INTERNAL, SINGLETON, Pronunciation, Topology

START, FRAMES, LEFT_UNIT, RIGHT_UNIT, WORD_POSITION, UNIT, PLACE = range(7)
"""The table's columns. In a pause, UNIT is the number of units, and PLACE counts through the
states of silence and then that of the short pause."""
NO_STAYS: Ints = np.empty((0, 7), np.int32)
CONTEXT = slice(LEFT_UNIT, None)

Usage = Counter[tuple[str, Pronunciation, bool | None]]
"""How often a word was said in some way, by whether a pause followed (None at the end)."""

_PAUSE_PRIOR = 2.0  # lambda_2 of Chen et al.
_PAUSE_LIMITS = (0.01, 0.99)


class PathReader:
    """Turns paths through transcripts' graphs into rows of an alignment."""

    def __init__(self, topology: Topology) -> None:
        self._names, self._edge = topology.unit_names, len(topology.units)
        units, places = np.full((2, len(topology.densities)), self._edge)
        units[topology.unit_states], places[topology.unit_states] = np.indices(
            topology.unit_states.shape
        )
        pausing = [*topology.silence, *topology.short_pause]
        places[pausing] = range(len(pausing))
        self._units, self._places = units[topology.plain_states], places[topology.plain_states]

    def stays(self, graph: Graph, path: Ints, first_frame: int) -> Ints:
        """Make the rows for a `path` of one node a frame. Frames count from `first_frame`."""
        ends = run_ends(path)
        nodes, frames = path[ends - 1], np.diff(ends, prepend=0)
        states = graph.network.state[nodes]
        units, places = self._units[states], self._places[states]
        begins_unit = (places == 0) | (units == self._edge)
        in_order = np.concatenate([[self._edge], units[begins_unit], [self._edge]])
        index = begins_unit.cumsum()  # into `in_order`
        is_last = np.ones(len(in_order), bool)  # of a word or a pause
        is_last[index] = False
        is_last[index[[node in graph.words for node in nodes.tolist()]]] = True
        is_last |= in_order == self._edge
        position = np.array([[INTERNAL, END], [BEGIN, SINGLETON]])[
            is_last[index - 1].astype(int), is_last[index].astype(int)
        ]
        context = np.array([in_order[index - 1], in_order[index + 1], position])
        context[:, units == self._edge] = 0
        columns = [first_frame + ends - frames, frames, *context, units, places]
        return np.column_stack(columns).astype(np.int32)

    def usage(
        self, stays: Ints, words: tuple[str, ...]
    ) -> Iterator[tuple[str, Pronunciation, bool | None]]:
        """Yield each word of an utterance, its pronunciation, and whether a pause followed."""
        spoken = stays[(stays[:, UNIT] < self._edge) & (stays[:, PLACE] == 0)]
        units, index = [], 0
        for right, position, unit in spoken[:, RIGHT_UNIT:PLACE].tolist():
            units.append(self._names[unit])
            if position in (END, SINGLETON):
                paused = right == self._edge if index < len(words) - 1 else None
                yield words[index], tuple(units), paused
                units, index = [], index + 1


def states_of(topology: Topology, contexts: Ints) -> Ints:
    """(n,): the topology's state for each row of an alignment's CONTEXT columns."""
    assert topology.tree is not None
    states, spoken = np.empty(len(contexts), np.int32), contexts[:, 3] < len(topology.units)
    states[spoken] = topology.tree.descend(contexts[spoken])
    states[~spoken] = np.take([*topology.silence, *topology.short_pause], contexts[~spoken, 4])
    return states


def occupancy_of(stays: Ints, classes: Ints) -> Occupancy:
    """Expand an alignment to frames, giving those of row i to the class `classes[i]`."""
    lengths = stays[:, FRAMES]
    skipped = np.repeat(stays[:, START] - (lengths.cumsum() - lengths), lengths)
    frames = (np.arange(len(skipped)) + skipped).astype(np.int32)
    return Occupancy(frames, np.repeat(classes, lengths).astype(np.int32), np.ones(len(frames)))


def moves_of(stays: Ints, classes: Ints, count: int) -> Floats:
    """(count, 2): how often each class is stayed in and left. Row i is of `classes[i]`."""
    exits = np.bincount(classes, minlength=count)
    return np.column_stack([np.bincount(classes, stays[:, FRAMES], count) - exits, exits]).astype(
        float
    )


def equal_stays(topology: Topology, words: tuple[str, ...], first: int, stop: int) -> Ints:
    """Make a first alignment by cutting the frames evenly among the states of the words.

    Silence is put at both ends if there is room. Kaldi's counterpart is `align-equal-compiled`.
    """
    edge, places = len(topology.units), range(topology.unit_states.shape[1])
    ids = [
        topology.unit_ids[unit] for word in words for unit in min(topology.lexicon[word], key=len)
    ]
    states = [(unit, place) for unit in ids for place in places]
    silence = [(edge, place) for place in range(len(topology.silence))]
    if len(states) + 2 * len(silence) <= stop - first:
        states = [*silence, *states, *silence]
    if not 0 < len(states) <= stop - first:
        return NO_STAYS
    cuts = first + np.arange(len(states) + 1) * (stop - first) // len(states)
    stays = np.zeros((len(states), 7), np.int32)
    stays[:, START], stays[:, FRAMES], stays[:, UNIT:] = cuts[:-1], np.diff(cuts), states
    return stays


def with_learnt_weights(topology: Topology, usage: Usage) -> Topology:
    """Estimate the probabilities of pronunciations, and of a pause after each.

    This is sections 3 and 4 of Chen, Xu, Wu, Povey and Khudanpur (2015), without the correction
    for the word after the pause. Kaldi's counterpart is `dict_dir_add_pronprobs.sh`.
    """
    pauses = sum(count for key, count in usage.items() if key[2])
    joins = sum(count for key, count in usage.items() if key[2] is False)
    overall = float(np.clip((pauses + 1) / (pauses + joins + 2), *_PAUSE_LIMITS))
    weights = {}
    for word in sorted({word for word, _, _ in usage}):
        variants = topology.lexicon[word]
        counts = [
            [usage[word, units, paused] for paused in (True, False, None)] for units in variants
        ]
        most = max(map(sum, counts))
        for units, (paused, joined, last) in zip(variants, counts, strict=True):
            pause = (paused + _PAUSE_PRIOR * overall) / (paused + joined + _PAUSE_PRIOR)
            weights[word, units] = (
                round(float(np.log((paused + joined + last + 1) / (most + 1))), 4),
                round(min(max(pause, _PAUSE_LIMITS[0]), _PAUSE_LIMITS[1]), 4),
            )
    return replace(topology, learnt_weights=weights, pause_probability=overall)

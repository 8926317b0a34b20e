"""Word-internal triphones in Baum-Welch training, with their states tied by `hmm/trees.py`.

Each triphone of the lexicon is a unit, named by its left, centre and right phone with spaces
between them, which no phone has in its name. At the edge of a word the neighbour is empty.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.statistics import Statistics
from vtlnkit.hmm.topology import INTERNAL, LEFT, RIGHT, Topology
from vtlnkit.hmm.trees import Splitter, grow_trees, similar_units

_EDGE = ""
_FLOOR = 1e-4  # of a variance


def with_triphones(model: AcousticModel) -> AcousticModel:
    """The same model, with a copy of a phone's states for each of its contexts in the lexicon."""
    old = model.topology
    lexicon = {word: tuple(map(_in_context, variants)) for word, variants in old.lexicon.items()}
    names = sorted({unit for variants in lexicon.values() for units in variants for unit in units})
    parents: list[int] = []

    def copied(states: Sequence[int]) -> tuple[int, ...]:
        parents.extend(states)
        return tuple(range(len(parents) - len(states), len(parents)))

    units = {name: copied(old.units[name.split(" ")[1]]) for name in names}
    silence = copied(old.silence)
    densities = list(range(len(parents)))
    rows = [old.densities[state] for state in parents]
    short_pause = copied(old.short_pause)
    densities += [silence[len(silence) // 2] for _ in short_pause]
    topology = Topology(lexicon, units, silence, short_pause, tuple(densities))
    return AcousticModel(topology, model.mixtures.take(rows), model.stay[parents])


def tied(
    model: AcousticModel, statistics: Statistics, settings: HmmSettings
) -> tuple[AcousticModel, Statistics]:
    """Tie the states of an untied model with one Gaussian in each, and pool their statistics."""
    topology, moments = model.topology, statistics.moments[:, 0]
    phones = list(dict.fromkeys(name.split(" ")[1] for name in topology.units))
    ids = {phone: number for number, phone in enumerate([*phones, _EDGE])}
    left, centre, right = np.array([[ids[p] for p in name.split(" ")] for name in topology.units]).T
    # A row for each of the untied states, as `ContextTree.descend` takes them.
    states = topology.unit_states
    contexts = np.zeros((len(moments), 5), int)
    contexts[states, :4] = np.column_stack([left, right, np.full_like(left, INTERNAL), centre])[
        :, None
    ]
    contexts[states, 4] = np.arange(states.shape[1])

    by_phone = [states[centre == number] for number in range(len(phones))]
    similar = similar_units(np.array([moments[rows].sum(axis=0) for rows in by_phone]), _FLOOR)
    # The first set is the word's edge alone.
    sets = np.pad(similar, ((1, 0), (0, 1)))
    sets[0, -1] = True
    questions = [(side, row) for row in range(len(sets)) for side in (LEFT, RIGHT)]
    splitter = Splitter(contexts[:, :3], moments, sets, questions, _FLOOR, settings)
    tree = grow_trees(splitter, [place for rows in by_phone for place in rows.T], settings)

    leaf_of = tree.descend(contexts)
    leaf_of[list(topology.silence)] = leaf_of[states].max() + 1 + np.arange(len(topology.silence))
    leaves = [np.flatnonzero(leaf_of == leaf) for leaf in range(leaf_of.max() + 1)]
    densities = tuple(leaf_of[list(topology.densities)].tolist())
    mixtures = model.mixtures.take([int(leaf[0]) for leaf in leaves])
    pooled = np.array([statistics.moments[leaf].sum(axis=0) for leaf in leaves])
    tied_model = AcousticModel(replace(topology, densities=densities), mixtures, model.stay)
    return tied_model, replace(statistics, moments=pooled)


def _in_context(phones: tuple[str, ...]) -> tuple[str, ...]:
    padded = (_EDGE, *phones, _EDGE)
    return tuple(" ".join(padded[i : i + 3]) for i in range(len(phones)))

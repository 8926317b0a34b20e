"""Word-internal triphones, with states tied by decision trees (Young, Odell and Woodland, 1994).

The trees' questions are sets of phones that sound alike, found from the data, so any phone set
works. A triphone's unit is named by its left, centre and right phone with spaces between them,
which no phone has in its name. At the edge of a word the neighbour is empty.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from vtlnkit.arrays import Bools, Floats, Ints
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.statistics import Statistics
from vtlnkit.hmm.topology import Topology

_EDGE = ""
_SMALLEST_VARIANCE = 1e-4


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
    """Cluster the states of an untied model with one Gaussian in each, and pool their statistics.

    A triphone that training never met goes wherever the answers for its neighbours lead.
    """
    topology, moments = model.topology, statistics.moments[:, 0]
    by_phone: dict[str, list[str]] = defaultdict(list)
    for name in topology.units:
        by_phone[name.split(" ")[1]].append(name)
    states = {
        phone: np.array([topology.units[name] for name in names])
        for phone, names in by_phone.items()
    }
    questions = _questions({phone: moments[rows].sum(axis=0) for phone, rows in states.items()})
    leaves: list[Ints] = []
    for phone, names in by_phone.items():
        contexts = [name.split(" ")[::2] for name in names]
        answers = np.array(
            [[pair[side] in asked for pair in contexts] for asked in questions for side in (0, 1)]
        )
        for position in states[phone].T:
            leaves += _leaves(position, answers, moments, settings)
    leaves += [np.array([state]) for state in topology.silence]

    leaf_of = np.empty(len(moments), int)
    for index, leaf in enumerate(leaves):
        leaf_of[leaf] = index
    densities = tuple(leaf_of[list(topology.densities)].tolist())
    mixtures = model.mixtures.take([int(leaf[0]) for leaf in leaves])
    pooled = np.array([statistics.moments[leaf].sum(axis=0) for leaf in leaves])
    tied_model = AcousticModel(replace(topology, densities=densities), mixtures, model.stay)
    return tied_model, replace(statistics, moments=pooled)


def _in_context(phones: tuple[str, ...]) -> tuple[str, ...]:
    padded = (_EDGE, *phones, _EDGE)
    return tuple(" ".join(padded[i : i + 3]) for i in range(len(phones)))


def _log_likelihood(moments: Floats) -> Floats:
    """Of the frames behind `moments` (..., terms) under their own Gaussian, less a constant."""
    size = moments.shape[-1] // 2
    counts = np.maximum(moments[..., -1:], 1e-10)
    variances = moments[..., size:-1] / counts - (moments[..., :size] / counts) ** 2
    return -0.5 * (counts * np.log(np.maximum(variances, _SMALLEST_VARIANCE))).sum(axis=-1)


def _questions(phones: dict[str, Floats]) -> list[frozenset[str]]:
    """Each phone, the word's edge, and each set that forms as the most alike phones are merged."""
    clusters = {frozenset([phone]): moments for phone, moments in phones.items()}
    questions = [frozenset([_EDGE]), *clusters]
    while len(clusters) > 1:
        pairs = list(combinations(clusters, 2))
        first, second = (np.array([clusters[pair[side]] for pair in pairs]) for side in (0, 1))
        loss = _log_likelihood(first) + _log_likelihood(second) - _log_likelihood(first + second)
        one, other = pairs[int(loss.sum(axis=1).argmin())]
        clusters[one | other] = clusters.pop(one) + clusters.pop(other)
        questions.append(one | other)
    return questions


def _leaves(states: Ints, answers: Bools, moments: Floats, settings: HmmSettings) -> Iterator[Ints]:
    """Split the `states` by the best of the `answers` (questions, states) while that pays."""
    whole = moments[states].sum(axis=0)
    yes = answers @ moments[states]
    no = whole - yes
    gains = _log_likelihood(yes) + _log_likelihood(no) - _log_likelihood(whole)
    gains[np.minimum(yes[:, -1], no[:, -1]) < settings.frames_per_state] = -np.inf
    if gains.max() <= settings.tying_gain:
        yield states
        return
    chosen = answers[gains.argmax()]
    for side in (chosen, ~chosen):
        yield from _leaves(states[side], answers[:, side], moments, settings)

"""Growing the decision trees that tie the states of triphones (Young, Odell and Woodland, 1994).

A tree begins with all the contexts of one state in one leaf. A leaf is split by the question about
the context that most raises the likelihood of its frames, each side being one Gaussian. Questions
are sets of units that sound alike, found from the data, so any phone set or alphabet works.
Kaldi's counterparts are `cluster-phones` and `build-tree`.

Throughout, `moments` (..., 2 size + 1) are sums of [x, x^2, 1] over frames x, and a `floor` is the
smallest variance.
"""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Bools, Floats, Ints
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.topology import ContextTree


def variances_of(moments: Floats) -> Floats:
    """(..., size): the variances of the frames behind `moments`."""
    size = moments.shape[-1] // 2
    averages = moments[..., :-1] / np.maximum(moments[..., -1:], 1e-10)
    return averages[..., size:] - averages[..., :size] ** 2


def _log_likelihood(moments: Floats, floor: Floats | float) -> Floats:
    """The log likelihood of the frames behind `moments` under their Gaussian, less a constant."""
    return -0.5 * moments[..., -1] * np.log(np.maximum(variances_of(moments), floor)).sum(axis=-1)


def similar_units(moments: Floats, floor: Floats | float) -> Bools:
    """(sets, units): each unit alone, then each set that forms as the most alike are merged.

    `moments` is (units, parts, 2 size + 1). Units are compared part by part, as state by state.
    """
    count, moments = len(moments), moments.copy()
    clusters, is_open = np.eye(count, dtype=bool), np.ones(count, bool)
    alone, sets = _log_likelihood(moments, floor), list(np.eye(count, dtype=bool))

    def losses_with(unit: int) -> Floats:
        losses = (alone + alone[unit] - _log_likelihood(moments + moments[unit], floor)).sum(axis=1)
        return np.where(is_open & (np.arange(count) != unit), losses, np.inf)

    loss = np.array([losses_with(unit) for unit in range(count)])
    for _ in range(count - 2):
        kept, merged = divmod(int(loss.argmin()), count)
        clusters[kept] |= clusters[merged]
        moments[kept] += moments[merged]
        alone[kept], is_open[merged] = _log_likelihood(moments[kept], floor), False
        loss[kept] = loss[:, kept] = losses_with(kept)
        loss[merged] = loss[:, merged] = np.inf
        sets.append(clusters[kept].copy())
    return np.array(sets)


class _Split(NamedTuple):
    gain: float
    key: int
    question: int
    no: Ints
    yes: Ints


class Splitter:
    """Finds the best question for a set of contexts."""

    def __init__(
        self,
        contexts: Ints,
        moments: Floats,
        sets: Bools,
        questions: Sequence[tuple[int, int]],
        floor: Floats | float,
        settings: HmmSettings,
    ) -> None:
        """`contexts` (n, 3) has the LEFT, RIGHT and POSITION values of each row of `moments`.

        A question is one of those keys and a row of `sets` (sets, values), and asks whether the
        key's value is in the set. Of questions that are equally good, the first is taken.
        """
        self._values, self._moments, self._floor = contexts, moments, floor
        self.sets, self._settings = sets, settings
        self._keys, self._asked = np.array(questions).T
        # A row for each question, and a column for each key and value.
        answers = np.zeros((len(questions), 3, sets.shape[1]))
        answers[np.arange(len(questions)), self._keys] = sets[self._asked]
        self._answers = answers.reshape(len(questions), -1)
        self._cells = contexts + np.arange(3) * sets.shape[1]

    def best(self, members: Ints) -> _Split | None:
        """The best split of the contexts in the rows `members`. None if no split pays."""
        moments, fewest = self._moments[members], self._settings.frames_per_state
        whole = moments.sum(axis=0)
        if whole[-1] < 2 * fewest:
            return None
        has_value = np.zeros((self._answers.shape[1], len(members)))
        has_value[self._cells[members].T, np.arange(len(members))] = 1
        present = np.flatnonzero(has_value.any(axis=1))
        answers, by_value = self._answers[:, present], has_value[present] @ moments
        counts = answers @ by_value[:, -1]
        allowed = np.flatnonzero(np.minimum(counts, whole[-1] - counts) >= fewest)
        if not len(allowed):
            return None
        yes = answers[allowed] @ by_value
        after = _log_likelihood(yes, self._floor) + _log_likelihood(whole - yes, self._floor)
        # Questions that divide these contexts alike must tie, whatever the order of their sums.
        best = int(np.argmax(after >= after.max() - 1e-4))
        gain = float(after[best] - _log_likelihood(whole, self._floor))
        if gain <= self._settings.tying_gain:
            return None
        key, question = int(self._keys[allowed[best]]), int(self._asked[allowed[best]])
        says_yes = self.sets[question, self._values[members, key]]
        return _Split(gain, key, question, members[~says_yes], members[says_yes])


def grow_trees(
    splitter: Splitter,
    members: Sequence[Ints],
    settings: HmmSettings,
    leaves: float = math.inf,
) -> ContextTree:
    """Split whichever leaf gains most likelihood, until there are `leaves` or no split pays.

    `members` has the splitter's rows for each state of each unit in turn. A context that training
    never met goes wherever the answers for its neighbours lead.
    """
    roots = [~leaf for leaf in range(len(members))]
    nodes: list[list[int]] = []
    # Each leaf that can be split, with the list and the index that hold the reference to it.
    waiting: list[tuple[float, int, _Split, list[int], int]] = []

    def offer(contexts: Ints, holder: list[int], index: int) -> None:
        if split := splitter.best(contexts):
            heapq.heappush(waiting, (-split.gain, ~holder[index], split, holder, index))

    for index, contexts in enumerate(members):
        offer(contexts, roots, index)
    count = len(roots)
    while waiting and count < leaves:
        _, leaf, split, holder, index = heapq.heappop(waiting)
        holder[index] = len(nodes)
        nodes.append([split.key, split.question, ~leaf, ~count])
        count += 1
        offer(split.no, nodes[-1], 2)
        offer(split.yes, nodes[-1], 3)
    return ContextTree(
        np.array(roots, np.int32).reshape(-1, settings.unit_states),
        np.array(nodes, np.int32).reshape(-1, 4),
        splitter.sets,
        settings.context == "cross-word",
    )

"""The grid search's optimum, at a small part of its cost.

EM-SS by itself stops at another alpha than the grid search, for three reasons. Its matrices shrink
the features, which a likelihood without the Jacobian rewards, so it overshoots. It holds the
Gaussians' posteriors fixed, which makes its steps so short that they round to none. And it leaves
out the silence, which the grid search counts.

So EM-SS only says where to look. Near that alpha the real features of each warp are scored along
one fixed path of states, which differs little from aligning each anew. The speech is taken a batch
at a time, as in a race (Maron and Moore, 1994): a warp that falls too far behind is not scored on
the later batches, and the search ends once the rest of the speech is unlikely to move the optimum.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints, single
from vtlnkit.compiled import vector_kernel
from vtlnkit.hmm.alignment import align
from vtlnkit.hmm.mixture_kernels import quadratic_terms
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.hmm.shared_kernels import exp_of_negative
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Evidence
from vtlnkit.normalize.uncertainty import SECONDS_PER_OBSERVATION

_ROUNDING = 1e-6
# A warp stays in the race while its log posterior is within this of the leader's.
_MARGIN = 3.0
_FEW_UTTERANCES = 4  # after only so many, the margin is twice as wide
_CLOSE = 1.5  # a warp that is less far behind brings in its neighbours
# The speech is aligned again if the leader is further than this from every alpha that aligned it.
_REACH = 0.05
_SCOUT_SPACING = 0.08
_FIRST_BATCH_SECONDS, _LARGEST_BATCH_SECONDS = 3.0, 12.0


class Curve(NamedTuple):
    """The objective at some of the warps."""

    indices: list[int]
    """Ascending places on the grid."""
    scores: Floats
    """In nats per frame."""
    seconds: float
    """The speech that was scored."""


def growing_batches(utterances: list[int], seconds: Floats) -> Iterator[list[int]]:
    """The `utterances`, which last these `seconds`, in batches that double up to a largest size."""
    batch, held, wanted = [], 0.0, _FIRST_BATCH_SECONDS
    for utterance, duration in zip(utterances, seconds, strict=True):
        batch.append(utterance)
        held += duration
        if held >= wanted:
            yield batch
            batch, held, wanted = [], 0.0, min(2 * wanted, _LARGEST_BATCH_SECONDS)
    if batch:
        yield batch


def realignment_gain(distance: float) -> float:
    """About how many nats per frame a warp loses on the path of one that is `distance` away.

    Without it the race would favour the warp that aligned the speech. It need not be exact,
    because a distant warp that takes the lead is given a path of its own.
    """
    return 30 * distance**2 / (1 + 4 * distance)


@dataclass(frozen=True, eq=False)
class _Path:
    alpha: float
    densities: Ints
    """(frames,), with -1 in utterances that could not be aligned."""
    frames: int
    """The number of frames that are aligned."""
    transitions: float
    """The part of its log likelihood that does not depend on the features."""


class Batch:
    """Some utterances, with the paths and the scores that have been found for them."""

    def __init__(self, evidence: Evidence, alphas: Floats, warps: list[Adaptation]) -> None:
        self.evidence, self._alphas, self._warps = evidence, alphas, warps
        self._paths: list[_Path] = []
        self._scores: dict[tuple[int, _Path], float] = {}

    def __len__(self) -> int:
        return len(self.evidence.speech)

    @property
    def seconds(self) -> float:
        """The length of the speech that could be aligned."""
        frames = self._paths[0].frames if self._paths else 0
        return frames * self.evidence.speech.settings.shift_ms / 1000

    def align_near(self, index: int, reach: float = _REACH) -> bool:
        """Align under a warp, unless one within `reach` has. Returns whether a path was added."""
        alpha, evidence = float(self._alphas[index]), self.evidence
        if any(abs(path.alpha - alpha) < reach for path in self._paths):
            return False
        features, total = evidence.features(self._warps[index]), 0.0
        of_state = np.array(evidence.model.topology.densities, np.int32)
        densities = np.full(len(features), -1, np.int32)
        places = np.split(densities, evidence.speech.spectra.offsets[1:-1])
        for (rows, words), place in zip(evidence.utterances(features), places, strict=True):
            if words and (best := align(evidence.model, rows, words, beam=evidence.beam)):
                place[:], total = of_state[best.states], total + best.log_likelihood
        if not (frames := int(np.count_nonzero(densities >= 0))):
            return False
        emissions = path_log_likelihood(evidence.model.mixtures, features, densities)
        self._paths.append(_Path(alpha, densities, frames, total - emissions))
        self._scores[index, self._paths[-1]] = total / frames
        return True

    def densities(self, index: int) -> Ints:
        """(frames,): the path that is nearest to a warp."""
        return self._nearest(index).densities

    def score(self, index: int) -> float:
        """A warp's log likelihood per frame, as a new alignment would about give it."""
        path = self._nearest(index)
        if (index, path) not in self._scores:
            features = self.evidence.features(self._warps[index])
            emissions = path_log_likelihood(self.evidence.model.mixtures, features, path.densities)
            gain = realignment_gain(abs(self._alphas[index] - path.alpha))
            self._scores[index, path] = (emissions + path.transitions) / path.frames + gain
        return self._scores[index, path]

    def _nearest(self, index: int) -> _Path:
        return min(self._paths, key=lambda path: abs(path.alpha - self._alphas[index]))


@dataclass(frozen=True)
class _Standing:
    curve: Curve
    behind: Floats
    """How far the log posterior of each warp of the curve is below the highest."""
    margin: float
    """A warp that is further behind is out of the race."""
    grid_size: int

    @property
    def indices(self) -> Ints:
        return np.array(self.curve.indices)

    @property
    def leader(self) -> int:
        return self.curve.indices[self.behind.argmin()]

    @property
    def contenders(self) -> set[int]:
        """The warps within the margin, and the neighbours of the peaks and of the best."""
        behind, is_in = self.behind, self.behind < self.margin
        padded = np.concatenate([[np.inf], behind, [np.inf]])
        is_peak = is_in & (behind <= padded[:-2]) & (behind <= padded[2:])
        centres = self.indices[is_peak | (behind < _CLOSE)]
        contenders = {
            *self.indices[is_in].tolist(),
            *(centres - 1).tolist(),
            *(centres + 1).tolist(),
        }
        return contenders - {-1, self.grid_size}


@dataclass(frozen=True)
class Race:
    """A search that scores ever fewer warps on ever more speech. Each array is (warps,)."""

    alphas: Floats
    jacobians: Floats
    """Added to the scores, in nats per frame."""
    log_prior: Floats
    tolerance: float
    """The race ends when no alpha further than this from the leader could still win."""

    def run(self, batches: Iterable[Batch], start: int, all_seconds: float) -> Curve | None:
        """The scores of the warps that were still in the race at its end, or None if nothing can be
        aligned. `start` is the place on the grid that is aligned first, and `all_seconds` the
        length of all the speech in `batches`."""
        # The likelihood can have several peaks, so warps from all over the grid take part at first.
        _, scouts = np.unique((self.alphas + _ROUNDING) // _SCOUT_SPACING, return_index=True)
        leader, running, standing = start, {start, *scouts.tolist()}, None
        used: list[Batch] = []
        for batch in batches:
            batch.align_near(leader)
            if not batch.seconds:
                continue
            used.append(batch)
            standing = self._settled(used, running)
            leader, running = standing.leader, standing.contenders
            # The less speech is left, the smaller the lead that it could overturn.
            left = 1 - standing.curve.seconds / all_seconds
            could_win = standing.indices[standing.behind <= standing.margin * left]
            distances = np.abs(self.alphas[could_win] - self.alphas[leader])
            if np.all(distances <= self.tolerance + _ROUNDING):
                break
        return standing.curve if standing else None

    def _settled(self, batches: list[Batch], running: set[int]) -> _Standing:
        """Climb every peak that is in the race, and align near the highest."""
        weights = np.array([batch.seconds for batch in batches])
        seconds = float(weights.sum())
        # One utterance, with its own words and noise, can favour a warp far from the speaker's.
        margin = _MARGIN * (1 + _FEW_UTTERANCES / sum(len(batch) for batch in batches))
        while True:
            indices = sorted(running)
            by_batch = np.array([[batch.score(index) for batch in batches] for index in indices])
            scores = by_batch @ weights / seconds + self.jacobians[indices]
            log_posterior = scores * seconds / SECONDS_PER_OBSERVATION + self.log_prior[indices]
            behind = log_posterior.max() - log_posterior
            standing = _Standing(Curve(indices, scores, seconds), behind, margin, len(self.alphas))
            if newcomers := standing.contenders - running:
                running = running | newcomers
                continue
            if not self._realigned(batches, standing.leader):
                return standing

    def _realigned(self, batches: list[Batch], leader: int) -> bool:
        """A path that is borrowed from another warp can move the optimum by a step. Where the
        tolerance is less than that, the leader and its neighbours get paths of their own."""
        indices = [leader, *(i for i in (leader - 1, leader + 1) if 0 <= i < len(self.alphas))]
        step, reach = abs(self.alphas[indices[-1]] - self.alphas[leader]), _ROUNDING
        if step <= self.tolerance + _ROUNDING:
            indices, reach = [leader], _REACH
        return sum(batch.align_near(index, reach) for batch in batches for index in indices) > 0


def path_log_likelihood(mixtures: Mixtures, features: Floats, densities: Ints) -> float:
    """The sum of each frame's log likelihood in its density, leaving out those whose is -1."""
    first, coefficients = mixtures.packed
    return _sum_along_path(first, coefficients, quadratic_terms(single(features)), densities)


@vector_kernel
def _sum_along_path(first: Ints, coefficients: Floats, terms: Floats, densities: Ints) -> float:
    components = np.empty(len(coefficients), np.float32)
    total = 0.0
    for t in range(len(densities)):
        if densities[t] < 0:
            continue
        start, stop = np.uint64(first[densities[t]]), np.uint64(first[densities[t] + 1])
        peak = np.float32(-np.inf)
        for gaussian in range(start, stop):
            score = np.float32(0)
            for d in range(terms.shape[1]):
                score += coefficients[gaussian, d] * terms[t, d]
            components[gaussian] = score
            peak = max(peak, score)
        shares = np.float32(0)
        for gaussian in range(start, stop):
            shares += exp_of_negative(components[gaussian] - peak)
        total += float(peak) + math.log(shares)
    return total

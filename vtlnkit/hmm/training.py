"""The flat start, the M-step and the schedule of Baum-Welch training."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.statistics import Statistics
from vtlnkit.hmm.topology import Topology
from vtlnkit.hmm.triphones import tied, with_triphones

STAY_LIMITS = (0.01, 0.99)
_FLAT_STAY = 0.75
_SMALLEST_VARIANCE = 1e-4  # for a feature that is constant over all the training data
_FEWEST_FRAMES = 2.0  # a Gaussian with fewer is not re-estimated
_STEPS_WITHOUT_PAUSES = 3
_STEPS_TO_SETTLE = 5  # from a flat start, alignments move too far to be followed


@dataclass(frozen=True)
class Step:
    """One iteration: accumulate, update, and perhaps split."""

    pauses: bool = True
    """Whether pauses may come between words. From a flat start they would absorb speech."""
    split_to: int | None = None
    context: Literal["expand", "tie"] | None = None
    """After the update, give each triphone its own states, or tie those again."""
    follows: bool = False
    """Whether the search keeps near the alignments of the iteration before."""

    def is_comparable_with(self, before: "Step") -> bool:
        """Whether EM promises that this step's likelihood is no lower than that of `before`."""
        return before.pauses == self.pauses and not before.split_to and not before.context


def schedule(settings: HmmSettings) -> list[Step]:
    """The iterations from a flat start to the full number of Gaussians."""
    steps = [Step(pauses=i >= _STEPS_WITHOUT_PAUSES) for i in range(settings.iterations)]
    if settings.context == "word":
        steps[-1] = replace(steps[-1], context="expand")
        steps += [Step(context="tie"), *[Step()] * settings.split_iterations]
    most = max(settings.mixtures, settings.silence_mixtures or 1)
    for doubling in range(1, (most - 1).bit_length() + 1):
        steps[-1] = replace(steps[-1], split_to=2**doubling)
        steps += [Step()] * settings.split_iterations
    return _following(steps, _STEPS_TO_SETTLE, settings)


def refinement(settings: HmmSettings) -> list[Step]:
    """The iterations that carry a trained model over to newly normalised features."""
    return _following([Step()] * settings.split_iterations, 1, settings)


def _following(steps: list[Step], first: int, settings: HmmSettings) -> list[Step]:
    """Mark the steps, from `first` on, that may search only near the last alignment.

    Only a whole search can find another pronunciation or pause, so one is made before each split,
    when the model is still small.
    """
    if not settings.follow_alignments:
        return steps
    return [
        replace(step, follows=number >= first and not step.split_to and not step.context)
        for number, step in enumerate(steps)
    ]


def flat_start(topology: Topology, mean: Floats, variance: Floats) -> AcousticModel:
    """Make the first model, in which every state is the one Gaussian of all training frames."""
    shape = (topology.density_count, 1, 1)
    variances = np.tile(np.maximum(variance, _SMALLEST_VARIANCE), shape)
    mixtures = Mixtures(np.ones(shape[:2]), np.tile(mean, shape), variances)
    return AcousticModel(topology, mixtures, np.full(len(topology.densities), _FLAT_STAY))


def variance_floor(variance: Floats, settings: HmmSettings) -> Floats:
    """Return the smallest variance allowed, given the `variance` of all the training frames."""
    return np.maximum(settings.variance_floor * variance, _SMALLEST_VARIANCE)


def update(
    model: AcousticModel, statistics: Statistics, settings: HmmSettings, step: Step
) -> AcousticModel:
    """The M-step. Whatever has seen no data keeps its parameters."""
    if step.context == "tie":
        model, statistics = tied(model, statistics, settings)
    sharing = model.topology.unit_densities if settings.variances == "unit" else ()
    mixtures = update_mixtures(model.mixtures, statistics.moments, settings, sharing)
    if step.split_to:
        targets = _gaussian_targets(model.topology, statistics, settings)
        mixtures = mixtures.split(np.minimum(targets, step.split_to))
    model = AcousticModel(model.topology, mixtures, update_stay(model.stay, statistics.moves))
    return with_triphones(model) if step.context == "expand" else model


def update_stay(old: Floats, moves: Floats) -> Floats:
    """(states,): each self-loop's probability, from the stays and exits in `moves` (states, 2)."""
    visits = moves.sum(axis=1)
    return np.clip(np.divide(moves[:, 0], visits, out=old.copy(), where=visits > 1), *STAY_LIMITS)


def update_mixtures(
    old: Mixtures,
    moments: Floats,
    settings: HmmSettings,
    sharing: Iterable[list[int]] = (),
    fewest_kept: float = _FEWEST_FRAMES,
) -> Mixtures:
    """The M-step of the mixtures, from their `moments` or their `gaussian_moments`.

    The Gaussians of each group of densities in `sharing` get the same variances. A Gaussian with
    fewer frames than `fewest_kept` is dropped, unless that would leave its density with none.
    """
    densities, places = np.nonzero(old.used)
    is_padded, total = moments.ndim == 3, max(moments[..., -1:].sum(), 1e-10)
    moments, size = moments[old.used] if is_padded else moments, old.means.shape[2]
    sums, squares, counts = moments[:, :size], moments[:, size:-1], moments[:, -1:]
    overall = squares.sum(axis=0) / total - (sums.sum(axis=0) / total) ** 2

    means = sums / np.maximum(counts, 1e-10)
    scatter = squares - sums * means
    typical = scatter.sum(axis=0) / total
    prior = settings.variance_prior
    variances = (scatter + prior * typical) / np.maximum(counts + prior, 1e-10)
    for group in (np.isin(densities, shared) for shared in sharing):
        pooled = scatter[group].sum(axis=0) + prior * typical
        variances[group] = pooled / max(counts[group].sum() + prior, 1e-10)
    variances = np.maximum(variances, variance_floor(overall, settings))

    shares = np.zeros(old.weights.shape)
    shares[old.used] = (counts * (counts >= fewest_kept))[:, 0]
    # Each layout keeps its own order of summation, pairwise or from left to right, so that the
    # weights are the same to the bit from release to release.
    per_density = (shares.sum(axis=1) if is_padded else shares.cumsum(axis=1)[:, -1])[:, None]
    weights = np.divide(shares, per_density, out=old.weights.copy(), where=per_density > 0)
    new = Mixtures(weights, old.means.astype(float), old.variances.astype(float))
    is_fed = counts[:, 0] >= _FEWEST_FRAMES
    fed = densities[is_fed], places[is_fed]
    new.means[fed], new.variances[fed] = means[is_fed], variances[is_fed]
    return new


def _gaussian_targets(topology: Topology, statistics: Statistics, settings: HmmSettings) -> Ints:
    in_silence = settings.silence_mixtures or settings.mixtures
    wanted = np.where(topology.is_silent, in_silence, settings.mixtures)
    affordable = (statistics.counts.sum(axis=1) / settings.frames_per_gaussian).astype(int)
    return np.clip(affordable, 1, wanted)

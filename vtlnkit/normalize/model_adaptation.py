"""Adaptation of the Gaussians themselves: `map` and `mllr`.

Both need only each Gaussian's sums of the frames that it explains. Those add over speakers, so with
`per: test` one adapted model serves all the speakers of a test.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Arrays, Floats, Ints, single
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.normalize.adaptation import Adaptation, transformed
from vtlnkit.normalize.interface import ConfidenceWeighted, Estimate, Evidence, PoolingNormalizer
from vtlnkit.normalize.transform_statistics import weighted_scatters

_NOTHING_ALIGNED = Estimate(warning="left unadapted, because no words were found to align")
_SCALE_LIMITS = (0.25, 4.0)  # digital silence would take a variance to 0
_VARIANCE_PRIOR_FRAMES = 100.0
_STAY_PRIOR_FRAMES = 100.0
_BIAS_PRIOR_FRAMES = 20.0


@dataclass(frozen=True)
class SeenGaussians:
    """The Gaussians that explain some of the speech, with the moments of that speech."""

    densities: Ints
    """(seen,)"""
    places: Ints
    """(seen,): within the density."""
    means: Floats
    """(seen, size), as are the next three."""
    variances: Floats
    sums: Floats
    squares: Floats
    counts: Floats
    """(seen, 1)"""

    @classmethod
    def of(cls, mixtures: Mixtures, moments: Floats) -> "SeenGaussians":
        """`moments` is (gaussians, 2 size + 1): the sums of [x, x^2, 1] of each one in use."""
        densities, places = np.nonzero(mixtures.used)
        is_seen, size = moments[:, -1] > 0, mixtures.means.shape[2]
        seen = densities[is_seen], places[is_seen]
        sums, squares, counts = np.split(moments[is_seen], [size, 2 * size], axis=1)
        return cls(*seen, mixtures.means[seen], mixtures.variances[seen], sums, squares, counts)

    def within(self, densities: Ints) -> "SeenGaussians":
        kept = np.isin(self.densities, densities)
        return SeenGaussians(**{name: rows[kept] for name, rows in vars(self).items()})

    def squared_errors(self, means: Floats) -> Floats:
        """(seen, size): the sums of (x - mean)^2 / variance, about new `means`."""
        return (self.squares - 2 * means * self.sums + self.counts * means**2) / self.variances


class ModelAdaptation(PoolingNormalizer, ConfidenceWeighted):
    """The statistics and the settings that `map` and `mllr` share."""

    adapts_model: ClassVar[bool] = True

    training_rounds: int = Field(0, ge=0, le=0)
    """Always 0, because the method moves the model and leaves the features alone."""
    confidence_power: float = Field(1.0, ge=0, le=10)
    adapt: Literal["all", "silence"] = "all"
    """`silence` adapts the silence model alone, to a new room or microphone."""
    variances: bool = False
    """Also scale the variances."""
    self_loops: bool = False
    """Also estimate the self-loops again, for speech that is slower or faster."""

    def accumulate(self, evidence: Evidence) -> Arrays:
        # Last round's model aligns, but it is always the unadapted one that is moved.
        aligner, features = evidence.with_adapted_model(evidence.current), evidence.features()
        aligned = aligner.soft_alignments(features)
        occupancy = evidence.weighted(aligned.occupancy, 1.0, self.confidence_power)
        moments = aligner.model.mixtures.gaussian_moments(features, occupancy)
        if self.adapt == "silence":
            model = evidence.model
            moments[np.repeat(~model.topology.is_silent, model.mixtures.sizes)] = 0
        return {"moments": moments, "moves": aligned.moves}

    def stay_shifts(self, model: AcousticModel, moves: Floats) -> Floats | None:
        """(states,): the change in each self-loop's log odds. `moves` holds stays and exits."""
        if not self.self_loops:
            return None
        stays, exits = moves.T
        is_silent = model.topology.is_silent[list(model.topology.densities)]
        # The change of tempo that all speech shares is the prior of each state's own.
        odds = model.stay / (1 - model.stay)
        expected_stays = exits[~is_silent] @ odds[~is_silent]
        tempo = (stays[~is_silent].sum() + _STAY_PRIOR_FRAMES) / (
            expected_stays + _STAY_PRIOR_FRAMES
        )
        prior_odds = np.where(is_silent, odds, tempo * odds)
        prior_exits = _STAY_PRIOR_FRAMES / (1 + prior_odds)
        shifts = np.log((stays + prior_exits * prior_odds) / (exits + prior_exits) / odds)
        return np.where(is_silent | (self.adapt == "all"), shifts, 0.0)


def _variance_scales(squared_errors: Floats, counts: Floats | Ints) -> Floats:
    scales = (squared_errors + _VARIANCE_PRIOR_FRAMES) / (counts + _VARIANCE_PRIOR_FRAMES)
    return np.clip(scales, *_SCALE_LIMITS)


class Map(ModelAdaptation):
    """Moves each Gaussian's mean towards its frames, by maximum a posteriori estimation (Gauvain
    and Lee, 1994). Kaldi's counterpart is `gmm-adapt-map`."""

    prior_frames: float = Field(20.0, gt=0)
    """A mean moves halfway to its frames when it has this many. It is often called tau."""

    def update(self, statistics: Arrays, model: AcousticModel) -> Estimate:
        seen = SeenGaussians.of(model.mixtures, statistics["moments"])
        if not len(seen.counts):
            return _NOTHING_ALIGNED
        steps = (seen.sums - seen.counts * seen.means) / (seen.counts + self.prior_frames)
        scales = None
        if self.variances:
            errors = np.zeros((model.topology.density_count, steps.shape[1]))
            np.add.at(errors, seen.densities, seen.squared_errors(seen.means + steps))
            counts = np.bincount(seen.densities, seen.counts[:, 0], len(errors))[:, None]
            scales = single(_variance_scales(errors, counts))
        adaptation = Adaptation(
            mean_shifts=single(steps),
            shifted=np.column_stack([seen.densities, seen.places]).astype(np.int32),
            variance_scales=scales,
            stay_shifts=self.stay_shifts(model, statistics["moves"]),
        )
        return Estimate(adaptation)


class Mllr(ModelAdaptation):
    """Maximum-likelihood linear regression of the means (Leggetter and Woodland, 1995), with a
    tree of regression classes for speech and a class of its own for silence. Kaldi's counterpart
    is `gmm-est-regtree-mllr`."""

    classes: int = Field(8, ge=1, le=256)
    """The most classes of speech. The class with most frames is halved until there are so many."""
    frames_per_class: float = Field(1500.0, gt=0)
    """A class is halved only if each half has this many frames."""
    prior_frames: float = Field(500.0, gt=0)
    """Pulls each class's matrix towards its parent's, and the root's towards the identity, with
    the weight of this many frames."""

    def update(self, statistics: Arrays, model: AcousticModel) -> Estimate:
        seen = SeenGaussians.of(model.mixtures, statistics["moments"])
        if not len(seen.counts):
            return _NOTHING_ALIGNED
        count, _, size = model.mixtures.means.shape
        classes = self._speech_classes(model, seen) if self.adapt == "all" else []
        silence = np.flatnonzero(model.topology.is_silent)
        classes.append((silence, self._regression(seen.within(silence), np.eye(size, size + 1))))
        members, scales = np.zeros((len(classes), count), np.float32), np.ones((count, size))
        for row, (densities, matrix) in zip(members, classes, strict=True):
            row[densities] = 1
            inside = seen.within(densities)
            errors = inside.squared_errors(transformed(inside.means, matrix))
            scales[densities] = _variance_scales(errors.sum(axis=0), inside.counts.sum())
        adaptation = Adaptation(
            mean_transforms=np.array([matrix for _, matrix in classes]),
            mean_weights=members,
            variance_scales=single(scales) if self.variances else None,
            stay_shifts=self.stay_shifts(model, statistics["moves"]),
        )
        return Estimate(adaptation)

    def _speech_classes(
        self, model: AcousticModel, seen: SeenGaussians
    ) -> list[tuple[Ints, Floats]]:
        """The densities and the matrix of each leaf of the tree."""
        mixtures, size = model.mixtures, seen.means.shape[1]
        frames = np.bincount(seen.densities, seen.counts[:, 0], len(mixtures.means))
        centres = (mixtures.weights[:, None] @ mixtures.means)[:, 0]
        centres /= np.sqrt(seen.variances.mean(axis=0))
        speech: Ints = np.flatnonzero(~model.topology.is_silent)
        growing = [(speech, self._regression(seen.within(speech), np.eye(size, size + 1)))]
        leaves: list[tuple[Ints, Floats]] = []
        while growing and len(growing) + len(leaves) < self.classes:
            growing.sort(key=lambda node: frames[node[0]].sum())
            densities, matrix = growing.pop()
            halves = _halved(densities, centres)
            if min(frames[half].sum() for half in halves) < self.frames_per_class:
                leaves.append((densities, matrix))
            else:
                growing += [(half, self._regression(seen.within(half), matrix)) for half in halves]
        return leaves + growing

    def _regression(self, seen: SeenGaussians, parent: Floats) -> Floats:
        """(size, size + 1): the `parent` matrix, plus a ridge regression of what it leaves over."""
        if not len(seen.counts):
            return parent
        size, frames = len(parent), seen.counts.sum()
        weights = seen.counts / seen.variances
        residuals = (seen.sums - seen.counts * transformed(seen.means, parent)) / seen.variances
        # About the centre of the class the bias is free of the matrix, and has a prior of its own.
        centre = seen.counts[:, 0] @ seen.means / frames
        inputs = np.column_stack([seen.means - centre, np.ones(len(weights))])
        spread = seen.counts[:, 0] @ (np.square(inputs[:, :-1]) + seen.variances) / frames
        ridge = np.append(self.prior_frames * spread, min(self.prior_frames, _BIAS_PRIOR_FRAMES))
        g = weighted_scatters(inputs, weights)
        g[:, range(size + 1), range(size + 1)] += np.outer(weights.sum(axis=0) / frames, ridge)
        change = np.linalg.solve(g, (residuals.T @ inputs)[..., None])[..., 0]
        change[:, -1] -= change[:, :-1] @ centre
        return parent + change


def _halved(densities: Ints, centres: Floats) -> tuple[Ints, Ints]:
    """The densities on each side of their mean, along the principal axis of their `centres`."""
    deviations = centres[densities] - centres[densities].mean(axis=0)
    is_above = deviations @ np.linalg.eigh(deviations.T @ deviations)[1][:, -1] > 0
    return densities[is_above], densities[~is_above]

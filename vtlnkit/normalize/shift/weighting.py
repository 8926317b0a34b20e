"""How much each Gaussian accounts for each frame, when the words may be unknown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.hmm.alignment import Words, align, soft_align
from vtlnkit.hmm.mixtures import Mixtures, Occupancy
from vtlnkit.hmm.model import AcousticModel

_SMALLEST_SHARE = 1e-5


@dataclass(frozen=True)
class Shares:
    """Sparse weights that add up to 1 in each frame of an utterance."""

    frames: Ints
    """The frame of each weight. They are in rising order, and every frame occurs."""
    densities: Ints
    components: Ints
    weights: Floats

    def average(self, values: Floats) -> Floats:
        """(frames, n): each frame's weighted mean of `values` (entries, n)."""
        starts = np.flatnonzero(np.diff(self.frames, prepend=-1))
        return np.add.reduceat(self.weights[:, None] * values, starts)


def viterbi_shares(
    model: AcousticModel,
    features: Floats,
    hypotheses: Sequence[Words],
    temperature: float,
    beam: float,
) -> Shares | None:
    """Share each frame among the best Gaussians on the hypotheses' best paths (Eq. 10).

    A path counts by likelihood^(1 / temperature). The result is None if the utterance is too short
    for every hypothesis.
    """
    paths = [path for words in hypotheses if (path := align(model, features, words, beam=beam))]
    if not paths:
        return None
    of_state = np.array(model.topology.densities)
    likelihoods = np.array([path.log_likelihood for path in paths])
    kept, weights = _tempered(likelihoods, np.zeros(len(paths), int), temperature)
    densities = np.column_stack([of_state[paths[index].states] for index in kept]).ravel()
    frames = np.repeat(np.arange(len(features)), len(kept))
    scores = _component_scores(model.mixtures, features[frames], densities)
    return Shares(frames, densities, scores.argmax(axis=1), np.tile(weights, len(features)))


def baum_welch_shares(
    model: AcousticModel,
    features: Floats,
    hypotheses: Sequence[Words],
    temperature: float,
    beam: float,
) -> Shares | None:
    """Share each frame among all Gaussians, by posterior^(1 / temperature) (Eq. 7).

    The result is None if the utterance is too short for every hypothesis.
    """
    passes = [
        found for words in hypotheses if (found := soft_align(model, features, words, beam=beam))
    ]
    if not passes:
        return None
    parts = [_by_gaussian(model.mixtures, features, found.occupancy) for found in passes]
    frames, densities, components, _ = map(np.concatenate, zip(*parts, strict=True))
    logs = [part[3] + found.log_likelihood for part, found in zip(parts, passes, strict=True)]
    kept, weights = _tempered(np.concatenate(logs), frames, temperature)
    order = np.argsort(frames[kept], kind="stable")
    kept = kept[order]
    return Shares(frames[kept], densities[kept], components[kept], weights[order])


def _by_gaussian(
    mixtures: Mixtures, features: Floats, occupancy: Occupancy
) -> tuple[Ints, Ints, Ints, Floats]:
    """The frame, density, component and log posterior of each occupied Gaussian."""
    scores = _component_scores(mixtures, features[occupancy.frames], occupancy.densities)
    scores -= np.logaddexp.reduce(scores, axis=1, keepdims=True)
    entries, components = np.nonzero(mixtures.weights[occupancy.densities])
    logs = scores[entries, components] + np.log(occupancy.weights[entries])
    return occupancy.frames[entries], occupancy.densities[entries], components, logs


def _component_scores(mixtures: Mixtures, rows: Floats, densities: Ints) -> Floats:
    """(entries, mixtures): log(weight N(x)) of each row, in its own density."""
    terms = np.column_stack([rows, np.square(rows), np.ones(len(rows), rows.dtype)])
    return (mixtures.coefficients[densities] @ terms[:, :, None])[..., 0].astype(float)


def _tempered(logs: Floats, groups: Ints, temperature: float) -> tuple[Ints, Floats]:
    """The entries that matter, and their exp(logs / temperature), normalised in each group."""
    peaks = np.full(groups.max() + 1, -np.inf)
    np.maximum.at(peaks, groups, logs)
    behind = peaks[groups] - logs
    kept = np.flatnonzero(behind <= -temperature * np.log(_SMALLEST_SHARE))
    weights = np.exp(-behind[kept] / temperature) if temperature else np.ones(len(kept))
    return kept, weights / np.bincount(groups[kept], weights)[groups[kept]]

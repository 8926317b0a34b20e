"""Word models trained by hmmlearn, and word models handed to it.

hmmlearn has no final state, so there a word's last state never ends, and a path may stop anywhere.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from hmmlearn.hmm import GMMHMM

from vtlnkit.arrays import Floats
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.topology import Topology
from vtlnkit.hmm.training import STAY_LIMITS

WordModel = tuple[Mixtures, Floats]
"""The densities of a word's states, and their self-loop probabilities."""


class PresetGmmHmm(GMMHMM):  # type: ignore[misc]
    """Starts from the parameters that it is given. GMMHMM would run k-means and discard it."""

    def _init(self, features: Floats, lengths: Any = None) -> None:
        self._check_and_set_n_features(features)


def word_model(model: AcousticModel, word: str) -> WordModel:
    """Extract the mixtures and self-loops of the states of the word's first pronunciation."""
    states = model.topology.spellings[word][0]
    densities = [model.topology.densities[state] for state in states]
    return model.mixtures.take(densities), model.stay[states]


def to_hmmlearn(word: WordModel, kind: type = GMMHMM) -> Any:
    """An `hmmlearn.hmm.GMMHMM` that can score, sample and train on."""
    mixtures, stay = word
    states, components, size = mixtures.means.shape
    exported = kind(states, n_mix=components, covariance_type="diag", init_params="")
    exported.n_features = size
    exported.startprob_ = np.eye(states)[0]
    exported.transmat_ = np.diag(np.append(stay[:-1], 1.0)) + np.diag(1 - stay[:-1], k=1)
    # hmmlearn takes the log of every weight, those of unused places too.
    exported.weights_ = np.maximum(mixtures.weights, np.finfo(float).tiny)
    exported.means_ = mixtures.means.astype(float)
    exported.covars_ = mixtures.variances.astype(float)
    return exported


def train_word(
    examples: Sequence[Floats], floor: Floats, settings: HmmSettings, start: WordModel | None
) -> WordModel:
    """Train from `start`, or from equal cuts of the examples with mixture splitting."""
    if start:
        return _fit(start, examples, floor, settings.split_iterations)
    word = _equal_cuts(examples, floor, settings.unit_states)
    word = _fit(word, examples, floor, settings.iterations)
    affordable = sum(map(len, examples)) / settings.unit_states / settings.frames_per_gaussian
    most = max(1, min(settings.mixtures, int(affordable)))
    for doubling in range(1, (most - 1).bit_length() + 1):
        split = word[0].split(np.full(settings.unit_states, min(most, 2**doubling)))
        word = _fit((split, word[1]), examples, floor, settings.split_iterations)
    return word


def join_words(topology: Topology, words: Mapping[str, WordModel]) -> AcousticModel:
    ordered = [words[name] for name in topology.units]
    width = max(mixtures.weights.shape[1] for mixtures, _ in ordered)
    padded = [mixtures.widened(width) for mixtures, _ in ordered]
    mixtures = Mixtures(
        np.concatenate([word.weights for word in padded]),
        np.concatenate([word.means for word in padded]),
        np.concatenate([word.variances for word in padded]),
    )
    return AcousticModel(topology, mixtures, np.concatenate([stay for _, stay in ordered]))


def _equal_cuts(examples: Sequence[Floats], floor: Floats, states: int) -> WordModel:
    cuts = zip(*(np.array_split(example, states) for example in examples), strict=True)
    frames = [np.concatenate(parts).astype(float) for parts in cuts]
    means = np.array([[part.mean(axis=0)] for part in frames])
    variances = np.array([[np.maximum(part.var(axis=0), floor)] for part in frames])
    stay = np.array([1 - len(examples) / len(part) for part in frames])
    return Mixtures(np.ones((states, 1)), means, variances), np.clip(stay, *STAY_LIMITS)


def _fit(
    word: WordModel,
    examples: Sequence[Floats],
    floor: Floats,
    iterations: int,
) -> WordModel:
    """One iteration at a time, because hmmlearn has no floor and makes NaN of what has no data."""
    frames, lengths = np.concatenate(examples).astype(float), [len(rows) for rows in examples]
    for _ in range(iterations):
        old, stay = word
        fitted = to_hmmlearn(word, PresetGmmHmm)
        fitted.n_iter = 1
        with np.errstate(all="ignore"):
            fitted.fit(frames, lengths)
        fed = np.isfinite(fitted.means_ + fitted.covars_).all(axis=2) & (fitted.weights_ > 1e-5)
        weights = np.where(fed.any(axis=1, keepdims=True), fitted.weights_ * fed, old.weights)
        mixtures = Mixtures(
            weights / weights.sum(axis=1, keepdims=True),
            np.where(fed[..., None], fitted.means_, old.means),
            np.where(fed[..., None], np.maximum(fitted.covars_, floor), old.variances),
        )
        # The last state keeps the duration that it started with, since hmmlearn never leaves it.
        stay = np.append(np.diag(fitted.transmat_)[:-1], stay[-1])
        word = mixtures, np.clip(stay, *STAY_LIMITS)
    return word

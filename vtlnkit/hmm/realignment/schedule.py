"""The iterations of Viterbi training, and the model's size for an amount of speech.

The phases are those of Kaldi's `train_mono.sh`, `train_deltas.sh` and `train_lda_mllt.sh`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from vtlnkit.hmm.settings import HmmSettings

# A model that only aligns speech for the next one gains nothing from more frames than these.
_MONOPHONE_FRAMES = 120_000
_BOOTSTRAP_FRAMES = 600_000
_MLLT_FRAMES = 100_000
_MOST_LEAVES, _MOST_GAUSSIANS = 7000, 150_000
_MONOPHONE_GAUSSIANS = (0, 0, 0, 0, 0, 0, 250, 0, 500, 0, 0)
_ITERATIONS_WITHOUT_PAUSES = 2


@dataclass(frozen=True)
class Iteration:
    """One pass over the speech, and the update that follows it."""

    alignment: Literal["equal", "soft", "best", "kept"] = "kept"
    """Equal cuts, forward-backward, a Viterbi alignment that is then kept, or the one kept last."""
    estimates: Literal["gaussians", "mllt", "lda", "tree"] = "gaussians"
    """`mllt` updates the Gaussians too. `lda` and `tree` leave one Gaussian in each state."""
    size: int = 0
    """The leaves of a tree, or the number of Gaussians to split up to."""
    shard_step: int = 1
    """Only the shards whose index is a multiple of this take part."""
    longest: float = math.inf
    """Utterances with more frames are passed over."""
    frame_step: int = 1
    """MLLT looks at one frame in so many."""
    pauses: bool = True
    """Whether pauses may come between words. At the start they would absorb speech."""
    learns_pronunciations: bool = False
    static_size: int = 0
    """For `lda`: the number of static features."""


def model_size(settings: HmmSettings, frames: int) -> tuple[int, int]:
    """Choose the numbers of tied states and of Gaussians for this much training speech."""
    leaves = min(round(1.45 * frames**0.5), _MOST_LEAVES)
    gaussians = min(round(0.17 * frames**0.8), _MOST_GAUSSIANS)
    return settings.leaves or leaves, settings.gaussians or gaussians


def schedule(
    settings: HmmSettings, lengths: Sequence[Sequence[int]], static_size: int
) -> list[Iteration]:
    """Plan the training from a flat start. `lengths` counts each utterance's frames, by shard."""
    frames = sum(map(sum, lengths))
    leaves, gaussians = model_size(settings, frames)
    shard_step = max(1, frames // _BOOTSTRAP_FRAMES)
    plan = _monophones(lengths, shard_step)
    if settings.context != "none":
        first_leaves, first_gaussians = model_size(settings, frames // shard_step)
        first = [Iteration("best", "tree", first_leaves // 2), *_growth(first_gaussians // 2, 3, 1)]
        plan += [replace(iteration, shard_step=shard_step) for iteration in first]

    growth = _growth(gaussians, 4, 3)
    if settings.lda:
        plan += [
            Iteration("best", "lda", static_size=static_size),
            Iteration("kept", "tree", leaves),
        ]
        frame_step = max(1, frames // _MLLT_FRAMES)
        for index in (0, 2, 4, 7):
            growth[index] = replace(growth[index], estimates="mllt", frame_step=frame_step)
    else:
        plan.append(Iteration("best", "tree", leaves))
    growth[6] = replace(growth[6], alignment="best")
    last = Iteration("best", learns_pronunciations=settings.pronunciation_probabilities)
    return [*plan, *growth, last, Iteration()]


def refinement() -> list[Iteration]:
    """Plan the iterations that refit a model to normalised features, keeping its states."""
    return [Iteration("best"), Iteration(), Iteration(), Iteration()]


def _monophones(lengths: Sequence[Sequence[int]], shard_step: int) -> list[Iteration]:
    """Plan monophone training on the shortest utterances, where a poor model strays least."""
    ascending = np.sort(np.concatenate(lengths[::shard_step]))
    enough = min(int(np.searchsorted(ascending.cumsum(), _MONOPHONE_FRAMES)), len(ascending) - 1)
    # The lengths may have been worked out from durations, and be a frame or two short.
    soft = Iteration("soft", shard_step=shard_step, longest=int(ascending[enough]) + 2)
    return [replace(soft, alignment="equal")] + [
        replace(soft, size=size, pauses=index >= _ITERATIONS_WITHOUT_PAUSES)
        for index, size in enumerate(_MONOPHONE_GAUSSIANS)
    ]


def _growth(gaussians: int, splits: int, between: int) -> list[Iteration]:
    """Iterations that reach `gaussians` in so many splits, with `between` iterations after each."""
    plan = []
    for remaining in reversed(range(splits)):
        plan += [Iteration(size=round(gaussians / 1.7**remaining)), *[Iteration()] * (between - 1)]
    return [*plan, Iteration()]

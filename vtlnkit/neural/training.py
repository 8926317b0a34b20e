"""Training a network on aligned speech.

Each step depends only on the seed, its number and the state before it, so training can stop after
any step and go on to the same result. The speech is read a batch at a time.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from vtlnkit.arrays import Arrays, Bools, Floats, Ints
from vtlnkit.neural.encoders import Encoded
from vtlnkit.neural.network import Network
from vtlnkit.neural.runtime import DEVICE, computing
from vtlnkit.neural.sequence import Bigram, posteriors
from vtlnkit.neural.settings import NetworkSettings

_PIECE_ROWS, _BATCH_PIECES = 256, 8
# So much of the silence before and after an utterance is trained on, in rows.
_MARGIN_ROWS = 12
# A corpus of a few minutes gets more epochs, since no network learns in a handful of steps.
_FEWEST_STEPS = 300
_WARM_UP, _WEIGHT_DECAY, _LARGEST_GRADIENT, _SMOOTHING = 0.1, 0.05, 2.0, 0.1
_ACOUSTIC_SCALE, _CROSS_ENTROPY_BESIDE_MMI, _LEAST_LIKELIHOOD = 0.3, 0.3, 1e-4
_MOMENTS = "exp_avg", "exp_avg_sq"


class Example(NamedTuple):
    rows: Encoded
    densities: Ints
    """(frames,): about two for each row."""


class Survey(NamedTuple):
    """What training has to know of all its examples before it starts."""

    pieces: Ints
    """(pieces, 3): an example, its first row and the row after its last."""
    transitions: Floats
    """(densities, densities): how often one follows the other."""

    @classmethod
    def of(cls, alignments: Iterable[Ints], is_silent: Bools) -> "Survey":
        pieces, transitions = [], np.zeros((len(is_silent), len(is_silent)), np.float32)
        for index, densities in enumerate(alignments):
            first, stop = 0, len(densities) // 2
            if len(spoken := np.flatnonzero(~is_silent[densities]) // 2):
                first = max(first, spoken[0] - _MARGIN_ROWS)
                stop = min(stop, spoken[-1] + 1 + _MARGIN_ROWS)
            cuts = np.linspace(first, stop, -(-(stop - first) // _PIECE_ROWS) + 1).astype(int)
            pieces += [(index, *span) for span in pairwise(cuts.tolist())]
            kept = densities[2 * first : 2 * stop]
            np.add.at(transitions, (kept[:-1], kept[1:]), 1)
        return cls(np.array(pieces, np.int32).reshape(-1, 3), transitions)


@dataclass(eq=False)
class Trainer:
    settings: NetworkSettings
    examples: Sequence[Example]
    survey: Survey
    fewest_steps: int = _FEWEST_STEPS

    @property
    def steps(self) -> int:
        usual = -(-self.settings.epochs * len(self.survey.pieces) // _BATCH_PIECES)
        return max(usual, self.fewest_steps)

    def first_weights(self, phone_states: Ints) -> Arrays:
        with torch.random.fork_rng([]):
            torch.manual_seed(self.settings.seed)
            network = Network(self.settings, self.examples[0].rows.shape[1], phone_states)
        counts = self.survey.transitions.sum(axis=1) + 1
        return network.arrays() | {"log_prior": np.log(counts / counts.sum())}

    def train(self, weights: Arrays, moments: Arrays, steps: range) -> tuple[Arrays, Arrays, float]:
        """The weights and Adam's moments after these steps, and their mean cross-entropy."""
        settings, total = self.settings, 0.0
        network = Network.from_arrays(settings, weights)
        parameters = dict(network.named_parameters())
        optimizer = torch.optim.AdamW(parameters.values(), weight_decay=_WEIGHT_DECAY, fused=True)
        for name, parameter in parameters.items() if moments else ():
            kept = {kind: moments[f"{kind}.{name}"] for kind in _MOMENTS}
            kept["step"] = np.array(steps.start, np.float32)
            optimizer.state[parameter] = {k: torch.tensor(v).to(DEVICE) for k, v in kept.items()}
        bigram = Bigram.of(self.survey.transitions) if settings.sequence_epochs else None
        with computing():
            for step in steps:
                done = (step + 0.5) / self.steps
                rate = settings.learning_rate * min(done / _WARM_UP, (1 - done) / (1 - _WARM_UP))
                optimizer.param_groups[0]["lr"] = rate
                random = torch.Generator(DEVICE).manual_seed(settings.seed << 32 | step)
                is_sequential = (1 - done) * settings.epochs < settings.sequence_epochs
                optimizer.zero_grad()
                for number, member in enumerate(network.members):
                    rows, densities = self._batch(step, number)
                    logits = member(rows, network.phone_states, random)
                    gradient, entropy = _gradient(
                        network, logits.detach(), densities, bigram if is_sequential else None
                    )
                    logits.backward(gradient)
                    torch.nn.utils.clip_grad_norm_(member.parameters(), _LARGEST_GRADIENT)
                    total += entropy / settings.members
                optimizer.step()
        moments = {
            f"{kind}.{name}": optimizer.state[parameter][kind].cpu().numpy()
            for name, parameter in parameters.items()
            for kind in _MOMENTS
        }
        return network.arrays(), moments, total / len(steps)

    def _batch(self, step: int, member: int) -> tuple[Tensor, Tensor]:
        """Some pieces end to end: (rows, size), and the densities of twice as many frames."""
        rows, densities, pieces = [], [], self.survey.pieces
        for number in range(step * _BATCH_PIECES, (step + 1) * _BATCH_PIECES):
            epoch, place = divmod(number, len(pieces))
            order = _order(self.settings.seed, epoch, member, len(pieces))
            index, first, stop = pieces[order[place]]
            example = self.examples[index]
            rows.append(example.rows[first:stop])
            densities.append(example.densities[2 * first : 2 * stop])
        joined = np.concatenate(rows), np.concatenate(densities, dtype=np.int64)
        return torch.from_numpy(joined[0]).to(DEVICE), torch.from_numpy(joined[1]).to(DEVICE)


@lru_cache(maxsize=32)
def _order(seed: int, epoch: int, member: int, count: int) -> Ints:
    return np.random.default_rng([seed, epoch, member]).permutation(count)


def _gradient(
    network: Network, logits: Tensor, densities: Tensor, bigram: Bigram | None
) -> tuple[Tensor, float]:
    """The gradient of the loss per frame at the logits, and the cross-entropy in nats per frame.

    Both losses have the gradient "posterior less target", which is cheaper to write than to derive.
    """
    gradient, right = logits.softmax(dim=1, dtype=torch.float32), (range(len(logits)), densities)
    entropy = -float(gradient[right].clamp(min=1e-30).log().mean())
    if bigram is None:
        gradient -= _SMOOTHING / logits.shape[1]
        gradient[right] -= 1 - _SMOOTHING
    else:
        scores = (logits - network.settings.prior_scale * network.log_prior).mul_(_ACOUSTIC_SCALE)
        likelihoods = scores.sub_(scores.amax(dim=1, keepdim=True)).clamp_(min=-30).exp_()
        kept = torch.threshold_(likelihoods, _LEAST_LIKELIHOOD, 0).cpu().numpy()
        rivals = torch.from_numpy(posteriors(kept, bigram)).to(DEVICE)
        gradient = rivals.add_(gradient, alpha=_CROSS_ENTROPY_BESIDE_MMI)
        gradient[right] -= 1 + _CROSS_ENTROPY_BESIDE_MMI
    return gradient.div_(len(logits)).to(logits.dtype), entropy


def adapted_weights(
    settings: NetworkSettings, weights: Arrays, shifts: Floats | None, examples: Sequence[Example]
) -> Floats:
    """(parameters,): how far the examples move a trained network, on top of earlier `shifts`."""
    before = Network.from_arrays(settings, weights, shifts)
    no_silence = np.zeros(len(weights["log_prior"]), np.bool_)
    survey = Survey.of((example.densities for example in examples), no_silence)
    if not len(survey.pieces):
        return np.zeros_like(before.parameter_vector())
    trainer = Trainer(settings, examples, survey, fewest_steps=1)
    after, _, _ = trainer.train(before.arrays(), {}, range(trainer.steps))
    return Network.from_arrays(settings, after).parameter_vector() - before.parameter_vector()

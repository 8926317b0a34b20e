"""The network that a hybrid trains: a time-delay neural network (Peddinti et al. 2015).

It reads an encoder's rows of 20 ms, and gives the logits of every density for two frames of 10 ms.
Several such networks make different errors, so their average makes fewer.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import linear, pad, relu

from vtlnkit.arrays import Arrays, Floats, Ints
from vtlnkit.errors import UserError
from vtlnkit.neural.encoders import STEPS_PER_DEVIATION, Encoded
from vtlnkit.neural.runtime import DEVICE, inference, number_type
from vtlnkit.neural.settings import NetworkSettings

_FRAME_SIZE = 192
# A processor prepares its products of matrices anew for each shape, so lengths are rounded up.
_ROUNDED_ROWS = 64
_BLOCK_ROWS = 2048


class Member(nn.Module):
    """Residual layers that each look one dilation back and one ahead.

    A density's output weights are those of its phone's state plus its own. So a context that is
    rare in training starts from what all the contexts of that phone have taught.
    """

    def __init__(self, settings: NetworkSettings, size: int, phone_states: Ints) -> None:
        """`phone_states` (densities,) numbers the state of a phone that each density refines."""
        super().__init__()
        width, self.settings = settings.width, settings
        self.input = nn.Linear(size, width)
        self.norms = nn.ModuleList(nn.LayerNorm(width) for _ in range(len(settings.dilations) + 1))
        self.delays = nn.ModuleList(nn.Linear(3 * width, width) for _ in settings.dilations)
        self.to_frames = nn.Linear(width, 2 * _FRAME_SIZE)
        self.by_density = nn.Linear(_FRAME_SIZE, len(phone_states))
        self.by_phone_state = nn.Linear(_FRAME_SIZE, int(phone_states.max()) + 1)

    def forward(
        self, rows: Tensor, phone_states: Tensor, random: torch.Generator | None = None
    ) -> Tensor:
        """(2 rows, densities) logits, from the bytes (rows, size) of an encoder.

        In training, `random` draws the dropout and the masks. Threads must not share it.
        """
        dtype = number_type(self.settings.precision)
        with torch.autocast(DEVICE.type, torch.bfloat16, enabled=dtype == torch.bfloat16):
            x = pad(rows, (0, 0, 0, -len(rows) % _ROUNDED_ROWS)).to(dtype)
            x = self.input(self._masked(x, random).div_(STEPS_PER_DEVIATION))
            for norm, delay, reach in zip(
                self.norms, self.delays, self.settings.dilations, strict=False
            ):
                y = pad(self._dropped(relu(norm(x)), random)[: len(rows)], (0, 0, reach, reach))
                y = pad(y, (0, 0, 0, len(x) - len(rows)))
                x = x + delay(torch.cat([y[: -2 * reach], y[reach:-reach], y[2 * reach :]], dim=1))
            x = self._dropped(relu(self.norms[-1](x)), random)
            x = relu(self.to_frames(x)).view(-1, _FRAME_SIZE)
            shared, own = self.by_phone_state, self.by_density
            weight = own.weight + shared.weight.index_select(0, phone_states)
            bias = own.bias + shared.bias.index_select(0, phone_states)
            return linear(x, weight, bias)[: 2 * len(rows)]

    def _dropped(self, x: Tensor, random: torch.Generator | None) -> Tensor:
        """Dropout. Drawing one byte for each number is much faster than PyTorch's own."""
        if random is None or not (share := self.settings.dropout):
            return x
        words = torch.empty(-(-x.numel() // 8), dtype=torch.int64, device=x.device)
        draws = words.random_(-(2**63), None, generator=random)
        draws = draws.view(torch.uint8)[: x.numel()].view(x.shape)
        return x * ((draws >= round(256 * share)).to(x.dtype) / (1 - share))

    def _masked(self, x: Tensor, random: torch.Generator | None) -> Tensor:
        """SpecAugment (Park et al. 2019): some columns and some runs of four rows are zeroed."""
        if random is None or not (share := self.settings.masking):
            return x
        columns = (torch.rand(x.shape[1], generator=random, device=x.device) > share) / (1 - share)
        runs = torch.rand(len(x) // 4, generator=random, device=x.device) > share
        return x.mul_(columns.to(x.dtype)).mul_(runs.repeat_interleave(4).to(x.dtype)[:, None])


class Network(nn.Module):
    """One or more members that learn apart and score together, and the densities' prior."""

    phone_states: Tensor
    log_prior: Tensor

    def __init__(self, settings: NetworkSettings, size: int, phone_states: Ints) -> None:
        super().__init__()
        self.settings = settings
        self.members = nn.ModuleList(
            Member(settings, size, phone_states) for _ in range(settings.members)
        )
        self.register_buffer("phone_states", torch.tensor(phone_states, dtype=torch.int64))
        self.register_buffer("log_prior", torch.zeros(len(phone_states)))

    @classmethod
    def from_arrays(
        cls, settings: NetworkSettings, weights: Arrays, shifts: Floats | None = None
    ) -> "Network":
        """The inverse of `arrays`, with `shifts` added to the `parameter_vector`."""
        with torch.inference_mode(False), torch.no_grad():
            tensors = {name: torch.tensor(array, device=DEVICE) for name, array in weights.items()}
            try:
                with torch.device("meta"):
                    size = weights["members.0.input.weight"].shape[1]
                    network = cls(settings, size, weights["phone_states"])
                network.load_state_dict(tensors, assign=True)
            except (KeyError, RuntimeError):
                raise UserError(
                    "A network's weights do not fit the settings in its system.json. Undo any "
                    "edit, or train again."
                ) from None
            if shifts is not None:
                moved = torch.tensor(network.parameter_vector() + shifts, device=DEVICE)
                nn.utils.vector_to_parameters(moved, network.parameters())
        return network

    def parameter_vector(self) -> Floats:
        return nn.utils.parameters_to_vector(self.parameters()).detach().cpu().numpy()

    def arrays(self) -> Arrays:
        return {name: tensor.cpu().numpy().copy() for name, tensor in self.state_dict().items()}

    def scores(self, versions: Sequence[Encoded], frames: slice) -> Floats:
        """(frames, densities): log posteriors less scaled log priors (Bourlard and Morgan 1994).

        They are averaged over the members, and over `versions` of one utterance, such as its rows
        under several warps.
        """
        reach, parts = sum(self.settings.dilations), []
        with inference():
            for start in range(frames.start // 2, -(-frames.stop // 2), _BLOCK_ROWS):
                stop = min(start + _BLOCK_ROWS, -(-frames.stop // 2))
                first = max(0, start - reach)
                heard = [torch.tensor(x[first : stop + reach], device=DEVICE) for x in versions]
                logs = [one(x, self.phone_states).float() for one in self.members for x in heard]
                mean = torch.stack(logs).log_softmax(dim=2).mean(dim=0)
                parts.append(mean[2 * (start - first) : 2 * (stop - first)])
            scores = torch.cat(parts) - self.settings.prior_scale * self.log_prior
            return scores[frames.start % 2 :][: frames.stop - frames.start].cpu().numpy()

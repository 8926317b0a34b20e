"""Whisper's forward pass (Radford et al. 2023), on the weights that `transformers` loads.

It differs from the library's own in three ways, all for speed on a processor:

- Utterances are laid end to end, so that one product of matrices serves them all.
- The encoder need not compute the padding to 30 s, which is nine tenths of a short sentence's
  work. It can borrow the padding's keys and values from another utterance, or from silence.
- The decoder grows a tree of tokens, so that sentences with the same beginning share its cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import gelu, pad, scaled_dot_product_attention

from vtlnkit.arrays import Floats, Ints
from vtlnkit.frontend.whisper import DYNAMIC_RANGE

WINDOW_FRAMES = 3000
"""Of 10 ms. The encoder halves the rate, so it has 1,500 positions."""

Memory = list[tuple[Tensor, Tensor]]
"""Each layer's keys and values, both (heads, positions, head size)."""

# A row that is this many times as long as the median one is an attention sink.
_SINK_SIZE = 3
_ONE_POSITION_IN = 13


class Padding(NamedTuple):
    """The keys and values of a window of 30 s, which stand in for an utterance's own padding."""

    memory: Memory
    counts: Ints | None = None
    """(1500,): how many positions each one stands for. Those with 0 are left out of `memory`.
    By default it holds them all."""


def padded(features: Floats, frames: int) -> Floats:
    """`features` (frames, filters), followed by digital silence up to so many frames in all."""
    silence = features.max() - DYNAMIC_RANGE
    return np.pad(features, ((0, frames - len(features)), (0, 0)), constant_values=silence)


def encode(
    encoder: Any,
    utterances: Sequence[Floats],
    layers: Sequence[int],
    *,
    padding: Padding | None = None,
    keep: Memory | None = None,
) -> list[Tensor]:
    """(positions, layers, width) for each utterance: the output of the `layers`, counted from 1.

    An utterance is (frames, filters), with at most `WINDOW_FRAMES` of them. It also attends to the
    positions of `padding` that lie beyond its end. The first utterance's keys and values are added
    to `keep`.
    """
    places = encoder.embed_positions.weight
    embedded = []
    for features in utterances:
        x = torch.from_numpy(features).to(places).T[None]
        x = gelu(encoder.conv2(gelu(encoder.conv1(x))))[0].T
        embedded.append(x + places[: len(x)])
    lengths, x, outputs = [len(x) for x in embedded], torch.cat(embedded), {}
    firsts, masks = lengths, None
    if padding and (counts := padding.counts) is not None:
        firsts = [int(np.count_nonzero(counts[:length])) for length in lengths]
        # Adding log n to a key's score gives it the attention of n equal keys.
        logs = torch.from_numpy(np.log(counts[counts > 0])).to(x)
        masks = [pad(logs[None, first:], (n, 0)) for first, n in zip(firsts, lengths, strict=True)]
    for number, layer in enumerate(encoder.layers[: max(layers)], 1):
        attention, normalized = layer.self_attn, layer.self_attn_layer_norm(x)
        memories = keys_and_values(attention, normalized, lengths)
        if keep is not None:
            keep.append(memories[0])
        if padding:
            lent = padding.memory[number - 1]
            memories = [completed(own, lent, at) for own, at in zip(memories, firsts, strict=True)]
        x = x + _attend(attention, normalized, lengths, memories, masks)
        x = x + layer.fc2(gelu(layer.fc1(layer.final_layer_norm(x))))
        if number in layers:
            outputs[number] = encoder.layer_norm(x) if number == len(encoder.layers) else x
    return list(torch.split(torch.stack([outputs[number] for number in layers], dim=1), lengths))


def silent_padding(encoder: Any, level: float) -> Padding:
    """A sample of the positions in 30 s of digital silence, whose features all have this level.

    The encoder turns some rows into attention sinks, which grow up to fifty times as long as the
    rest and lose what they had heard. It takes them from the padding where it can. Without any,
    whisper-small takes one row in thirty from the utterance itself. So the sample keeps all the
    sinks. The other positions are much alike, and a few of them stand for the rest.
    """
    silence = np.full((WINDOW_FRAMES, encoder.config.num_mel_bins), level, np.float32)
    memory: Memory = []
    (rows,) = encode(encoder, [silence], range(1, len(encoder.layers) + 1), keep=memory)
    sizes = rows.float().norm(dim=2).cpu().numpy()
    is_sink = (sizes > _SINK_SIZE * np.median(sizes, axis=0)).any(axis=1)
    counts = np.where(np.arange(len(rows)) % _ONE_POSITION_IN, 0, _ONE_POSITION_IN)
    counts[is_sink] = 1
    kept = np.flatnonzero(counts).tolist()
    return Padding([(keys[:, kept], values[:, kept]) for keys, values in memory], counts)


def keys_and_values(attention: Any, x: Tensor, lengths: list[int]) -> Memory:
    """One layer's, for each of the utterances that lie end to end in `x` (positions, width)."""
    keys, values = (_by_head(attention, f(x)) for f in (attention.k_proj, attention.v_proj))
    return list(zip(torch.split(keys, lengths, 1), torch.split(values, lengths, 1), strict=True))


def completed(
    own: tuple[Tensor, Tensor], padding: tuple[Tensor, Tensor], first: int
) -> tuple[Tensor, Tensor]:
    """An utterance's keys and values, followed by the padding's from its row `first` on."""
    keys, values = (
        torch.cat([mine, other[:, first:]], dim=1) for mine, other in zip(own, padding, strict=True)
    )
    return keys, values


def _by_head(attention: Any, x: Tensor) -> Tensor:
    return x.view(len(x), attention.num_heads, -1).transpose(0, 1)


def _attend(
    attention: Any,
    x: Tensor,
    lengths: list[int],
    memories: Memory,
    masks: Sequence[Tensor] | None = None,
) -> Tensor:
    """Each utterance's rows of `x` attend to that utterance's keys and values."""
    queries = torch.split(_by_head(attention, attention.q_proj(x)), lengths, 1)
    heard = [
        scaled_dot_product_attention(q[None], k[None], v[None], masks[i] if masks else None)[0]
        for i, (q, (k, v)) in enumerate(zip(queries, memories, strict=True))
    ]
    return attention.out_proj(torch.cat(heard, dim=1).transpose(0, 1).flatten(1))


class Node(NamedTuple):
    token: int
    path: tuple[int, ...]
    """The nodes from the root to this one."""


@dataclass(eq=False)
class TokenTree:
    """The token sequences that the decoder has been asked about, for one utterance."""

    audio: Memory
    """What each layer's attention to the encoder reads."""
    nodes: list[Node] = field(default_factory=list)
    states: list[Tensor] = field(default_factory=list)
    """(width,) for each node that `advance` has reached: what predicts the next token."""
    memory: Memory = field(default_factory=list)
    _children: dict[tuple[int, int], int] = field(default_factory=dict)

    def add(self, tokens: Sequence[int], node: int = -1) -> int:
        """The node that the tokens lead to, from another or from the root. It is made if new."""
        for token in tokens:
            if (node, token) not in self._children:
                self._children[node, token] = len(self.nodes)
                before = self.nodes[node].path if node >= 0 else ()
                self.nodes.append(Node(token, (*before, len(self.nodes))))
            node = self._children[node, token]
        return node


def advance(decoder: Any, trees: Sequence[TokenTree]) -> None:
    """Compute the states of all the trees' new nodes together."""
    trees = [tree for tree in trees if len(tree.nodes) > len(tree.states)]
    if not trees:
        return
    new = [tree.nodes[len(tree.states) :] for tree in trees]
    lengths, places = [len(nodes) for nodes in new], decoder.embed_positions.weight
    asked = [(node.token, len(node.path) - 1) for nodes in new for node in nodes]
    tokens, depths = torch.tensor(asked, device=places.device).T
    x = decoder.embed_tokens(tokens) + places[depths]
    masks = []
    for tree, nodes in zip(trees, new, strict=True):
        is_ancestor = np.zeros((len(nodes), len(tree.nodes)), np.bool_)
        for row, node in zip(is_ancestor, nodes, strict=True):
            row[list(node.path)] = True
        masks.append(torch.from_numpy(is_ancestor).to(places.device))
    for number, layer in enumerate(decoder.layers):
        normalized = layer.self_attn_layer_norm(x)
        added = keys_and_values(layer.self_attn, normalized, lengths)
        for tree, (keys, values) in zip(trees, added, strict=True):
            if number == len(tree.memory):
                tree.memory.append((keys, values))
            else:
                old = tree.memory[number]
                tree.memory[number] = torch.cat([old[0], keys], 1), torch.cat([old[1], values], 1)
        said, audio = ([getattr(t, part)[number] for t in trees] for part in ("memory", "audio"))
        x = x + _attend(layer.self_attn, normalized, lengths, said, masks)
        x = x + _attend(layer.encoder_attn, layer.encoder_attn_layer_norm(x), lengths, audio)
        x = x + layer.fc2(gelu(layer.fc1(layer.final_layer_norm(x))))
    for tree, states in zip(trees, decoder.layer_norm(x).split(lengths), strict=True):
        tree.states += states.unbind()

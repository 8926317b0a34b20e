"""Whisper's decoder as a judge of sentences that are written as plain words.

Whisper writes capitals, digits and punctuation, and a lexicon's words have none. So its
probabilities are folded onto plain words: tokens that differ only in case are added up, all the
marks that end a sentence count as its end, and tokens with other marks or with digits are dropped.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import torch
from torch import Tensor

from vtlnkit.arrays import Floats
from vtlnkit.frontend.warps import Warp
from vtlnkit.neural.listening import MOST_TOKENS, Whisper, most_tokens
from vtlnkit.neural.runtime import DEVICE, inference
from vtlnkit.neural.whisper import TokenTree

Sentence = tuple[str, ...]
"""Words in lower case."""

_ENDINGS = (".", "?", "!")
_CHOICES = 8
_LEAST_PROBABILITY = 1e-30


class _Folding(NamedTuple):
    """The classes of tokens that stand for the same piece of a plain word. Class 0 is the end."""

    class_of: list[int]
    """By token. Those that are dropped have the last class, which has no piece."""
    pieces: list[str]
    """By class. One that begins a word begins with a space."""
    members: list[list[int]]
    dropped: Tensor


@lru_cache(maxsize=2)
def _folding(whisper: Whisper) -> _Folding:
    tokenizer = whisper.tokenizer
    texts = tokenizer.batch_decode([[token] for token in range(tokenizer.eos_token_id)])
    members: dict[str, list[int]] = {"": [tokenizer.eos_token_id]}
    for token, text in enumerate(texts):
        letters = text.removeprefix(" ").replace("'", "")
        if text in _ENDINGS:
            members[""].append(token)
        elif letters.isalpha() or text == "'":
            members.setdefault(text.lower(), []).append(token)
    class_of = [len(members)] * whisper.network.config.vocab_size
    for number, tokens in enumerate(members.values()):
        for token in tokens:
            class_of[token] = number
    dropped = torch.tensor(class_of, device=DEVICE) == len(members)
    return _Folding(class_of, list(members), list(members.values()), dropped)


@lru_cache(maxsize=1 << 14)
def _spelt(whisper: Whisper, word: str, is_first: bool) -> list[int]:
    """A word's tokens. It gets a capital where that takes fewer of them, as it does for names."""
    plain, capital = (
        whisper.tokenizer.encode(f" {form}", add_special_tokens=False)
        for form in (word, word[:1].upper() + word[1:])
    )
    needs_capital = is_first or word.partition("'")[0] == "i"
    return capital if needs_capital or len(capital) < len(plain) else plain


class _Prediction(NamedTuple):
    """What the decoder expects after one node of its tree."""

    normalizer: float
    """The log of the sum of the exponentials of the logits that are kept."""
    choices: list[tuple[int, float]]
    """The likeliest token of each of the likeliest classes, with the class's log probability."""


@dataclass(eq=False)
class _Utterance:
    tree: TokenTree
    root: int
    predictions: dict[int, _Prediction]


class Judge:
    """Scores and proposes sentences for a few utterances. Each call serves them all at once."""

    def __init__(self, whisper: Whisper, trees: list[TokenTree]) -> None:
        self._whisper, self._folding = whisper, _folding(whisper)
        self._utterances = [_Utterance(tree, tree.add(whisper.opening), {}) for tree in trees]

    def __len__(self) -> int:
        return len(self._utterances)

    def log_probabilities(self, sentences: Sequence[Sequence[Sentence]]) -> list[list[float]]:
        """Of each utterance's sentences, with their ends."""
        with inference():
            paths = [
                [self._path(utterance, sentence) for sentence in asked]
                for utterance, asked in zip(self._utterances, sentences, strict=True)
            ]
            self._predict()
            found = []
            for utterance, own in zip(self._utterances, paths, strict=True):
                logs = self._logs(utterance, list({step for path in own for step in path}))
                found.append([sum(logs[step] for step in path) for path in own])
            return found

    def next_words(self, index: int, sentence: Sentence) -> Iterator[tuple[int, str, float]]:
        """The places in a sentence that has been scored, with other words that could stand there.

        Each word has its log probability. Only the first token of a word is known, so some are
        the beginnings of words.
        """
        utterance = self._utterances[index]
        for place in range(len(sentence) + 1):
            node, _ = self._path(utterance, sentence[:place])[-1]
            for token, log in utterance.predictions[node].choices:
                if (piece := self._folding.pieces[self._folding.class_of[token]]).startswith(" "):
                    yield place, piece[1:], log

    def propose(
        self, width: int, samples: Sequence[int], fewest_words: Sequence[int]
    ) -> list[list[Sentence]]:
        """Each utterance's likeliest sentences, by a beam search of this width.

        `samples` are the utterances' lengths, which limit those of the sentences. A full stop
        may come in the middle of an utterance, so none counts as its end before `fewest_words`.
        """
        limits = [most_tokens(count) for count in samples]
        class_of, pieces = self._folding.class_of, self._folding.pieces
        beams = [[(0.0, utterance.root, "")] for utterance in self._utterances]
        ended: list[list[tuple[float, str]]] = [[] for _ in beams]
        for step in range(max(limits) + 1):
            with inference():
                self._predict()
            for i, utterance in enumerate(self._utterances):
                grown = [
                    (total + log, node, token, text)
                    for total, node, text in beams[i]
                    for token, log in utterance.predictions[node].choices
                    if class_of[token] or text.count(" ") >= fewest_words[i]
                ]
                beams[i] = []
                for total, node, token, text in sorted(grown, reverse=True)[:width]:
                    if class_of[token] == 0:
                        ended[i].append((total, text))
                    elif step < limits[i] and sum(t > total for t, _ in ended[i]) < width:
                        after = utterance.tree.add([token], node)
                        beams[i].append((total, after, text + pieces[class_of[token]]))
            if not any(beams):
                break
        return [[tuple(text.split()) for _, text in sorted(own)[::-1][:width]] for own in ended]

    def _path(self, utterance: _Utterance, sentence: Sentence) -> list[tuple[int, int]]:
        """Each node on the way through the sentence, with the token that follows it."""
        spelt = (_spelt(self._whisper, word, i == 0) for i, word in enumerate(sentence))
        tokens = [token for word in spelt for token in word]
        node, path = utterance.root, []
        for token in tokens[:MOST_TOKENS]:
            path.append((node, token))
            node = utterance.tree.add([token], node)
        return [*path, (node, self._folding.members[0][0])]

    def _predict(self) -> None:
        """Run the decoder on all new nodes."""
        self._whisper.advance([utterance.tree for utterance in self._utterances])
        new = [
            (utterance, node)
            for utterance in self._utterances
            for node in range(
                utterance.root + len(utterance.predictions), len(utterance.tree.nodes)
            )
        ]
        for first in range(0, len(new), 256):
            part = new[first : first + 256]
            logits = self._whisper.logits([utterance.tree.states[node] for utterance, node in part])
            normalizers = logits.masked_fill_(self._folding.dropped, -torch.inf).logsumexp(dim=1)
            best, tokens = logits.topk(2 * _CHOICES)
            rows = normalizers.tolist(), tokens.tolist(), (best - normalizers[:, None]).exp()
            for (utterance, node), normalizer, row, shares in zip(part, *rows, strict=True):
                utterance.predictions[node] = _Prediction(normalizer, self._choices(row, shares))

    def _choices(self, tokens: list[int], probabilities: Tensor) -> list[tuple[int, float]]:
        classes: dict[int, tuple[int, float]] = {}
        for token, probability in zip(tokens, probabilities.tolist(), strict=True):
            likeliest, total = classes.get(self._folding.class_of[token], (token, 0.0))
            classes[self._folding.class_of[token]] = likeliest, total + probability
        ranked = sorted(classes.values(), key=lambda choice: -choice[1])[:_CHOICES]
        return [(token, math.log(total + _LEAST_PROBABILITY)) for token, total in ranked]

    def _logs(
        self, utterance: _Utterance, steps: list[tuple[int, int]]
    ) -> dict[tuple[int, int], float]:
        """The log probability of each token's class after its node."""
        if not steps:
            return {}
        class_of, members = self._folding.class_of, self._folding.members
        # A word of the user's may hold a token that is dropped. It then stands for itself.
        alike = [members[c] if (c := class_of[t]) < len(members) else [t] for _, t in steps]
        owners = torch.tensor([i for i, tokens in enumerate(alike) for _ in tokens], device=DEVICE)
        weights = self._whisper.network.proj_out.weight[[t for tokens in alike for t in tokens]]
        states = torch.stack([utterance.tree.states[node] for node, _ in steps]).float()
        normalizers = states.new_tensor([utterance.predictions[n].normalizer for n, _ in steps])
        shares = ((weights.float() * states[owners]).sum(dim=1) - normalizers[owners]).exp()
        totals = torch.zeros_like(normalizers).index_add_(0, owners, shares)
        logs = (totals + _LEAST_PROBABILITY).log().clamp(max=0)
        return dict(zip(steps, logs.tolist(), strict=True))


def judges(whisper: Whisper, waveforms: Sequence[Floats], warps: Sequence[Warp]) -> Iterator[Judge]:
    """A judge for each batch of one speaker's utterances, which are at 16 kHz and within 30 s."""
    borrows = whisper.settings.padding == "borrowed"
    batches = whisper.listen(waveforms, warps, borrows_padding=borrows)
    while True:
        with inference():
            trees = next(batches, None)
        if trees is None:
            return
        yield Judge(whisper, trees)

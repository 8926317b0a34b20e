"""Pretrained recognisers as they come: Whisper and CTC models, both decoded greedily."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import torch

from vtlnkit.arrays import Floats
from vtlnkit.frontend.warps import Warp
from vtlnkit.frontend.whisper import SAMPLE_RATE
from vtlnkit.neural.encoders import resampled_by_warp
from vtlnkit.neural.hub import Pretrained
from vtlnkit.neural.listening import Whisper, most_tokens
from vtlnkit.neural.runtime import DEVICE, inference, loaded
from vtlnkit.neural.settings import PretrainedSettings
from vtlnkit.neural.whisper import TokenTree

# OpenAI's own test of silence: the model says so, and is unsure of what it then writes.
_NO_SPEECH_PROBABILITY, _UNSURE_LOG_PROBABILITY = 0.6, -1.0
_SHORTEST_SAMPLES = SAMPLE_RATE // 10


class Heard(NamedTuple):
    words: list[str]
    """As the model wrote them, with capitals, digits and punctuation."""
    times: list[tuple[float, float]] | None
    """Each word's start and end in seconds, if the model tells them."""
    log_probability: float
    is_cut_off: bool = False
    """Whether it would have gone on writing."""


def transcribe(
    model: Pretrained,
    settings: PretrainedSettings,
    waveforms: Sequence[Floats],
    warps: Sequence[Warp],
) -> list[Heard]:
    """The waveforms are at 16 kHz, and at most 30 s long."""
    if model.kind == "ctc":
        return [_by_ctc(model, settings, *pair) for pair in zip(waveforms, warps, strict=True)]
    whisper, heard = Whisper(model, settings), list[Heard]()
    batches = whisper.listen(waveforms, warps, borrows_padding=settings.padding == "borrowed")
    while len(heard) < len(waveforms):
        with inference():
            trees = next(batches)
            limits = [most_tokens(len(x)) for x in waveforms[len(heard) :][: len(trees)]]
            heard += _greedy(whisper, trees, limits)
    return heard


def _greedy(whisper: Whisper, trees: list[TokenTree], limits: list[int]) -> Iterator[Heard]:
    tokenizer, rules = whisper.tokenizer, whisper.network.generation_config
    end, opening = tokenizer.eos_token_id, whisper.opening
    nodes, totals = [tree.add(opening) for tree in trees], [0.0] * len(trees)
    written: list[list[int]] = [[] for _ in trees]
    writing, ended = list(range(len(trees))), set()
    while writing:
        whisper.advance(trees)
        logits = whisper.logits([trees[i].states[nodes[i]] for i in writing])
        logits[:, end + 1 :] = logits[:, list(rules.suppress_tokens or ())] = -torch.inf
        if not written[writing[0]]:
            logits[:, list(rules.begin_suppress_tokens or ())] = -torch.inf
        logs, best = logits.log_softmax(dim=1).max(dim=1)
        for i, log, token in zip(writing, logs.tolist(), best.tolist(), strict=True):
            totals[i] += log
            if token == end:
                ended.add(i)
            else:
                written[i].append(token)
                nodes[i] = trees[i].add([token], nodes[i])
        writing = [i for i in writing if i not in ended and len(written[i]) < limits[i]]
    # In every vocabulary, the token for "no speech" comes just before that for "no times".
    silent = whisper.logits([tree.states[0] for tree in trees]).softmax(dim=1)[:, opening[-1] - 1]
    for i, (tokens, total) in enumerate(zip(written, totals, strict=True)):
        is_unsure = total / (len(tokens) + 1) < _UNSURE_LOG_PROBABILITY
        is_silent = is_unsure and silent[i] > _NO_SPEECH_PROBABILITY
        words = [] if is_silent else tokenizer.decode(tokens).split()
        yield Heard(words, None, total, i not in ended)


def _by_ctc(model: Pretrained, settings: PretrainedSettings, samples: Floats, warp: Warp) -> Heard:
    if len(samples) < _SHORTEST_SAMPLES:
        return Heard([], [], 0.0)
    network = loaded(model, "AutoModelForCTC", settings.precision)
    extractor, tokenizer = loaded(model, "AutoFeatureExtractor"), loaded(model, "AutoTokenizer")
    given = extractor(
        resampled_by_warp(samples, warp, extractor.sampling_rate),
        sampling_rate=extractor.sampling_rate,
        return_tensors="pt",
    )
    with inference():
        logits = network(**given.to(DEVICE, network.dtype)).logits[0].float()
        logs, tokens = logits.log_softmax(dim=1).max(dim=1)
    found = tokenizer.decode(tokens.tolist(), output_word_offsets=True)
    total, step = float(logs.sum()), len(samples) / SAMPLE_RATE / len(tokens)
    if not (words := getattr(found, "word_offsets", None)):
        return Heard(getattr(found, "text", found).split(), None, total)
    times = [(word["start_offset"] * step, word["end_offset"] * step) for word in words]
    return Heard([word["word"] for word in words], times, total)

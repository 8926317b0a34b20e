"""Whisper, made ready for its decoder to be asked about a speaker's utterances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from vtlnkit.arrays import Floats
from vtlnkit.errors import UserError
from vtlnkit.frontend.warps import Warp
from vtlnkit.frontend.whisper import SAMPLE_RATE, log_mel, power_spectra
from vtlnkit.neural import whisper
from vtlnkit.neural.hub import Pretrained
from vtlnkit.neural.runtime import loaded
from vtlnkit.neural.settings import PretrainedSettings
from vtlnkit.neural.whisper import WINDOW_FRAMES, Memory, TokenTree

TYPICAL_PEAK = 1.2
"""The largest feature of speech that was recorded at an ordinary level."""
MOST_TOKENS = 440
"""The decoder has 448 positions, of which the opening takes a few."""

_MOST_TOKENS_A_SECOND, _SPARE_TOKENS = 12, 12
# Each utterance's keys and values take 55 MB in whisper-small, at two bytes for a number.
_BATCH = 8
_OWN_PADDING_FRAMES = 20


def most_tokens(samples: int) -> int:
    """No one says more tokens in so many samples, so a longer answer is a loop."""
    return min(_SPARE_TOKENS + _MOST_TOKENS_A_SECOND * samples // SAMPLE_RATE, MOST_TOKENS)


def at_typical_level(features: Floats) -> Floats:
    """The features that the utterance would have had, if its gain were ordinary."""
    return features - features.max() + np.float32(TYPICAL_PEAK)


@dataclass(frozen=True)
class Whisper:
    model: Pretrained
    settings: PretrainedSettings

    @property
    def network(self) -> Any:
        return loaded(self.model, "WhisperForConditionalGeneration", self.settings.precision)

    @property
    def tokenizer(self) -> Any:
        return loaded(self.model, "AutoTokenizer")

    @cached_property
    def opening(self) -> list[int]:
        """The tokens that ask for a transcript in the settings' language, without times."""
        vocabulary, language = self.tokenizer.get_vocab(), self.settings.language
        is_multilingual = getattr(self.network.generation_config, "is_multilingual", True)
        task = [f"<|{language}|>", "<|transcribe|>"] if is_multilingual else []
        names = ["<|startoftranscript|>", *task, "<|notimestamps|>"]
        if not vocabulary.keys() >= {*names} or not (is_multilingual or language == "en"):
            raise UserError(
                f"{self.model.name}: does not know the language `{language}`. Give a code of two "
                "letters, such as en or de, and a multilingual model for any but English."
            )
        return [vocabulary[name] for name in names]

    def logits(self, states: Sequence[Tensor]) -> Tensor:
        """(states, tokens), float32: how well each token would follow."""
        return self.network.proj_out(torch.stack(list(states))).float()

    def advance(self, trees: Sequence[TokenTree]) -> None:
        whisper.advance(self.network.model.decoder, trees)

    def listen(
        self, waveforms: Sequence[Floats], warps: Sequence[Warp], *, borrows_padding: bool
    ) -> Iterator[list[TokenTree]]:
        """An empty tree for each waveform, in batches. They are at 16 kHz and at most 30 s long.

        Whisper was trained on windows of 30 s, and keeps some of what it has heard in the padding,
        so its decoder fails without. With `borrows_padding`, only the first utterance is padded,
        and the others attend to that one's padding, which is five times faster for sentences.
        """
        encoder, filters = self.network.model.encoder, self.network.config.num_mel_bins
        last = [len(encoder.layers)]

        def features(index: int, frames: int) -> Floats:
            samples = np.pad(waveforms[index], (0, 400))
            found = log_mel(power_spectra(samples), filters, warps[index])[:WINDOW_FRAMES]
            found = at_typical_level(found) if borrows_padding else found
            return whisper.padded(found, min(len(found) + frames, WINDOW_FRAMES))

        def in_full(index: int, keep: Memory | None = None) -> Memory:
            (heard,) = whisper.encode(encoder, [features(index, WINDOW_FRAMES)], last, keep=keep)
            return self._for_decoder(heard[:, 0])

        padding: Memory = []
        if borrows_padding and waveforms:
            # The shortest utterance has the most padding to lend, and none of it covers speech.
            lender = min(range(len(waveforms)), key=lambda index: len(waveforms[index]))
            lent = in_full(lender, padding)
        for first in range(0, len(waveforms), _BATCH):
            batch = range(first, min(first + _BATCH, len(waveforms)))
            if not borrows_padding:
                yield [TokenTree(in_full(index)) for index in batch]
                continue
            short = [features(index, _OWN_PADDING_FRAMES) for index in batch]
            own = whisper.encode(encoder, short, last, padding=whisper.Padding(padding))
            yield [
                TokenTree([whisper.completed(*layer, len(heard)) for layer in layers])
                for heard in own
                for layers in [zip(self._for_decoder(heard[:, 0]), lent, strict=True)]
            ]

    def _for_decoder(self, heard: Tensor) -> Memory:
        """The keys and values that the decoder's layers make of the encoder's output."""
        memories = (
            whisper.keys_and_values(layer.encoder_attn, heard, [len(heard)])[0]
            for layer in self.network.model.decoder.layers
        )
        return [(keys.contiguous(), values.contiguous()) for keys, values in memories]

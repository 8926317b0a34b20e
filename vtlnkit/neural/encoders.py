"""What a hybrid's own network reads: Whisper's filterbank, or a pretrained encoder's layers.

Every encoder gives one row for each 20 ms, standardised over the speaker. The rows are kept as
bytes, because a stage stores them for the whole training set.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import layer_norm

from vtlnkit.arrays import Floats
from vtlnkit.frontend.warps import NO_WARP, Warp
from vtlnkit.frontend.whisper import (
    DYNAMIC_RANGE,
    FRAME_SHIFT,
    SAMPLE_RATE,
    log_mel,
    power_spectra,
)
from vtlnkit.neural import whisper
from vtlnkit.neural.hub import Pretrained
from vtlnkit.neural.listening import TYPICAL_PEAK, at_typical_level
from vtlnkit.neural.runtime import DEVICE, inference, loaded
from vtlnkit.neural.settings import Precision

Encoded = NDArray[np.int8]
"""(rows, size), in units of one `STEPS_PER_DEVIATION`th of a standard deviation."""
STEPS_PER_DEVIATION = 24
ROW_SAMPLES = 2 * FRAME_SHIFT

_FILTERS = 80
# A longer utterance is encoded in stretches of this many rows, with some more on either side.
_STRETCH_ROWS, _CONTEXT_ROWS = 1200, 100
_BATCH_ROWS = 1200
_PADDING_FRAMES = 10
# The moments of this many rows, two minutes, stand for the speaker's. That bounds the memory.
_ROWS_FOR_MOMENTS = 6000
_ENOUGH_ROWS = 1000
_LEAST_DEVIATION = 1e-3


def resampled_by_warp(samples: Floats, warp: Warp, rate: int = SAMPLE_RATE) -> Floats:
    """A model of the waveform has no filterbank, so its audio is played `alpha` times as fast."""
    if warp.alpha * SAMPLE_RATE == rate:
        return samples
    import soxr

    return soxr.resample(samples, SAMPLE_RATE * warp.alpha, rate)


@dataclass(frozen=True)
class Encoder:
    model: Pretrained | None
    """None gives two frames of the filterbank for a row."""
    layers: tuple[int, ...]
    """Whose outputs are joined, counted from 1. Speech never reaches those above the last."""
    precision: Precision
    prior: Floats | None = None
    """(2, size): a typical training speaker's `moments`. They make up for speech that is too short
    to give its own, whose mean would erase its few sounds."""

    def moments(self, waveforms: Sequence[Floats]) -> Floats:
        """(2, size): the mean and the variance of one speaker's rows."""
        warps = [NO_WARP] * len(waveforms)
        rows = torch.cat(list(self._stretches(waveforms, warps, _row_counts(waveforms)))).float()
        return torch.stack([rows.mean(dim=0), rows.var(dim=0, correction=0)]).cpu().numpy()

    def encode(self, waveforms: Sequence[Floats], warps: Sequence[Warp]) -> list[Encoded]:
        """One speaker's utterances, at 16 kHz. Row t begins with the frame around sample 320 t."""
        counts = _row_counts(waveforms)
        stretches, first = self._stretches(waveforms, warps, counts), list[Tensor]()
        while sum(map(len, first)) < _ROWS_FOR_MOMENTS and (more := [*islice(stretches, 1)]):
            first += more
        sample = torch.cat(first).float()
        mean, variance = sample.mean(dim=0), sample.var(dim=0, correction=0)
        if self.prior is not None and (lacking := 1 - len(sample) / _ENOUGH_ROWS) > 0:
            usual = torch.tensor(self.prior).to(sample)
            mean, variance = mean.lerp(usual[0], lacking), variance.lerp(usual[1], lacking)
        scale = STEPS_PER_DEVIATION / variance.sqrt().clamp(min=_LEAST_DEVIATION)
        rows, filled = np.empty((sum(counts), len(mean)), np.int8), 0
        for part in (first, stretches):
            for stretch in part:
                steps = ((stretch.float() - mean) * scale).round().clamp(-127, 127)
                rows[filled : filled + len(steps)] = steps.to(torch.int8).cpu().numpy()
                filled += len(steps)
        return np.split(rows, np.cumsum(counts)[:-1])

    def _stretches(
        self, waveforms: Sequence[Floats], warps: Sequence[Warp], counts: list[int]
    ) -> Iterator[Tensor]:
        """The rows of all the utterances in order, before they are standardised."""
        batch: list[tuple[Floats, Warp, slice]] = []
        for samples, warp, count in zip(waveforms, warps, counts, strict=True):
            for start in range(0, count, _STRETCH_ROWS):
                stop = min(start + _STRETCH_ROWS, count)
                low, high = max(0, start - _CONTEXT_ROWS), min(stop + _CONTEXT_ROWS, count)
                heard = samples[low * ROW_SAMPLES : high * ROW_SAMPLES]
                heard = np.pad(heard, (0, (high - low) * ROW_SAMPLES - len(heard)))
                batch.append((heard, warp, slice(start - low, stop - low)))
                if sum(len(heard) for heard, _, _ in batch) >= _BATCH_ROWS * ROW_SAMPLES:
                    yield from self._batch(batch)
                    batch = []
        yield from self._batch(batch) if batch else ()

    def _batch(self, batch: list[tuple[Floats, Warp, slice]]) -> list[Tensor]:
        def features(filters: int) -> list[Floats]:
            return [at_typical_level(log_mel(power_spectra(x), filters, w)) for x, w, _ in batch]

        with inference():
            if self.model is None:
                rows = [torch.from_numpy(x).reshape(-1, 2 * _FILTERS) for x in features(_FILTERS)]
            elif self.model.kind == "whisper":
                network = loaded(self.model, "WhisperForConditionalGeneration", self.precision)
                given = features(network.config.num_mel_bins)
                given = [whisper.padded(x, len(x) + _PADDING_FRAMES) for x in given]
                padding = _padding(encoder := network.model.encoder)
                rows = whisper.encode(encoder, given, self.layers, padding=padding)
                # The few rows that still become attention sinks must not set the variance.
                rows = [layer_norm(x, x.shape[-1:]) for x in rows]
            else:
                rows = [self._of_waveform(self.model, x, warp) for x, warp, _ in batch]
            return [found[kept].flatten(1) for found, (_, _, kept) in zip(rows, batch, strict=True)]

    def _of_waveform(self, model: Pretrained, samples: Floats, warp: Warp) -> Tensor:
        """By a model of the wav2vec2 family."""
        network = loaded(model, "AutoModel", self.precision)
        played = resampled_by_warp(np.pad(samples, (0, 2 * ROW_SAMPLES)), warp)
        given = loaded(model, "AutoFeatureExtractor")(
            played, sampling_rate=SAMPLE_RATE, return_tensors="pt"
        )
        states = network(**given.to(DEVICE, network.dtype), output_hidden_states=True).hidden_states
        joined = torch.cat([states[number][0] for number in self.layers], dim=1)
        # Its rows are spread evenly over the audio as it was played, whatever their rate.
        spacing = len(joined) / (len(samples) // ROW_SAMPLES + 1)
        places = torch.arange(len(samples) // ROW_SAMPLES) * spacing
        return joined[places.round().long().clamp(max=len(joined) - 1)]


@lru_cache(maxsize=2)
def _padding(encoder: Any) -> whisper.Padding:
    return whisper.silent_padding(encoder, TYPICAL_PEAK - DYNAMIC_RANGE)


def _row_counts(waveforms: Sequence[Floats]) -> list[int]:
    return [max(1, -(-len(samples) // ROW_SAMPLES)) for samples in waveforms]

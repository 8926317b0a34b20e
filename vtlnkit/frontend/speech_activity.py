"""Where a recording has speech, judged by its level alone."""

import numpy as np

from vtlnkit.arrays import Floats

# Programs that write silence in 16 bits often dither it by one step each way.
_DITHER_RANGE = 2.5 / 32768
_BLOCK_SECONDS = 0.02
_NOISE_PERCENTILE, _SPEECH_PERCENTILE = 5, 99
# The threshold lies this share of the way from the noise up to the speech. It is low, because a
# noise that is kept costs the user a moment, and a quiet speaker who is dropped is lost.
_THRESHOLD_SHARE = 0.25
_LEAST_CONTRAST_DB, _MOST_CONTRAST_DB = 6.0, 55.0
_SHORTEST_PAUSE_SECONDS, _SHORTEST_SPEECH_SECONDS, _MARGIN_SECONDS = 0.5, 0.1, 0.2


def is_digital_silence(waveform: Floats) -> bool:
    """Whether `waveform` (samples,), in [-1, 1], holds no sound, not even that of a room.

    Mean normalisation raises such a signal to the level of speech, and a search then finds words.
    """
    return not len(waveform) or float(np.ptp(waveform)) <= _DITHER_RANGE


def speech_spans(waveform: Floats, sample_rate: int) -> list[tuple[int, int]]:
    """The first sample of each stretch between pauses, and the one after its last.

    A pause lasts half a second or more, and each stretch keeps a little of the pauses around it.
    A recording whose level hardly varies is one stretch.
    """
    if is_digital_silence(waveform):
        return []
    block = round(_BLOCK_SECONDS * sample_rate)
    if len(waveform) < block:
        return [(0, len(waveform))]
    level = _levels(waveform, block)
    noise, speech = np.percentile(level, [_NOISE_PERCENTILE, _SPEECH_PERCENTILE])
    if speech - noise < _LEAST_CONTRAST_DB:
        return [(0, len(waveform))]
    contrast = min(speech - noise, _MOST_CONTRAST_DB)
    is_loud = level > speech - (1 - _THRESHOLD_SHARE) * contrast
    edges = np.flatnonzero(np.diff(is_loud, prepend=False, append=False)) * block
    spans: list[list[int]] = []
    for first, stop in edges.reshape(-1, 2).tolist():
        if spans and first - spans[-1][1] < _SHORTEST_PAUSE_SECONDS * sample_rate:
            spans[-1][1] = stop
        else:
            spans.append([first, stop])
    margin = round(_MARGIN_SECONDS * sample_rate)
    return [
        (max(first - margin, 0), min(stop + margin, len(waveform)))
        for first, stop in spans
        if stop - first >= _SHORTEST_SPEECH_SECONDS * sample_rate
    ]


def _levels(waveform: Floats, block: int) -> Floats:
    """(blocks,): the level in dB of each `block` samples, after a first difference.

    The difference takes out hum and rumble, and lifts weak fricatives above the noise.
    """
    blocks = waveform[: len(waveform) // block * block].reshape(-1, block)
    # Working in parts keeps the temporary arrays of a long recording small.
    parts = np.array_split(blocks, len(blocks) // 10_000 + 1)
    power = np.concatenate([np.diff(part, axis=1).var(axis=1) for part in parts])
    return 10 * np.log10(power + 1e-12)

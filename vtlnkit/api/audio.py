"""Audio as a caller gives it: files and arrays."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtlnkit.api.arguments import PathLike, as_path, wrong_type
from vtlnkit.arrays import Floats
from vtlnkit.corpus.audio import probe_audio, read_audio_file
from vtlnkit.corpus.limits import LONGEST_UTTERANCE_SECONDS
from vtlnkit.corpus.plausibility import audio_warnings
from vtlnkit.errors import Problems
from vtlnkit.unused import warn_caller

Audio = PathLike | NDArray[Any]

_RATES = (1000, 768_000)
_MOST_CHANNELS = 64
_LOUDEST_OVERSHOOT = 16.0


@dataclass(frozen=True)
class Recording:
    """Checked audio. A file is only read when its samples are asked for."""

    source: Path | Floats
    rate: float

    def samples(self, rate: int) -> Floats:
        if isinstance(self.source, Path):
            return read_audio_file(self.source, rate)
        if self.rate == rate:
            return self.source
        import soxr

        return np.clip(soxr.resample(self.source, self.rate, rate), -1.0, 1.0)


def is_single(audio: object) -> bool:
    return isinstance(audio, str | os.PathLike | np.ndarray)


def listed(audio: Any) -> list[Any]:
    # A set has no order to return results in, and a dict would give its keys.
    if not is_single(audio) and not isinstance(audio, list | tuple):
        raise wrong_type("audio", audio, "a path, a NumPy array or a list of them")
    return [audio] if is_single(audio) else list(audio)


def recordings(audio: Sequence[object], sample_rate: object) -> list[Recording]:
    for item in audio:
        if not is_single(item):
            raise TypeError(
                f"`audio` holds a {type(item).__name__}. Give paths or NumPy arrays, and an "
                "array's rate as `sample_rate`."
            )
    if audio and sample_rate is not None and not any(isinstance(x, np.ndarray) for x in audio):
        raise ValueError("`sample_rate` is for arrays. A file states its own, so leave it out.")
    problems, found, files = Problems(), [], {}
    for item in audio:
        if isinstance(item, np.ndarray):
            rate = _checked_rate(sample_rate)
            found.append(Recording(_mono(item, rate), rate))
            continue
        with problems.collect():
            path = as_path("audio", item)
            files[path] = probe_audio(path)
            found.append(Recording(path, files[path].sample_rate))
    problems.raise_if_any()
    for warning in audio_warnings(files):
        warn_caller(warning)
    return found


def by_speaker(
    audio: object, sample_rate: object, *, same_speaker: bool, front_end_rate: int
) -> list[list[Recording]]:
    found = recordings(listed(audio), sample_rate)
    _warn_if_narrow(found, front_end_rate)
    return [found] if same_speaker and found else [[recording] for recording in found]


def _warn_if_narrow(found: Iterable[Recording], rate: int) -> None:
    if (lowest := min((recording.rate for recording in found), default=rate)) < rate:
        warn_caller(
            f"Some audio is at {lowest:g} Hz, so the top of the band is empty at the front end's "
            f"{rate} Hz. Use a front end or a system for the audio's rate."
        )


def _checked_rate(given: object) -> float:
    if given is None:
        raise TypeError("An array needs its `sample_rate`, in Hz.")
    if not isinstance(given, Real):
        raise wrong_type("sample_rate", given, "a number")
    rate, (low, high) = float(given), _RATES
    if not (low <= rate <= high and rate.is_integer()):
        raise ValueError(f"`sample_rate` is {given}. Give whole Hz, from {low:,} to {high:,}.")
    return rate


def _mono(array: NDArray[Any], rate: float) -> Floats:
    if array.ndim not in (1, 2) or not array.size:
        raise ValueError(
            f"`audio` has the shape {array.shape}. Give (samples,) or (samples, channels), "
            "with at least one sample."
        )
    channels = np.asarray(array).reshape(len(array), -1)
    if channels.shape[1] > min(_MOST_CHANNELS, len(channels)):
        raise ValueError(
            f"`audio` has the shape {array.shape}, which is read as (samples, channels). "
            "Transpose it, or give several recordings as a list."
        )
    if len(channels) > LONGEST_UTTERANCE_SECONDS * rate:
        raise ValueError(
            f"`audio` lasts {len(channels) / rate:,.0f} s, and the limit is "
            f"{LONGEST_UTTERANCE_SECONDS:,} s. Cut it into utterances."
        )
    return _unit_scale(channels).mean(axis=1)


def _unit_scale(samples: NDArray[Any]) -> Floats:
    kind, size = samples.dtype.kind, samples.dtype.itemsize
    if kind == "i" and size in (2, 4):
        return samples.astype(np.float32) / np.float32(2 ** (8 * size - 1))
    if kind != "f":
        raise TypeError(f"`audio` is of {samples.dtype}. Give floats, int16 or int32.")
    peak = float(np.abs(samples).max())
    if not np.isfinite(peak):
        raise ValueError("`audio` has samples that are NaN or infinite.")
    if peak > _LOUDEST_OVERSHOOT:
        raise ValueError(
            f"`audio` reaches {peak:g}, but floats have a full scale of 1. "
            "If these are 16-bit values, divide them by 32768."
        )
    return samples.astype(np.float32) / np.float32(max(peak, 1.0))

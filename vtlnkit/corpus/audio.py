"""The one audio reader. Formats are told apart by content, never by the file's name."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.corpus.folders import audio_below
from vtlnkit.corpus.headers import check_header
from vtlnkit.corpus.limits import LONGEST_UTTERANCE_SECONDS
from vtlnkit.corpus.shorten import shorten_as_wav
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import Problems, UserError

# Segment times are often rounded up past the end of the file. Kaldi allows the same.
_MOST_OVERSHOOT_SECONDS = 0.5
_INT16_SCALE = 32768.0
_LOUDEST_UNIT_SCALE_PEAK = 16.0


@dataclass(frozen=True)
class AudioInfo:
    sample_rate: int
    frames: int
    """Samples in each channel."""
    channels: int


def probe_audio(path: Path, raw_rate: int | None = None) -> AudioInfo:
    """Check that the file is whole audio, without decoding all of it."""
    with _opened(path) as sound:
        # A compressed stream that was cut short only shows it when its end is decoded.
        sound.seek(sound.frames - 1)
        if len(sound.read(1)) != 1:
            raise _truncated(path)
        return AudioInfo(sound.samplerate, sound.frames, sound.channels)


def frame_span(utterance: Utterance, info: AudioInfo) -> tuple[int, int]:
    """The utterance's first frame and the one after its last. Checks its times and channel."""
    about = f"{utterance.path}: utterance {utterance.id}"
    if utterance.channel is not None and not 0 <= utterance.channel < info.channels:
        raise UserError(
            f"{about} asks for channel {utterance.channel} (counted from 0), but the file has "
            f"{info.channels}. Correct the channel."
        )
    seconds = info.frames / info.sample_rate
    end = seconds if utterance.end is None else utterance.end
    first = round(min(utterance.start, seconds) * info.sample_rate)
    stop = round(min(end, seconds) * info.sample_rate)
    if not 0 <= first < stop or end > seconds + _MOST_OVERSHOOT_SECONDS:
        raise UserError(
            f"{about} runs from {utterance.start:g} to {end:g} s, but the file lasts "
            f"{seconds:g} s. Correct the times, which are in seconds."
        )
    if stop - first > LONGEST_UTTERANCE_SECONDS * info.sample_rate:
        raise UserError(
            f"{about} lasts {(stop - first) / info.sample_rate:,.0f} s, and the limit is "
            f"{LONGEST_UTTERANCE_SECONDS:,} s. Cut the file, or list its segments in the corpus."
        )
    return first, stop


def read_audio(utterance: Utterance, sample_rate: int, *, speed: float = 1.0) -> Floats:
    """The utterance as (samples,) float32 in [-1, 1] at `sample_rate` Hz.

    At `speed` 1.2 it is played 1.2 times faster, so every frequency is 1.2 times higher.
    """
    with _opened(utterance.path) as sound:
        info = AudioInfo(sound.samplerate, sound.frames, sound.channels)
        first, stop = frame_span(utterance, info)
        sound.seek(first)
        channels = sound.read(stop - first, dtype="float32", always_2d=True)
    if len(channels) < stop - first:
        raise _truncated(utterance.path)
    if utterance.channel is not None:
        channels = channels[:, [utterance.channel]]
    if not np.isfinite(channels).all():
        raise UserError(
            f"{utterance.path}: some samples are NaN or infinite. Export the audio again."
        )
    samples = _within_unit_range(channels).mean(axis=1)
    if info.sample_rate * speed != sample_rate:
        import soxr

        samples = soxr.resample(samples, info.sample_rate * speed, sample_rate)
    return np.clip(samples, -1.0, 1.0)


def read_audio_file(path: Path, sample_rate: int) -> Floats:
    """As `read_audio`, for the whole of a file that belongs to no corpus."""
    return read_audio(Utterance(path.stem, "", path), sample_rate)


def find_audio(paths: Iterable[Path]) -> list[Path]:
    """The named files, and the audio files at any depth of the named folders, each once."""
    problems = Problems()
    found: list[Path] = []
    for path in paths:
        if not path.exists():
            problems.add(f"{path}: no such file or folder. Check the path.")
        elif path.is_dir():
            below = sorted(audio_below(path))
            if not below:
                problems.add(f"{path}: no audio files in this folder. Check the path.")
            found += below
        elif not path.name.startswith("._"):
            found.append(path)
    problems.raise_if_any()
    return list(dict.fromkeys(path.absolute() for path in found))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """A `soundfile.SoundFile` with samples in it. Errors while it is open become UserErrors."""
    import soundfile

    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise UserError(f"{path}: this is a folder or a device. Name an audio file.")
        is_shorten = check_header(path, status.st_size) == "shorten"
        # As bytes, a name that is not valid UTF-8 still opens.
        name = os.fsencode(path) if os.name == "posix" else path
        with soundfile.SoundFile(shorten_as_wav(path) if is_shorten else name) as sound:
            if sound.frames == 0:
                raise UserError(f"{path}: the audio has no samples. Replace it or leave it out.")
            yield sound
    except FileNotFoundError:
        raise UserError(f"{path}: no such audio file. Check the path.") from None
    except OSError as error:
        raise UserError(
            f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None
    except soundfile.LibsndfileError as error:
        raise UserError(
            f"{path}: damaged, truncated or not audio ({error.error_string.rstrip('.')}). "
            "Copy it again, or convert it to WAV or FLAC."
        ) from None


def _truncated(path: Path) -> UserError:
    return UserError(f"{path}: truncated; the audio ends before its header says. Copy it again.")


def _within_unit_range(samples: Floats) -> Floats:
    """Float files can exceed full scale, or hold 16-bit values. Clipping would distort them."""
    peak = float(np.abs(samples).max())
    if peak <= 1.0:
        return samples
    return samples / (max(peak, _INT16_SCALE) if peak > _LOUDEST_UNIT_SCALE_PEAK else peak)

"""The one audio reader. Formats are told apart by content, never by the file's name."""

import errno
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.corpus import decoding
from vtlnkit.corpus.folders import RAW_SUFFIXES, audio_below
from vtlnkit.corpus.headers import Header, MendedFile, read_header
from vtlnkit.corpus.limits import LONGEST_RECORDING_SECONDS, LONGEST_UTTERANCE_SECONDS
from vtlnkit.corpus.messages import missing_audio, unreadable
from vtlnkit.corpus.mixdown import Mixdown, resampled
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import Problems, UserError

MOST_FILES_AT_ONCE = 8
"""The threads that check a corpus. More would only make a shared disk seek."""
# Segment times are often rounded up past the end of the file. Kaldi allows the same.
_MOST_OVERSHOOT_SECONDS = 0.5
_BLOCK_FRAMES = 1 << 22
_BYTE_ORDER_SAMPLES = 1 << 16


@dataclass(frozen=True)
class AudioInfo:
    sample_rate: int
    frames: int
    """The samples in each channel that can be decoded."""
    channels: int
    stated_frames: int = 0
    """The number of frames that the header states if the file is cut short, and otherwise 0."""
    tracks: int = 1
    """The sound tracks of a video, of which only the first is read."""


_Read = Callable[[int, int], Floats]
"""From a first frame and the one after the last to (frames, channels) samples."""


def probe_audio(path: Path, raw_rate: int | None = None) -> AudioInfo:
    """The file's true length, without decoding all of it where the format allows that.

    `raw_rate` is the sample rate in Hz of a file that has no header.
    """
    with _opened(path, raw_rate) as (info, _):
        return info


def is_whole_audio(path: Path) -> bool:
    try:
        return not probe_audio(path).stated_frames
    except UserError:
        return False


def frame_span(
    utterance: Utterance, info: AudioInfo, *, longest: int = LONGEST_UTTERANCE_SECONDS
) -> tuple[int, int]:
    """The utterance's first frame and the one after its last.

    Checks its times, its channel, and that it lasts at most `longest` seconds.
    """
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
    if stop - first > longest * info.sample_rate:
        raise UserError(
            f"{about} lasts {(stop - first) / info.sample_rate:,.0f} s, and the limit is "
            f"{longest:,} s. Cut the file, or list its segments in the corpus."
        )
    return first, stop


def read_audio(utterance: Utterance, sample_rate: int, *, speed: float = 1.0) -> Floats:
    """The utterance as (samples,) float32 in [-1, 1] at `sample_rate` Hz.

    At `speed` 1.2 it is played 1.2 times faster, so every frequency is 1.2 times higher. A long
    utterance is read in blocks, so that it needs little more memory than the result.
    """
    with _opened(utterance.path, utterance.raw_rate) as (info, read):
        first, stop = frame_span(utterance, info, longest=LONGEST_RECORDING_SECONDS)
        starts = range(first, stop, _BLOCK_FRAMES)

        @lru_cache(maxsize=1)
        def block(start: int) -> Floats:
            return _checked_block(utterance, read, start, min(start + _BLOCK_FRAMES, stop))

        mixdown = Mixdown.of(map(block, starts))
        mixed = (mixdown.apply(block(start)) for start in starts)
        samples = resampled(mixed, stop - first, info.sample_rate * speed, sample_rate)
    return np.clip(samples, -1.0, 1.0, out=samples)


def _checked_block(utterance: Utterance, read: _Read, first: int, stop: int) -> Floats:
    """(frames, channels) of the channels that the utterance uses."""
    channels = read(first, stop)
    if len(channels) < stop - first:
        raise decoding.unreadable_audio(utterance.path, "some of it cannot be decoded")
    if utterance.channel is not None:
        channels = channels[:, [utterance.channel]]
    if not np.isfinite(channels).all():
        raise UserError(
            f"{utterance.path}: some samples are NaN or infinite. Export the audio again."
        )
    return channels


def read_audio_file(path: Path, sample_rate: int) -> Floats:
    """Read the whole of an audio file that belongs to no corpus, as `read_audio` would."""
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
def _opened(path: Path, raw_rate: int | None) -> Iterator[tuple[AudioInfo, _Read]]:
    """Audio with samples in it. Errors while it is open become UserErrors."""
    import soundfile

    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise UserError(f"{path}: this is a folder or a device. Name an audio file.")
        header = read_header(path, status.st_size, may_be_raw=path.suffix.lower() in RAW_SUFFIXES)
        with ExitStack() as stack:
            info, read = _source(path, header, raw_rate, stack)
            if info.frames == 0:
                raise UserError(f"{path}: the audio has no samples. Replace it or leave it out.")
            yield info, read
    except FileNotFoundError:
        raise UserError(missing_audio([path])) from None
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise MemoryError from error
        raise unreadable(path, error) from None
    except soundfile.LibsndfileError as error:
        raise decoding.unreadable_audio(path, error.error_string) from None


def _source(
    path: Path, header: Header, raw_rate: int | None, stack: ExitStack
) -> tuple[AudioInfo, _Read]:
    """Reads in place where libsndfile can seek to the stated end, and else decodes the whole."""
    import soundfile

    if header.kind == "mp3":
        return _decoded(path, decoding.with_mp3_streams, header)
    if header.kind == "shorten":
        return _decoded(path, decoding.with_desphere, header)
    if header.kind == "old shorten":
        return _decoded(path, decoding.with_ffmpeg, header)
    try:
        sound = stack.enter_context(_sound_file(path, header, raw_rate, stack))
    except soundfile.LibsndfileError:
        return _decoded(path, decoding.with_ffmpeg, header)
    if sound.frames == 0 and sound.format in ("W64", "AIFF") and decoding.has_ffmpeg():
        return _decoded(path, decoding.with_ffmpeg, header)
    if sound.frames and (sound.format == "MP3" or not _reaches_its_end(sound)):
        return _decoded(path, decoding.with_libsndfile, header)

    def read(first: int, stop: int) -> Floats:
        sound.seek(first)
        return sound.read(stop - first, dtype="float32", always_2d=True)

    stated = _stated_frames(sound.frames, header)
    return AudioInfo(sound.samplerate, sound.frames, sound.channels, stated), read


def _sound_file(path: Path, header: Header, raw_rate: int | None, stack: ExitStack) -> Any:
    from soundfile import SoundFile

    if header.mended_start:
        return SoundFile(stack.enter_context(MendedFile(path, header.mended_start)))
    if path.suffix.lower() not in RAW_SUFFIXES:
        # As bytes, a name that is not valid UTF-8 still opens.
        return SoundFile(os.fsencode(path) if os.name == "posix" else path)
    # soundfile would take the name at its word, so it gets none.
    descriptor = stack.enter_context(path.open("rb")).fileno()
    if header.kind != "headerless":
        return SoundFile(descriptor, closefd=False)
    if raw_rate is None:
        raise UserError(
            f"{path}: raw audio does not state its sample rate. Give it as the corpus's "
            "`raw_sample_rate`, or convert the file to WAV."
        )
    return SoundFile(
        descriptor, "r", raw_rate, 1, "PCM_16", _byte_order(path), "RAW", closefd=False
    )


def _byte_order(path: Path) -> str:
    """Sphinx corpora come in both. With its bytes swapped, sound turns into loud white noise."""
    samples = np.fromfile(path, "<i2", _BYTE_ORDER_SAMPLES)
    little, big = (np.abs(np.diff(s.astype(int))).sum() for s in (samples, samples.byteswap()))
    return "BIG" if big < little else "LITTLE"


def _reaches_its_end(sound: Any) -> bool:
    import soundfile

    try:
        return sound.seekable() and sound.seek(sound.frames - 1) >= 0 and len(sound.read(1)) == 1
    except soundfile.LibsndfileError:
        return False


def _decoded(path: Path, decoder: decoding.Decoder, header: Header) -> tuple[AudioInfo, _Read]:
    samples, recording = decoding.decoded(path, decoder)
    stated = recording.stated_frames or _stated_frames(samples.frames, header)
    rate, tracks = recording.sample_rate, recording.tracks
    return AudioInfo(rate, samples.frames, samples.channels, stated, tracks), samples.read


def _stated_frames(frames: int, header: Header) -> int:
    stated = round(frames * header.stated_share)
    return stated if stated > frames + 1 else 0

"""Audio that has to be decoded from its start, because it cannot seek or its header is in doubt.

The samples go to a temporary file, so that a long recording needs no memory, and the latest few
are kept, so that a recording is not decoded again for each of its segments.
"""

import importlib.util
import io
import os
import re
import shutil
import struct
import subprocess
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.corpus.limits import LONGEST_RECORDING_SECONDS, MOST_DECODED_SAMPLES
from vtlnkit.corpus.mixdown import resampled_blocks
from vtlnkit.corpus.mp3 import streams_of
from vtlnkit.corpus.timeline import JITTER_SECONDS, Timeline
from vtlnkit.errors import UserError

_BLOCK_FRAMES = 1 << 14
_KEPT_RECORDINGS = 16
_UNKNOWN_FRAMES = 1 << 62
# Lossy codecs pad their ends, so a smaller shortfall than this is no loss.
_SLACK_SECONDS = 0.1
# Playlists are left out, since they would make FFmpeg open other files and addresses.
_FFMPEG_OPTIONS = {
    "protocol_whitelist": "file",
    "format_whitelist": "mov,matroska,aac,asf,amr,avi,flv,mpeg,mpegts,ac3,eac3,ape,wv,ogg,caf,wav,"
    "w64,aiff,mp3,flac,shn,nistsphere,gsm,dss,nsp",
}
_FFMPEG_DURATION = re.compile(r"Duration: (\d+):(\d+):([\d.]+)")
_FFMPEG_CUT_SHORT = re.compile(r"partial file|ended prematurely")
_FFMPEG_STREAM = re.compile(r"^ *Stream #0:\d+\S*: (Audio|Video):", re.MULTILINE)
# In an MPEG stream, the ffmpeg program takes a longer jump for the start of a new clock.
_LONGEST_MPEG_GAP_SECONDS = 10.0
_AU_HEADER = struct.Struct(">4sIIIII")


@dataclass
class Recording:
    """A decoder fills in the fields as it learns them."""

    sample_rate: int = 0
    stated_frames: int = 0
    """The length in the header; 0 if it gives none."""
    tracks: int = 1
    """The number of audio streams, of which only the first is decoded."""


Decoder = Callable[[Path, Recording], Iterator[Floats]]
"""Yields (frames, channels) blocks."""


class Samples:
    """Decoded audio in a temporary file, which goes when this object does."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed by the finaliser
        weakref.finalize(self, self._file.close)
        self.frames, self.channels = 0, 1

    def append(self, block: Floats) -> None:
        self.frames, self.channels = self.frames + len(block), block.shape[1]
        self._file.write(np.ascontiguousarray(block, np.float32).data)
        self._file.flush()

    def read(self, first: int, stop: int) -> Floats:
        """(frames, channels) float32. Only this stretch is mapped, so only it counts as memory."""
        offset, shape = 4 * self.channels * first, (stop - first, self.channels)
        return np.array(np.memmap(self._file, np.float32, "r", offset, shape))


def decoded(path: Path, decoder: Decoder) -> tuple[Samples, Recording]:
    """All the samples of the file, and what the decoder learnt of it."""
    status = path.stat()
    return _decoded(path, decoder, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@lru_cache(maxsize=_KEPT_RECORDINGS)
def _decoded(path: Path, decoder: Decoder, stamp: tuple[int, ...]) -> tuple[Samples, Recording]:
    recording, samples = Recording(), Samples()
    for block in filter(len, decoder(path, recording)):
        if (samples.frames + len(block)) * block.shape[1] > MOST_DECODED_SAMPLES:
            raise UserError(
                f"{path}: holds over {MOST_DECODED_SAMPLES:,} samples, which is the limit for "
                "a format that has to be decoded whole. Convert it to WAV or FLAC."
            )
        samples.append(block)
    return samples, recording


def has_ffmpeg() -> bool:
    return _has_pyav() or shutil.which("ffmpeg") is not None


def with_libsndfile(path: Path, recording: Recording) -> Iterator[Floats]:
    """Reads as far as the stream goes, whatever its header states."""
    import soundfile

    with soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path) as sound:
        stated = sound.frames if sound.frames < _UNKNOWN_FRAMES else 0
        slack = _SLACK_SECONDS * sound.samplerate * (sound.format == "MP3")
        yield from _blocks(sound, recording, stated, slack)


def with_mp3_streams(path: Path, recording: Recording) -> Iterator[Floats]:
    """Decodes each of the MP3 files that were joined, at the rate and channels of the first."""
    import soundfile

    frames, missing_seconds, channels = 0, 0.0, 0
    for stream in streams_of(path.read_bytes()):
        with soundfile.SoundFile(io.BytesIO(stream.data)) as sound:
            recording.sample_rate = recording.sample_rate or sound.samplerate
            channels = channels or sound.channels
            missing_seconds += stream.missing_samples / sound.samplerate
            blocks = _blocks(sound, Recording(), sound.frames)
            if sound.channels != channels:
                blocks = (np.tile(b.mean(axis=1, keepdims=True), channels) for b in blocks)
            for block in resampled_blocks(blocks, sound.samplerate, recording.sample_rate):
                frames += len(block)
                yield block
    if missing_seconds > _SLACK_SECONDS:
        recording.stated_frames = frames + round(missing_seconds * recording.sample_rate)


def _blocks(
    sound: Any, recording: Recording, stated: int = 0, slack: float = 0
) -> Iterator[Floats]:
    import soundfile

    # soundfile seeks after each read of a seekable file. That fails in a FLAC file of unknown
    # length, and empties an MP3 decoder's reservoir of bits.
    sound.seekable = lambda: False
    recording.sample_rate, frames = sound.samplerate, 0
    while True:
        block = np.full((_BLOCK_FRAMES, sound.channels), np.nan, np.float32)
        try:
            block = sound.read(out=block)
        except soundfile.LibsndfileError:
            # What came before the fault is decoded. With no length to warn by, it is refused.
            block = block[~np.isnan(block[:, 0])]
            if not stated or frames + len(block) == 0:
                raise
            yield block
            frames += len(block)
            break
        if not len(block):
            break
        yield block
        frames += len(block)
    recording.stated_frames = stated if stated > frames + slack else 0


def with_desphere(path: Path, recording: Recording) -> Iterator[Floats]:
    """SPHERE files that are compressed with version 2 of shorten."""
    import soundfile

    try:
        import desphere
    except ImportError:
        raise UserError(
            f"{path}: this SPHERE file is compressed with shorten, which needs an extra package. "
            "Run `pip install 'vtlnkit[sphere]'`."
        ) from None
    try:
        wav = desphere.transcode_bytes(path.read_bytes())
    except (desphere.DesphereError, ValueError, OverflowError, struct.error) as error:
        raise UserError(
            f"{path}: the shorten data is damaged, or of a kind that cannot be read ({error}). "
            "Copy it again, or convert it with `sph2pipe -f wav IN OUT`."
        ) from None
    samples, recording.sample_rate = soundfile.read(io.BytesIO(wav), dtype="f4", always_2d=True)
    yield samples


def with_ffmpeg(path: Path, recording: Recording) -> Iterator[Floats]:
    """The first audio stream of M4A, video and the rest, through PyAV or the ffmpeg program.

    Times are those that a player shows: a late start and any gaps are filled with silence.
    """
    if not has_ffmpeg():
        raise UserError(
            f"{path}: damaged, not audio, or in a format that needs FFmpeg, such as M4A, video or "
            "version 1 of shorten. Install ffmpeg, or run `pip install 'vtlnkit[media]'`."
        )
    return (_with_pyav if _has_pyav() else _with_ffmpeg_program)(path, recording)


def _has_pyav() -> bool:
    return importlib.util.find_spec("av") is not None


def _with_pyav(path: Path, recording: Recording) -> Iterator[Floats]:
    import av

    resampler = av.AudioResampler(format="fltp")
    try:
        name = f"file:{path.absolute()}"
        with av.open(name, container_options=_FFMPEG_OPTIONS, metadata_errors="replace") as media:
            if not media.streams.audio:
                raise unreadable_audio(path, "it has no audio stream")
            stream, timeline = media.streams.audio[0], _timeline_of(media)
            recording.tracks = len(media.streams.audio)
            # Only MP4 states the length of the stream itself.
            is_stated = media.format.name.startswith("mov") and stream.duration and stream.time_base
            seconds = float((stream.duration or 0) * (stream.time_base or 0)) if is_stated else 0.0
            for packet in media.demux(stream):
                # As the ffmpeg program does, go on after a packet that is damaged.
                with suppress(av.InvalidDataError):
                    for frame in (
                        new for old in packet.decode() for new in resampler.resample(old)
                    ):
                        recording.sample_rate = frame.sample_rate
                        yield from timeline.place(
                            frame.to_ndarray().T, frame.time, frame.sample_rate
                        )
    except MemoryError:
        # PyAV's is an FFmpegError too, but it is no fault of the file.
        raise
    except (av.FFmpegError, ValueError) as error:
        raise unreadable_audio(path, str(getattr(error, "strerror", error))) from None
    if (seconds - _SLACK_SECONDS) * recording.sample_rate > timeline.frames:
        recording.stated_frames = round(seconds * recording.sample_rate)


def _timeline_of(media: Any) -> Timeline:
    """Time starts with the earliest stream of a video, and otherwise with the first sample."""
    import av

    has_clock = media.streams.video and media.start_time is not None
    origin = max(media.start_time / av.time_base, 0.0) if has_clock else None
    if media.format.name in ("mpeg", "mpegts"):
        return Timeline(origin, _LONGEST_MPEG_GAP_SECONDS)
    seconds = (media.duration or 0) / av.time_base
    return Timeline(origin, seconds if seconds > 0 else LONGEST_RECORDING_SECONDS)


def _with_ffmpeg_program(path: Path, recording: Recording) -> Iterator[Floats]:
    options = [part for key, value in _FFMPEG_OPTIONS.items() for part in (f"-{key}", value)]
    command = ["ffmpeg", "-nostdin", "-nostats", *options, "-i", f"file:{path.absolute()}"]
    # Without an output, ffmpeg only describes the file.
    described = subprocess.run(command, capture_output=True).stderr.decode(errors="replace")
    kinds = _FFMPEG_STREAM.findall(described)
    recording.tracks, is_video = kinds.count("Audio"), "Video" in kinds
    in_time = f"aresample=async=1:min_hard_comp={JITTER_SECONDS}{':first_pts=0' * is_video}"
    # Sun's AU format has the simplest header that gives the rate and the channels.
    command += ["-map", "0:a:0", "-af", in_time, "-c:a", "pcm_f32be", "-f", "au", "-"]
    if is_video:
        # In an MPEG stream, the clock starts with the earliest of the streams that are in use.
        command += ["-map", "0:v:0", "-c", "copy", "-f", "null", "-"]
    with tempfile.TemporaryFile() as log:
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log) as process:
            assert process.stdout is not None
            if len(head := process.stdout.read(_AU_HEADER.size)) == _AU_HEADER.size:
                _, start, _, _, recording.sample_rate, channels = _AU_HEADER.unpack(head)
                process.stdout.read(start - _AU_HEADER.size)
                while data := process.stdout.read(4 * channels * _BLOCK_FRAMES):
                    yield np.frombuffer(data, ">f4").reshape(-1, channels)
        log.seek(0)
        said = log.read().decode(errors="replace")
    if _FFMPEG_CUT_SHORT.search(said) and (duration := _FFMPEG_DURATION.search(said)):
        hours, minutes, seconds = map(float, duration.groups())
        seconds += 3600 * hours + 60 * minutes
        recording.stated_frames = round(seconds * recording.sample_rate)
    elif process.returncode:
        raise unreadable_audio(path, said.strip().rpartition("\n")[2].rpartition(": ")[2])


def unreadable_audio(path: Path, cause: str) -> UserError:
    return UserError(
        f"{path}: damaged, truncated or not audio ({cause.rstrip('.')}). "
        "Copy it again, or convert it to WAV or FLAC."
    )

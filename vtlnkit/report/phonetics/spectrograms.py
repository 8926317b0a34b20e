"""A stretch of speech laid out for a page: its spectrogram, tiers, formant tracks and sound.

The page's template draws the result as SVG. Positions are in the units of its view box.
"""

import base64
import io
import wave
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.report.text import printable

WIDTH, HEIGHT = 480, 170
_TOP_HZ = 5500
_WINDOW_SECONDS = 0.005  # Praat's, which resolves formants and not harmonics
_RANGE_DB = 60
_LETTER_WIDTH = 6.5

Labelled = tuple[float, float, str]


@dataclass(frozen=True)
class Excerpt:
    """Times are in seconds from the start of the recording."""

    title: str
    note: str
    samples: Floats
    sample_rate: int
    start: float
    """The time of the first of the `samples`."""
    marked: tuple[float, float]
    """The stretch that the excerpt is about."""
    words: Sequence[Labelled]
    phones: Sequence[Labelled]
    times: Floats
    """(frames,)"""
    formants: Floats
    """(frames, 3) in Hz, or NaN."""
    measured: tuple[float, Sequence[float]] | None = None
    """The time and the formants of a vowel's row in the table."""


class Cell(NamedTuple):
    """An interval of a tier."""

    x: float
    width: float
    label: str
    font_size: float


@dataclass(frozen=True)
class Spectrogram:
    title: str
    note: str
    image: str
    """A data URI, as is `sound`."""
    sound: str
    marked: Cell
    phones: list[Cell]
    words: list[Cell]
    tracks: list[list[tuple[float, float]]]
    """The points of each formant."""
    measured: list[tuple[float, float]]
    frequency_ticks: list[tuple[float, str]]
    time_ticks: list[tuple[float, str]]


def lay_out(excerpt: Excerpt) -> Spectrogram:
    seconds = len(excerpt.samples) / excerpt.sample_rate
    top = min(_TOP_HZ, excerpt.sample_rate / 2)

    def x(time: float) -> float:
        return round(min(max(float(time - excerpt.start) / seconds, 0), 1) * WIDTH, 1)

    def y(hertz: float) -> float:
        return round(HEIGHT * (1 - float(hertz) / top), 1)

    def cell(start: float, end: float, label: str) -> Cell:
        width, label = round(x(end) - x(start), 1), printable(label)
        size = 11 * min(1, width / (_LETTER_WIDTH * len(label) + 3))
        return Cell(x(start), width, label, round(size, 1))

    def cells(tier: Sequence[Labelled]) -> list[Cell]:
        return [cell(*interval) for interval in tier if x(interval[1]) > x(interval[0])]

    step = next((s for s in (0.1, 0.2, 0.5, 1, 2) if seconds / s < 7), 5)
    ticks = step * np.arange(np.ceil(excerpt.start / step), (excerpt.start + seconds) / step)
    time, formants = excerpt.measured or (0.0, ())
    return Spectrogram(
        printable(excerpt.title),
        printable(excerpt.note),
        _data_uri("image/png", _image(excerpt.samples, excerpt.sample_rate, top)),
        _data_uri("audio/wav", _sound(excerpt.samples, excerpt.sample_rate)),
        cell(*excerpt.marked, ""),
        cells(excerpt.phones),
        cells(excerpt.words),
        [
            [(x(t), y(hertz)) for t, hertz in zip(excerpt.times, track, strict=True) if hertz < top]
            for track in excerpt.formants.T
        ],
        [(x(time), y(hertz)) for hertz in formants if hertz < top],
        [(y(hertz), str(hertz)) for hertz in range(1000, int(top), 1000)],
        [(x(tick), f"{tick:.1f}") for tick in ticks],
    )


def _image(samples: Floats, sample_rate: int, top: float) -> bytes:
    import librosa
    from PIL import Image

    size = 512
    emphasised = np.diff(np.pad(samples, (1, max(0, size - len(samples)))))
    magnitudes = np.abs(
        librosa.stft(
            emphasised,
            n_fft=size,
            hop_length=max(1, len(samples) // (2 * WIDTH)),
            win_length=round(1.5 * _WINDOW_SECONDS * sample_rate),
        )
    )[: round(top / sample_rate * size) + 1, : None if len(samples) >= size else len(samples)]
    decibels = librosa.amplitude_to_db(magnitudes, ref=max(magnitudes.max(), 1e-2), amin=1e-7)
    # Sixteen greys look like more, and compress to a third.
    greys = np.rint(15 * np.clip(-decibels / _RANGE_DB, 0, 1)).astype(np.uint8) * 17
    png = io.BytesIO()
    Image.fromarray(greys[::-1]).save(png, "png", compress_level=3)
    return png.getvalue()


def _sound(samples: Floats, sample_rate: int) -> bytes:
    data = io.BytesIO()
    with wave.open(data, "wb") as file:
        file.setparams((1, 2, sample_rate, len(samples), "NONE", ""))
        file.writeframes(np.rint(samples * 32767).astype(np.int16).tobytes())
    return data.getvalue()


def _data_uri(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode('ascii')}"

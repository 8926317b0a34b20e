"""The formant tracker and Praat's, against Hillenbrand's published steady-state formants.

    python benchmarks/formants.py "$VTLNKIT_DATA/hillenbrand"

Needs `pip install praat-parselmouth`. Each tracker is read at its frame nearest to the first
steady-state time. A value is off when it is missing or over 15% from the published one. Constants
were tuned on every other speaker, in the order of their names; the rest are held out.
"""

import re
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from threadpoolctl import threadpool_limits

from vtlnkit.arrays import Floats
from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.readers import hillenbrand
from vtlnkit.frontend.formants.settings import FormantSettings
from vtlnkit.frontend.formants.tracker import track_formants

GROUPS = ("man", "woman", "boy", "girl")


@dataclass(frozen=True)
class Vowel:
    group: str
    waveform: Floats
    steady_time: float
    published: Floats
    """(3,) in Hz, and NaN where the authors could not measure it."""


def read_rows(path: Path) -> dict[str, list[str]]:
    rows = (line.split() for line in path.read_text().splitlines())
    return {row[0]: row[1:] for row in rows if row and re.fullmatch(r"[mwbg]\d\d\w\w", row[0])}


def read_speakers(folder: Path, rate: int) -> list[list[Vowel]]:
    formants, times = read_rows(folder / "vowdata.dat"), read_rows(folder / "timedata.dat")
    speakers = defaultdict(list)
    for word in hillenbrand.read(folder, None).utterances:
        published = np.array([float(value) or np.nan for value in formants[word.id][2:5]])
        steady_time = float(times[word.id][2]) / 1000
        vowel = Vowel(str(word.group), read_audio(word, rate), steady_time, published)
        speakers[word.speaker].append(vowel)
    return [speakers[name] for name in sorted(speakers)]


def per_speaker(vowels: list[Vowel], rate: int) -> list[Floats]:
    tracks = track_formants([vowel.waveform for vowel in vowels], rate, FormantSettings())
    return [
        track.frequencies[np.abs(track.times - vowel.steady_time).argmin()]
        for vowel, track in zip(vowels, tracks, strict=True)
    ]


def per_file(vowels: list[Vowel], rate: int) -> list[Floats]:
    return [per_speaker([vowel], rate)[0] for vowel in vowels]


def praat(vowels: list[Vowel], rate: int) -> list[Floats]:
    import parselmouth  # type: ignore[import-not-found,import-untyped,unused-ignore]

    found = []
    for vowel in vowels:
        track = parselmouth.Sound(vowel.waveform.astype(np.float64), rate).to_formant_burg()
        nearest = track.xs()[np.abs(track.xs() - vowel.steady_time).argmin()]
        found.append(np.array([track.get_value_at_time(k, nearest) for k in (1, 2, 3)]))
    return found


def percent_off(found: Floats, published: Floats) -> float:
    is_close = np.abs(found / published - 1) <= 0.15
    return float(100 * (1 - is_close[np.isfinite(published)].mean()))


def report(
    tracker: Callable[[list[Vowel], int], list[Floats]], speakers: list[list[Vowel]], rate: int
) -> None:
    tracker(speakers[0], rate)
    start = time.process_time()
    found = np.concatenate([tracker(vowels, rate) for vowels in speakers])
    spent = time.process_time() - start
    vowels = [vowel for speaker in speakers for vowel in speaker]
    seconds = sum(len(vowel.waveform) for vowel in vowels) / rate
    published = np.array([vowel.published for vowel in vowels])
    is_held_out = np.array([i % 2 == 1 for i, speaker in enumerate(speakers) for _ in speaker])
    parts = {group: np.array([vowel.group == group for vowel in vowels]) for group in GROUPS}
    parts |= {"tuning": ~is_held_out, "held out": is_held_out, "all": np.ones_like(is_held_out)}

    click.echo(f"\n{tracker.__name__}: {seconds / spent:.0f} times real time")
    click.echo(f"{'':9}{'% off: all, F1-F3':>28}{'median error, %':>21}{'mean bias, %':>21}")
    for name, rows in parts.items():
        ours, theirs = found[rows], published[rows]
        figures = [percent_off(ours, theirs), *map(percent_off, ours.T, theirs.T)]
        figures += list(100 * np.nanmedian(np.abs(ours / theirs - 1), axis=0))
        figures += list(100 * np.expm1(np.nanmean(np.log(ours / theirs), axis=0)))
        click.echo(f"{name:9}" + "".join(f"{figure:7.1f}" for figure in figures))


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--rate", default=16000, show_default=True, help="Resample the audio to this, in Hz.")
@click.option("--praat/--no-praat", "with_praat", default=True, help="Measure Praat too.")
def main(folder: Path, rate: int, with_praat: bool) -> None:
    speakers = read_speakers(folder, rate)
    with threadpool_limits(1):
        for tracker in [per_file, per_speaker] + [praat] * with_praat:
            report(tracker, speakers, rate)


if __name__ == "__main__":
    main()

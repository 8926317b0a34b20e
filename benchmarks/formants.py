"""The formant tracker and Praat's, against Hillenbrand's published steady-state formants.

    python benchmarks/formants.py

Each tracker is read at its frame nearest to the first steady-state time. A value is off when it is
missing or over 15% from the published one. Constants were tuned on every other speaker, in the
order of their names; the rest are held out.
"""

import re
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from measure import data_folder, print_row
from threadpoolctl import threadpool_limits

from vtlnkit.arrays import Floats
from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.spec import CorpusSpec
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


Tracker = Callable[[list[Vowel], int], list[Floats]]


def read_rows(path: Path) -> dict[str, list[str]]:
    rows = (line.split() for line in path.read_text().splitlines())
    return {row[0]: row[1:] for row in rows if row and re.fullmatch(r"[mwbg]\d\d\w\w", row[0])}


def read_speakers(folder: Path, rate: int) -> list[list[Vowel]]:
    formants, times = read_rows(folder / "vowdata.dat"), read_rows(folder / "timedata.dat")
    speakers = defaultdict(list)
    for word in load_corpus(CorpusSpec(corpus="hillenbrand", path=folder), cache=folder).utterances:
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
    import parselmouth

    found = []
    for vowel in vowels:
        track = parselmouth.Sound(vowel.waveform.astype(np.float64), rate).to_formant_burg()
        nearest = track.xs()[np.abs(track.xs() - vowel.steady_time).argmin()]
        found.append(np.array([track.get_value_at_time(k, nearest) for k in (1, 2, 3)]))
    return found


def percent_off(found: Floats, published: Floats) -> float:
    is_close = np.abs(found / published - 1) <= 0.15
    return float(100 * (1 - is_close[np.isfinite(published)].mean()))


def track_all(tracker: Tracker, speakers: list[list[Vowel]], rate: int) -> tuple[Floats, float]:
    """The formants of every vowel, and the speed in times real time."""
    tracker(speakers[0], rate)
    start = time.process_time()
    found = np.concatenate([tracker(vowels, rate) for vowels in speakers])
    seconds = sum(len(vowel.waveform) for vowels in speakers for vowel in vowels) / rate
    return found, seconds / (time.process_time() - start)


def main() -> None:
    folder = data_folder("hillenbrand") / "hillenbrand"
    wide, narrow = read_speakers(folder, 16000), read_speakers(folder, 8000)
    with threadpool_limits(1):
        runs = {
            "ceiling per file": track_all(per_file, wide, 16000),
            "ceiling per speaker": track_all(per_speaker, wide, 16000),
            "Praat": track_all(praat, wide, 16000),
            "per speaker, at 8 kHz": track_all(per_speaker, narrow, 8000),
        }
    tracks, vowels = [found for found, _ in runs.values()], [v for own in wide for v in own]
    published = np.array([vowel.published for vowel in vowels])
    is_held_out = np.array([i % 2 == 1 for i, speaker in enumerate(wide) for _ in speaker])
    groups = {group: np.array([vowel.group == group for vowel in vowels]) for group in GROUPS}
    parts: dict[str, Any] = {"all": np.s_[:]}
    parts |= {"tuning speakers": ~is_held_out, "held-out speakers": is_held_out}
    parts |= groups | {f"F{index + 1}": np.s_[:, index] for index in range(3)}
    print_row("", *runs)
    print_row(":--", *["--:"] * len(runs))
    for name, part in parts.items():
        print_row(
            f"% off, {name}", *(f"{percent_off(x[part], published[part]):.1f}" for x in tracks)
        )
    for name, part in groups.items():
        biases = (np.expm1(np.nanmean(np.log(x[part] / published[part]), axis=0)) for x in tracks)
        print_row(f"% bias, {name}", *(", ".join(f"{100 * b:.1f}" for b in row) for row in biases))
    print_row("times real time, one core", *(f"{speed:.0f}" for _, speed in runs.values()))


if __name__ == "__main__":
    main()

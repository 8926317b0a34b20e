"""The formant tracker and Praat's, against Hillenbrand's published steady-state formants.

    python benchmarks/formants.py

Each tracker is read at its frame nearest to the first steady-state time. A value is off when it is
missing or over 15% from the published one. Constants were tuned on every other speaker, in the
order of their names, so every figure is for the other half. Praat has the ceilings that its manual
gives for men, women and young children, and so is told each speaker's group. It is also run with
its default for everyone, and with the ceiling that suits each group's tuning half best.
"""

import re
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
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
MANUAL_CEILINGS = {"man": 5000, "woman": 5500, "boy": 8000, "girl": 8000}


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


def praat(ceilings: Mapping[str, int], vowels: list[Vowel], rate: int) -> list[Floats]:
    import parselmouth

    found = []
    for vowel in vowels:
        sound = parselmouth.Sound(vowel.waveform.astype(np.float64), rate)
        track = sound.to_formant_burg(maximum_formant=ceilings[vowel.group])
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


def best_ceilings(speakers: list[list[Vowel]]) -> dict[str, int]:
    """For each group, the ceiling with which Praat is least often off on these speakers."""

    def off(group: str, ceiling: int) -> float:
        vowels = [vowel for said in speakers for vowel in said if vowel.group == group]
        found = np.array(praat({group: ceiling}, vowels, 16000))
        return percent_off(found, np.array([vowel.published for vowel in vowels]))

    return {group: min(range(4500, 8001, 500), key=partial(off, group)) for group in GROUPS}


def main() -> None:
    folder = data_folder("hillenbrand") / "hillenbrand"
    everyone, narrow = read_speakers(folder, 16000), read_speakers(folder, 8000)[1::2]
    tuning, held_out = everyone[::2], everyone[1::2]
    with threadpool_limits(1):
        tuned = best_ceilings(tuning)
        runs = {
            "ceiling per file": track_all(per_file, held_out, 16000),
            "ceiling per speaker": track_all(per_speaker, held_out, 16000),
            "Praat, manual's ceilings": track_all(partial(praat, MANUAL_CEILINGS), held_out, 16000),
            "Praat, 5500 Hz": track_all(
                partial(praat, dict.fromkeys(GROUPS, 5500)), held_out, 16000
            ),
            "Praat, tuned ceilings": track_all(partial(praat, tuned), held_out, 16000),
            "per speaker, at 8 kHz": track_all(per_speaker, narrow, 8000),
        }
    tracks = [found for found, _ in runs.values()]
    vowels = [vowel for said in held_out for vowel in said]
    published = np.array([vowel.published for vowel in vowels])
    groups = {group: np.array([vowel.group == group for vowel in vowels]) for group in GROUPS}
    parts: dict[str, Any] = {"all": np.s_[:]}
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
    print("\nPraat's tuned ceilings: " + ", ".join(f"{g} {hz} Hz" for g, hz in tuned.items()) + ".")


if __name__ == "__main__":
    main()

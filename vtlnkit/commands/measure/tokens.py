"""From aligned speech to measured vowels, and to the excerpts that a page shows of it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.commands.aligned_folder import AlignedSpeech, Phone
from vtlnkit.commands.measure.fit import fitting_vowels, louder_than_edges
from vtlnkit.commands.measure.vowel_labels import VowelLabel
from vtlnkit.corpus.audio import probe_audio, read_audio
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.frontend.formants.points import PointRule
from vtlnkit.frontend.formants.settings import HIGHEST_RATE, FormantSettings
from vtlnkit.frontend.formants.tracker import track_formants
from vtlnkit.frontend.formants.vowels import (
    MARGIN_SECONDS,
    MeasuredVowel,
    VowelClip,
    measure_vowels,
    vowel_pitches,
)
from vtlnkit.report.phonetics.charts import Point
from vtlnkit.report.phonetics.spectrograms import Excerpt

_SECONDS_READ_AT_ONCE = 600
_CONTEXT_SECONDS, _LONGEST_EXCERPT_SECONDS = 0.5, 3.0
_EXCERPT_RATE = 16000

MISFIT, OUTSIDE, SILENT = "TextGrid does not fit", "outside the recording", "digital silence"
"""The reasons why a vowel cannot be measured."""


class Target(NamedTuple):
    """What a worker needs to know of a vowel."""

    utterance: Utterance
    phone: Phone
    label: VowelLabel
    point: PointRule = "steady"
    quiet_sides: tuple[bool, bool] = (False, False)
    """Whether a pause, a stop or a fricative is marked before it, and after it."""
    evidence_needed: float = -np.inf
    """What the speaker's vowels in this recording must show before they are measured."""


class VowelToken(NamedTuple):
    utterance: str
    phone: Phone
    label: VowelLabel
    measured: MeasuredVowel
    pitch: float

    @property
    def time(self) -> float:
        """The point of measurement, in seconds from the start of the recording."""
        return self.phone.start + self.measured.fraction * (self.phone.end - self.phone.start)

    @property
    def point(self) -> Point:
        f1, f2, _ = self.measured.formants.tolist()
        hint = f"{self.phone.word}, {self.utterance} at {self.phone.start:.2f} s"
        return Point(self.label.vowel, f1, f2, hint)


def measure_speaker(
    settings: FormantSettings, targets: Sequence[Target], *, with_pitch: bool = True
) -> list[VowelToken | str]:
    """Return a token for each of one speaker's vowels, or the reason why it has none."""
    if not targets:
        return []
    files = dict.fromkeys((t.utterance.path, t.utterance.raw_rate) for t in targets)
    infos = {file[0]: probe_audio(*file) for file in files}
    seconds = {path: info.frames / info.sample_rate for path, info in infos.items()}
    # Upsampling would add an empty band, and the predictor would spend its poles on the edge.
    rate = min(HIGHEST_RATE, *(info.sample_rate for info in infos.values()))
    inside = {
        index: target
        for index, target in enumerate(targets)
        if 0 <= (target.phone.start + target.phone.end) / 2 < seconds[target.utterance.path]
    }
    clips = dict(zip(inside, _clips(list(inside.values()), seconds, rate), strict=True))
    in_files = defaultdict(list)
    for index in sorted(inside, key=lambda index: targets[index].phone.start):
        in_files[targets[index].utterance.path].append(index)
    found: list[VowelToken | str] = [OUTSIDE] * len(targets)
    for indices in in_files.values():
        trials = [louder_than_edges(clips[i], rate, targets[i].quiet_sides) for i in indices]
        fits = fitting_vowels(trials, targets[indices[0]].evidence_needed)
        for index, is_fitting in zip(indices, fits, strict=True):
            found[index] = SILENT if is_fitting else MISFIT
    clips = {index: clip for index, clip in clips.items() if found[index] != MISFIT}
    if not clips:
        return found
    steady = measure_vowels(list(clips.values()), rate, settings)
    measured = [v.measured_by(targets[i].point) for i, v in zip(clips, steady, strict=True)]
    pitches = np.full(len(clips), np.nan)
    if with_pitch:
        pitches = vowel_pitches(list(clips.values()), measured, rate, settings.voicing_threshold)
    for index, vowel, pitch in zip(clips, measured, pitches.tolist(), strict=True):
        utterance, phone, label, *_ = targets[index]
        if np.isfinite(vowel.formants[0]):
            found[index] = VowelToken(utterance.id, phone, label, vowel, pitch)
    return found


@dataclass(frozen=True)
class VowelMeter:
    """Measures the first vowels of one speaker, without their pitch, for a quick chart."""

    vowels: Mapping[str, VowelLabel]
    settings: FormantSettings
    most: int

    def __call__(self, speaker: Sequence[AlignedSpeech]) -> list[VowelToken]:
        targets = (
            Target(speech.utterance, phone, self.vowels[phone.label])
            for speech in speaker
            for phone in speech.phones
            if phone.label in self.vowels
        )
        found = measure_speaker(self.settings, list(islice(targets, self.most)), with_pitch=False)
        return [token for token in found if not isinstance(token, str)]


def _clips(
    targets: Sequence[Target], seconds: Mapping[Path, float], rate: int
) -> Iterator[VowelClip]:
    """Cut out each vowel with its margins. Vowels that lie close together are read at once."""
    for _, grouped in groupby(targets, _read_together):
        near = list(grouped)
        utterance = near[0].utterance
        start = max(0.0, min(target.phone.start for target in near) - MARGIN_SECONDS)
        end = min(seconds[utterance.path], max(t.phone.end for t in near) + MARGIN_SECONDS)
        samples = read_audio(replace(utterance, start=start, end=end), rate)
        for _, phone, label, *_ in near:
            first = max(0, int((phone.start - MARGIN_SECONDS - start) * rate))
            stop = int((phone.end + MARGIN_SECONDS - start) * rate)
            zero = start + first / rate
            clip = samples[first:stop].copy()
            yield VowelClip(label.vowel, clip, phone.start - zero, phone.end - zero)


def _read_together(target: Target) -> tuple[str, Path, float]:
    return target.utterance.id, target.utterance.path, target.phone.start // _SECONDS_READ_AT_ONCE


def excerpt(
    speech: AlignedSpeech,
    marked: tuple[float, float],
    title: str,
    note: str,
    ceiling: float | None,
    token: VowelToken | None = None,
) -> Excerpt:
    """The `marked` seconds, or their beginning, and a little around them.

    Inside a `token`, the tracks are those that it was measured on.
    """
    info = probe_audio(speech.utterance.path, speech.utterance.raw_rate)
    start = max(0.0, marked[0] - _CONTEXT_SECONDS)
    end = min(
        marked[1] + _CONTEXT_SECONDS,
        start + _LONGEST_EXCERPT_SECONDS,
        info.frames / info.sample_rate,
    )
    rate = min(_EXCERPT_RATE, info.sample_rate)
    samples = read_audio(replace(speech.utterance, start=start, end=end), rate)
    (track,) = track_formants([samples], rate, FormantSettings.model_construct(ceiling=ceiling))
    times: Floats = start + track.times
    formants, measured = track.frequencies, None
    if token:
        phone, vowel = token.phone, token.measured
        outside = (times < phone.start) | (times > phone.end)
        inside = phone.start + vowel.fractions * (phone.end - phone.start)
        times = np.concatenate([times[outside], inside])
        formants = np.concatenate([formants[outside], vowel.track])
        measured = token.time, vowel.formants.tolist()
    phones = [(phone.start, phone.end, phone.label) for phone in speech.phones]
    place = f"{speech.utterance.speaker}, {speech.utterance.id} at {marked[0]:.2f} s"
    tiers = speech.words, phones
    return Excerpt(
        title, f"{place}. {note}", samples, rate, start, marked, *tiers, times, formants, measured
    )

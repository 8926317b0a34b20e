"""From aligned speech to measured vowels, and to the excerpts that a page shows of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.commands.aligned_folder import AlignedSpeech, Phone
from vtlnkit.commands.measure.vowel_labels import VowelLabel
from vtlnkit.corpus.audio import probe_audio, read_audio
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.frontend.formants.settings import HIGHEST_RATE, FormantSettings
from vtlnkit.frontend.formants.tracker import track_formants
from vtlnkit.frontend.formants.vowels import (
    MARGIN_SECONDS,
    MeasuredVowel,
    VowelClip,
    measure_vowels,
    steady_pitches,
)
from vtlnkit.report.phonetics.charts import Point
from vtlnkit.report.phonetics.spectrograms import Excerpt

_SECONDS_READ_AT_ONCE = 600
_CONTEXT_SECONDS, _LONGEST_EXCERPT_SECONDS = 0.5, 3.0
_EXCERPT_RATE = 16000
# Praat rounds a boundary that the user drags, so neighbours need not meet exactly.
_TOUCHING_SECONDS = 1e-4


class VowelToken(NamedTuple):
    utterance: str
    phone: Phone
    label: VowelLabel
    before: str
    """The phone just before, or nothing after a pause. Likewise `after`."""
    after: str
    measured: MeasuredVowel
    pitch: float

    @property
    def time(self) -> float:
        """Of the steady state, in seconds."""
        fraction = self.measured.fractions[self.measured.steady]
        return float(self.phone.start + fraction * (self.phone.end - self.phone.start))

    @property
    def point(self) -> Point:
        f1, f2, _ = self.measured.formants.tolist()
        hint = f"{self.phone.word}, {self.utterance} at {self.phone.start:.2f} s"
        return Point(self.label.vowel, f1, f2, hint)


@dataclass(frozen=True)
class VowelMeter:
    """Measures one speaker's vowels."""

    vowels: Mapping[str, VowelLabel]
    settings: FormantSettings
    most: int | None = None
    """Only so many of the first vowels are measured, and without pitch."""

    def __call__(self, speaker: Sequence[AlignedSpeech]) -> list[VowelToken]:
        everywhere = (
            (speech, index)
            for speech in speaker
            for index, phone in enumerate(speech.phones)
            if phone.label in self.vowels
        )
        places = list(islice(everywhere, self.most))
        if not places:
            return []
        files = dict.fromkeys((s.utterance.path, s.utterance.raw_rate) for s, _ in places)
        infos = {file[0]: probe_audio(*file) for file in files}
        # Upsampling would add an empty band, and the predictor would spend its poles on the edge.
        rate = min(HIGHEST_RATE, *(info.sample_rate for info in infos.values()))
        clips: list[VowelClip] = []
        for _, grouped in groupby(places, _read_together):
            speeches, indices = zip(*grouped, strict=True)
            utterance = speeches[0].utterance
            seconds = infos[utterance.path].frames / infos[utterance.path].sample_rate
            clips += self._clips(utterance, [speeches[0].phones[i] for i in indices], seconds, rate)
        measured = measure_vowels(clips, rate, self.settings)
        pitches = np.full(len(clips), np.nan)
        if self.most is None:
            pitches = steady_pitches(clips, measured, rate, self.settings.voicing_threshold)
        return [
            VowelToken(
                speech.utterance.id,
                speech.phones[index],
                self.vowels[speech.phones[index].label],
                *_neighbours(speech.phones, index),
                vowel,
                pitch,
            )
            for (speech, index), vowel, pitch in zip(
                places, measured, pitches.tolist(), strict=True
            )
        ]

    def _clips(
        self, utterance: Utterance, phones: Sequence[Phone], seconds: float, rate: int
    ) -> Iterator[VowelClip]:
        if phones[-1].start >= seconds:
            raise UserError(
                f"{utterance.path}: lasts {seconds:g} s, but {utterance.id} has a vowel at "
                f"{phones[-1].start:g} s. If the recording has changed, align it again."
            )
        start = max(0.0, phones[0].start - MARGIN_SECONDS)
        end = min(seconds, max(phone.end for phone in phones) + MARGIN_SECONDS)
        samples = read_audio(replace(utterance, start=start, end=end), rate)
        for phone in phones:
            first = max(0, int((phone.start - MARGIN_SECONDS - start) * rate))
            stop = int((phone.end + MARGIN_SECONDS - start) * rate)
            zero = start + first / rate
            label = self.vowels[phone.label].vowel
            yield VowelClip(label, samples[first:stop].copy(), phone.start - zero, phone.end - zero)


def _read_together(place: tuple[AlignedSpeech, int]) -> tuple[str, float]:
    speech, index = place
    return speech.utterance.id, speech.phones[index].start // _SECONDS_READ_AT_ONCE


def _neighbours(phones: Sequence[Phone], index: int) -> tuple[str, str]:
    def touches(early: int) -> bool:
        inside = 0 <= early < len(phones) - 1
        return inside and phones[early + 1].start - phones[early].end < _TOUCHING_SECONDS

    before = phones[index - 1].label if touches(index - 1) else ""
    return before, phones[index + 1].label if touches(index) else ""


def by_speaker(aligned: Sequence[AlignedSpeech]) -> dict[str, list[AlignedSpeech]]:
    """`aligned` is sorted by speaker."""
    return {name: list(run) for name, run in groupby(aligned, lambda a: a.utterance.speaker)}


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

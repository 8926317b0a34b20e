"""Each vowel of a recording, with the phones and words around it and any overlapping speech."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vtlnkit.commands.aligned_folder import AlignedSpeech, Labelled, Phone
from vtlnkit.commands.measure.recording import AlignedRecording, index_at
from vtlnkit.commands.measure.vowel_labels import VowelLabel, is_pause, split_stress
from vtlnkit.language.alphabets import PHONE_CLASSES, Alphabet, to_arpabet, to_ipa

WORD_EDGE = "#"
# Praat rounds a boundary that the user drags, so neighbours need not meet exactly.
_TOUCHING_SECONDS = 1e-3
_SONORANTS = PHONE_CLASSES["nasal"] | PHONE_CLASSES["liquid"] | PHONE_CLASSES["glide"]


class Neighbour(NamedTuple):
    """The phone on one side of a vowel."""

    label: str
    """The phone's label without its stress mark. It is empty at a pause."""
    alphabet: Alphabet
    is_vowel: bool = False
    is_in_word: bool = False
    """Whether it belongs to the vowel's own word."""
    word: str = ""
    """The word on that side of the vowel's own, or empty if a pause comes first."""

    @property
    def in_word(self) -> str:
        """The label, or # at the edge of the word."""
        return self.label if self.is_in_word else WORD_EDGE

    @property
    def classes(self) -> set[str]:
        """The phone's classes: `vowel`, or `consonant` and any of `PHONE_CLASSES` that fit."""
        if self.is_vowel or not self.label:
            return {"vowel"} if self.label else set()
        letter = to_ipa(self.label, self.alphabet)[0]
        return {
            "consonant",
            *(name for name, members in PHONE_CLASSES.items() if letter in members),
        }

    @property
    def is_quiet(self) -> bool:
        """Whether it is a pause, a stop or a fricative."""
        if self.is_vowel or self.label == "spn":
            return False
        return to_ipa(self.label, self.alphabet)[:1] not in _SONORANTS


@dataclass(frozen=True)
class Vowel:
    """One token of a vowel, before it is measured."""

    recording: AlignedRecording
    speech: AlignedSpeech
    phone: Phone
    label: VowelLabel
    before: Neighbour
    after: Neighbour
    overlaps: bool
    """Whether another speaker is speaking during any of it."""
    is_mixed: bool
    """Whether such a speaker is also on the same channel."""

    @property
    def arpabet(self) -> str:
        return to_arpabet(self.label.vowel, self.recording.alphabet)

    @property
    def follows_coronal(self) -> bool:
        """Whether an alveolar consonant comes before it in its word, as FAVE's class Tuw asks."""
        before = to_arpabet(self.before.in_word, self.recording.alphabet)
        return before in ("T", "D", "DX", "N", "S", "Z", "L", "R")

    @property
    def is_in_doubt(self) -> bool:
        """Whether it lies in a doubtful stretch, and the user has not corrected it since."""
        middle = (self.phone.start + self.phone.end) / 2
        is_corrected = self.phone.score is None and self.recording.textgrid_end is None
        return not is_corrected and any(a <= middle <= b for a, b, _ in self.speech.doubtful)


def vowels_of(recording: AlignedRecording, labels: Mapping[str, VowelLabel]) -> Iterator[Vowel]:
    """Yield the phones that have one of the vowels' `labels`, utterance by utterance."""
    voices = _voices(recording)
    for speech in recording.speeches:
        phones, (speaker, channel) = speech.phones, _voice_of(speech)
        others = {voice: spans for voice, spans in voices.items() if voice[0] != speaker}
        for index, phone in enumerate(phones):
            if phone.label in labels:
                heard = [voice[1] for voice, spans in others.items() if spans.overlap(phone)]
                yield Vowel(
                    recording,
                    speech,
                    phone,
                    labels[phone.label],
                    _neighbour(speech, index, -1, labels, recording.alphabet),
                    _neighbour(speech, index, +1, labels, recording.alphabet),
                    overlaps=bool(heard),
                    is_mixed=any(channel is None or other in (None, channel) for other in heard),
                )


def _neighbour(
    speech: AlignedSpeech,
    index: int,
    step: int,
    vowels: Mapping[str, VowelLabel],
    alphabet: Alphabet,
) -> Neighbour:
    """`step` is -1 for the phone before the one at `index`, and +1 for the phone after it."""
    phones, words, phone = speech.phones, speech.words, speech.phones[index]
    own = index_at(words, (phone.start + phone.end) / 2)
    word = ""
    if own is not None and 0 <= own + step < len(words):
        word = words[own + step][2] if _touch(words[own][:2], words[own + step][:2]) else ""
    other = phones[index + step] if 0 <= index + step < len(phones) else None
    if not other or is_pause(other.label) or not _touch(phone[2:4], other[2:4]):
        # A tier of vowels leaves the consonants of their words unlabelled.
        span = phone[2:4] if own is None else words[own][:2]
        is_inside = abs(span[step > 0] - phone[2:4][step > 0]) > 10 * _TOUCHING_SECONDS
        return Neighbour("", alphabet, is_in_word=is_inside, word=word)
    label = vowels.get(other.label) or split_stress(other.label, alphabet)
    is_in_word = index_at(words, (other.start + other.end) / 2) == own
    return Neighbour(label.vowel, alphabet, other.label in vowels, is_in_word, word)


def _touch(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return max(one[0], other[0]) - min(one[1], other[1]) < _TOUCHING_SECONDS


class _Spans:
    """The stretches in which one person speaks, which may overlap each other."""

    def __init__(self, stretches: Sequence[Labelled]) -> None:
        times = np.array(sorted(stretch[:2] for stretch in stretches))
        self._starts, self._latest_ends = times[:, 0], np.maximum.accumulate(times[:, 1])

    def overlap(self, phone: Phone) -> bool:
        begun = np.searchsorted(self._starts, phone.end - _TOUCHING_SECONDS)
        return bool(begun and self._latest_ends[begun - 1] > phone.start + _TOUCHING_SECONDS)


def _voice_of(speech: AlignedSpeech) -> tuple[str, int | None]:
    return speech.utterance.speaker, speech.utterance.channel


def _voices(recording: AlignedRecording) -> dict[tuple[str, int | None], _Spans]:
    """Gather when each speaker speaks on each channel. Words count, since some have no phones."""
    stretches: dict[tuple[str, int | None], list[Labelled]] = defaultdict(list)
    for speech in recording.speeches:
        phones = [(phone.start, phone.end, phone.label) for phone in speech.phones]
        stretches[_voice_of(speech)] += [*phones, *speech.words]
    channels = dict(map(_voice_of, recording.speeches))
    for turn in recording.turns:
        stretches[turn[2], channels.get(turn[2])].append(turn)
    return {voice: _Spans(found) for voice, found in stretches.items()}

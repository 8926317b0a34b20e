"""The work on one speaker: from utterances in files to phones in the time of their recordings."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from vtlnkit.commands.align.audio import samples_of, seconds_of
from vtlnkit.commands.align.words import Vocabulary
from vtlnkit.commands.aligned_folder import AlignedSpeech, Phone
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.corpus.words import is_unclear
from vtlnkit.errors import UserError
from vtlnkit.frontend.warps import Warp
from vtlnkit.language.unknown_words import GARBAGE
from vtlnkit.recognizer.aligning.aligner import (
    Aligner,
    Alignment,
    SpeakerAligner,
    Transcribed,
    in_spread_order,
)
from vtlnkit.recognizer.aligning.pieces import Cause
from vtlnkit.recognizer.aligning.readings import Readings, Spoken


class DoubtfulStretch(NamedTuple):
    utterance: str
    start: float
    """`start` and `end` are in seconds from the start of the recording."""
    end: float
    cause: Cause
    words: tuple[str, ...]
    score: float | None
    """The mean over its phones, if it has any."""


def shortened(words: Sequence[str], most: int) -> str:
    if len(words) > most:
        words = [*words[: most - 4], "\N{HORIZONTAL ELLIPSIS}", *words[-3:]]
    return " ".join(words)


@dataclass
class SpeakerResult:
    name: str
    warp: Warp | None = None
    warnings: Sequence[str] = ()
    aligned: list[AlignedSpeech] = field(default_factory=list)
    doubts: list[DoubtfulStretch] = field(default_factory=list)
    failed: list[tuple[str, str]] = field(default_factory=list)
    """The id of each utterance that could not be aligned, with the reason."""
    tokens: dict[str, list[int]] = field(default_factory=dict)
    """Maps an utterance's id to the index in its transcript of each aligned word's token."""


class _Word(NamedTuple):
    phones: list[Phone]
    token: int


@dataclass(frozen=True)
class AlignSpeaker:
    aligner: Aligner
    vocabulary: Vocabulary

    def __call__(self, utterances: Sequence[Utterance]) -> SpeakerResult:
        adapted = self.aligner.adapted(self._readable(in_spread_order(utterances)))
        result = SpeakerResult(utterances[0].speaker)
        if adapted:
            result.warp, result.warnings = adapted.warp, adapted.warnings
        for utterance in utterances:
            try:
                words, doubts = self._align(utterance, adapted)
            except UserError as error:
                result.failed.append((utterance.id, " ".join(error.problems)))
                continue
            phones = [phone for word in words for phone in word.phones]
            spans = [(found[0].start, found[-1].end, found[0].word) for found, _ in words]
            marks = [(doubt.start, doubt.end, doubt.cause) for doubt in doubts]
            result.aligned.append(AlignedSpeech(utterance, phones, spans, marks))
            result.tokens[utterance.id] = [word.token for word in words]
            result.doubts += doubts
        return result

    def _readable(self, utterances: Sequence[Utterance]) -> Iterator[Transcribed]:
        for utterance in utterances:
            # It is reported when its turn comes to be aligned.
            with suppress(UserError):
                yield self._read(utterance)

    def _readings(self, utterance: Utterance) -> list[Readings]:
        return self.vocabulary.spelt_readings(utterance.words or ())

    def _read(self, utterance: Utterance) -> Transcribed:
        """The audio, with the likeliest reading of each token."""
        words, _, gaps = Spoken.of(self._readings(utterance))
        if not words:
            raise UserError(
                "None of its words has a pronunciation: "
                f"{some_of(dict.fromkeys(utterance.words or ()))}. Spell out numbers, or give the "
                "words in --lexicon."
            )
        waveform = samples_of(utterance, self.aligner.system.frontend.sample_rate)
        return Transcribed(waveform, words, gaps)

    def _align(
        self, utterance: Utterance, adapted: SpeakerAligner | None
    ) -> tuple[list[_Word], list[DoubtfulStretch]]:
        written, readings = utterance.words or (), self._readings(utterance)
        if not any(readings) and all(map(is_unclear, written)):
            end = round(utterance.start + seconds_of(utterance), 6)
            return [_unclear_word(written, 0, round(utterance.start, 6), end)], []
        waveform = self._read(utterance).waveform
        if adapted is None:
            raise UserError(f"{utterance.path}: some of it cannot be decoded. Export it again.")
        chosen = adapted.choose_readings(waveform, readings)
        words, _, gaps = Spoken.of(readings, chosen)
        alignment = adapted.align(said := Transcribed(waveform, words, gaps))
        if not alignment.words:
            raise self._mismatch(utterance, said, alignment)
        as_written = Spoken.of(self.vocabulary.readings(written), chosen)
        return self._in_recording(utterance, as_written, alignment)

    def _mismatch(self, utterance: Utterance, said: Transcribed, found: Alignment) -> UserError:
        seconds = len(said.waveform) / self.aligner.system.frontend.sample_rate
        lack = "too little speech for" if found.doubts[0].cause == "not said" else "no sign of"
        return UserError(
            f"{utterance.path}: its {seconds:.2f} s hold {lack} the words of the transcript "
            f"({len(said.words):,}). Check that the transcript belongs to this audio."
        )

    def _in_recording(
        self, utterance: Utterance, spoken: Spoken, alignment: Alignment
    ) -> tuple[list[_Word], list[DoubtfulStretch]]:
        """The words in order and the doubts, in the user's labels and the recording's time."""
        written, tokens = utterance.words or (), spoken.tokens

        def at(seconds: float) -> float:
            return round(utterance.start + seconds, 6)

        words, scores = [], {}
        for index, found in alignment.words:
            word, said = spoken.words[index], tuple(phone.label for phone in found)
            labels = self.vocabulary.labels.get((self.vocabulary.spellings[word], said), said)
            phones = [
                Phone(word, label, at(start), at(end), round(float(score), 2))
                for label, (_, start, end, score) in zip(labels, found, strict=True)
            ]
            words.append(_Word(phones, tokens[index]))
            scores[index] = [phone.score for phone in found]
        doubts, around = [], [-1, *tokens, len(written)]
        for cause, start, end, first_word, stop_word in alignment.doubts:
            if first_word < stop_word:
                about = written[tokens[first_word] : tokens[stop_word - 1] + 1]
            else:
                first = around[first_word] + 1
                about = written[first : around[first_word + 1]]
                if about and all(map(is_unclear, about)):
                    if at(start) < at(end):
                        words.append(_unclear_word(about, first, at(start), at(end)))
                        continue
                    cause = "not said"
            inside = [s for index in range(first_word, stop_word) for s in scores.get(index, ())]
            score = round(float(sum(inside) / len(inside)), 2) if inside else None
            doubts.append(DoubtfulStretch(utterance.id, at(start), at(end), cause, about, score))
        return sorted(words, key=lambda word: word.phones[0].start), doubts


def _unclear_word(tokens: Sequence[str], first: int, start: float, end: float) -> _Word:
    """Unclear speech has the one phone for spoken noise, as in the Montreal Forced Aligner."""
    return _Word([Phone(" ".join(tokens), GARBAGE[0], start, end, None)], first)

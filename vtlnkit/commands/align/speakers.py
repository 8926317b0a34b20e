"""The work on one speaker: from utterances in files to phones in the time of their recordings."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from vtlnkit.commands.align.words import Vocabulary
from vtlnkit.commands.aligned_folder import AlignedSpeech, Phone
from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.frontend.warps import Warp
from vtlnkit.recognizer.aligning.aligner import Aligner, Alignment, Transcribed, in_spread_order
from vtlnkit.recognizer.aligning.pieces import Cause


class DoubtfulStretch(NamedTuple):
    utterance: str
    start: float
    """In seconds from the start of the recording, as is `end`."""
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
    """Ids and reasons."""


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
                said = self._read(utterance)
                assert adapted, "an utterance that can be read has been adapted on"
                alignment = adapted.align(said)
                if not alignment.words:
                    raise self._mismatch(utterance, said, alignment)
                self._add(utterance, alignment, result)
            except UserError as error:
                result.failed.append((utterance.id, " ".join(error.problems)))
        return result

    def _readable(self, utterances: Sequence[Utterance]) -> Iterator[Transcribed]:
        for utterance in utterances:
            # It is reported when its turn comes to be aligned.
            with suppress(UserError):
                yield self._read(utterance)

    def _read(self, utterance: Utterance) -> Transcribed:
        written = utterance.words or ()
        kept, gaps = self.vocabulary.spoken(written)
        if not kept:
            raise UserError(
                f"None of its words has a pronunciation: {some_of(dict.fromkeys(written))}. "
                "Spell out numbers, or give the words in --lexicon."
            )
        words = tuple(self.vocabulary.spellings[written[position]] for position in kept)
        waveform = read_audio(utterance, self.aligner.system.frontend.sample_rate)
        return Transcribed(waveform, words, gaps)

    def _mismatch(self, utterance: Utterance, said: Transcribed, found: Alignment) -> UserError:
        seconds = len(said.waveform) / self.aligner.system.frontend.sample_rate
        lack = "too little speech for" if found.doubts[0].cause == "not said" else "no sign of"
        return UserError(
            f"{utterance.path}: its {seconds:.2f} s hold {lack} the words of the transcript "
            f"({len(said.words):,}). Check that the transcript belongs to this audio."
        )

    def _add(self, utterance: Utterance, alignment: Alignment, result: SpeakerResult) -> None:
        written = utterance.words or ()
        positions = self.vocabulary.spoken(written)[0]

        def at(seconds: float) -> float:
            return round(utterance.start + seconds, 6)

        phones, words, scores = [], [], {}
        for index, found in alignment.words:
            word, said = written[positions[index]], tuple(phone.label for phone in found)
            labels = self.vocabulary.labels.get((self.vocabulary.spellings[word], said), said)
            phones += [
                Phone(word, label, at(start), at(end), round(float(score), 2))
                for label, (_, start, end, score) in zip(labels, found, strict=True)
            ]
            words.append((at(found[0].start), at(found[-1].end), word))
            scores[index] = [phone.score for phone in found]
        doubts = []
        for cause, start, end, first_word, stop_word in alignment.doubts:
            if first_word < stop_word:
                about = written[positions[first_word] : positions[stop_word - 1] + 1]
            else:
                around = [-1, *positions, len(written)]
                about = written[around[first_word] + 1 : around[first_word + 1]]
            inside = [s for index in range(first_word, stop_word) for s in scores.get(index, ())]
            score = round(float(sum(inside) / len(inside)), 2) if inside else None
            doubts.append(DoubtfulStretch(utterance.id, at(start), at(end), cause, about, score))
        result.doubts += doubts
        marks = [(doubt.start, doubt.end, doubt.cause) for doubt in doubts]
        result.aligned.append(AlignedSpeech(utterance, phones, words, marks))

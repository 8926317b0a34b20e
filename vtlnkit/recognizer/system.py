"""A trained system: a recogniser for each pass, applied to one speaker at a time."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

from vtlnkit.arrays import Floats
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.warps import Warp
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.search import BestPath
from vtlnkit.hmm.settings import DecodeSettings
from vtlnkit.recognizer.grammar import Grammar, Search
from vtlnkit.recognizer.interface import Recognizer, Speaker
from vtlnkit.recognizer.passes import last_that_warps, run_passes, words_of
from vtlnkit.recognizer.word_models import WaveformRecognizer


@dataclass(frozen=True)
class TimedWord:
    """A recognised word, and when it was said."""

    word: str
    start: float
    """In seconds."""
    end: float


@dataclass(frozen=True)
class Transcript:
    """What was recognised in one utterance."""

    words: tuple[TimedWord, ...]
    warp: Warp | None
    """None if the system does not warp."""
    warnings: tuple[str, ...]
    """What is doubtful about the speaker's mean and the normalisers' estimates."""

    @property
    def text(self) -> str:
        return " ".join(timed.word for timed in self.words)


@dataclass(frozen=True)
class TrainedSystem:
    frontend: FrontendSettings
    passes: tuple[Recognizer, ...]
    """The first pass, and then one for each normaliser."""
    denoiser: WaveformRecognizer | None
    grammar: Grammar
    """That of the training set."""
    decode: DecodeSettings
    is_supervised: bool

    @property
    def words(self) -> Collection[str]:
        return self.passes[0].words

    @property
    def waveform_models(self) -> list[WaveformRecognizer]:
        """Those of its parts that hear one word at a time."""
        parts = self.denoiser, *self.passes
        return [part for part in parts if isinstance(part, WaveformRecognizer)]

    def with_search(self, search: Search) -> Self:
        passes = tuple(recognizer.with_search(search) for recognizer in self.passes)
        denoiser = self.denoiser and self.denoiser.with_search(search)
        return replace(self, passes=passes, denoiser=denoiser)

    def recognize(self, waveforms: Sequence[Floats]) -> tuple[Speaker, list[BestPath | None]]:
        """Every pass over one speaker's utterances: the adapted speaker, and the last paths."""
        speaker = Speaker(waveforms, self.frontend)
        if self.denoiser:
            heard = [words_of(path) for path in self.denoiser.decode(speaker)]
            speaker = Speaker(self.denoiser.denoise(speaker, heard), self.frontend)
        return run_passes(
            len(self.passes),
            speaker,
            lambda number, speaker: self.passes[number].decode(speaker),
            lambda number, speaker, paths: self._adapt(number, speaker, [*map(words_of, paths)]),
        )

    def adapt(self, waveforms: Sequence[Floats], transcripts: Sequence[Words]) -> Speaker:
        """The speaker, adapted on known transcripts, for `passes[-1].align`. Needs no search."""
        speaker = Speaker(waveforms, self.frontend)
        return run_passes(len(self.passes), speaker, lambda *_: transcripts, self._adapt)[0]

    def transcribe(self, waveforms: Sequence[Floats]) -> list[Transcript]:
        speaker, paths = self.recognize(waveforms)
        shift, doubts = self.passes[-1].frame_seconds(speaker), self.passes[-1].doubts(speaker)
        transcripts = []
        for path, *estimates in zip(paths, *speaker.history, strict=True):
            warping = last_that_warps([[estimate] for estimate in estimates])
            words = tuple(
                TimedWord(word, round(start * shift, 6), round(stop * shift, 6))
                for word, start, stop in (path.segments if path else ())
            )
            warp = None if warping is None else estimates[warping].warp
            warnings = tuple(estimate.warning for estimate in estimates if estimate.warning)
            transcripts.append(Transcript(words, warp, doubts + warnings))
        return transcripts

    def _adapt(self, number: int, speaker: Speaker, transcripts: Sequence[Words]) -> Speaker:
        return speaker.adapted(self.passes[number].adapt(speaker, transcripts))

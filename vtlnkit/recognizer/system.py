"""A trained system: a recogniser for each pass, applied to one speaker at a time."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Self

from vtlnkit.arrays import Floats
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.speech import CmvnPrior
from vtlnkit.frontend.warps import Warp
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.search import BestPath
from vtlnkit.hmm.topology import Lexicon
from vtlnkit.language.ngrams import NgramModel
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.recognizer.decoders import LatticePath, SearchSettings, lattices_of, words_of
from vtlnkit.recognizer.grammar import Grammar, Language, Search, resolve_grammar
from vtlnkit.recognizer.interface import Recognizer, Speaker
from vtlnkit.recognizer.passes import last_that_warps, run_passes
from vtlnkit.recognizer.pauses import cut_at_pauses
from vtlnkit.recognizer.pretrained import resampled
from vtlnkit.recognizer.word_models import WaveformRecognizer


@dataclass(frozen=True)
class TimedWord:
    """A recognised word, and when it was said."""

    word: str
    start: float
    """`start` and `end` are in seconds."""
    end: float
    confidence: float | None = None
    """The word's posterior probability, if the search writes lattices."""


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
    grammar: Grammar | NgramModel
    """The default grammar, which is the recipe's or else that of the training set."""
    decode: SearchSettings
    is_supervised: bool
    prior: CmvnPrior | None = None
    is_isolated: bool = False
    """Whether its search allows one word in a recording."""
    warper: "TrainedSystem | None" = None
    """Another system, which estimates the warp that this one begins with."""

    @property
    def words(self) -> Collection[str]:
        """The words that a grammar may use. There are none if the system takes no grammar."""
        return self._searcher.words

    @property
    def _searcher(self) -> Recognizer:
        first = self.passes[0]
        return self.warper.passes[0] if self.warper and not first.words else first

    @property
    def hears_single_words(self) -> bool:
        """Whether each recording must hold exactly one word."""
        return any(part.hears_single_words for part in (self.denoiser, *self.passes) if part)

    def language(self, grammar: Grammar | None = None) -> Language:
        """A grammar, by default its own, in its words."""
        pronounce = self._searcher.pronounce
        return resolve_grammar(grammar or self.grammar, self.words, "The grammar", pronounce)

    def with_words(self, lexicon: Lexicon) -> Self:
        """Return a copy with the words and pronunciations of `lexicon`, in the model's units."""
        passes = tuple(part.with_words(lexicon) for part in self.passes)
        return replace(self, passes=passes, warper=self.warper and self.warper.with_words(lexicon))

    def with_search(self, search: Search) -> Self:
        passes = tuple(recognizer.with_search(search) for recognizer in self.passes)
        denoiser = self.denoiser and self.denoiser.with_search(search)
        ready = replace(
            self, passes=passes, denoiser=denoiser, is_isolated=search.language.isolated
        )
        if warper := self.warper:
            ready = replace(
                ready, warper=warper.with_search(Search(search.language, warper.decode))
            )
        return ready

    def recognize(
        self, waveforms: Sequence[Floats], *, only_adapts: bool = False
    ) -> tuple[Speaker, list[BestPath | None]]:
        """Every pass over one speaker's utterances: the adapted speaker, and the last paths.

        With `only_adapts`, the last pass does not search.
        """
        speaker = self._speaker(
            waveforms, lambda warper, x: warper.recognize(x, only_adapts=True)[0]
        )
        if self.denoiser:
            heard = [words_of(path) for path in self.denoiser.decode(speaker)]
            speaker = Speaker(self.denoiser.denoise(speaker, heard), self.frontend, self.prior)

        def adapt(number: int, speaker: Speaker, paths: list[BestPath | None]) -> Speaker:
            speaker.lattices = lattices_of(paths)
            return self._adapt(number, speaker, [words_of(path) for path in paths])

        def decode(number: int, speaker: Speaker) -> list[BestPath | None]:
            is_spared = only_adapts and number == len(self.passes) - 1
            return [] if is_spared else self.passes[number].decode(speaker)

        return run_passes(len(self.passes), speaker, decode, adapt)

    def adapt(self, waveforms: Sequence[Floats], transcripts: Sequence[Words]) -> Speaker:
        """The speaker, adapted on known transcripts, for `passes[-1].align`. Needs no search."""
        speaker = self._speaker(waveforms, lambda warper, x: warper.adapt(x, transcripts))
        return run_passes(len(self.passes), speaker, lambda *_: transcripts, self._adapt)[0]

    def transcribe(self, waveforms: Sequence[Floats]) -> list[Transcript]:
        """A long recording is recognised in pieces, cut at its pauses."""
        rate = self.frontend.sample_rate
        cuts = [
            [(0, len(samples))]
            if self.is_isolated
            else cut_at_pauses(samples, rate, self.passes[-1].longest_seconds)
            for samples in waveforms
        ]
        pairs = zip(waveforms, cuts, strict=True)
        found = iter(
            self._transcripts([x[first:stop] for x, spans in pairs for first, stop in spans])
        )
        return [_joined([(first / rate, next(found)) for first, _ in spans]) for spans in cuts]

    def _transcripts(self, waveforms: Sequence[Floats]) -> list[Transcript]:
        speaker, paths = self.recognize(waveforms)
        doubts = self.passes[-1].doubts(speaker)
        transcripts = []
        for path, *estimates in zip(paths, *speaker.history, strict=True):
            warping = last_that_warps([[estimate] for estimate in estimates])
            segments = path.segments if path else ()
            frames = max((segment.stop for segment in segments), default=0)
            edges = self.passes[-1].frame_edges(speaker, frames).round(6).tolist()
            sure = path.confidences.round(4).tolist() if isinstance(path, LatticePath) else []
            words = tuple(
                TimedWord(word, edges[start], edges[stop], confidence)
                for (word, start, stop), confidence in zip_longest(segments, sure)
            )
            warp = None if warping is None else estimates[warping].warp
            warnings = tuple(estimate.warning for estimate in estimates if estimate.warning)
            transcripts.append(Transcript(words, warp, doubts + warnings))
        return transcripts

    def _speaker(
        self,
        waveforms: Sequence[Floats],
        estimate: Callable[["TrainedSystem", Sequence[Floats]], Speaker],
    ) -> Speaker:
        """The speaker as the first pass hears them: under the warper's warp, if there is one."""
        speaker = Speaker(waveforms, self.frontend, self.prior)
        if self.warper is None:
            return speaker
        rates = self.frontend.sample_rate, self.warper.frontend.sample_rate
        history = estimate(self.warper, resampled(waveforms, *rates)).history
        if (warping := last_that_warps(history)) is None:
            return speaker
        return speaker.adapted(
            [replace(e, adaptation=Adaptation(e.warp)) for e in history[warping]]
        )

    def _adapt(self, number: int, speaker: Speaker, transcripts: Sequence[Words]) -> Speaker:
        return speaker.adapted(self.passes[number].adapt(speaker, transcripts))


def _joined(pieces: Sequence[tuple[float, Transcript]]) -> Transcript:
    """`pieces` have the times at which they begin. The first one's warp stands for all."""
    words = tuple(
        replace(word, start=round(offset + word.start, 6), end=round(offset + word.end, 6))
        for offset, piece in pieces
        for word in piece.words
    )
    warnings = dict.fromkeys(warning for _, piece in pieces for warning in piece.warnings)
    return Transcript(words, pieces[0][1].warp, tuple(warnings))

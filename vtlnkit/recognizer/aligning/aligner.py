"""Words and phones in time, for one speaker's utterances of any length.

The speaker is adapted on a sample of their speech, by the system's own passes. In each utterance
the words are then located, and the pieces in which audio and text agree are aligned exactly.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from statistics import fmean
from typing import NamedTuple, TypeVar

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.errors import UserError
from vtlnkit.frontend.warps import Warp
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.search import BestPath
from vtlnkit.hmm.segments import phones_of_word
from vtlnkit.normalize.adaptation import UNADAPTED
from vtlnkit.normalize.interface import ScoringNormalizer
from vtlnkit.normalize.model_adaptation import ModelAdaptation
from vtlnkit.normalize.scorer import ScoredRecording
from vtlnkit.recognizer.aligning.anchors import Locator
from vtlnkit.recognizer.aligning.edges import sharpened
from vtlnkit.recognizer.aligning.pieces import Cause, divide
from vtlnkit.recognizer.aligning.readings import Readings, choose_readings
from vtlnkit.recognizer.aligning.tolerant_search import Script, Stretch
from vtlnkit.recognizer.aligning.windows import Samples, scored_in_windows
from vtlnkit.recognizer.hmm_recognizer import HmmRecognizer
from vtlnkit.recognizer.interface import Speaker
from vtlnkit.recognizer.system import TrainedSystem

Item = TypeVar("Item")

# More speech than this moves no boundary that matters, and adaptation is most of the work.
_SAMPLE_SECONDS = 60
# A longer utterance is not trusted to match its transcript from end to end.
_LONGEST_TRUSTED_SECONDS = 35
# A long recording is sampled in stretches of this length.
_STRETCH_SECONDS = 30
# A word fits poorly if the garbage model is better by this many nats a frame.
_POOR_FIT = 2.0
# Or if its phones' scores average less than this, where one long phone hides the others.
# Half of the lowest score, since noise can pass for a word's fricatives but not for its vowels.
_POOR_SCORE = -15.0
# Moving every Gaussian costs a speaker with less speech more time than aligning it, and MLLR or MAP
# has too few frames there to move a boundary.
_MODEL_ADAPTATION_SECONDS = 15
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Transcribed(NamedTuple):
    waveform: Samples
    """(samples,) at the front end's sample rate."""
    words: Words
    """The transcript's words, at least one, each spelt as in the system's lexicon."""
    open_gaps: Sequence[int] = ()
    """The indices of the `words` before which something without a pronunciation is said."""


class AlignedPhone(NamedTuple):
    label: str
    start: float
    """`start` and `end` are in seconds from the utterance's first sample."""
    end: float
    score: float
    """The mean over its frames of `FrameScores`: 0 at best."""


class AlignedWord(NamedTuple):
    index_in_transcript: int
    phones: list[AlignedPhone]


class Doubt(NamedTuple):
    cause: Cause
    start: float
    end: float
    first_word: int
    stop_word: int


class Alignment(NamedTuple):
    words: list[AlignedWord]
    """The words of the transcript that were found in the audio."""
    doubts: list[Doubt]


def in_spread_order(items: Sequence[Item]) -> list[Item]:
    """However few are taken from the front, they come from all over `items`."""
    return [items[i] for i in sorted(range(len(items)), key=lambda i: i * _GOLDEN_RATIO % 1)]


@dataclass(frozen=True)
class Aligner:
    system: TrainedSystem

    @classmethod
    def of(cls, system: TrainedSystem, place: object) -> "Aligner":
        """Each normaliser gives one estimate for a speaker. One that scores frames is left out."""
        passes = []
        for recognizer in (part.hmms for part in system.passes):
            if recognizer is None or system.hears_single_words:
                raise UserError(
                    f"{place}: a model of the waveform or a pretrained recogniser has no phones "
                    "to align. Choose a system of mixtures or a hybrid."
                )
            if (normalizer := recognizer.normalizer) is None:
                passes.append(recognizer)
            elif not isinstance(normalizer, ScoringNormalizer):
                per_speaker = normalizer.for_short_speech().model_copy(update={"per": "speaker"})
                passes.append(replace(recognizer, normalizer=per_speaker))
        return cls(replace(system, passes=tuple(passes)))

    def recognizer(self, number: int) -> HmmRecognizer:
        recognizer = self.system.passes[number].hmms
        assert recognizer, "`of` has seen to that"
        return recognizer

    def hop(self, number: int) -> int:
        """The samples between two frames of that pass's scores."""
        frontend = self.system.frontend
        return round(self.recognizer(number).scorer.frame_seconds(frontend) * frontend.sample_rate)

    def adapted(self, utterances: Iterable[Transcribed]) -> "SpeakerAligner | None":
        """Reads only as many of one speaker's `utterances` as it needs. None if there are none."""
        waveforms, transcripts, samples = [], [], 0
        for waveform, words in self._all_trusted(utterances):
            waveforms.append(waveform)
            transcripts.append(words)
            samples += len(waveform)
            if samples >= _SAMPLE_SECONDS * self.system.frontend.sample_rate:
                break
        if not samples:
            return None
        is_short = samples < _MODEL_ADAPTATION_SECONDS * self.system.frontend.sample_rate
        system = self._without_model_adaptation if is_short else self.system
        return SpeakerAligner(self, system.adapt(waveforms, transcripts))

    @cached_property
    def _without_model_adaptation(self) -> TrainedSystem:
        passes = list(self.system.passes)
        while isinstance(self.recognizer(len(passes) - 1).normalizer, ModelAdaptation):
            passes.pop()
        return replace(self.system, passes=tuple(passes))

    def _all_trusted(self, utterances: Iterable[Transcribed]) -> Iterator[tuple[Floats, Words]]:
        for said in utterances:
            # Audio that is damaged in the middle is reported when it is aligned.
            with suppress(UserError):
                yield from self._trusted(said)

    def _trusted(self, said: Transcribed) -> Iterator[tuple[Floats, Words]]:
        """Stretches of the utterance with their words: all of a short one, else its anchors."""
        frontend = self.system.frontend
        if len(said.waveform) <= _LONGEST_TRUSTED_SECONDS * frontend.sample_rate:
            yield said.waveform[0 : len(said.waveform)], said.words
            return
        script = Script.of(self.recognizer(0).scorer.topology, said.words, said.open_gaps)
        step, is_found = _STRETCH_SECONDS * frontend.sample_rate, False
        for first in in_spread_order(range(0, len(said.waveform), step)):
            samples = said.waveform[first : first + step]
            speech = Speaker([samples], frontend).speech
            recording = self.recognizer(0).scorer.recording(speech, UNADAPTED)
            for anchor in Locator(recording, script).anchors():
                is_found = True
                start, stop = anchor[0].start, anchor[-1].stop
                words = said.words[anchor[0].first_word : anchor[-1].stop_word]
                yield samples[start * self.hop(0) : stop * self.hop(0)], words
        if not is_found:
            # This gives the speaker's mean, and leaves them unadapted.
            yield said.waveform[0:step], ()


@dataclass(frozen=True)
class SpeakerAligner:
    aligner: Aligner
    sample: Speaker
    """The speech that the speaker was adapted on."""

    @property
    def warp(self) -> Warp | None:
        warps = [estimates[0].warp for estimates in self.sample.history]
        return next((warp for warp in reversed(warps) if warp), None)

    @property
    def warnings(self) -> list[str]:
        return [warning for found in self.sample.history if (warning := found[0].warning)]

    def choose_readings(self, waveform: Samples, tokens: Sequence[Readings]) -> list[int]:
        """The index of the reading of each written token that fits the audio best."""
        if all(len(readings) < 2 for readings in tokens):
            return [0] * len(tokens)
        beam = self.aligner.recognizer(-1).alignment_beam
        return choose_readings(self._recording(waveform), tokens, beam=beam)

    def align(self, said: Transcribed) -> Alignment:
        recognizer, recording = self.aligner.recognizer(-1), self._recording(said.waveform)
        script = Script.of(recording.topology, said.words, said.open_gaps)
        locator = Locator(recording, script)
        pieces, doubts = divide(locator, script)
        times = recognizer.frame_edges(self.sample, recording.frames).tolist()
        times[-1] = len(said.waveform) / self.sample.frontend.sample_rate
        found: list[AlignedWord] = []
        beam, densities = recognizer.alignment_beam, np.array(recording.topology.densities)
        for piece in pieces:
            start, stop, first_word, stop_word, _ = piece
            # A search that finds no path is tried again with wider beams.
            path = recording.align(slice(start, stop), said.words[first_word:stop_word], beam=beam)
            if path is None:
                doubts.append((piece, "not said"))
                continue
            scores = locator.scores(start, stop)
            fit = scores.densities[np.arange(stop - start), densities[path.states]]
            phones = self._phones(path, fit, said.waveform, times[start : stop + 1])
            found += map(AlignedWord, range(first_word, stop_word), phones)
            if not any(piece == stretch for stretch, _ in doubts):
                poor = _poor_runs(piece, path, phones, scores.garbage - fit)
                doubts += [(stretch, "poor fit") for stretch in poor]
        timed = (
            Doubt(cause, times[start], times[stop], first_word, stop_word)
            for (start, stop, first_word, stop_word, _), cause in sorted(doubts)
        )
        return Alignment(found, list(timed))

    def _recording(self, waveform: Samples) -> ScoredRecording:
        """Score a waveform, normalised by the mean and variance of the speaker's sample.

        The speaker's transforms were estimated under that same normalisation.
        """
        sample, scorer = self.sample, self.aligner.recognizer(-1).scorer

        def scored(samples: Floats) -> ScoredRecording:
            speech = sample.speech.normalizing(Speaker([samples], sample.frontend).speech)
            return scorer.recording(speech, sample.adaptations[0])

        return scored_in_windows(waveform, self.aligner.hop(-1), scored)

    def _phones(
        self, path: BestPath, fit: Floats, waveform: Samples, times: Sequence[float]
    ) -> list[list[AlignedPhone]]:
        """Find each word's phones. `fit` has each frame's score, and `times` the frames' edges."""
        topology = self.aligner.recognizer(-1).scorer.topology
        words = [phones_of_word(topology, path, word) for word in path.segments]
        edges = sorted({0, len(fit), *(i for word in words for _, *span in word for i in span)})
        moved = sharpened(waveform, self.sample.frontend.sample_rate, [times[i] for i in edges])
        at = dict(zip(edges, moved, strict=True))
        totals = [0.0, *fit.cumsum(dtype=np.float64).tolist()]
        return [
            [
                AlignedPhone(label, at[i], at[j], (totals[j] - totals[i]) / (j - i))
                for label, i, j in word
            ]
            for word in words
        ]


def _poor_runs(
    piece: Stretch, path: BestPath, phones: Sequence[Sequence[AlignedPhone]], misfit: Floats
) -> Iterator[Stretch]:
    """Runs of words that fit poorly. The garbage model is better by `misfit` (frames,) nats."""
    is_poor = [
        misfit[start:stop].mean() > _POOR_FIT or fmean(p.score for p in said) < _POOR_SCORE
        for (_, start, stop), said in zip(path.segments, phones, strict=True)
    ]
    for is_run, indices in groupby(range(len(is_poor)), is_poor.__getitem__):
        if is_run:
            run = list(indices)
            frames = path.segments[run[0]].start, path.segments[run[-1]].stop
            words = piece.first_word + run[0], piece.first_word + run[-1] + 1
            yield Stretch(piece.start + frames[0], piece.start + frames[1], *words)

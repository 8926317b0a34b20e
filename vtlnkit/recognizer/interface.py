"""The interface of a recogniser, and the speech that it is given."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.compression import compress, decompress
from vtlnkit.frontend.measurement import Measurement
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.speech import CmvnPrior, Speech
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.search import BestPath, Segment
from vtlnkit.hmm.topology import Lexicon
from vtlnkit.language.unknown_words import Pronounced
from vtlnkit.normalize.adaptation import UNADAPTED
from vtlnkit.normalize.interface import Estimate
from vtlnkit.recognizer.decoders import Lattices
from vtlnkit.recognizer.grammar import Search

if TYPE_CHECKING:
    from vtlnkit.recognizer.hmm_recognizer import HmmRecognizer
    from vtlnkit.recognizer.word_models import WaveformRecognizer


class Speaker:
    """One speaker's utterances at the front end's sample rate, and their adaptation so far."""

    def __init__(
        self,
        waveforms: Sequence[Floats],
        frontend: FrontendSettings,
        prior: CmvnPrior | None = None,
    ) -> None:
        self.waveforms = waveforms
        self.frontend = frontend
        # A model of `mean: utterance` was trained on short utterances that had no prior either.
        self.prior = prior if frontend.mean == "speaker" else None
        self.adaptations = [UNADAPTED] * len(waveforms)
        self.history: tuple[Sequence[Estimate], ...] = ()
        """The estimates of each normaliser so far, one for each utterance."""
        self.lattices: Lattices = None
        """The lattices that the previous pass wrote, if it wrote any."""

    @cached_property
    def speech(self) -> Speech:
        spectra = compute_spectra(self.waveforms, self.frontend)
        if self.frontend.compress:
            # As stages hold them, so that a recipe and `transcribe` hear the same.
            spectra = replace(spectra, power=decompress(*compress(spectra.power)))
        return Speech(spectra, self.frontend, prior=self.prior, waveforms=self.waveforms)

    def measure(self, measurement: Measurement) -> Floats:
        return measurement.measure(self.waveforms, self.frontend)

    def adapted(self, estimates: Sequence[Estimate]) -> Self:
        speaker = copy(self)
        speaker.adaptations = [estimate.adaptation for estimate in estimates]
        speaker.history = (*self.history, estimates)
        return speaker


class Recognizer(ABC):
    """One pass of a system. Each method gives a result for each utterance of the speaker.

    A recogniser may have no lexicon, no search and no states to align. The defaults here are those
    of one that has none of them, and callers ask what it can do rather than what it is.
    """

    hears_single_words: ClassVar[bool] = False
    """Whether each recording must hold exactly one word."""
    longest_seconds: ClassVar[float] = 60.0
    """A longer recording is cut at its pauses before it is decoded."""

    @property
    def hmms(self) -> "HmmRecognizer | None":
        """The part of it that aligns phones and scores frames, if it has one."""
        return None

    @property
    def word_models(self) -> "WaveformRecognizer | None":
        """The part of it that models the waveform of each word, if it has one."""
        return None

    @property
    def words(self) -> Collection[str]:
        """The lexicon's words. A recogniser without a lexicon has none, and takes no grammar."""
        return ()

    def pronounce(self, words: Sequence[str]) -> Mapping[str, Pronounced]:
        """Pronunciations for new words. Models of whole words have none to give."""
        return {}

    def with_words(self, lexicon: Lexicon) -> Self:
        """Return a copy with the words and pronunciations of `lexicon`, in the model's units."""
        return self

    def with_search(self, search: Search) -> Self:
        """The same recogniser, ready to decode with this grammar."""
        return self

    @abstractmethod
    def frame_seconds(self, speaker: Speaker) -> float:
        """The time between the frames that its paths count."""

    def frame_edges(self, speaker: Speaker, frames: int) -> Floats:
        """(frames + 1,): the time in seconds at which each frame begins, and the last one ends."""
        return np.arange(frames + 1) * self.frame_seconds(speaker)

    @abstractmethod
    def decode(self, speaker: Speaker) -> list[BestPath | None]:
        """The best path. None if the utterance is shorter than anything in the grammar."""

    def align(self, speaker: Speaker, transcripts: Sequence[Words]) -> list[BestPath | None]:
        """Forced alignment, with each frame's state. None without words, or if they do not fit."""
        return [None] * len(transcripts)

    def phones(self, path: BestPath) -> list[Segment]:
        """The phones on a path that `align` gave."""
        return []

    def features(self, speaker: Speaker) -> list[Floats]:
        """(frames, size) for each utterance: the front end's, under the speaker's adaptation."""
        return []

    def adapt(self, speaker: Speaker, transcripts: Sequence[Words]) -> list[Estimate]:
        """The estimate of this pass's normaliser, stacked on the speaker's adaptation so far.

        A recogniser that has a search decodes again between the rounds of estimation.
        """
        return [Estimate(adaptation) for adaptation in speaker.adaptations]

    def doubts(self, speaker: Speaker) -> tuple[str, ...]:
        """What may make all the speaker's results wrong."""
        return ()

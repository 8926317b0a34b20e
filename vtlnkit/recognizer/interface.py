"""The interface of a recogniser, and the speech that it is given."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

from vtlnkit.arrays import Floats
from vtlnkit.frontend.compression import compress, decompress
from vtlnkit.frontend.measurement import Measurement
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.speech import CmvnPrior, Speech
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.search import BestPath
from vtlnkit.language.unknown_words import Pronounced
from vtlnkit.normalize.adaptation import UNADAPTED
from vtlnkit.normalize.interface import Estimate
from vtlnkit.recognizer.decoders import Lattices
from vtlnkit.recognizer.grammar import Search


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
        """Those of the pass before."""

    @cached_property
    def speech(self) -> Speech:
        spectra = compute_spectra(self.waveforms, self.frontend)
        if self.frontend.compress:
            # As stages hold them, so that a recipe and `transcribe` hear the same.
            spectra = replace(spectra, power=decompress(*compress(spectra.power)))
        return Speech(spectra, self.frontend, prior=self.prior)

    def measure(self, measurement: Measurement) -> Floats:
        return measurement.measure(self.waveforms, self.frontend)

    def adapted(self, estimates: Sequence[Estimate]) -> Self:
        speaker = copy(self)
        speaker.adaptations = [estimate.adaptation for estimate in estimates]
        speaker.history = (*self.history, estimates)
        return speaker


class Recognizer(ABC):
    """One pass of a system. Each method gives a result for each utterance of the speaker."""

    @property
    @abstractmethod
    def words(self) -> Collection[str]:
        """All that it can recognise."""

    def pronounce(self, words: Sequence[str]) -> Mapping[str, Pronounced]:
        """Pronunciations for new words. Models of whole words have none to give."""
        return {}

    @abstractmethod
    def with_search(self, search: Search) -> Self:
        """The same recogniser, ready to decode with this grammar."""

    @abstractmethod
    def frame_seconds(self, speaker: Speaker) -> float:
        """The time between the frames that its paths count."""

    @abstractmethod
    def decode(self, speaker: Speaker) -> list[BestPath | None]:
        """The best path. None if the utterance is shorter than anything in the grammar."""

    @abstractmethod
    def align(self, speaker: Speaker, transcripts: Sequence[Words]) -> list[BestPath | None]:
        """Forced alignment, with each frame's state. None without words, or if they do not fit."""

    def adapt(self, speaker: Speaker, transcripts: Sequence[Words]) -> list[Estimate]:
        """The estimate of this pass's normaliser, stacked on the speaker's adaptation so far.

        A recogniser that has a search decodes again between the rounds of estimation.
        """
        return [Estimate(adaptation) for adaptation in speaker.adaptations]

    def doubts(self, speaker: Speaker) -> tuple[str, ...]:
        """What may make all the speaker's results wrong."""
        return ()

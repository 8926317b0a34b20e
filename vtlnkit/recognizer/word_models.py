"""The recogniser of isolated words by models of the waveform."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.corpus.limits import LONGEST_WORD_SECONDS
from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError, setting
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.search import BestPath, Segment
from vtlnkit.recognizer.grammar import Search
from vtlnkit.recognizer.interface import Recognizer, Speaker
from vtlnkit.waveform.interface import NoiseModel, Reconstruction, WaveformModel


def require_single_words(seconds: Mapping[str, float]) -> None:
    """`seconds` is each recording's length, by the name that the user knows it under."""
    if long := [name for name, length in seconds.items() if length > LONGEST_WORD_SECONDS]:
        raise UserError(
            f"{some_of(long)}: longer than {LONGEST_WORD_SECONDS} s, but a model of the waveform "
            "hears one word at a time. Cut the audio into single words."
        )


@dataclass(frozen=True)
class WaveformRecognizer(Recognizer):
    """Recognises single words by models of the waveform. A frame here is one sample."""

    hears_single_words: ClassVar[bool] = True

    method: WaveformModel
    models: Mapping[str, Arrays]
    """Maps each word to the parameters of its model."""
    choices: Words = ()
    """The words to choose from. By default all."""

    @property
    def word_models(self) -> Self:
        return self

    @property
    def words(self) -> Collection[str]:
        return self.models

    def with_search(self, search: Search) -> Self:
        if not search.language.isolated:
            raise UserError(
                f"A model of the waveform only knows single words. Give {setting('grammar')}."
            )
        return replace(self, choices=tuple(w for w in search.language.words if w in self.models))

    def frame_seconds(self, speaker: Speaker) -> float:
        return 1 / speaker.frontend.sample_rate

    def decode(self, speaker: Speaker) -> list[BestPath | None]:
        longest = max(map(len, speaker.waveforms)) * self.frame_seconds(speaker)
        require_single_words({"The audio": longest})
        return [self.best_word(samples, self.choices) for samples in speaker.waveforms]

    def align(self, speaker: Speaker, transcripts: Sequence[Words]) -> list[BestPath | None]:
        return [
            self.best_word(samples, words) if len(words) == 1 else None
            for samples, words in zip(speaker.waveforms, transcripts, strict=True)
        ]

    def best_word(self, samples: Floats, choices: Sequence[str] = ()) -> BestPath:
        """Out of `choices`, or out of all the words."""
        names = list(choices or self.models)
        scores = self.method.scores([self.models[name] for name in names], samples)
        word = Segment(names[int(scores.argmax())], 0, len(samples))
        return BestPath(float(scores.max()), (word,), np.empty(0, np.int32))

    def reconstruct(self, samples: Floats, word: str) -> Reconstruction:
        assert isinstance(self.method, NoiseModel), "the recipe's schema sees to that"
        return self.method.reconstruct(self.models[word], samples)

    def denoise(self, speaker: Speaker, transcripts: Sequence[Words]) -> list[Floats]:
        """Each utterance, reconstructed under its word."""
        pairs = zip(speaker.waveforms, transcripts, strict=True)
        return [self.reconstruct(samples, words[0]).samples for samples, words in pairs]

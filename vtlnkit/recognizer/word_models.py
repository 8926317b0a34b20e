"""Trained models of the waveform, one for each word: their use, and their files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.corpus.limits import LONGEST_WORD_SECONDS
from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.store.array_files import read_arrays, write_arrays
from vtlnkit.store.atomic import read_json, write_json
from vtlnkit.store.versions import FORMAT, require_format
from vtlnkit.waveform.interface import NoiseModel, Reconstruction, WaveformModel


def require_single_words(seconds: Mapping[str, float]) -> None:
    """`seconds` is each recording's length, by the name that the user knows it under."""
    if long := [name for name, length in seconds.items() if length > LONGEST_WORD_SECONDS]:
        raise UserError(
            f"{some_of(long)}: longer than {LONGEST_WORD_SECONDS} s, but a model of the waveform "
            "hears one word at a time. Cut the audio into single words."
        )


@dataclass(frozen=True)
class WordModels:
    method: WaveformModel
    words: Mapping[str, Arrays]

    def likeliest(self, samples: Floats, choices: Sequence[str] = ()) -> str:
        """Out of `choices`, or out of all the words."""
        names = list(choices or self.words)
        return names[
            int(self.method.scores([self.words[name] for name in names], samples).argmax())
        ]

    def reconstruct(self, samples: Floats, word: str) -> Reconstruction:
        assert isinstance(self.method, NoiseModel), "the recipe's schema sees to that"
        return self.method.reconstruct(self.words[word], samples)


def write_words(folder: Path, words: Mapping[str, Arrays]) -> None:
    arrays = {
        f"{index}.{name}": array
        for index, own in enumerate(words.values())
        for name, array in own.items()
    }
    write_arrays(folder / "words.npz", arrays)
    write_json(folder / "words.json", {"format": FORMAT, "words": list(words)})


def read_words(folder: Path, method: WaveformModel) -> WordModels:
    names = require_format(read_json(folder / "words.json"), folder / "words.json")["words"]
    words: dict[str, Arrays] = {name: {} for name in names}
    for key, array in read_arrays(folder / "words.npz").items():
        index, name = key.split(".", 1)
        words[names[int(index)]][name] = array
    return WordModels(method, words)

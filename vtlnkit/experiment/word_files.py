"""Models of the waveform in a folder: `words.json` lists the words, and `words.npz` the numbers."""

from collections.abc import Mapping
from pathlib import Path

from vtlnkit.arrays import Arrays
from vtlnkit.recognizer.word_models import WaveformRecognizer
from vtlnkit.store.array_files import read_array_groups, write_array_groups
from vtlnkit.store.atomic import read_json, write_json
from vtlnkit.store.versions import FORMAT, require_format
from vtlnkit.waveform.interface import WaveformModel


def write_words(folder: Path, words: Mapping[str, Arrays]) -> None:
    write_array_groups(folder / "words.npz", words.values())
    write_json(folder / "words.json", {"format": FORMAT, "words": list(words)})


def read_words(folder: Path, method: WaveformModel) -> WaveformRecognizer:
    names = require_format(read_json(folder / "words.json"), folder / "words.json")["words"]
    models = read_array_groups(folder / "words.npz", len(names))
    return WaveformRecognizer(method, dict(zip(names, models, strict=True)))

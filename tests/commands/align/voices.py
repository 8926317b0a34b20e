"""A synthetic language whose letters are its phones, with known times, formants and pitch."""

import csv
from dataclasses import dataclass, field

import numpy as np
import soundfile
from scipy.signal import lfilter

RATE = 16000
VOWELS = {
    "a": (720, 1250, 2500),
    "e": (480, 1850, 2550),
    "i": (300, 2250, 2950),
    "o": (500, 900, 2450),
    "u": (330, 1150, 2250),
}
NOISES = {"s": 5600, "x": 3600, "f": 2300, "h": 1200}


def _resonated(source, frequencies, bandwidth):
    for hertz in frequencies:
        radius = np.exp(-np.pi * (bandwidth + 0.02 * hertz) / RATE)
        poles = [1, -2 * radius * np.cos(2 * np.pi * hertz / RATE), radius**2]
        source = lfilter([sum(poles)], poles, source)
    return source / source.std()


def vowel(formants, samples, pitch=120.0, scale=1.0):
    pulses = np.diff(np.floor(np.arange(samples + 1) * pitch / RATE + 0.99))
    source = lfilter([1], [1, -0.9], pulses - pulses.mean())
    return 0.08 * _resonated(source, scale * np.array([*formants, 3500, 4500]), 50)


@dataclass
class Speech:
    """Grows by `say` and `pause`. Words and phones are (start, end, label) in seconds."""

    seed: int
    scale: float = 1.0
    pitch: float = 120.0
    words: list = field(default_factory=list)
    phones: list = field(default_factory=list)

    def __post_init__(self):
        self.random, self._parts, self._samples = np.random.default_rng(self.seed), [], 0
        self.pause()

    @property
    def now(self):
        return self._samples / RATE

    def _add(self, samples):
        self._parts.append(samples)
        self._samples += len(samples)

    def pause(self, seconds=0.3):
        self._add(np.zeros(round(seconds * RATE)))

    def say(self, words):
        for word in words:
            word_start = self.now
            for letter in word.lower():
                start, length = self.now, self.random.integers(RATE // 14, RATE // 8)
                if letter in VOWELS:
                    formants = VOWELS[letter] * self.random.normal(1, 0.015, 3)
                    self._add(vowel(formants, length, self.pitch, self.scale))
                else:
                    noise = self.random.normal(size=length)
                    self._add(0.02 * _resonated(noise, [NOISES[letter] * self.scale], 300))
                self.phones.append((start, self.now, letter))
            self.words.append((word_start, self.now, word))
        self.pause()
        return self

    def sentence(self, count=5):
        """Random words of two syllables."""
        letters = [self.random.choice([*kind], count) for kind in (NOISES, VOWELS) * 2]
        return ["".join(word) for word in zip(*letters, strict=True)]

    def write(self, path, text=None):
        path.parent.mkdir(parents=True, exist_ok=True)
        samples = np.concatenate(self._parts) + self.random.normal(0, 5e-4, self._samples)
        soundfile.write(path, samples, RATE)
        if text is not None:
            path.with_suffix(".txt").write_text(text, "utf-8")
        return self


def write_speakers(folder, voices, utterances, seed=0):
    """A subfolder for each of `voices`, which are (scale, pitch). Returns the speech by id."""
    said = {}
    for name, voice in voices.items():
        for number in range(utterances):
            speech = said[f"{name}{number}"] = Speech(seed + len(said), *voice)
            words = speech.sentence()
            text = " ".join(words).capitalize() + "."
            speech.say(words).write(folder / name / f"{name}{number}.wav", text)
    return said


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t" if path.suffix == ".tsv" else ","))


def edge_errors(found, phones):
    """(phones, 2) seconds, of rows of phones.tsv that must have the labels of the true `phones`."""
    assert [row["phone"] for row in found] == [label for *_, label in phones]
    times = np.array([[float(row["start"]), float(row["end"])] for row in found])
    return times - [phone[:2] for phone in phones]

"""An experiment on synthetic words whose phones are tones, so that their true times are known.

Its names are awkward on purpose, and its test is segments of one stereo recording.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import soundfile
from experiment.workbench import Bench, vtlnkit

RATE = 16000
HERTZ = {"a": 500, "ʃ": 1200, '"i': 2600}
LEXICON = {"été": ("a", "ʃ"), 'say"/it': ('"i', "a"), "{日本};": ("ʃ", '"i', "ʃ")}
TEST_SPEAKERS = {"Zoë O'Neil": 1.1, "a-b/c": 0.9}
TEST_IDS = ["../up", "Take(1)", "take(1)", '"日本"/x', "-" + "é" * 200, "%2F"]

RECIPE = """\
include: [kaldi]
train: {corpus: csv, path: train.csv}
frontend: {mean: speaker, dither: 0}
model:
  {units: phone, lexicon: tones.dic, states: 2, mixtures: 1, iterations: 8, split_iterations: 1}
decode: {insertion_penalty: 40}
tests:
  talk: {corpus: csv, path: talk.csv}
  fast: {corpus: csv, path: talk.csv, speed: 1.05}
systems:
  baseline: {}
  kaldi:
    normalize: [&grid {method: grid, shape: kaldi, min_alpha: 0.8, max_alpha: 1.2, step: 0.1}]
  each: {normalize: [{<<: *grid, method: emss, per: utterance, training_rounds: 0}]}
  other:
    frontend: {shift_ms: 7.03, high_hz: 6000}
    model: {context: word}
    normalize: [{<<: *grid, shape: affine, kappa: 100}, fmllr]
  hmm2: {normalize: [hmm2]}
  across:
    model: {context: cross-word, lda: true}
    decode: {beam: 2000, word_end_beam: 2000, lattice_beam: 1000}
"""


@dataclass
class Said:
    speaker: str
    channel: int
    start: float
    end: float = 0.0
    words: list = field(default_factory=list)
    """(start, end, label) in the recording, as are the phones."""
    phones: list = field(default_factory=list)

    @property
    def text(self):
        return " ".join(label for _, _, label in self.words)


@dataclass(frozen=True)
class Tones:
    root: Path
    said: dict
    """The test's utterances, by id."""

    def export(self, out, system, *flags, status=0):
        flags = flags if {"--test", "--train"} & {*flags} else ("--test", "talk", *flags)
        return vtlnkit(
            "export", self.root / "out", "--system", system, "--out", out, *flags, status=status
        )


def _speak(said, scale, random):
    """Fills in the times, and returns the samples."""
    parts = []

    def now():
        return said.start + sum(map(len, parts)) / RATE

    def sound(hertz):
        times = np.arange(random.integers(12, 20) * RATE // 100) / RATE
        parts.append(0.2 * np.sin(2 * np.pi * hertz * scale * times))

    sound(0)
    for word in random.permutation(list(LEXICON)).tolist():
        word_start = now()
        for phone in LEXICON[word]:
            start = now()
            sound(HERTZ[phone])
            said.phones.append((start, now(), phone))
        said.words.append((word_start, now(), word))
        sound(0)
    said.end = now()
    samples = np.concatenate(parts)
    return samples + random.normal(0, 0.02, len(samples))


def tone_experiment(root):
    bench, random, rows = Bench(root), np.random.default_rng(0), []
    for number in range(18):
        said, name = Said(f"s{number // 6}", 0, 0), f"train{number}.wav"
        soundfile.write(root / name, _speak(said, 0.98 + 0.02 * (number // 6), random), RATE)
        rows.append({"path": name, "speaker": said.speaker, "text": said.text})
    bench.write_rows("train", rows)

    recording, everything, rows = np.zeros((19 * RATE, 2)), {}, []
    for number, name in enumerate(TEST_IDS):
        speaker, scale = list(TEST_SPEAKERS.items())[number % 2]
        said = everything[name] = Said(speaker, int(number == 3), 15.25 - 3 * number)
        samples, first = _speak(said, scale, random), round(said.start * RATE)
        recording[first : first + len(samples), said.channel] = samples
        place = {"start": said.start, "end": said.end, "channel": said.channel}
        rows.append(
            {"id": name, "path": "a talk.wav", "speaker": speaker, "text": said.text, **place}
        )
    soundfile.write(root / "a talk.wav", recording, RATE)
    bench.write_rows("talk", rows)
    lines = (f"{word} {' '.join(phones)}\n" for word, phones in LEXICON.items())
    (root / "tones.dic").write_text("".join(lines), "utf-8")
    bench.recipe.write_text(RECIPE)
    bench.run("--jobs", 1, "--test", "talk")
    bench.run("--jobs", 1, "--test", "fast", "--system", "kaldi")
    return Tones(root, everything)

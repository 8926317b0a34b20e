"""Word error on digit strings of held-out AN4 men, altered to be as hard as children's recordings.

    python benchmarks/held_out_digits.py --system emss --system best --penalty 0 --penalty 60

This chooses the settings for the digit loop of `an4_mismatch` without opening its tests. The
altered speech is synthetic: slower, higher, in a room, and in noise that rises and falls.
"""

import csv
from collections import Counter
from pathlib import Path

import click
import librosa
import numpy as np
import scipy.signal
import soundfile
from cross_validate import fold_recipe

from vtlnkit.arrays import Floats
from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.executors import local_executor
from vtlnkit.experiment.run import Run
from vtlnkit.progress import Progress
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recipe.schema import TestSpec
from vtlnkit.recognizer.grammar import Grammar

RATE = 16000
VERSIONS = 3


def altered(samples: Floats, random: np.random.Generator) -> Floats:
    """`samples` have been played faster already, which is undone here, and more."""
    slow = librosa.effects.time_stretch(samples, rate=random.uniform(0.45, 0.65), n_fft=512)
    padded = np.pad(slow, random.integers(RATE // 4, RATE // 2, 2))
    room = 0.02 * random.standard_normal(4000) * np.exp(-np.arange(4000) / random.uniform(200, 700))
    room[0] = 1
    heard = scipy.signal.fftconvolve(padded, room)[: len(padded)]
    noise = scipy.signal.lfilter([1], [1, -0.9], random.standard_normal(len(heard)))
    knots = random.normal(0, 5, len(heard) // 3200 + 2)
    noise *= 10 ** (np.interp(np.arange(len(heard)) / 3200, np.arange(len(knots)), knots) / 20)
    heard += noise * heard.std() / noise.std() * 10 ** (-random.uniform(15, 30) / 20)
    return 0.5 * heard / np.abs(heard).max()


def write_digits(held: CorpusSpec, digits: set[str], folder: Path) -> Path:
    manifest = folder / "manifest.csv"
    if manifest.exists():
        return manifest
    folder.mkdir(parents=True, exist_ok=True)
    random, rows = np.random.default_rng(0), [("path", "speaker", "text")]
    utterances = load_corpus(held, cache=folder).utterances
    for version, speed in enumerate(np.linspace(1.2, 1.35, VERSIONS)):
        for each in utterances:
            if each.words and digits >= set(each.words):
                name = f"{each.id}-{version}.wav"
                samples = altered(read_audio(each, RATE, speed=speed), random)
                soundfile.write(folder / name, samples, RATE)
                rows.append((name, f"{each.speaker}-{version}", " ".join(each.words)))
    with manifest.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return manifest


@click.command(help=__doc__)
@click.argument("name", default="an4_mismatch")
@click.option("--first", default=2, show_default=True, help="How many of the four folds to run.")
@click.option("--penalty", "penalties", type=float, multiple=True, default=[0, 30, 60, 90, 120])
@click.option("--system", "systems", multiple=True, required=True)
@click.option("--out", type=click.Path(path_type=Path), default="exp/cross-validation")
def main(
    name: str, first: int, penalties: tuple[float, ...], systems: tuple[str, ...], out: Path
) -> None:
    recipe = load_recipe(name)
    grammar = recipe.tests["children"].grammar or Grammar(loop=())
    errors: Counter[tuple[str, str]] = Counter()
    words: Counter[tuple[str, str]] = Counter()
    with local_executor(None) as executor:
        for fold in range(1, first + 1):
            part = fold_recipe(recipe, fold, 4, (1,))
            path = write_digits(part.tests["x1"], set(grammar.loop or ()), out / f"digits{fold}")
            given = {"corpus": "csv", "path": path, "grammar": grammar}
            tests = {
                f"p{each:g}": TestSpec.model_validate(
                    given | {"decode": {"insertion_penalty": each}}
                )
                for each in penalties
            }
            run = Run(part.model_copy(update={"tests": tests}), out, systems)
            summary = run.execute(executor, Progress(), "score")
            assert summary
            for system in systems:
                for test, result in summary["results"][system].items():
                    errors[system, test] += result["wer"] * result["words"] / 100
                    words[system, test] += result["words"]
    click.echo(f"{max(words.values())} words; insertion penalty: {penalties}")
    for system in systems:
        rates = (100 * errors[system, test] / words[system, test] for test in tests)
        click.echo(f"{system:20}" + "".join(f"{rate:7.1f}" for rate in rates))


if __name__ == "__main__":
    main()

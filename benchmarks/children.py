"""Word error of a model of adults on development sets that stand in for children and women.

    python benchmarks/children.py [--sentences] [--system NAME]...

This chooses `best` of `an4_mismatch` without opening its tests. The systems are those of
tuning/children.yaml, trained on three quarters of AN4's men. The sets:

\b
men       real: the other men
digits    synthetic: their digit strings, made high and slow, in a room, in real noise
women     synthetic: all that they say, with a woman's pitch and formants
children  real: sentences by the children of speechocean762's train half who are in no test, aged
          9 to 12. Three at a time are one speaker, and are decoded with a loop of their own words

Praat alters the voices, so that `augment` is not judged on its own artefacts.

With --sentences it chooses `best` of `speechocean`, from tuning/child_sentences.yaml, on the same
children. The trigram has seen neither their sentences nor the test's.
"""

import csv
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import soundfile
from measure import print_row
from rapidfuzz.distance import Levenshtein

from vtlnkit.arrays import Floats
from vtlnkit.commands.lm import train_arpa
from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.executors import local_executor
from vtlnkit.experiment.run import Run
from vtlnkit.experiment.system_files import load_system
from vtlnkit.frontend.augmentation import room_response
from vtlnkit.frontend.noise import with_noise
from vtlnkit.language.lexicon import read_lexicon
from vtlnkit.language.training import NgramSettings
from vtlnkit.progress import Progress
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recognizer.decoders import words_of
from vtlnkit.recognizer.grammar import Grammar, Search
from vtlnkit.recognizer.system import TrainedSystem

RATE = 16000
DIGITS = {"ZERO", "OH", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"}
NEAREST_IN_AN4 = {"DH": "D", "NG": "N", "OY": "AO IY", "SH": "CH", "UH": "UW", "ZH": "JH"}
OLDEST, GROUPS, GROUP_SIZE, VOICES = 12, 5, 3, 4

Speakers = dict[str, list[Utterance]]
Altered = tuple[str, Utterance, Floats]
"""The new speaker, the original, and the new samples."""


def speakers_of(cache: Path, **spec: Any) -> Speakers:
    speakers = defaultdict(list)
    for utterance in load_corpus(CorpusSpec(**spec), cache=cache).utterances:
        speakers[utterance.speaker].append(utterance)
    return speakers


def children_in_no_test(data: Path, cache: Path) -> Speakers:
    tested = (data / "sentences/ocean_children.txt").read_text().split()
    tested += speakers_of(cache, corpus="kaldi", path=data / "child_digits")
    spec = {"path": data / "speechocean762", "split": "train", "where": {"age": f"0..{OLDEST}"}}
    children = speakers_of(cache, corpus="speechocean", **spec)
    return {name: said for name, said in children.items() if name not in tested}


def in_other_voice(
    utterance: Utterance, formants: float, pitch: float, duration: float = 1
) -> Floats:
    from parselmouth import Sound, praat

    praat.run("random_initializeWithSeedUnsafelyButPredictably (0)")
    sound = Sound(read_audio(utterance, RATE).astype(float), RATE)
    changed = praat.call(sound, "Change gender", 60, 300, formants, pitch, 1, duration)
    return np.asarray(changed.values[0])


def as_children(men: Speakers, children: Speakers) -> Iterator[Altered]:
    random = np.random.default_rng(0)
    # The children begin to speak after about half a second.
    noises = [
        np.concatenate([read_audio(utterance, RATE)[800:5600] for utterance in said])
        for said in children.values()
    ]
    for name, said in men.items():
        for voice in range(VOICES):
            formants, pitch, duration = random.uniform((1.2, 230, 1.2), (1.42, 320, 1.8))
            echo, direct_db, snr = random.uniform((0.2, 0, 12), (0.7, 15, 35))
            room = room_response(RATE, echo, direct_db, random)
            noise = noises[random.integers(len(noises))]
            for utterance in said:
                if DIGITS.issuperset(utterance.words or ()):
                    samples = in_other_voice(utterance, formants, pitch, duration)
                    samples = np.pad(samples, random.integers(1000, 6000, 2))
                    samples = np.convolve(samples, room)[: len(samples)]
                    background = np.resize(
                        np.roll(noise, random.integers(len(noise))), len(samples)
                    )
                    yield f"{name}-{voice}", utterance, with_noise(samples, background, snr)


def as_women(men: Speakers) -> Iterator[Altered]:
    random = np.random.default_rng(0)
    for name, said in men.items():
        formants, pitch = random.uniform((1.1, 180), (1.22, 240))
        for utterance in said:
            yield name, utterance, in_other_voice(utterance, formants, pitch)


def write_set(folder: Path, altered: Iterable[Altered]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rows = [("path", "speaker", "text")]
    for speaker, utterance, samples in altered:
        name = f"{speaker}-{utterance.id}.wav"
        soundfile.write(folder / name, 0.5 * samples / np.abs(samples).max(), RATE)
        rows.append((name, speaker, " ".join(utterance.words or ())))
    with (folder / "manifest.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def write_lexicon(path: Path, data: Path, children: Speakers) -> None:
    """AN4's lexicon, and the children's other words in its phones."""
    lexicon, theirs = (
        read_lexicon(data / p) for p in ("an4/etc/an4.dic", "sentences/ocean.lexicon")
    )
    spoken = {word for said in children.values() for line in said for word in line.words or ()}
    lexicon = {word: theirs[word] for word in sorted(spoken)} | lexicon
    lines = (
        f"{word} {' '.join(NEAREST_IN_AN4.get(phone, phone) for phone in phones)}\n"
        for word, variants in lexicon.items()
        for phones in variants
    )
    path.write_text("".join(lines))


def write_trigram(path: Path, data: Path, children: Speakers) -> None:
    unseen = {*children, *(data / "sentences/ocean_children.txt").read_text().split()}
    everyone = speakers_of(
        path.parent, corpus="speechocean", path=data / "speechocean762", split="train"
    )
    said = (line for name, lines in everyone.items() if name not in unseen for line in lines)
    text = path.with_suffix(".txt")
    text.write_text("".join(" ".join(line.words or ()) + "\n" for line in said))
    train_arpa([text], path, NgramSettings(), data / "sentences/ocean.lexicon", Progress())


def error_on_children(system: TrainedSystem, children: Speakers) -> str:
    """The word error in percent, and its substitutions, deletions and insertions."""
    errors, words = dict.fromkeys(("replace", "delete", "insert"), 0), 0
    for said in children.values():
        shortest = sorted(said, key=lambda line: len(line.words or ()))[: GROUPS * GROUP_SIZE]
        for group in (shortest[first::GROUPS] for first in range(GROUPS)):
            references = [utterance.words or () for utterance in group]
            loop = Grammar(loop=tuple(sorted(set().union(*references))))
            searching = system.with_search(Search(system.language(loop), system.decode))
            _, paths = searching.recognize([read_audio(utterance, RATE) for utterance in group])
            for reference, path in zip(references, paths, strict=True):
                words += len(reference)
                for edit in Levenshtein.editops(reference, words_of(path)):
                    errors[edit.tag] += 1
    parts = "/".join(f"{100 * count / words:.0f}" for count in errors.values())
    return f"{100 * sum(errors.values()) / words:.1f} ({parts})"


def write_sets(sets: Path, data: Path, children: Speakers) -> None:
    held = {"where": {"group": "man"}, "holdout": {"part": "held"}}
    men = speakers_of(sets, corpus="sphinx", path=data / "an4", split="train", **held)
    write_set(sets / "digits", as_children(men, children))
    write_set(sets / "women", as_women(men))
    (sets / "children.txt").write_text("".join(f"{name}\n" for name in children))
    write_trigram(sets / "trigram.arpa", data, children)
    write_lexicon(sets / "lexicon.txt", data, children)


@click.command(help=__doc__)
@click.option("--sentences", is_flag=True)
@click.option("--system", "systems", multiple=True, help="By default all.")
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE")
@click.option("--jobs", type=int)
@click.option("--out", type=click.Path(path_type=Path), default="exp/children")
def main(
    sentences: bool,
    systems: tuple[str, ...],
    overrides: tuple[str, ...],
    jobs: int | None,
    out: Path,
) -> None:
    data, sets = Path(os.environ["VTLNKIT_DATA"]), (out / "sets").absolute()
    children = children_in_no_test(data, sets)
    if not (sets / "lexicon.txt").exists():
        write_sets(sets, data, children)
    os.environ["DEVELOPMENT_SETS"] = str(sets)
    task = "child_sentences" if sentences else "children"
    recipe = load_recipe(str(Path(__file__).parent / f"tuning/{task}.yaml"), overrides)
    columns = [*recipe.tests, *["children (S/D/I)"] * (not sentences)]
    print_row("system", *columns)
    print_row(":--", *["--:"] * len(columns))
    with local_executor(jobs) as executor:
        for name in systems or recipe.systems:
            summary = Run(recipe, out / task, [name]).execute(executor, Progress(), "score")
            assert summary
            cells = [f"{summary['results'][name][test]['wer']:.1f}" for test in recipe.tests]
            if not sentences:
                cells.append(error_on_children(load_system(out / task, name), children))
            print_row(name, *cells)


if __name__ == "__main__":
    main()

"""`vtlnkit align` on transcripts as people write them, made from LibriSpeech's test-clean and AN4.

    python benchmarks/transcripts.py english [numbers] [fragments] [turns] [hours]

numbers    Number words are written as digits. Does the audio get the spoken words back?
fragments  The first 200 ms of a word are spliced in before it, and written like `di-`. These false
           starts are artificial. Do they get `spn`, and does the whole word keep its place?
turns      Two readers take turns in one file, with labels and without times.
hours      Three hours in one file, with one transcript: the peak memory.
"""

import argparse
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import soundfile
from alignment import RATE, Sentence, align, joined, readers, rows
from measure import data_folder, print_row

from vtlnkit.corpus.audio import read_audio_file
from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.textgrid import Interval, read_tiers
from vtlnkit.language.numbers import readings

FRAGMENT_SECONDS, PAUSE_SECONDS = 0.2, 0.1


def words_of(grid: Path) -> Sequence[Interval]:
    return next(tier for tier in read_tiers(grid) if tier.name == "words").intervals


def in_digits(text: str, digits_of: Mapping[tuple[str, ...], str]) -> list[tuple[str, str]]:
    """Each token as it is written and as it is said. The longest run of number words is taken."""
    words, tokens = tuple(text.lower().split()), []
    while words:
        length = next((n for n in range(8, 1, -1) if words[:n] in digits_of), 1)
        tokens.append((digits_of.get(words[:length], words[0]), " ".join(words[:length])))
        words = words[length:]
    return tokens


def numbers(system: Path, work: Path) -> None:
    digits_of = {words: str(n) for n in range(9999, 9, -1) for words in readings(str(n))}
    an4 = load_corpus(CorpusSpec(corpus="sphinx", path=data_folder("an4") / "an4"), cache=work)
    corpora: dict[str, dict[str, list[Sentence]]] = {"test-clean": readers(), "AN4": {}}
    for u in an4.utterances:
        corpora["AN4"].setdefault(u.speaker, []).append(Sentence(u.path, " ".join(u.words or ())))
    print_row("numbers", "tokens", "% right by the likeliest reading", "% right by the audio")
    print_row(":--", *["--:"] * 3)
    for name, speakers in corpora.items():
        written = {}
        for speaker, sentences in speakers.items():
            for path, text in sentences:
                tokens = in_digits(text, digits_of)
                if any(token.isdigit() for token, _ in tokens):
                    (folder := work / name / speaker).mkdir(parents=True, exist_ok=True)
                    shutil.copy(path, folder)
                    (folder / f"{path.stem}.txt").write_text(" ".join(t for t, _ in tokens))
                    written[work / f"{name}-out" / speaker / f"{path.stem}.TextGrid"] = tokens
        align(system, "best", work / name, work / f"{name}-out", "--no-page")
        by_rank, by_audio = [], []
        for grid, tokens in written.items():
            heard = " ".join(word.text for word in words_of(grid)) if grid.exists() else ""
            for index, (token, said) in enumerate(tokens):
                if token.isdigit():
                    by_rank.append(" ".join(readings(token)[0]) == said)
                    around = " ".join(words for _, words in tokens[max(index - 1, 0) : index + 2])
                    by_audio.append(f" {around} " in f" {heard} ")
        print_row(name, len(by_rank), *(f"{100 * np.mean(x):.1f}" for x in (by_rank, by_audio)))
    print()


def fragments(system: Path, work: Path) -> None:
    chosen = {reader: said[:5] for reader, said in list(readers().items())[:8]}
    for reader, sentences in chosen.items():
        (folder := work / "whole" / reader).mkdir(parents=True)
        for path, text in sentences:
            shutil.copy(path, folder)
            (folder / f"{path.stem}.txt").write_text(text)
    align(system, "best", work / "whole", work / "whole-out", "--no-page")
    expected = {}
    for grid in sorted((work / "whole-out").glob("*/*.TextGrid")):
        words, name = words_of(grid), grid.relative_to(work / "whole-out")
        word = max(words, key=lambda word: word.end - word.start)
        samples = read_audio_file(work / "whole" / name.with_suffix(".flac"), RATE)
        first, stop = round(word.start * RATE), round((word.start + FRAGMENT_SECONDS) * RATE)
        pause = np.resize(samples[: RATE // 20], round(PAUSE_SECONDS * RATE))
        (audio := work / "broken" / name.with_suffix(".wav")).parent.mkdir(
            parents=True, exist_ok=True
        )
        soundfile.write(audio, np.concatenate([samples[:stop], pause, samples[first:]]), RATE)
        texts = (f"{w.text[:2]}- {w.text}" if w is word else w.text for w in words)
        audio.with_suffix(".txt").write_text(" ".join(texts))
        expected[name] = word
    align(system, "best", work / "broken", work / "broken-out", "--no-page")
    is_covered, is_in_place = [], []
    for name, word in expected.items():
        found = words_of(work / "broken-out" / name)
        middle, start = word.start + FRAGMENT_SECONDS / 2, word.start + FRAGMENT_SECONDS
        is_covered.append(any(w.text[-1] == "-" and w.start < middle < w.end for w in found))
        is_in_place.append(
            any(w.text == word.text and start - 0.025 < w.start < start + 0.15 for w in found)
        )
    print(
        f"Of {len(expected)} false starts, {sum(is_covered)} have spn at their middle, and after "
        f"{sum(is_in_place)} the whole word starts in its place.\n"
    )


def turns(system: Path, work: Path) -> None:
    first, second = (said[:15] for said in list(readers().values())[:2])
    said = list(chain.from_iterable(zip(first, second, strict=True)))
    waveforms = [read_audio_file(sentence.path, RATE) for sentence in said]
    (work / "turns").mkdir()
    soundfile.write(work / "turns/talk.wav", np.concatenate(waveforms), RATE)
    lines = (f"{'AB'[number % 2]}: {text}\n" for number, (_, text) in enumerate(said))
    (work / "turns/talk.txt").write_text("".join(lines))
    align(system, "best", work / "turns", work / "turns-out", "--no-page")
    borders = np.cumsum([0, *map(len, waveforms)]) / RATE
    is_inside = defaultdict(list)
    for row in rows(work / "turns-out/phones.tsv"):
        number = int(row["id"].rpartition("-")[2]) - 1
        inside = borders[number] <= float(row["start"]) < float(row["end"]) <= borders[number + 1]
        is_inside[number].append(inside and row["speaker"] == "AB"[number % 2])
    share = np.mean(list(chain.from_iterable(is_inside.values())))
    print(f"{len(is_inside)} of {len(said)} turns found, {share:.2%} of phones in their own.\n")


def hours(system: Path, work: Path) -> None:
    sentences = [sentence for said in readers().values() for sentence in said]
    seconds = np.cumsum([soundfile.info(sentence.path).duration for sentence in sentences])
    print("minutes, % of phones inside their sentence, words aligned, ..., processor seconds, MB")
    said = sentences[: np.searchsorted(seconds, 3 * 3600)]
    joined(system, "best", "three hours", said, sentences[-1].text, work / "hours")


def main() -> None:
    parts = {part.__name__: part for part in (numbers, fragments, turns, hours)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("system", type=Path, help="`english`, or a system with English words")
    parser.add_argument("parts", nargs="*", default=list(parts))
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in given.parts:
            parts[name](given.system, Path(folder))


if __name__ == "__main__":
    main()

"""`vtlnkit align` and `vtlnkit measure` against people's marks, and beside PocketSphinx.

    python benchmarks/alignment.py exp/librispeech [edges] [long] [speed]

edges  Hillenbrand's vowel edges and formants, against the authors' marks and values. A file that
       fails counts as wrong. Settings were chosen on the men.
long   Readers of test-clean, each joined into one file, with the middle sentence removed from the
       transcript; and an hour of them all in one file, with one sentence added as well.
speed  The whole command on one core, beside PocketSphinx's two passes on the same utterances.
       PocketSphinx is given our pronunciations of the words that it lacks, and writes no file.
"""

import argparse
import csv
import resource
import shutil
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile
from formants import read_rows
from measure import VTLNKIT, Cost, data_folder, measure, print_row

from vtlnkit.experiment.model_files import read_topology
from vtlnkit.experiment.system_files import system_folder
from vtlnkit.language.lexicon import read_lexicon

RATE = 16000
GROUPS = {"men": "m", "women": "w", "children": "bg"}
VOWELS = {
    **{"ae": "AE", "ah": "AA", "aw": "AO", "eh": "EH", "ei": "EY", "er": "ER"},
    **{"ih": "IH", "iy": "IY", "oa": "OW", "oo": "UH", "uh": "AH", "uw": "UW"},
}


class Sentence(NamedTuple):
    path: Path
    text: str


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t" if path.suffix == ".tsv" else ","))


def align(experiment: Path, system: str, corpus: Path, out: Path, *flags: object) -> Cost:
    """The cost is in processor seconds, as PocketSphinx's is."""
    command = *VTLNKIT, "align", experiment, corpus, "--system", system, "--out", out, "--jobs", 1
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    cost = measure((*command, *flags), cores=1)
    return cost._replace(seconds=sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)


def pocketsphinx_phones(
    sentences: Iterable[Sentence], words: Mapping[str, str]
) -> tuple[dict[str, list[tuple[str, float, float]]], float]:
    """Each file's phones with their times, and the processor seconds. `words` are added."""
    from pocketsphinx import Decoder

    started, phones = time.process_time(), {}
    decoder = Decoder(lm=None, bestpath=False, loglevel="FATAL")
    for word, pronunciation in words.items():
        if decoder.lookup_word(word) is None:
            decoder.add_word(word, pronunciation, False)
    for path, text in sentences:
        samples = soundfile.read(path, dtype="int16")[0].tobytes()
        try:
            for prepare, arguments in (
                (decoder.set_align_text, [text]),
                (decoder.set_alignment, []),
            ):
                prepare(*arguments)
                decoder.start_utt()
                decoder.process_raw(samples, full_utt=True)
                decoder.end_utt()
        except RuntimeError:
            continue
        found = decoder.get_alignment().phones()
        phones[path.stem] = [(p.name, p.start / 100, (p.start + p.duration) / 100) for p in found]
    return phones, time.process_time() - started


def edges(experiment: Path, systems: Sequence[str], work: Path) -> None:
    corpus = data_folder("hillenbrand") / "hillenbrand"
    marks, published = read_rows(corpus / "timedata.dat"), read_rows(corpus / "vowdata.dat")
    files = sorted(corpus.glob("*/*.wav"))
    names = {
        group: [f.stem for f in files if f.stem[0] in codes] for group, codes in GROUPS.items()
    }
    lexicon = work / "hvd.lexicon"
    lexicon.write_text("".join(f"{code} HH {vowel} D\n" for code, vowel in VOWELS.items()))

    def edge_row(title: str, spans: Mapping[str, Sequence[float]]) -> None:
        cells = []
        for group in names.values():
            marked = np.array([marks[name][:2] for name in group], float)
            errors = np.abs(1000 * np.array([spans.get(n, [np.inf] * 2) for n in group]) - marked)
            cells.append(f"{100 * np.mean(errors <= 25):.1f} ({np.median(errors):.1f} ms)")
        print_row(f"% of edges within 25 ms (median error), {title}", *cells)

    def formant_row(title: str, table: Mapping[str, Mapping[str, str]]) -> None:
        cells = []
        for group in names.values():
            theirs = np.array([published[name][2:4] for name in group], float)
            ours = np.array(
                [[table.get(n, {}).get(f, 0) for f in ("f1", "f2")] for n in group], float
            )
            is_close, is_known = np.abs(ours - theirs) <= 0.15 * theirs, theirs > 0
            both = is_close.all(axis=1)[is_known.all(axis=1)]
            cells.append(f"{100 * is_close[is_known].mean():.1f} ({100 * both.mean():.1f})")
        print_row(f"% of F1 and F2 within 15% (both of a vowel), {title}", *cells)

    print_row("Hillenbrand", *GROUPS)
    print_row(":--", *["--:"] * len(GROUPS))
    seconds = {}
    for system in systems:
        out = work / system
        seconds[system] = align(experiment, system, corpus, out, "--lexicon", lexicon).seconds
        measure((*VTLNKIT, "measure", out, "--out", out / "vowels.csv", "--no-page"), cores=1)
        phones = (row for row in rows(out / "phones.tsv") if row["phone"] in VOWELS.values())
        edge_row(system, {row["id"]: (float(row["start"]), float(row["end"])) for row in phones})
        formant_row(system, {row["id"]: row for row in rows(out / "vowels.csv")})
    found, seconds["PocketSphinx"] = pocketsphinx_phones(
        (Sentence(path, f"h_{path.stem[3:]}") for path in files),
        {f"h_{code}": f"HH {vowel} D" for code, vowel in VOWELS.items()},
    )
    spans = {n: times for n in found for label, *times in found[n] if label in VOWELS.values()}
    edge_row("PocketSphinx", spans)
    print("\nProcessor seconds: " + ", ".join(f"{k} {s:.1f}" for k, s in seconds.items()) + ".\n")


def readers() -> dict[str, list[Sentence]]:
    found = defaultdict(list)
    for path in sorted(data_folder("LibriSpeech").glob("LibriSpeech/test-clean/*/*/*.trans.txt")):
        for name, _, text in (line.partition(" ") for line in path.read_text().splitlines()):
            found[name.split("-")[0]].append(Sentence(path.with_name(f"{name}.flac"), text))
    return found


def joined(
    experiment: Path, system: str, title: str, said: Sequence[Sentence], unsaid: str, work: Path
) -> None:
    """`unsaid` goes into the transcript after a quarter of the sentences."""
    (work / "corpus").mkdir(parents=True)
    waveforms = [soundfile.read(sentence.path, dtype="int16")[0] for sentence in said]
    soundfile.write(work / "corpus/long.wav", np.concatenate(waveforms), RATE)
    borders = np.cumsum([0, *map(len, waveforms)]) / RATE
    removed, sentence_of, words = len(said) // 2, list[int](), list[str]()
    for index, sentence in enumerate(said):
        parts = [(-1, unsaid)] * (index == len(said) // 4) + [(index, sentence.text)] * (
            index != removed
        )
        for owner, text in parts:
            words += text.split()
            sentence_of += [owner] * len(text.split())
    (work / "corpus/long.txt").write_text(" ".join(words))
    cost = align(experiment, system, work / "corpus", work / "out")
    inside, total, aligned = phones_inside(work / "out", words, sentence_of, borders)
    doubts = rows(work / "out/doubtful.tsv")
    spans = np.array([(row["start"], row["end"]) for row in doubts], float)
    flagged = np.diff(spans.clip(*borders[removed : removed + 2])).sum()
    not_said = {w for row in doubts if row["cause"] == "not said" for w in row["words"].split()}
    print_row(
        title,
        f"{borders[-1] / 60:.1f}",
        f"{100 * inside / total:.2f}",
        f"{aligned:,} of {sum(owner >= 0 for owner in sentence_of):,}",
        f"{flagged:.1f} of {borders[removed + 1] - borders[removed]:.1f}",
        f"{np.diff(spans).sum() - flagged:.1f}",
        f"{sum(word in not_said for word in unsaid.split())} of {len(unsaid.split())}",
        f"{cost.seconds:.1f}",
        f"{cost.megabytes:.0f}",
    )


def phones_inside(
    out: Path, words: Sequence[str], sentence_of: Sequence[int], borders: Any
) -> tuple[int, int, int]:
    """The phones wholly inside their own sentence, all phones, and the words that were aligned.

    A word of the transcript that was said but not aligned counts as four phones outside.
    """
    from rapidfuzz.distance import Indel

    from vtlnkit.corpus.textgrid import read_tiers

    tiers = {tier.name: tier.intervals for tier in read_tiers(out / "long.TextGrid")}
    blocks = Indel.opcodes([word.text for word in tiers["words"]], words).as_matching_blocks()
    owners = np.array([sentence_of[block.b + i] for block in blocks for i in range(block.size)])
    times = np.array([(phone.start, phone.end) for phone in tiers["phones"]])
    owner = owners[np.searchsorted([word.start for word in tiers["words"]], times.mean(axis=1)) - 1]
    inside = (owner >= 0) & (times[:, 0] >= borders[owner]) & (times[:, 1] <= borders[owner + 1])
    aligned = int((owners >= 0).sum())
    missing = sum(index >= 0 for index in sentence_of) - aligned
    return int(inside.sum()), len(inside) + 4 * missing, aligned


def long(experiment: Path, system: str, count: int, work: Path) -> None:
    columns = "minutes", "% of phones inside their sentence", "words aligned"
    flagged = "seconds of the omission flagged", "other seconds flagged", "unsaid words flagged"
    print_row("one file", *columns, *flagged, "processor seconds", "MB")
    print_row(":--", *["--:"] * 8)
    everyone = readers()
    for name in list(everyone)[:count]:
        joined(experiment, system, f"reader {name}", everyone[name], "", work / name)
    sentences = [sentence for said in everyone.values() for sentence in said]
    seconds = np.cumsum([soundfile.info(sentence.path).duration for sentence in sentences])
    hour = sentences[: np.searchsorted(seconds, 3600)]
    joined(experiment, system, "an hour, several readers", hour, sentences[-1].text, work / "hour")
    print()


def speed(experiment: Path, system: str, count: int, work: Path) -> None:
    chosen = dict(list(readers().items())[:count])
    sentences = [sentence for said in chosen.values() for sentence in said]
    corpus = data_folder("LibriSpeech") / "LibriSpeech/test-clean"
    audio = sum(soundfile.info(sentence.path).duration for sentence in sentences)
    selection = "--set", f"where.speaker=[{', '.join(chosen)}]"
    seconds = {
        title: align(experiment, system, corpus, work / "timed", *selection, flag).seconds
        for title, flag in (("vtlnkit align", "--page"), ("without its page", "--no-page"))
    }
    known = dict(read_topology(system_folder(experiment, system) / "pass1").lexicon)
    known |= read_lexicon(work / "timed/unknown_words.txt")
    spoken = {word for sentence in sentences for word in sentence.text.split()}
    found, seconds["PocketSphinx"] = pocketsphinx_phones(
        (sentence._replace(text=sentence.text.lower()) for sentence in sentences),
        {word.lower(): " ".join(known[word][0]) for word in spoken},
    )
    ours = len(rows(work / "timed/failed.tsv"))
    print_row(
        f"{len(sentences)} utterances, {audio / 60:.0f} minutes",
        "processor seconds",
        "times real time",
        "failed",
    )
    print_row(":--", *["--:"] * 3)
    for (title, taken), failed in zip(
        seconds.items(), (ours, ours, len(sentences) - len(found)), strict=True
    ):
        print_row(title, f"{taken:.1f}", f"{audio / taken:.0f}", failed)


def warm_up(experiment: Path, system: str, work: Path) -> None:
    """Compile the kernels, as only the first run after installing has to."""
    (work / "first").mkdir()
    shutil.copy(data_folder("hillenbrand") / "hillenbrand/men/m01ae.wav", work / "first")
    (work / "first/m01ae.txt").write_text("hadd")
    align(experiment, system, work / "first", work / "first-out")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("experiment", type=Path)
    parser.add_argument("parts", nargs="*", default=["edges", "long", "speed"])
    parser.add_argument("--system", default="best")
    parser.add_argument("--unwarped", nargs="*", default=["baseline"], help="systems to compare")
    parser.add_argument("--readers", type=int, default=2, help="how many of test-clean's")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        warm_up(given.experiment, given.system, Path(folder))
        if "edges" in given.parts:
            edges(given.experiment, [given.system, *given.unwarped], Path(folder))
        if "long" in given.parts:
            long(given.experiment, given.system, given.readers, Path(folder))
        if "speed" in given.parts:
            speed(given.experiment, given.system, given.readers, Path(folder))


if __name__ == "__main__":
    main()

"""vtlnkit beside its peers, on real speech: `make bench`. Close other programs first.

    python benchmarks/peers.py [CASE]...

Both sides of each ratio are measured in this one run.
"""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import sphinxtrain
from measure import VTLNKIT, Cost, data_folder, measure, print_row, stage_seconds, word_error

HERE = Path(__file__).parent
_BASELINE = (*VTLNKIT, "score", "an4", "--system", "baseline", "--out")
_WORD_MODELS = ("states=8", "mixtures=4", "silence_states=0")


class Comparison(NamedTuple):
    work: str
    ours: Cost
    peer: str
    theirs: Cost


def fresh_baseline(scratch: Path, cores: int) -> Cost:
    shutil.rmtree(scratch / "fresh", ignore_errors=True)
    return measure([*_BASELINE, scratch / "fresh"], cores)


def workload(name: str, scratch: Path) -> Cost:
    cost = measure([sys.executable, HERE / "workloads.py", name, scratch], cores=1)
    return Cost(float(cost.output), cost.megabytes)


def whole_job(scratch: Path) -> Iterator[Comparison]:
    if not sphinxtrain.installed("bw"):
        print("Left out: install sphinxtrain, sphinxbase-utils and pocketsphinx.", file=sys.stderr)
        return
    runs, peer = [], [sys.executable, HERE / "sphinxtrain.py", data_folder() / "an4"]
    for _ in range(3):
        costs = fresh_baseline(scratch, 1), measure([*peer, tempfile.mkdtemp(dir=scratch)], 1)
        runs.append([cost._replace(seconds=cost.cpu_seconds) for cost in costs])
    ours, theirs = map(min, zip(*runs, strict=True))
    errors, their_errors = word_error(scratch / "fresh", "baseline", "test"), float(theirs.output)
    verdict = ", no better" * (errors >= their_errors)
    work = f"AN4 from audio to word error ({errors:.1f}%{verdict}), processor time"
    yield Comparison(work, ours, f"SphinxTrain ({their_errors:.1f}%)", theirs)


def baum_welch(scratch: Path) -> Iterator[Comparison]:
    settings = [part for each in _WORD_MODELS for part in ("--set", f"model.{each}")]
    only = ("--system", "mfcc", "--test", "clean", "--out", scratch / "words")
    measure([*VTLNKIT, "train", "fsdd_noise", *only, *settings])
    ours, theirs = workload("baum-welch", scratch), workload("hmmlearn", scratch)
    yield Comparison("a Baum-Welch iteration on FSDD, one core", ours, "hmmlearn", theirs)


def mfcc(scratch: Path) -> Iterator[Comparison]:
    ours = workload("mfcc", scratch)
    for peer in ("librosa", "kaldi-native-fbank"):
        yield Comparison("MFCCs of AN4, one core", ours, peer, workload(peer, scratch))


def emss(scratch: Path) -> Iterator[Comparison]:
    ours, narrow = workload("emss", scratch), workload("grid", scratch)
    yield Comparison("a round of EM-SS over 21 warps, one core", ours, "our `grid`", narrow)
    ours, theirs = workload("emss-default", scratch), workload("grid-default", scratch)
    work = "the default `emss`'s first round"
    yield Comparison(f"{work}, one core", ours, "the default `grid`'s, over 34 warps", theirs)
    yield Comparison(f"{work}, one core", ours, "our `grid` over 21 warps", narrow)


def scoring(scratch: Path) -> Iterator[Comparison]:
    ours, theirs = workload("scoring", scratch), workload("product", scratch)
    yield Comparison("Gaussian scoring, one core", ours, "a bare matrix product", theirs)


def two_cores(scratch: Path) -> Iterator[Comparison]:
    def training(cores: int) -> Cost:
        megabytes = fresh_baseline(scratch, cores).megabytes
        return Cost(stage_seconds(scratch / "fresh")["model"], megabytes)

    two, one = map(min, zip(*((training(2), training(1)) for _ in range(3)), strict=True))
    yield Comparison("training on AN4, two cores", two, "one core", one)


def start_up(scratch: Path) -> Iterator[Comparison]:
    numpy = [sys.executable, "-c", "import numpy"]
    for work, arguments in (
        ("`vtlnkit --help`", ["--help"]),
        ("the finished `demo`, run again", ["run", "demo", "--out", scratch / "demo"]),
        ("the finished AN4 `baseline`, run again", ["run", *_BASELINE[-4:], scratch / "an4"]),
    ):
        runs = [(measure([*VTLNKIT, *arguments]), measure(numpy)) for _ in range(8)]
        ours, theirs = map(min, zip(*runs, strict=True))
        yield Comparison(work, ours, "`import numpy`", theirs)


CASES: dict[str, Callable[[Path], Iterator[Comparison]]] = {
    case.__name__: case
    for case in (whole_job, baum_welch, mfcc, emss, scoring, two_cores, start_up)
}


def shown(cost: Cost) -> str:
    return f"{cost.seconds:.3g} s, {cost.megabytes:.0f} MB"


def main(names: Sequence[str]) -> None:
    if unknown := set(names) - CASES.keys():
        raise SystemExit(f"No case {', '.join(unknown)}. Choose from: {', '.join(CASES)}.")
    data_folder("an4", "fsdd")
    with tempfile.TemporaryDirectory() as folder:
        # This also compiles the kernels, which `scale.py` times.
        measure([*_BASELINE, Path(folder) / "an4"])
        print_row("work", "vtlnkit", "beside", "its cost", "times as fast")
        print_row(":--", "--:", ":--", "--:", "--:")
        for name in names or CASES:
            for work, ours, peer, theirs in CASES[name](Path(folder)):
                ratio = theirs.seconds / ours.seconds
                print_row(work, shown(ours), peer, shown(theirs), f"**{ratio:.3g}**")


if __name__ == "__main__":
    main(sys.argv[1:])

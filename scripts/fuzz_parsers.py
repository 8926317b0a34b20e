"""Feed each parser spoilt copies of a valid file, and keep those that it does not meet cleanly.

A parser may return a result or raise a `UserError`. Any other exception is a finding, and so is a
small file that takes seconds. The samples are those of tests/corpus/parser_samples.py. A parser's
cases follow from the seed alone, so a longer run repeats a shorter one and then goes on.
"""

import argparse
import importlib
import random
import re
import signal
import sys
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from vtlnkit.errors import UserError
from vtlnkit.unused import reporting_unused

_SECONDS_IN_A_TURN = 5.0
_MOST_SECONDS_FOR_A_CASE = 10.0
_MOST_BYTES = 50_000
_MOST_PARENTS = 300
_PARTICULARS = re.compile(r"'.*'|\".*\"|\S*[/\d]\S*")
_ODD_TEXT = "\r\x0b\x1c\x85\xa0\u2028\ufeff\u0301\u0130\u0663\uff15\u2212\u201c\U00010400=<>.@%$+"
_ODD_NUMBERS = (b"0", b"-0", b"-1", b"1e308", b"1e-320", b"inf", b"1_0", b"4294967296", b"9" * 30)
_ODD_BYTES = (b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\1\0\0\0", b"\0\0\0\1")

Files = dict[str, bytes]


class TooSlow(BaseException):
    """Not an Exception, so that no parser catches it."""


@dataclass
class Target:
    """One parser, with what is known of it so far."""

    name: str
    read: Callable[[Path], object]
    parents: list[Files]
    """The sample, and each case that drew a new message, since it may lead on to more."""
    dice: random.Random
    cases: int = 0
    seconds: float = 0.0
    messages: set[str] = field(default_factory=set)
    findings: set[str] = field(default_factory=set)


def spoil(data: bytes, dice: random.Random, scraps: Sequence[bytes]) -> bytes:
    """One edit, of the kinds that people, programs and failing disks make."""
    start = dice.randint(0, len(data))
    stop = start + dice.choice((0, 1, 1, 2, 4, 16))
    elsewhere = dice.randint(0, len(data))
    lines = data.splitlines(keepends=True) or [b""]
    line = dice.randrange(len(lines))
    match dice.randrange(10):
        case 0:
            return data[:start]
        case 1:
            return data[:start] + data[stop:]
        case 2:
            return data[:start] + data[elsewhere : elsewhere + dice.randint(1, 40)] + data[stop:]
        case 3:
            return data[:start] + dice.choice((data[start:stop], *scraps)) * 2000 + data[stop:]
        case 4:
            new = dice.choice((dice.randbytes(1), *_ODD_BYTES))
            return data[:start] + new + data[start + len(new) :]
        case 5:
            moved = lines.pop(line)
            lines.insert(dice.randint(0, len(lines)), moved * dice.randrange(3))
            return b"".join(lines)
        case 6 if numbers := list(re.finditer(rb"[\d.]+", data)):
            number = dice.choice(numbers)
            return data[: number.start()] + dice.choice(_ODD_NUMBERS) + data[number.end() :]
        case 7 if words := list(re.finditer(rb"\w+", data)):
            word, new = dice.choice(words), dice.choice((dice.choice(words)[0], b"", *scraps[:20]))
            return data[: word.start()] + new + data[word.end() :]
    return data[:start] + dice.choice(scraps) + data[stop:]


def try_one_case(target: Target, scraps: Sequence[bytes], work: Path, out: Path) -> None:
    dice = target.dice
    files = dict(dice.choice((target.parents[0], dice.choice(target.parents))))
    for _ in range(dice.choice((1, 1, 2, 3, 6))):
        name = dice.choice(list(files))
        files[name] = spoil(files[name], dice, scraps)[:_MOST_BYTES]
    target.cases += 1
    said: list[str] = []
    first = write(files, work / target.name)
    signal.setitimer(signal.ITIMER_PROF, _MOST_SECONDS_FOR_A_CASE)
    try:
        with reporting_unused(said.append):
            target.read(first)
    except UserError as error:
        said += error.problems
    except (Exception, TooSlow) as error:
        keep_finding(target, error, files, out)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    messages = {_PARTICULARS.sub("", text[-80:]) for text in said}
    if not messages <= target.messages and len(target.parents) < _MOST_PARENTS:
        target.messages |= messages
        target.parents.append(files)


def keep_finding(target: Target, error: BaseException, files: Files, out: Path) -> None:
    """Keep the first case for each kind of error at each line of vtlnkit."""
    frames = traceback.extract_tb(error.__traceback__)
    last = [frames[0], *(frame for frame in frames if "vtlnkit" in Path(frame.filename).parts)][-1]
    finding = f"{type(error).__name__} at {Path(last.filename).name}:{last.lineno}"
    if finding not in target.findings:
        target.findings.add(finding)
        folder = out / f"{target.name}-{target.cases}"
        write(files, folder)
        (folder / "traceback.log").write_text("".join(traceback.format_exception(error))[-4000:])
        print(f"{folder}: {finding}", flush=True)


def write(files: Mapping[str, bytes], folder: Path) -> Path:
    """Returns the path of the first file."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        # A new file, since decoded audio is remembered by its size and times.
        (folder / name).unlink(missing_ok=True)
        (folder / name).write_bytes(content)
    return folder / next(iter(files))


def _too_slow(*_: object) -> None:
    raise TooSlow


def main() -> None:
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
    samples = importlib.import_module("corpus.parser_samples")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all: {', '.join(samples.SAMPLES)}")
    parser.add_argument("--seconds", type=float, default=600, help="of processor, for each parser")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("exp/fuzz"), help="for the findings")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(samples.SAMPLES):
        parser.error(f"there is no sample for {', '.join(sorted(unknown))}")
    scraps = [scrap.encode() for scrap in (*samples.SYNTAX, *_ODD_TEXT)]
    targets = []
    for name in arguments.names or samples.SAMPLES:
        read, files = samples.SAMPLES[name]
        sample = {
            key: each.encode() if isinstance(each, str) else each for key, each in files.items()
        }
        targets.append(Target(name, read, [sample], random.Random(f"{arguments.seed} {name}")))
    signal.signal(signal.SIGPROF, _too_slow)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with TemporaryDirectory(prefix="fuzz-") as work:
            # They take turns, so that a run which is stopped early has given each its share.
            while (target := min(targets, key=lambda t: t.seconds)).seconds < arguments.seconds:
                turn = min(_SECONDS_IN_A_TURN, arguments.seconds - target.seconds)
                started = time.process_time()
                while time.process_time() - started < turn:
                    try_one_case(target, scraps, Path(work), arguments.out)
                target.seconds += time.process_time() - started
    except KeyboardInterrupt:
        print("Stopped early.")
    print(f"{'parser':24}{'seconds':>8}{'cases':>12}{'findings':>10}")
    for target in targets:
        print(f"{target.name:24}{target.seconds:8.0f}{target.cases:12,}{len(target.findings):10}")
    sys.exit(any(target.findings for target in targets))


if __name__ == "__main__":
    main()

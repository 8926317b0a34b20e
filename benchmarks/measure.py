"""Time and peak memory of a command, on a given number of cores. Linux only."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

VTLNKIT = (sys.executable, "-m", "vtlnkit")


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """The peak resident memory of the largest process."""
    output: str = ""
    cpu_seconds: float = 0.0
    """User and system time, of all its threads and children."""


def measure(command: Sequence[object], cores: int = 2, **environment: str) -> Cost:
    arguments, allowed = list(map(str, command)), sorted(os.sched_getaffinity(0))[:cores]
    if len(allowed) < cores:
        raise SystemExit(f"This benchmark needs {cores} cores.")
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen(
            arguments,
            stdout=output,
            stderr=errors,
            # An installed package has its bytecode, so a checkout may keep its own.
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise SystemExit(f"{shlex.join(arguments)} failed:\n{errors.read()[-3000:]}")
        return Cost(seconds, usage.ru_maxrss / 1024, output.read(), usage.ru_utime + usage.ru_stime)


def stage_seconds(experiment: Path) -> dict[str, float]:
    """The time that each kind of stage took, such as `spectra` or `model`."""
    seconds: dict[str, float] = {}
    for record in experiment.glob("stages/*/stage.json"):
        kind = record.parent.name.rpartition("-")[0]
        seconds[kind] = seconds.get(kind, 0) + json.loads(record.read_bytes())["seconds"]
    return seconds


def word_error(experiment: Path, system: str, test: str) -> float:
    return json.loads((experiment / "results.json").read_bytes())["results"][system][test]["wer"]


def word_error_of(
    references: Mapping[str, Sequence[str]], hypotheses: Mapping[str, Sequence[str]]
) -> float:
    """In percent. An utterance without a hypothesis counts as empty."""
    errors = sum(
        Levenshtein.distance(list(words), list(hypotheses.get(name, ())))
        for name, words in references.items()
    )
    return 100 * errors / sum(map(len, references.values()))


def data_folder(*corpora: str) -> Path:
    folder = Path(os.environ.setdefault("VTLNKIT_DATA", str(Path("data").absolute())))
    if missing := [name for name in corpora if not (folder / name).is_dir()]:
        raise SystemExit(f"{folder} lacks {', '.join(missing)}. Run `make data` first.")
    return folder.absolute()


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)

"""Stages, and the folders that hold their files.

A stage's folder is named by a digest of its settings, its inputs and its algorithm's version. It is
built under a temporary name and renamed when whole, so a folder that exists can be trusted.
"""

import hashlib
import json
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from vtlnkit.pipeline.executors import Executor, Item, Result
from vtlnkit.pipeline.files.atomic import read_json, write_json
from vtlnkit.pipeline.files.versions import FORMAT
from vtlnkit.pipeline.progress import Progress
from vtlnkit.pipeline.steps import Step

_RECORD = "stage.json"


def digest(data: Any) -> str:
    text = json.dumps(data, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        # Without the defaults of settings, a key would miss a default that a release changes.
        return value.model_dump(mode="json")
    raise TypeError(f"cannot take the digest of {type(value).__name__}")


@dataclass
class Job:
    """What a stage is built with."""

    folder: Path
    executor: Executor
    progress: Progress
    warnings: list[str] = field(default_factory=list)
    """They are kept with the stage, and shown whenever it is used."""

    @property
    def scratch(self) -> Path:
        """A folder for checkpoints. It outlives a run that is stopped, but not the build."""
        return self.folder / ".resume"

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        for result in self.executor.map(work, items):
            self.progress.advance()
            yield result

    def run(self, work: Callable[[Item], None], items: Iterable[Item]) -> None:
        for _ in self.map(work, items):
            pass


@dataclass(frozen=True, eq=False)
class Stage:
    step: Step
    name: str
    label: str
    folder: Path
    settings: Mapping[str, Any]
    inputs: tuple["Stage", ...]
    build: Callable[[Job], None]
    size: int
    """How many pieces of work `build` maps over."""

    @property
    def title(self) -> str:
        return f"{self.name}: {self.label}"

    def record(self) -> dict[str, Any] | None:
        """What the build left in `stage.json`, if all its files are there and whole."""
        try:
            record = read_json(self.folder / _RECORD)
            whole = all(
                (self.folder / name).stat().st_size == size
                for name, size in record["files"].items()
            )
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None
        return record if whole else None


def with_inputs(stages: Iterable[Stage]) -> list[Stage]:
    """The stages and all that they rest on, each after its inputs."""
    ordered: dict[Stage, None] = {}

    def visit(stage: Stage) -> None:
        if stage not in ordered:
            for earlier in stage.inputs:
                visit(earlier)
            ordered[stage] = None

    for stage in stages:
        visit(stage)
    return list(ordered)


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._stages: dict[Path, Stage] = {}

    def stage(
        self,
        step: Step,
        name: str,
        label: str,
        *,
        version: int,
        settings: Mapping[str, Any],
        inputs: Mapping[str, Stage | None],
        build: Callable[[Job], None],
        size: int,
    ) -> Stage:
        """Describe a stage. Systems that agree up to here share it, under its first label."""
        used = {role: stage for role, stage in inputs.items() if stage}
        sources = {role: stage.folder.name for role, stage in used.items()}
        folder = self.root / f"{name}-{digest([version, settings, sources])}"
        stage = Stage(step, name, label, folder, settings, tuple(used.values()), build, size)
        return self._stages.setdefault(folder, stage)

    def build(self, stage: Stage, executor: Executor, progress: Progress) -> Sequence[str]:
        """Build the stage, unless another process just has. Returns its warnings."""
        from filelock import FileLock

        self.root.mkdir(parents=True, exist_ok=True)
        with FileLock(self.root / ".locks" / stage.folder.name):
            if record := stage.record():
                return record["warnings"]
            job = Job(stage.folder.with_suffix(".partial"), executor, progress)
            job.folder.mkdir(exist_ok=True)
            progress.begin(stage.title, stage.size)
            started = time.perf_counter()
            stage.build(job)
            seconds = time.perf_counter() - started
            shutil.rmtree(job.scratch, ignore_errors=True)
            for temporary in job.folder.rglob(".*.tmp"):
                temporary.unlink()
            _write_record(stage, job, seconds)
            shutil.rmtree(stage.folder, ignore_errors=True)
            job.folder.rename(stage.folder)
        progress.end(stage.title, seconds)
        return job.warnings


def _write_record(stage: Stage, job: Job, seconds: float) -> None:
    files = sorted(path for path in job.folder.rglob("*") if path.is_file())
    record = {
        "format": FORMAT,
        "step": stage.step,
        "label": stage.label,
        "settings": json.loads(json.dumps(stage.settings, default=_plain)),
        "inputs": [earlier.folder.name for earlier in stage.inputs],
        "seconds": round(seconds, 3),
        "warnings": job.warnings,
        "files": {path.relative_to(job.folder).as_posix(): path.stat().st_size for path in files},
    }
    write_json(job.folder / _RECORD, record, indent=1)

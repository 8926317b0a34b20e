"""Stages, and the folders that hold their files.

A stage's folder is named by a digest of its settings, its inputs and its algorithm's version. It is
built under a temporary name and renamed when whole. Its record reveals any damage since.
"""

import hashlib
import json
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from vtlnkit.errors import UserError
from vtlnkit.executors import Executor, Item, Result
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.steps import Step
from vtlnkit.progress import Progress
from vtlnkit.store.atomic import write_json
from vtlnkit.store.locks import Locks
from vtlnkit.store.partial_folder import PartialFolder
from vtlnkit.store.resume import Receipts
from vtlnkit.store.stage_folder import (
    RECORD,
    Record,
    checksum,
    install,
    is_whole,
    read_record,
)
from vtlnkit.store.versions import FORMAT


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
    scratch: Path
    """A folder for checkpoints. It outlives a run that is stopped, but not the build."""
    executor: Executor
    progress: Progress
    warnings: list[str] = field(default_factory=list)
    """They are kept with the stage, and shown whenever it is used."""
    checksums: dict[str, str] = field(default_factory=dict)
    """Of the files that have a receipt, which need not be read again."""
    _has_mapped: bool = False

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """The results, in order.

        In a stage's first map, a shard whose files (`NNNNN.*`) a stopped run wrote is not redone.
        """
        items = list(items)
        shards = [item.index for item in items if isinstance(item, Shard)]
        is_resumable = not self._has_mapped and len(set(shards)) == len(items) > 1
        self._has_mapped = True
        results = self._resuming(work, items, shards) if is_resumable else None
        for result in results or self.executor.map(work, items):
            self.progress.advance()
            yield result

    def _resuming(
        self, work: Callable[[Item], Result], items: list[Item], shards: list[int]
    ) -> Iterator[Result]:
        receipts = Receipts(self.folder, self.scratch)
        if done := receipts.read(shards):
            self.progress.note(f"Resuming with {len(done)} of {len(shards)} shards done")
        left = [item for shard, item in zip(shards, items, strict=True) if shard not in done]
        results = self.executor.map(work, left)
        for shard in shards:
            if shard in done:
                yield done.pop(shard)
            else:
                result = next(results)
                self.checksums |= receipts.write(shard, result)
                yield result
        # An executor may tidy up once it is exhausted.
        yield from results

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

    def record(self) -> Record | None:
        """What the build left in `stage.json`, if its files are whole and its inputs the same."""
        record = read_record(self.folder)
        if record is None or not is_whole(self.folder, record):
            return None
        # An input that was built again, as with other libraries, may have come out differently.
        then = record.get("built_from", {})
        is_current = all(then.get(name, now) == now for name, now in _built_from(self).items())
        return record if is_current else None


def _built_from(stage: Stage) -> dict[str, str]:
    records = {earlier.folder.name: read_record(earlier.folder) or {} for earlier in stage.inputs}
    return {name: record["content"] for name, record in records.items() if "content" in record}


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
    def __init__(self, root: Path, check_audio: Callable[[], None] = lambda: None) -> None:
        """`check_audio` raises if the audio is no longer what the stages were named for."""
        self.root = root
        self._check_audio = check_audio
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

    def build_all(self, stages: Sequence[Stage], executor: Executor, progress: Progress) -> None:
        """Build those that are missing, in order, and tell of the warnings of all."""
        records = [stage.record() for stage in stages]
        if done := sum(record is not None for record in records):
            progress.note(f"{done} of {len(stages)} stages are up to date")
        has_built = False
        for stage, record in zip(stages, records, strict=True):
            # After a build, the stages that rest on it may be out of date.
            if record and not has_built and not PartialFolder(stage.folder).exists():
                warnings = record["warnings"]
            else:
                warnings, has_built = self.build(stage, executor, progress), True
            for warning in warnings:
                progress.warn(f"{stage.label}: {warning}")

    def build(self, stage: Stage, executor: Executor, progress: Progress) -> Sequence[str]:
        """Build the stage, unless another process just has. Returns its warnings."""
        with Locks(self.root).held(stage.folder.name, progress, f"building {stage.title}"):
            partial = PartialFolder(stage.folder)
            if record := stage.record():
                partial.remove()
                return list(record["warnings"])
            if stage.folder.exists():
                progress.note(f"Building again, as it is damaged or outdated: {stage.title}")
            built_from = _built_from(stage)
            partial.open(stage.label, built_from)
            job = Job(partial.files, partial.scratch, executor, progress)
            progress.begin(stage.title, stage.size)
            started = time.perf_counter()
            stage.build(job)
            seconds = time.perf_counter() - started
            try:
                if "audio" in stage.settings or stage.name == "denoised":
                    self._check_audio()
            except UserError:
                partial.remove()
                raise
            partial.remove_temporaries()
            _write_record(stage, job, seconds, built_from)
            for kept in install(partial.files, stage.folder):
                progress.warn(f"Something that vtlnkit did not write is kept as {kept}.")
            partial.remove()
        progress.end(stage.title, seconds)
        return job.warnings


def _write_record(stage: Stage, job: Job, seconds: float, built_from: dict[str, str]) -> None:
    files = {
        path.relative_to(job.folder).as_posix(): path
        for path in sorted(job.folder.rglob("*"))
        if path.is_file() and path != job.folder / RECORD
    }
    checksums = {name: job.checksums.get(name) or checksum(path) for name, path in files.items()}
    record = {
        "format": FORMAT,
        "step": stage.step,
        "label": stage.label,
        "settings": json.loads(json.dumps(stage.settings, default=_plain)),
        "inputs": [earlier.folder.name for earlier in stage.inputs],
        "seconds": round(seconds, 3),
        "warnings": job.warnings,
        "files": {name: path.stat().st_size for name, path in files.items()},
        "checksums": checksums,
        "built_from": built_from,
        "content": digest([checksums, built_from]),
    }
    write_json(job.folder / RECORD, record, indent=1)

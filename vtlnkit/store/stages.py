"""Stages, and the folders that hold their files.

A stage's folder is named by a digest of its settings, its inputs and its algorithm's version. It is
built under a temporary name and renamed when whole. Its record reveals any damage since.
"""

import time
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from vtlnkit import __version__
from vtlnkit.errors import UserError
from vtlnkit.executors import Executor
from vtlnkit.progress import Progress
from vtlnkit.store.atomic import write_json
from vtlnkit.store.job import Job
from vtlnkit.store.keys import as_recorded, digest, was_built_with
from vtlnkit.store.locks import Locks
from vtlnkit.store.partial_folder import PartialFolder
from vtlnkit.store.stage_folder import RECORD, Record, checksum, install, is_whole, read_record
from vtlnkit.store.versions import FORMAT


@dataclass(frozen=True, eq=False)
class Stage:
    step: str
    name: str
    label: str
    folder: Path
    settings: Mapping[str, Any]
    inputs: tuple["Stage", ...]
    build: Callable[[Job], None]
    size: int
    """How many pieces of work `build` maps over."""
    reads_files: bool
    """Whether it reads files outside the store."""

    @property
    def title(self) -> str:
        return f"{self.name}: {self.label}"

    def record(self) -> Record | None:
        """Return the stage's stage.json, or None if it is unbuilt, damaged or out of date."""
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
    def __init__(
        self,
        root: Path,
        check_files: Callable[[], None] = lambda: None,
        *,
        outdated: Collection[str] = (),
    ) -> None:
        """`check_files` raises if the outside files are no longer those that named the stages.

        With `outdated` keys, an earlier release's stage counts although they or its version differ.
        """
        self.root = root
        self._check_files = check_files
        self._outdated = outdated
        self._stages: dict[Path, Stage] = {}

    def stage(
        self,
        step: str,
        name: str,
        label: str,
        *,
        version: int,
        settings: Mapping[str, Any],
        inputs: Mapping[str, Stage | None],
        build: Callable[[Job], None],
        size: int,
        reads_files: bool = False,
    ) -> Stage:
        """Describe a stage. Systems that agree up to here share it, under its first label."""
        used = {role: stage for role, stage in inputs.items() if stage}
        sources = {role: stage.folder.name for role, stage in used.items()}
        folder = self.root / f"{name}-{digest([version, settings, sources])}"
        if not folder.exists():
            folder = self._former_folder(name, version, settings, sources) or folder
        earlier = tuple(used.values())
        stage = Stage(step, name, label, folder, settings, earlier, build, size, reads_files)
        return self._stages.setdefault(folder, stage)

    def _former_folder(
        self, name: str, version: int, settings: Mapping[str, Any], sources: Mapping[str, str]
    ) -> Path | None:
        """Find this stage's folder from an earlier release, which named it by other settings."""
        same_inputs = {
            folder: record
            for folder, record in self._former_records.items()
            if folder.name.rpartition("-")[0] == name
            and record.get("inputs") == [*sources.values()]
        }
        for folder, record in same_inputs.items():
            key = digest([version, record.get("settings"), sources])
            if folder.name.endswith(key) and was_built_with(record, settings):
                return folder
        if not self._outdated:
            return None
        alike = [
            f
            for f, record in same_inputs.items()
            if was_built_with(record, settings, self._outdated)
        ]
        return alike[0] if len(alike) == 1 else None

    @cached_property
    def _former_records(self) -> dict[Path, Record]:
        records = {folder: read_record(folder) for folder in sorted(self.root.glob("*-*"))}
        return {
            folder: record
            for folder, record in records.items()
            if record and record.get("release") != __version__
        }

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
                if stage.reads_files:
                    self._check_files()
            except UserError:
                partial.remove()
                raise
            partial.remove_temporaries()
            _write_record(stage, job, seconds, built_from, self._former_records.get(stage.folder))
            for kept in install(partial.files, stage.folder):
                progress.warn(f"Something that vtlnkit did not write is kept as {kept}.")
            partial.remove()
        progress.end(stage.title, seconds)
        return job.warnings


def _write_record(
    stage: Stage, job: Job, seconds: float, built_from: dict[str, str], former: Record | None
) -> None:
    """Write stage.json. If an earlier release's stage is being mended, `former` is its record."""
    files = {
        path.relative_to(job.folder).as_posix(): path
        for path in sorted(job.folder.rglob("*"))
        if path.is_file() and path != job.folder / RECORD
    }
    checksums = {name: job.checksums.get(path) or checksum(path) for name, path in files.items()}
    record = {
        "format": FORMAT,
        "release": __version__,
        "step": stage.step,
        "label": stage.label,
        "settings": as_recorded(stage.settings),
        "inputs": [earlier.folder.name for earlier in stage.inputs],
        "seconds": round(seconds, 3),
        "warnings": job.warnings,
        "files": {name: path.stat().st_size for name, path in files.items()},
        "checksums": checksums,
        "built_from": built_from,
        "content": digest([checksums, built_from]),
    }
    if former:
        # The folder's name stays, and must still follow from the record.
        record |= {key: former.get(key) for key in ("release", "settings")}
    write_json(job.folder / RECORD, record, indent=1)

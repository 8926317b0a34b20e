"""`status` and `clean`: the state of an experiment's stages, and the removal of unused ones."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from vtlnkit.commands.warp.stages import SPK2WARP, is_behind_outputs
from vtlnkit.errors import UserError
from vtlnkit.experiment.folder import ExperimentFolder
from vtlnkit.experiment.layout import REPORT, RESOLVED_RECIPE, RESULTS
from vtlnkit.experiment.run import plan_run
from vtlnkit.experiment.staged_run import RecipeRun
from vtlnkit.progress import Progress
from vtlnkit.recipe.load import load_any_recipe
from vtlnkit.store.atomic import remove_abandoned
from vtlnkit.store.locks import REGISTRY, stages_in_use
from vtlnkit.store.partial_folder import SUFFIX, PartialFolder
from vtlnkit.store.stage_folder import is_whole, own_files, read_record, remove

State = Literal["done", "running", "partial", "damaged", "to do"]

_STAGE = re.compile(r"\w[\w-]*-[0-9a-f]{16}")
_FINAL_STEPS = {"score": RESULTS, "report": REPORT}
IF_MOVED = "If its files have moved, first run the recipe again from its new place."


@dataclass(frozen=True)
class Entry:
    state: State
    title: str


def open_experiment(path: Path) -> ExperimentFolder:
    if not (path / "stages").is_dir() and not (path / RESOLVED_RECIPE).is_file():
        raise UserError(f"{path}: is no experiment folder. Give the --out of a run, as exp/demo.")
    return ExperimentFolder(path)


def is_warp_folder(folder: ExperimentFolder) -> bool:
    """Whether `vtlnkit warp` has published in the folder, and no recipe has."""
    has_run = any((folder.path / name).exists() for name in (RESOLVED_RECIPE, RESULTS))
    return (folder.path / SPK2WARP).is_file() and not has_run


def whole_run(folder: ExperimentFolder) -> RecipeRun:
    """A plan of the whole of the latest recipe, whichever systems and tests its runs chose."""
    path = folder.path / RESOLVED_RECIPE
    if not path.is_file():
        raise UserError(f"{path}: is missing. `vtlnkit run` writes it: run the recipe again.")
    return plan_run(load_any_recipe(path), folder.path)


def stage_folders(folder: ExperimentFolder) -> list[Path]:
    """The folder of each built or begun stage. A begun one does not exist under this name yet."""
    names = {path.name.removesuffix(SUFFIX) for path in folder.stages.glob("*")}
    return [folder.stages / name for name in sorted(names) if _STAGE.fullmatch(name)]


def title_of(stage: Path) -> str:
    about = read_record(stage) or PartialFolder(stage).about()
    return f"{stage.name.rpartition('-')[0]}: {about['label']}" if "label" in about else stage.name


def is_published(folder: ExperimentFolder, stage: Path) -> bool:
    """Whether this is the score or the report that the folder shows."""
    name = _FINAL_STEPS.get(stage.name.rpartition("-")[0])
    try:
        return name is not None and (stage / name).read_bytes() == (folder.path / name).read_bytes()
    except OSError:
        return False


def planned_entries(run: RecipeRun) -> list[Entry]:
    entries = [
        Entry("done" if stage.record() else _unfinished(run.folder, stage.folder), stage.title)
        for stage in run.stages()
    ]
    is_ready = all(entry.state == "done" for entry in entries)
    final = [stage.folder for stage in run.result_stages()] if is_ready else []
    for step in _FINAL_STEPS:
        paths = [path for path in final if path.name.startswith(step)]
        states = {_state_on_disk(run.folder, path) for path in paths}
        state: State = "running" if "running" in states else "to do"
        if "done" in states and any(is_published(run.folder, path) for path in paths):
            state = "done"
        entries.append(Entry(state, f"{step}: {run.recipe.name}"))
    return entries


def entries_on_disk(folder: ExperimentFolder) -> list[Entry]:
    """The stages found on disk, for when the recipe cannot be read."""
    found = (Entry(_state_on_disk(folder, path), title_of(path)) for path in stage_folders(folder))
    return [entry for entry in found if entry.state != "to do"]


def _state_on_disk(folder: ExperimentFolder, stage: Path) -> State:
    record = read_record(stage)
    return "done" if record and is_whole(stage, record) else _unfinished(folder, stage)


def _unfinished(folder: ExperimentFolder, stage: Path) -> State:
    if PartialFolder(stage).exists():
        return "running" if folder.locks.is_held(stage.name) else "partial"
    return "damaged" if stage.exists() else "to do"


@dataclass(frozen=True)
class Unused:
    folder: Path
    title: str
    size: int
    """The bytes of vtlnkit's own files in it."""


def clean_stages(folder: ExperimentFolder, progress: Progress, *, dry_run: bool) -> list[Unused]:
    """Keeps what the latest recipe, the published results or a run that is going on needs."""
    with ExitStack() as locks:
        if not dry_run:
            # No run may start, or gather others' results, between the choice and the removal.
            locks.enter_context(folder.results_lock(progress))
            locks.enter_context(folder.locks.held(REGISTRY, progress, "starting"))
            remove_abandoned(folder.path)
        # The stages in use are read first: a run that ends in between has left its recipe.
        needed = set[str]().union(*stages_in_use(folder.locks))
        needed |= _needed_by_recipe(folder) | _behind_results(folder)
        unused = list(_unused(folder, needed))
        return (
            unused if dry_run else [stage for stage in unused if _remove(folder, stage, progress)]
        )


def _needed_by_recipe(folder: ExperimentFolder) -> set[str]:
    if is_warp_folder(folder):
        return set()
    try:
        return {stage.folder.name for stage in whole_run(folder).stages()}
    except UserError as error:
        raise UserError(
            f"Nothing was removed, as there is no telling which stages the recipe needs. "
            f"{IF_MOVED}\n{error}"
        ) from None


def _behind_results(folder: ExperimentFolder) -> set[str]:
    """The stages that the published results depend on, which may be of an earlier recipe."""
    waiting = [
        stage.name
        for stage in stage_folders(folder)
        if is_published(folder, stage) or is_behind_outputs(stage, folder.path)
    ]
    found: set[str] = set()
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += (read_record(folder.stages / name) or {}).get("inputs", ())
    return found


def _unused(folder: ExperimentFolder, needed: set[str]) -> Iterator[Unused]:
    for stage in stage_folders(folder):
        if stage.name in needed or folder.locks.is_held(stage.name):
            continue
        partial = PartialFolder(stage)
        files = [*own_files(stage), *partial.contents()]
        if files or partial.exists():
            yield Unused(stage, title_of(stage), sum(path.stat().st_size for path in files))


def _remove(folder: ExperimentFolder, unused: Unused, progress: Progress) -> bool:
    partial = PartialFolder(unused.folder)
    with folder.locks.if_free(unused.folder.name) as is_free:
        if not is_free:
            return False
        remove(unused.folder)
        partial.remove()
    for left in filter(os.path.lexists, (unused.folder, partial.path)):
        progress.warn(f"{left}: stays, with what vtlnkit did not write or has changed since.")
    return True

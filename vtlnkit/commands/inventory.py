"""The stages of an experiment folder, set against what its latest recipe needs."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from vtlnkit.errors import UserError
from vtlnkit.experiment.layout import REPORT, RESOLVED_RECIPE, RESULTS
from vtlnkit.experiment.run import Run
from vtlnkit.experiment.start import plan_run
from vtlnkit.experiment.vowels.run import VowelRun
from vtlnkit.recipe.load import load_any_recipe
from vtlnkit.store.output_folder import ExperimentFolder
from vtlnkit.store.partial_folder import SUFFIX, PartialFolder
from vtlnkit.store.stage_folder import is_whole, read_record
from vtlnkit.store.stages import Stage

State = Literal["done", "running", "partial", "damaged", "to do"]

_STAGE = re.compile(r"\w[\w-]*-[0-9a-f]{16}")
_CLOSING = {"score": RESULTS, "report": REPORT}


IF_MOVED = "If its files have moved, first run the recipe again from its new place."


@dataclass(frozen=True)
class Entry:
    state: State
    title: str


def open_experiment(path: Path) -> ExperimentFolder:
    if not (path / "stages").is_dir() and not (path / RESOLVED_RECIPE).is_file():
        raise UserError(f"{path}: is no experiment folder. Give the --out of a run, as exp/demo.")
    return ExperimentFolder(path)


def whole_run(folder: ExperimentFolder) -> Run | VowelRun:
    """All of the latest recipe, whichever systems and tests its runs chose."""
    path = folder.path / RESOLVED_RECIPE
    if not path.is_file():
        raise UserError(f"{path}: is missing. `vtlnkit run` writes it; `vtlnkit warp` has none.")
    return plan_run(load_any_recipe(path), folder.path)


def stage_folders(folder: ExperimentFolder) -> list[Path]:
    """Of the stages that are begun or built. The former do not exist under this name yet."""
    names = {path.name.removesuffix(SUFFIX) for path in folder.stages.glob("*")}
    return [folder.stages / name for name in sorted(names) if _STAGE.fullmatch(name)]


def title_of(stage: Path) -> str:
    about = read_record(stage) or PartialFolder(stage).about()
    return f"{stage.name.rpartition('-')[0]}: {about['label']}" if "label" in about else stage.name


def is_published(folder: ExperimentFolder, stage: Path) -> bool:
    """Whether this is the score or the report that the folder shows."""
    name = _CLOSING.get(stage.name.rpartition("-")[0])
    try:
        return name is not None and (stage / name).read_bytes() == (folder.path / name).read_bytes()
    except OSError:
        return False


def planned_entries(run: Run | VowelRun) -> list[Entry]:
    stages = run.stages()
    entries = [
        Entry("done" if each.record() else _unfinished(run.folder, each.folder), each.title)
        for each in stages
    ]
    is_ready = all(entry.state == "done" for entry in entries)
    closing = _closing_folders(run, stages) if is_ready else []
    for step in _CLOSING:
        own = [path for path in closing if path.name.startswith(step)]
        states = {_state_on_disk(run.folder, path) for path in own}
        state: State = "running" if "running" in states else "to do"
        if "done" in states and any(is_published(run.folder, path) for path in own):
            state = "done"
        entries.append(Entry(state, f"{step}: {run.recipe.name}"))
    return entries


def entries_on_disk(folder: ExperimentFolder) -> list[Entry]:
    """All that can be told without a recipe."""
    found = (Entry(_state_on_disk(folder, path), title_of(path)) for path in stage_folders(folder))
    return [entry for entry in found if entry.state != "to do"]


def _closing_folders(run: Run | VowelRun, stages: Collection[Stage]) -> list[Path]:
    if isinstance(run, Run):
        return [stage.folder for stage in run.closing_stages()]
    trials = {stage.folder.name for stage in stages}
    records = {path: read_record(path) or {} for path in stage_folders(run.folder)}
    return [path for path, record in records.items() if set(record.get("inputs", ())) == trials]


def _state_on_disk(folder: ExperimentFolder, stage: Path) -> State:
    record = read_record(stage)
    return "done" if record and is_whole(stage, record) else _unfinished(folder, stage)


def _unfinished(folder: ExperimentFolder, stage: Path) -> State:
    if PartialFolder(stage).exists():
        return "running" if folder.locks.is_held(stage.name) else "partial"
    return "damaged" if stage.exists() else "to do"

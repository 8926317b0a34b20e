"""Removing the stages that nothing uses."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.commands.inventory import (
    IF_MOVED,
    is_published,
    stage_folders,
    title_of,
    whole_run,
)
from vtlnkit.errors import UserError
from vtlnkit.progress import Progress
from vtlnkit.store import stage_folder
from vtlnkit.store.atomic import remove_abandoned
from vtlnkit.store.locks import REGISTRY, stages_in_use
from vtlnkit.store.output_folder import ExperimentFolder
from vtlnkit.store.partial_folder import PartialFolder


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
            locks.enter_context(folder.closing(progress))
            locks.enter_context(folder.locks.held(REGISTRY, progress, "starting"))
            remove_abandoned(folder.path)
        # The stages in use are read first: a run that ends in between has left its recipe.
        needed = set[str]().union(*stages_in_use(folder.locks))
        needed |= _needed_by_recipe(folder) | _behind_results(folder)
        unused = list(_unused(folder, needed))
        return unused if dry_run else [each for each in unused if _remove(folder, each, progress)]


def _needed_by_recipe(folder: ExperimentFolder) -> set[str]:
    try:
        return {stage.folder.name for stage in whole_run(folder).stages()}
    except UserError as error:
        raise UserError(
            f"Nothing was removed, as there is no telling which stages the recipe needs. "
            f"{IF_MOVED}\n{error}"
        ) from None


def _behind_results(folder: ExperimentFolder) -> set[str]:
    """A run that stopped short of scoring may have left another recipe than theirs."""
    waiting = [stage.name for stage in stage_folders(folder) if is_published(folder, stage)]
    found: set[str] = set()
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += (stage_folder.read_record(folder.stages / name) or {}).get("inputs", ())
    return found


def _unused(folder: ExperimentFolder, needed: set[str]) -> Iterator[Unused]:
    for stage in stage_folders(folder):
        if stage.name in needed or folder.locks.is_held(stage.name):
            continue
        partial = PartialFolder(stage)
        files = [*stage_folder.own_files(stage), *partial.contents()]
        if files or partial.exists():
            yield Unused(stage, title_of(stage), sum(path.stat().st_size for path in files))


def _remove(folder: ExperimentFolder, unused: Unused, progress: Progress) -> bool:
    partial = PartialFolder(unused.folder)
    with folder.locks.if_free(unused.folder.name) as is_free:
        if not is_free:
            return False
        stage_folder.remove(unused.folder)
        partial.remove()
    for left in filter(os.path.lexists, (unused.folder, partial.path)):
        progress.warn(f"{left}: stays, with what vtlnkit did not write or has changed since.")
    return True

"""What every run has in common: it builds stages in an experiment folder, and publishes results.

Speech recipes (`run.py`), vowel recipes (`vowels/run.py`) and `vtlnkit warp` differ only in the
stages that they describe.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from vtlnkit.executors import Executor
from vtlnkit.experiment.folder import ExperimentFolder, package_versions
from vtlnkit.experiment.layout import (
    REPORT_PARTS,
    RESOLVED_RECIPE,
    RESULTS,
    SYSTEMS,
    Step,
    is_reached,
)
from vtlnkit.progress import Progress
from vtlnkit.recipe.load import resolved_text
from vtlnkit.recipe.schema import Recipe
from vtlnkit.recipe.vowel_schema import VowelRecipe
from vtlnkit.store.atomic import read_json
from vtlnkit.store.output_folder import files_in
from vtlnkit.store.stages import Stage, Store


class StagedRun:
    """An experiment folder, with its store of stages and the index of the audio that they read."""

    def __init__(self, out: Path, progress: Progress | None = None) -> None:
        """`progress` hears of a long check of the audio."""
        self.folder = ExperimentFolder(out)
        self.index = self.folder.audio_index(progress)
        self.store = Store(self.folder.stages, self.index.require_unchanged)
        self.warnings: tuple[str, ...] = ()
        """What is doubtful about the input."""

    @contextmanager
    def building(self, progress: Progress) -> Iterator[Callable[[Sequence[Stage]], None]]:
        """Begin the work. Yields a function that keeps `clean` from stages until the block ends."""
        for warning in self.warnings:
            progress.warn(warning)
        self.index.save()
        with ExitStack() as marks:
            yield lambda stages: marks.enter_context(
                self.folder.using((stage.folder for stage in stages), progress)
            )


class RecipeRun(StagedRun, ABC):
    """Some of a recipe's systems on some of its tests. Making one checks all the input."""

    recipe: Recipe | VowelRecipe

    @abstractmethod
    def stages(self, until: Step = "report") -> list[Stage]:
        """The stages before scoring that are needed up to the step `until`, in order."""

    @abstractmethod
    def result_stages(self) -> tuple[Stage, Stage]:
        """The score and the report of the trials that are finished now, in this run or before."""

    def publish_models(self) -> None:
        """Put the trained systems where other commands find them."""

    def execute(
        self, executor: Executor, progress: Progress, until: Step = "report"
    ) -> dict[str, Any] | None:
        """Build what is missing. Returns the content of results.json, if the run gets that far."""
        with self.building(progress) as reserve:
            stages = self.stages(until)
            reserve(stages)
            text = resolved_text(self.recipe, package_versions())
            self.folder.publish({RESOLVED_RECIPE: text.encode(errors="backslashreplace")})
            self.store.build_all(stages, executor, progress)
            if is_reached("train", until):
                self.publish_models()
            if not is_reached("score", until):
                return None
            with self.folder.results_lock(progress):
                score, report = self.result_stages()
                self.store.build(score, executor, progress)
                self.folder.publish(files_in(score.folder), replacing_all_in=SYSTEMS)
                if until == "report":
                    self.store.build(report, executor, progress)
                # A report of other results must not lie beside these.
                page = files_in(report.folder) if report.record() else {}
                for part in REPORT_PARTS:
                    self.folder.publish(page, replacing_all_in=part)
                return dict(read_json(score.folder / RESULTS))

"""`run_recipe`, and its results."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vtlnkit.api.arguments import (
    PathLike,
    as_jobs,
    as_names,
    as_path,
    as_settings,
    commands_if,
    wrong_type,
)
from vtlnkit.api.notices import LoggedProgress
from vtlnkit.executors import ExecutorName, open_executor
from vtlnkit.experiment.run import default_folder, plan_run
from vtlnkit.recipe.load import load_any_recipe, read_cluster_file
from vtlnkit.report.summary import every_result


@dataclass(frozen=True)
class Results:
    """What an experiment has measured, in this run and in earlier ones that are still valid."""

    folder: Path
    """The experiment's folder, as `load_system` takes it."""
    summary: dict[str, Any] = field(repr=False)
    """The content of results.json."""

    @property
    def scores(self) -> dict[tuple[str, str], dict[str, Any]]:
        """Each result of the summary by system and test, the points of sweeps included."""
        return every_result({"sweeps": {}} | self.summary)


def run_recipe(
    recipe: PathLike | Mapping[str, Any],
    *,
    out: PathLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    systems: str | Sequence[str] = (),
    tests: str | Sequence[str] = (),
    sweeps: str | Sequence[str] = (),
    report: bool = True,
    jobs: int | None = None,
    executor: ExecutorName = "local",
    cluster: PathLike | None = None,
    scheduler: str | None = None,
    allow_commands: bool = False,
) -> Results:
    """Run a recipe as `vtlnkit run` does, reusing what is already built in `out`.

    Args:
        recipe: A file, a shipped recipe's name, or a dict with a recipe's keys.
        out: The experiment folder. By default exp/<recipe>. A dict needs one.
        overrides: Settings by dotted key, as in {"model.mixtures": 8}.
        systems: Only these systems.
        tests: Only these tests.
        sweeps: Only these sweeps and their baselines.
        report: Whether to write report.html.
        jobs: Workers. By default one for each core, or as the cluster file says.
        executor: Where the work runs: in threads, on Dask or on a batch system.
        cluster: A file with the queue, memory and so on for a batch system's jobs.
        scheduler: The address of a running Dask scheduler.
        allow_commands: Run the commands in a Kaldi wav.scp. Only for a corpus that you trust.
    """
    jobs, changes = as_jobs(jobs), _as_flags(as_settings("overrides", overrides))
    systems, tests = as_names("systems", systems), as_names("tests", tests)
    sweeps = as_names("sweeps", sweeps)
    if isinstance(recipe, Mapping):
        if out is None:
            raise TypeError("A recipe that is a dict needs `out`, the folder for its experiment.")
        data = as_settings("recipe", recipe)
        data["include"] = as_names("include", data.get("include") or ())
        loaded = load_any_recipe(data, changes)
    else:
        path = as_path("recipe", recipe)
        loaded = load_any_recipe(path, changes)
        out = default_folder(path) if out is None else out
    folder = as_path("out", out).absolute()
    if not isinstance(scheduler, str | None):
        raise wrong_type("scheduler", scheduler, "an address")
    progress = LoggedProgress()
    opening = open_executor(
        executor,
        folder=folder,
        jobs=jobs,
        cluster=read_cluster_file(
            executor, None if cluster is None else as_path("cluster", cluster)
        ),
        scheduler=scheduler,
        progress=progress,
    )
    with commands_if(allow_commands):
        planned = plan_run(loaded, folder, systems, tests, sweeps, progress=progress)
        with opening as workers:
            summary = planned.execute(workers, progress, "report" if report else "score")
    assert summary is not None
    return Results(folder, summary)


def _as_flags(overrides: Mapping[str, Any]) -> list[str]:
    """JSON is YAML too, and keeps text as text."""
    for key in overrides:
        if "=" in key:
            raise ValueError(f"`overrides` has the key {key!r}. Write {{'model.mixtures': 8}}.")
    return [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in overrides.items()]

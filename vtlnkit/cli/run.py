"""`vtlnkit run`, and a command for each of its steps."""

import time
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import click

from vtlnkit.cli.completers import complete_from_recipe, complete_recipe
from vtlnkit.cli.permissions import allow_commands_option
from vtlnkit.cli.progress import shown_progress, warn
from vtlnkit.executors import EXECUTORS, ExecutorName, open_executor
from vtlnkit.experiment.layout import STEPS, Step

_Decorator = Callable[[Callable[..., None]], Callable[..., None]]
_CHECKING = "checking the input"

jobs_option = click.option(
    "--jobs", "-j", type=click.IntRange(1), help="Workers.  [default: one for each core]"
)


def set_option(example: str) -> _Decorator:
    about = f"Change a setting, as in {example}."
    return click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help=about)


def _part_option(kind: str, about: str) -> _Decorator:
    return click.option(
        f"--{kind}",
        f"{kind}s",
        multiple=True,
        metavar="NAME",
        help=about,
        shell_complete=complete_from_recipe,
    )


def _together(*options: _Decorator) -> _Decorator:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


executor_options = _together(
    click.option(
        "--jobs",
        "-j",
        type=click.IntRange(1),
        help="Workers.  [default: one for each core, or as the cluster file says]",
    ),
    click.option(
        "--executor",
        type=click.Choice(EXECUTORS),
        default="local",
        show_default=True,
        help="Where the work runs.",
    ),
    click.option(
        "--cluster",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="The queue, memory and so on for a batch system's jobs.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Use this running Dask scheduler."),
    click.option(
        "--dashboard",
        type=click.IntRange(1, 65535),
        metavar="PORT",
        help="Serve Dask's dashboard on this port of 127.0.0.1.",
    ),
)
_with_options = _together(
    click.argument("recipe", shell_complete=complete_recipe),
    click.option(
        "--out",
        type=click.Path(path_type=Path),
        metavar="DIR",
        help="The experiment folder.  [default: exp/<recipe>]",
    ),
    set_option("model.mixtures=8"),
    _part_option("system", "Only this system."),
    _part_option("test", "Only this test."),
    _part_option("sweep", "Only this sweep and its baseline."),
    executor_options,
    allow_commands_option,
    click.option("--dry-run", is_flag=True, help="Check the input and list the stages."),
)


@click.command(short_help="Run a recipe, from the audio to the report.")
@_with_options
@click.option(
    "--until", type=click.Choice(list(STEPS)), default="report", help="Stop after this step."
)
def run(**options: Any) -> None:
    """Run RECIPE: a YAML file, or a name from `vtlnkit recipes`.

    A later run into the same folder redoes only what a changed setting or file affects.
    """
    _run(**options)


def step_command(step: Step) -> click.Command:
    @click.command(
        step,
        short_help=STEPS[step],
        help=f"{STEPS[step]}\n\nRuns RECIPE up to this step, and reuses what is already built.",
    )
    @_with_options
    def command(**options: Any) -> None:
        _run(until=step, **options)

    return command


def _run(
    recipe: str,
    out: Path | None,
    overrides: tuple[str, ...],
    executor: ExecutorName,
    cluster: Path | None,
    dry_run: bool,
    until: Step,
    **options: Any,
) -> None:
    from rich.console import Console

    from vtlnkit.experiment.run import default_folder, plan_run
    from vtlnkit.recipe.load import load_any_recipe, read_cluster_file
    from vtlnkit.recipe.vowel_schema import VowelRecipe
    from vtlnkit.report.table import accuracy_table, results_table

    out = out or default_folder(recipe)
    chosen = [options.pop(kind) for kind in ("systems", "tests", "sweeps")]
    loaded = load_any_recipe(recipe, overrides)
    with shown_progress() as progress:
        # This checks the options, which is quicker than checking the audio.
        settings = read_cluster_file(executor, cluster)
        opening = open_executor(
            executor, folder=out, cluster=settings, progress=progress, **options
        )
        # The first time, this reads or synthesises every audio file.
        progress.begin(_CHECKING, 0)
        started = time.perf_counter()
        planned = plan_run(loaded, out, *chosen, progress=progress)
        progress.end(_CHECKING, time.perf_counter() - started)
        if not dry_run:
            with opening as workers:
                summary = planned.execute(workers, progress, until)
    if dry_run:
        for warning in planned.warnings:
            warn(warning)
        for stage in planned.stages(until):
            click.echo(f"{'done ' if stage.record() else 'to do'}  {stage.title}")
        return
    if summary is None:
        for stage in planned.stages(until):
            if stage.step == until:
                click.echo(f"{out / 'stages' / stage.folder.name}  {stage.title}")
        return
    table = accuracy_table if isinstance(loaded, VowelRecipe) else results_table
    Console().print(table(summary))
    click.echo(f"\nResults: {out / 'results.json'}")
    if until == "report":
        click.echo(f"Report:  {out / 'report.html'}")

"""Word error on held-out training speakers, pooled over folds. This is how settings are chosen.

    python benchmarks/cross_validate.py an4_mismatch --speed 1 --speed 1.17 --speed 1.3

The recipe's own tests are never opened; only the first one's grammar is used. A speed above 1 plays
the held-out speakers faster, which imitates a shorter vocal tract. Sweeps of system settings get
a row for each value. Those of tests or of the training set are left out.
"""

from collections import Counter
from pathlib import Path

import click

from vtlnkit.corpus.spec import Holdout
from vtlnkit.errors import UserError
from vtlnkit.executors import local_executor
from vtlnkit.experiment.run import Run
from vtlnkit.progress import Progress
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recipe.schema import Recipe, TestSpec
from vtlnkit.report.summary import every_result


def fold_recipe(recipe: Recipe, fold: int, folds: int, speeds: tuple[float, ...]) -> Recipe:
    held = {key: value for key, value in recipe.training_set if key != "augment"} | {
        "holdout": Holdout(fold=fold, of=folds, part="held"),
        "grammar": next(iter(recipe.tests.values())).grammar,
    }
    rest = recipe.training_set.model_copy(
        update={"holdout": Holdout(fold=fold, of=folds, part="rest")}
    )
    tests = {f"x{speed:g}": TestSpec.model_validate(held | {"speed": speed}) for speed in speeds}
    # Another training selection would have other folds, and so could hold the held-out speakers.
    sweeps = {
        name: sweep.model_copy(update={"tests": ()})
        for name, sweep in recipe.sweeps.items()
        if sweep.varies == "system"
    }
    return recipe.model_copy(update={"train": rest, "tests": tests, "sweeps": sweeps})


@click.command(help=__doc__)
@click.argument("name")
@click.option("--folds", default=4, show_default=True)
@click.option("--first", type=int, help="Run only this many of the folds.")
@click.option("--speed", "speeds", type=float, multiple=True, default=[1.0])
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE")
@click.option("--system", "systems", multiple=True)
@click.option("--sweep", "sweeps", multiple=True)
@click.option("--out", type=click.Path(path_type=Path), default="exp/cross-validation")
def main(
    name: str,
    folds: int,
    first: int | None,
    speeds: tuple[float, ...],
    overrides: tuple[str, ...],
    systems: tuple[str, ...],
    sweeps: tuple[str, ...],
    out: Path,
) -> None:
    recipe = load_recipe(name, overrides)
    for sweep in sweeps:
        if sweep in recipe.sweeps and recipe.sweeps[sweep].varies != "system":
            raise UserError(f"--sweep {sweep}: only a system's settings can be cross-validated.")
    errors: Counter[tuple[str, str]] = Counter()
    words: Counter[tuple[str, str]] = Counter()
    with local_executor(None) as executor:
        for fold in range(1, (first or folds) + 1):
            run = Run(fold_recipe(recipe, fold, folds, speeds), out, systems, sweeps=sweeps)
            summary = run.execute(executor, Progress(), "score")
            assert summary
            for (system, test), result in every_result(summary).items():
                # The folder may also hold results of earlier runs, for some folds only.
                if (system, test) in run.pairs:
                    errors[system, test] += result["errors"]
                    words[system, test] += result["words"]
    rows = list(dict.fromkeys(system for system, _ in words))
    width = max(28, *map(len, rows))
    columns = [f"x{speed:g}" for speed in speeds]
    click.echo(f"| {'system':{width}} | " + " | ".join(f"{name:>5}" for name in columns) + " |")
    click.echo("|:--" + "|--:" * len(columns) + "|")
    for system in rows:
        rates = (100 * errors[system, test] / words[system, test] for test in columns)
        click.echo(f"| {system:{width}} | " + " | ".join(f"{rate:5.1f}" for rate in rates) + " |")


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        raise SystemExit(f"Error: {error}") from None

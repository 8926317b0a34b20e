"""How well `vtlnkit warp`, which has no transcripts, agrees with `grid`.

    python benchmarks/warp_agreement.py

`grid` is the system of the `hillenbrand` recipe, with the training men added as one more test, and
that of `an4_mismatch` for the children's digits. Each figure is a correlation over speakers.
"""

import csv
from collections import ChainMap
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from measure import data_folder

from vtlnkit.commands.warp.run import WarpRequest, estimate_warps
from vtlnkit.executors import Executor, local_executor
from vtlnkit.experiment.run import Run
from vtlnkit.progress import Progress
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recipe.schema import Recipe, TestSpec


def read_alphas(path: Path) -> dict[str, float]:
    with path.open(encoding="utf-8") as file:
        return {row["id"]: float(row["alpha"]) for row in csv.DictReader(file, delimiter="\t")}


def compare(
    recipe: Recipe, request: WarpRequest, name: str, out: Path, executor: Executor
) -> Iterator[str]:
    """A row of the table for each of the recipe's tests, and for all of them together."""
    folder = out / f"grid-{recipe.name}"
    Run(recipe, folder, ["grid"]).execute(executor, Progress(), "score")
    parts = {test: read_alphas(folder / f"systems/grid/{test}/warps.tsv") for test in recipe.tests}
    if len(parts) > 1:
        parts = {"all": dict(ChainMap(*parts.values())), **parts}
    blind = estimate_warps(request, executor, Progress()).alphas
    for test, part in parts.items():
        correlation = np.corrcoef(list(part.values()), [blind[speaker] for speaker in part])[0, 1]
        yield f"| {name} | {test} ({len(part)}) | {correlation:.3f} |"


@click.command(help=__doc__)
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help="For `vtlnkit warp`.")
@click.option("--out", type=click.Path(path_type=Path), default="exp/warp-agreement")
@click.option("--jobs", type=int)
def main(overrides: tuple[str, ...], out: Path, jobs: int | None) -> None:
    data, men = data_folder("hillenbrand", "an4", "child_digits"), {"group": ["man"]}
    vowels, digits = load_recipe("hillenbrand"), load_recipe("an4_mismatch")
    trained = TestSpec.model_validate({k: v for k, v in vowels.training_set if k != "augment"})
    vowels = vowels.model_copy(update={"tests": {"men": trained, **vowels.tests}})
    digits = digits.model_copy(update={"tests": {"children": digits.tests["children"]}})
    everyone = WarpRequest([data / "hillenbrand"], out / "everyone", overrides=overrides)
    by_men = replace(everyone, out=out / "men", reference_where=men)
    by_an4 = replace(by_men, paths=[data / "child_digits"], out=out / "an4", reference=data / "an4")
    click.echo("| reference | speakers | correlation |\n|:--|:--|--:|")
    with local_executor(jobs) as executor:
        for recipe, request, name in (
            (vowels, everyone, "all of Hillenbrand's speakers"),
            (vowels, by_men, "Hillenbrand's men"),
            (digits, by_an4, "AN4's men"),
        ):
            click.echo("\n".join(compare(recipe, request, name, out, executor)))


if __name__ == "__main__":
    main()

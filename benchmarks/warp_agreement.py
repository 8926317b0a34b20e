"""How well `vtlnkit warp` agrees with `grid` over all of Hillenbrand's speakers.

    python benchmarks/warp_agreement.py

`grid` is the system of the `hillenbrand` recipe, with the training men added as one more test.
"""

import csv
from pathlib import Path

import click
import numpy as np

from vtlnkit.commands.warp.run import WarpRequest, estimate_warps
from vtlnkit.executors import local_executor
from vtlnkit.experiment.run import Run
from vtlnkit.progress import Progress
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recipe.schema import TestSpec


def read_alphas(path: Path) -> dict[str, float]:
    with path.open(encoding="utf-8") as file:
        return {row["id"]: float(row["alpha"]) for row in csv.DictReader(file, delimiter="\t")}


@click.command(help=__doc__)
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help="For `vtlnkit warp`.")
@click.option("--out", type=click.Path(path_type=Path), default="exp/warp-agreement")
def main(overrides: tuple[str, ...], out: Path) -> None:
    recipe = load_recipe("hillenbrand")
    assert recipe.train.path
    tests = {"men": TestSpec.model_validate({k: v for k, v in recipe.train if k != "augment"})}
    tests |= {name: recipe.tests[name] for name in ("women", "children")}
    with local_executor(None) as executor:
        run = Run(recipe.model_copy(update={"tests": tests}), out / "grid", ["grid"])
        run.execute(executor, Progress(), "score")
        parts = {test: read_alphas(out / f"grid/systems/grid/{test}/warps.tsv") for test in tests}
        parts = {"all": parts["men"] | parts["women"] | parts["children"], **parts}
        columns = " | ".join(f"{name} ({len(part)})" for name, part in parts.items())
        click.echo(f"| Reference | {columns} |\n" + "|:--" + "|--:" * len(parts) + "|")
        references: dict[str, dict[str, list[str]]] = {"everyone": {}, "men": {"group": ["man"]}}
        for name, where in references.items():
            request = WarpRequest(
                [recipe.train.path], out / name, reference_where=where, overrides=overrides
            )
            blind = estimate_warps(request, executor, Progress()).alphas
            correlations = (
                np.corrcoef(list(part.values()), [blind[speaker] for speaker in part])[0, 1]
                for part in parts.values()
            )
            click.echo(f"| {name} | " + " | ".join(f"{r:.3f}" for r in correlations) + " |")


if __name__ == "__main__":
    main()

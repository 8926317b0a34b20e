"""A run of either kind of recipe."""

import re
from collections.abc import Sequence
from pathlib import Path

from vtlnkit.errors import UserError
from vtlnkit.experiment.run import Run
from vtlnkit.experiment.vowels.run import VowelRun
from vtlnkit.recipe.schema import Recipe
from vtlnkit.recipe.vowel_schema import VowelRecipe


def default_folder(recipe: str | Path) -> Path:
    return Path("exp", re.sub(r"\.ya?ml$", "", Path(recipe).name))


def plan_run(
    recipe: Recipe | VowelRecipe,
    out: Path,
    systems: Sequence[str] = (),
    tests: Sequence[str] = (),
    sweeps: Sequence[str] = (),
) -> Run | VowelRun:
    if isinstance(recipe, Recipe):
        return Run(recipe, out, systems, tests, sweeps)
    if sweeps:
        raise UserError("--sweep: a vowel recipe has no sweeps. Leave the option out.")
    return VowelRun(recipe, out, systems, tests)

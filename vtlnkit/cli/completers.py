"""What the shell offers for an argument. These run at each Tab, so they load no NumPy, and input
that cannot be read gives no names instead of an error."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import click
from click.shell_completion import CompletionItem

from vtlnkit.errors import UserError
from vtlnkit.experiment.layout import MODELS, RESOLVED_RECIPE, SYSTEM_SETTINGS
from vtlnkit.recipe.shipped import locate, shipped

# A shell inserts a completion without quotes.
_PLAIN = re.compile(r"\w[\w.+=-]*/?")
_MOST_FILES = 100


def complete_shipped(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
    return _matching([*shipped("recipes"), *shipped("configs")], typed)


def complete_recipe(
    context: click.Context, parameter: click.Parameter, typed: str
) -> list[CompletionItem]:
    """bash shows either names or its own list of files, so ours come along with the names."""
    if not (names := _matching(shipped("recipes"), typed)):
        return [CompletionItem(typed, type="file")]
    with suppress(OSError):
        for path in sorted(Path().iterdir()):
            if path.is_dir() or path.suffix in (".yaml", ".yml"):
                names.append(path.name + "/" * path.is_dir())
    return [CompletionItem(name) for name in _matching(names, typed)]


def complete_from_recipe(
    context: click.Context, parameter: click.Parameter, typed: str
) -> list[str]:
    """Complete a name from the recipe's `systems`, `tests` or `sweeps`, as the option is named."""
    with suppress(UserError, OSError):
        recipe = locate(_first_argument(context, "recipe"), Path(), ("recipes",))
        return _matching(_names_in(recipe, str(parameter.name)), typed)
    return []


def complete_trained_system(
    context: click.Context, parameter: click.Parameter, typed: str
) -> list[str]:
    found = Path(_first_argument(context, "experiment")).glob(f"{MODELS}/*/{SYSTEM_SETTINGS}")
    return _matching(sorted(path.parent.name for path in found), typed)


def complete_experiment_test(
    context: click.Context, parameter: click.Parameter, typed: str
) -> list[str]:
    folder = Path(_first_argument(context, "experiment"))
    for recipe in (folder / RESOLVED_RECIPE, folder / "../.." / RESOLVED_RECIPE):
        with suppress(UserError, OSError):
            return _matching(_names_in(recipe, "tests"), typed)
    return []


def _first_argument(context: click.Context, name: str) -> str:
    """While an option lacks its value, click leaves the arguments unassigned."""
    given = context.params.get(name)
    text = given if isinstance(given, str | Path) else next(iter(context.args), "")
    return os.path.expanduser(text)  # noqa: PTH111, never raises


def _names_in(recipe: Path, section: str) -> list[str]:
    """List the names in one section of a recipe and of the files that it includes.

    The YAML is read directly, because `load_recipe` would import NumPy to check it.
    """
    from vtlnkit.corpus.text import read_text
    from vtlnkit.recipe.document import MOST_CHARACTERS, parse_yaml

    names: list[str] = []
    files = [recipe.resolve()]
    for path in files:
        data = parse_yaml(read_text(path, most_bytes=MOST_CHARACTERS), str(path)).data
        if not isinstance(data, dict):
            continue
        if isinstance(data.get(section), dict):
            names += data[section]
        includes = data.get("include") or []
        for name in includes if isinstance(includes, list) else [includes]:
            found = locate(str(name), path.parent, ("configs", "recipes"), unless=path).resolve()
            if found not in files and len(files) < _MOST_FILES:
                files.append(found)
    return names


def _matching(names: Iterable[str], typed: str) -> list[str]:
    return [n for n in dict.fromkeys(names) if n.startswith(typed) and _PLAIN.fullmatch(n)]

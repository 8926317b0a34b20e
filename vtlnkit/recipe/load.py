"""Reading a recipe with its includes and overrides, or a cluster file, into checked settings."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from vtlnkit.corpus.text import read_text
from vtlnkit.errors import UserError, setting
from vtlnkit.executors.settings import ClusterSettings
from vtlnkit.recipe.document import Document, merge, parse_yaml, read_document
from vtlnkit.recipe.explain import validated
from vtlnkit.recipe.places import SHARED_SECTIONS, Places
from vtlnkit.recipe.schema import Recipe
from vtlnkit.recipe.shipped import shipped
from vtlnkit.recipe.sweeps import expand
from vtlnkit.recipe.unused_settings import say_unused_settings
from vtlnkit.recipe.vowel_schema import VowelRecipe


def load_recipe(name: str | Path, overrides: Sequence[str] = ()) -> Recipe:
    """`name` is a path or a shipped recipe. An override is `dotted.key=value`, in YAML."""
    recipe = load_any_recipe(name, overrides)
    if not isinstance(recipe, Recipe):
        raise UserError(f"{name}: has `kind: vowels`. Give a recipe that recognises speech.")
    return recipe


def load_any_recipe(
    name: str | Path | dict[str, Any], overrides: Sequence[str] = ()
) -> Recipe | VowelRecipe:
    """Load a recipe for speech or for vowels, from a name, a path or a dict. See `load_recipe`."""
    document = read_document(name, overrides)
    kind = document.data.pop("kind", None) or "speech"
    if kind not in ("speech", "vowels"):
        place = Places(document).of("kind")
        raise UserError(f"{place}: is {kind!r:.60}, but should be `speech` or `vowels`.")
    schema: type[Recipe | VowelRecipe] = VowelRecipe
    if kind == "speech":
        schema = Recipe
        _inherit(document.data)
    recipe = validated(schema, document).read_from(Places(document))
    if isinstance(recipe, Recipe):
        say_unused_settings(expand(recipe))
    return recipe


def read_cluster_file(executor: str, path: Path | None) -> ClusterSettings | None:
    """The batch system's shipped defaults, overridden by the file. None for other executors."""
    if executor not in ("slurm", "sge", "pbs", "lsf"):
        if path:
            raise UserError(
                f"{setting('cluster')} sets up a batch system. Add {setting('executor', 'slurm')}, "
                "sge, pbs or lsf."
            )
        return None
    configs = next(iter(shipped("configs").values())).parent
    merged = Document({})
    for file in filter(None, (configs / "clusters" / f"{executor}.yaml", path)):
        document = parse_yaml(read_text(file), str(file))
        if not isinstance(document.data, dict | None):
            raise UserError(f"{file}: a cluster file holds keys and values, such as `queue: long`.")
        merged.data |= document.data or {}
        merged.places |= document.places
    return validated(ClusterSettings, merged)


def resolved_text(recipe: Recipe | VowelRecipe, versions: dict[str, str]) -> str:
    """The recipe with every default written out. It runs as it is."""
    data = recipe.model_dump(mode="json", exclude={"include"})
    if isinstance(recipe, VowelRecipe):
        data = {"kind": "vowels"} | data
    else:
        _drop_inherited(recipe, data)
    data["versions"] = versions
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper) if _is_ascii(data) else yaml.SafeDumper
    return yaml.dump(data, Dumper=dumper, sort_keys=False, allow_unicode=True, width=100)


def _is_ascii(data: dict[str, Any]) -> bool:
    """libyaml is ten times faster, but it cannot write a path that is not valid UTF-8."""
    return json.dumps(data, ensure_ascii=False).isascii()


def _drop_inherited(recipe: Recipe, data: dict[str, Any]) -> None:
    """Leave out of the tests and systems what they inherit."""
    data["grammar"] = recipe.grammar and recipe.grammar.written()
    for name, test in recipe.tests.items():
        data["tests"][name] |= test.own_choices()
    for system in data["systems"].values():
        for section in SHARED_SECTIONS:
            values = system[section].items()
            system[section] = {
                key: value for key, value in values if data[section].get(key) != value
            }


def _inherit(data: dict[str, Any]) -> None:
    """Give each system the recipe's settings for whatever it does not set."""
    for section in SHARED_SECTIONS:
        data[section] = data.get(section) or {}
    systems = data.get("systems")
    for name, system in systems.items() if isinstance(systems, dict) else ():
        if isinstance(system := system or {}, dict):
            shared = {key: merge(data[key], system.get(key) or {}) for key in SHARED_SECTIONS}
            data["systems"][name] = system | shared

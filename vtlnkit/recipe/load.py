"""From a file, its includes and the command line's overrides to a checked recipe."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from vtlnkit.corpus.text import read_text
from vtlnkit.errors import UserError
from vtlnkit.recipe.document import MOST_CHARACTERS, Document, parse_yaml
from vtlnkit.recipe.edit import merge, set_key
from vtlnkit.recipe.explain import validated
from vtlnkit.recipe.paths import resolve_paths, resolve_swept_paths
from vtlnkit.recipe.places import SHARED_SECTIONS, Places
from vtlnkit.recipe.schema import Recipe
from vtlnkit.recipe.shipped import locate
from vtlnkit.recipe.sweeps import expand
from vtlnkit.recipe.vowel_schema import VowelRecipe

_MOST_FILES = 100
_MOST_BYTES = 4 * MOST_CHARACTERS  # no encoding takes more for a character


def load_recipe(name: str | Path, overrides: Sequence[str] = ()) -> Recipe:
    """`name` is a path or a shipped recipe. An override is `dotted.key=value`, in YAML."""
    recipe = load_any_recipe(name, overrides)
    if not isinstance(recipe, Recipe):
        raise UserError(f"{name}: has `kind: vowels`. Give a recipe that recognises speech.")
    return recipe


def load_any_recipe(name: str | Path, overrides: Sequence[str] = ()) -> Recipe | VowelRecipe:
    """As `load_recipe`, for a recipe of either `kind`."""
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
        expand(recipe)
    return recipe


def read_document(name: str | Path, overrides: Sequence[str] = ()) -> Document:
    path = locate(str(name), Path(), ("recipes",))
    document = _read_with_includes(path, (), [])
    document.data.setdefault("name", path.stem)
    for override in overrides:
        _override(document, override)
    resolve_swept_paths(document.data, Path())
    return document


def resolved_text(recipe: Recipe | VowelRecipe, versions: dict[str, str]) -> str:
    """The recipe with every default written out. It runs as it is."""
    data = recipe.model_dump(mode="json", exclude={"include"})
    if isinstance(recipe, VowelRecipe):
        data = {"kind": "vowels"} | data
    else:
        _keep_own_settings(recipe, data)
    data["versions"] = versions
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper) if _is_ascii(data) else yaml.SafeDumper
    return yaml.dump(data, Dumper=dumper, sort_keys=False, allow_unicode=True, width=100)


def _is_ascii(data: dict[str, Any]) -> bool:
    """libyaml is ten times faster, but it cannot write a path that is not valid UTF-8."""
    return json.dumps(data, ensure_ascii=False).isascii()


def _keep_own_settings(recipe: Recipe, data: dict[str, Any]) -> None:
    """Leave out of the tests and systems what they inherit."""
    for name, test in recipe.tests.items():
        data["tests"][name] |= test.own_choices()
    for system in data["systems"].values():
        for section in SHARED_SECTIONS:
            own = system[section].items()
            system[section] = {key: value for key, value in own if data[section].get(key) != value}


def _read_with_includes(path: Path, parents: tuple[Path, ...], seen: list[Path]) -> Document:
    real = path.resolve()
    parents = (*parents, real)
    seen.append(real)
    if len(seen) > _MOST_FILES:
        raise UserError(f"{path}: the recipe includes over {_MOST_FILES} files. Use fewer.")
    own = parse_yaml(read_text(path, most_bytes=_MOST_BYTES), str(path))
    if not isinstance(own.data, dict):
        raise UserError(f"{path}: expected keys such as `train:`. `vtlnkit init` writes a recipe.")
    includes = own.data.pop("include", None) or []
    merged = Document({}, {})
    for name in includes if isinstance(includes, list) else [includes]:
        try:
            found = _included_file(str(name), path.parent, parents)
        except UserError as error:
            raise UserError(f"{own.place(('include',))}: include: {error}") from None
        included = _read_with_includes(found, parents, seen)
        included.data.pop("name", None)
        merged = Document(merge(merged.data, included.data), merged.places | included.places)
    data = merge(merged.data, resolve_paths(own.data, path.parent))
    resolve_swept_paths(data, path.parent)
    return Document(data, merged.places | own.places)


def _included_file(name: str, folder: Path, parents: tuple[Path, ...]) -> Path:
    found = locate(name, folder, ("configs", "recipes"), unless=parents[-1])
    if (real := found.resolve()) in parents:
        cycle = " -> ".join(str(each) for each in (*parents[parents.index(real) :], real))
        raise UserError(f"the includes form a cycle: {cycle}. Remove one of them.")
    return found


def _override(document: Document, override: str) -> None:
    dotted, equals, text = override.partition("=")
    source = f"--set {override}"
    if not equals or not all(dotted.split(".")):
        raise UserError(f"{source}: write KEY=VALUE, as in model.mixtures=8.")
    if dotted == "include":
        raise UserError(f"{source}: `include` belongs in a recipe file. Write one that has it.")
    # Only lists, mappings and quotes need YAML. A path with # or : in it is left as it is.
    is_yaml = text.startswith(("[", "{", '"', "'")) or text in ("", "null", "~")
    value = parse_yaml(text, source, numbered=False).data if is_yaml else text
    key = set_key(
        document.data, dotted, resolve_paths(value, Path(), dotted.split(".")[-1]), source
    )
    document.places = {old: at for old, at in document.places.items() if old[: len(key)] != key}
    for length in range(1, len(key) + 1):
        document.places.setdefault(key[:length], source)


def _inherit(data: dict[str, Any]) -> None:
    """Give each system the recipe's settings for whatever it does not set."""
    for section in SHARED_SECTIONS:
        data[section] = data.get(section) or {}
    systems = data.get("systems")
    for name, system in systems.items() if isinstance(systems, dict) else ():
        if isinstance(system := system or {}, dict):
            own = {section: system.get(section) or {} for section in SHARED_SECTIONS}
            shared = {section: merge(data[section], own[section]) for section in own}
            data["systems"][name] = system | shared

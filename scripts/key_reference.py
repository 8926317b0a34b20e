"""Write docs/keys.md from the settings classes: `make docs`."""

import json
import re
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from vtlnkit.normalize.interface import Normalizer
from vtlnkit.normalize.registry import METHODS, find_normalizer
from vtlnkit.recipe.schema import Recipe
from vtlnkit.recipe.vowel_schema import VowelRecipe
from vtlnkit.settings import descriptions
from vtlnkit.waveform.interface import WaveformModel
from vtlnkit.waveform.registry import TYPES, find_waveform_model

PAGE = Path(__file__).resolve().parents[1] / "docs" / "keys.md"
_OPENING = """\
<!-- `make docs` writes this page from the settings classes. -->
# Recipe keys

Each key has its default in brackets. `vtlnkit schema` also gives the types and ranges, [for an
editor](recipes.md#in-an-editor). A key that several sections share is described in the first.
"""
_INTERFACES = {"systems.NAME.normalize": Normalizer, "systems.NAME.waveform": WaveformModel}

Model = type[BaseModel]


def current_page() -> str:
    described: dict[tuple[str, str], tuple[str, str]] = {}
    sections = (_section(title, model, described) for title, model in _titled_models())
    return "\n".join([_OPENING, *sections])


def _titled_models() -> Iterator[tuple[str, Model]]:
    seen: set[Model] = set()
    yield "Top level", Recipe
    yield from _nested(Recipe, "", seen)
    for key, names, find in (
        ("method", METHODS, find_normalizer),
        ("type", TYPES, find_waveform_model),
    ):
        for name in names:
            yield f"{key}: {name}", find(name)
            yield from _nested(find(name), f"{name}.", seen)
    yield "kind: vowels", VowelRecipe
    yield from _nested(VowelRecipe, "vowels: ", seen)


def _nested(model: Model, above: str, seen: set[Model]) -> Iterator[tuple[str, Model]]:
    """Each settings class below `model`, titled with the first key that takes it."""
    for name, field in model.model_fields.items():
        key = above + name + (".NAME" if typing.get_origin(field.annotation) is dict else "")
        for inner in _parts(field.annotation):
            if _is_model(inner) and inner not in seen:
                seen.add(inner)
                yield key, inner
                yield from _nested(inner, f"{key}.", seen)


def _section(title: str, model: Model, described: dict[tuple[str, str], tuple[str, str]]) -> str:
    """`described` holds the section and default of each key and meaning so far, and is added to."""
    meanings = descriptions(model)
    if undescribed := model.model_fields.keys() - meanings.keys():
        raise ValueError(f"{model.__name__}: write a docstring under each of {undescribed}")
    shared: dict[str, list[str]] = {}
    entries, defaults = [], []
    for name, field in model.model_fields.items():
        default, meaning = _default(field), meanings[name]
        if name in ("method", "type") and issubclass(model, tuple(_INTERFACES.values())):
            default = " (required)"
        home, usual = described.setdefault((name, meaning), (title, default))
        if home == title:
            entries.append(f"- `{name}`{default}: {meaning}{_choices(field, meaning + default)}\n")
        elif home not in _INTERFACES:
            shared.setdefault(home, []).append(f"`{name}`{default if default != usual else ''}")
        elif default != usual:
            defaults.append(f"`{name}`{default}")
    notes = [f"As in {_link(home)}: {', '.join(keys)}." for home, keys in shared.items()]
    if defaults:
        notes.insert(0, f"Other defaults: {', '.join(defaults)}.")
    if title in _INTERFACES:
        notes.append(f"Every `{'method' if model is Normalizer else 'type'}` takes these keys.")
    blocks = f"## {title}\n", " ".join(notes) + "\n" if notes else "", "".join(entries)
    return "\n".join(filter(None, blocks))


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _parts(argument)


def _is_model(annotation: Any) -> bool:
    is_class = typing.get_origin(annotation) is None and isinstance(annotation, type)
    return is_class and issubclass(annotation, BaseModel)


def _choices(field: FieldInfo, said: str) -> str:
    """The values that the key may take, but for those that its line already names."""
    literals = (part for part in _parts(field.annotation) if typing.get_origin(part) is Literal)
    values = (f"`{value}`" for literal in literals for value in typing.get_args(literal))
    unsaid = [value for value in values if value not in said]
    return f" Also takes {', '.join(unsaid)}." if unsaid else ""


def _default(field: FieldInfo) -> str:
    value = field.default
    if field.is_required():
        return " (required)"
    if field.default_factory or value in (None, (), "") or _is_model(type(value)):
        return ""
    if isinstance(value, float):
        return f" (`{value:g}`)"
    return f" (`{value if isinstance(value, str) else json.dumps(value)}`)"


def _link(title: str) -> str:
    anchor = re.sub("[.:]", "", title).replace(" ", "-").lower()
    return f"[{title.rpartition(' ')[2] if ':' in title else title}](#{anchor})"


if __name__ == "__main__":
    PAGE.write_text(current_page(), "utf-8")

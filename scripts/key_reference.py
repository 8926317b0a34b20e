"""Rewrite the key reference at the end of docs/recipes.md from the settings classes."""

import json
import types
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

PAGE = Path(__file__).resolve().parents[1] / "docs" / "recipes.md"
MARKER = "<!-- `make docs` writes everything below from the settings classes. -->"

_NAMES = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    Path: "path",
    Any: "anything",
}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}

Model = type[BaseModel]


def current_page() -> str:
    written, _, _ = PAGE.read_text("utf-8").partition(MARKER)
    return f"{written}{MARKER}\n\n{reference()}"


def reference() -> str:
    titles = {Recipe: "Top level"} | dict(_sections(Recipe, (), set()))
    vowels = {VowelRecipe: "`kind: vowels`"} | {
        model: f"{title} in vowel recipes" for model, title in _sections(VowelRecipe, (), set())
    }
    return "\n".join([*_described(titles), *_methods(titles), *_described(vowels)])


def _described(titles: dict[Model, str]) -> Iterator[str]:
    for model, title in titles.items():
        # A test is a corpus with a few more keys, which need not be listed twice.
        base = next((each for each in model.__mro__[1:] if each in titles), None)
        also = f" It also takes every key of {_link(titles[base])}." if base else ""
        yield f"### {title}\n\n{_about(model)}{also}\n\n{_table(model, base, titles)}"


def _methods(titles: dict[Model, str]) -> Iterator[str]:
    kinds: list[tuple[str, Model, Model]] = [
        *((f"method: {name}", find_normalizer(name), Normalizer) for name in METHODS),
        *((f"type: {name}", find_waveform_model(name), WaveformModel) for name in TYPES),
    ]
    for heading, model, base in kinds:
        # Settings that only methods take are described after the first that does.
        nested = {
            inner: f"{title} of a method" for inner, title in _sections(model, (), set(titles))
        }
        titles = titles | nested
        yield f"### `{heading}`\n\n{_about(model)}\n\n{_table(model, base, titles)}"
        for inner, title in nested.items():
            yield f"### {title}\n\n{_about(inner)}\n\n{_table(inner, None, titles)}"


def _sections(model: Model, above: tuple[str, ...], seen: set[Model]) -> Iterator[Any]:
    """Each settings class below `model`, titled with the first key that takes it."""
    for name, field in model.model_fields.items():
        is_named = typing.get_origin(field.annotation) is dict
        key = (*above, name, "NAME") if is_named else (*above, name)
        for inner in _models_in(field.annotation):
            if inner not in seen:
                seen.add(inner)
                yield inner, f"`{'.'.join(key)}`"
                yield from _sections(inner, key, seen)


def _models_in(annotation: Any) -> Iterator[Model]:
    if _is_model(annotation):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models_in(argument)


def _is_model(annotation: Any) -> bool:
    is_class = typing.get_origin(annotation) is None and isinstance(annotation, type)
    return is_class and issubclass(annotation, BaseModel)


def _about(model: Model) -> str:
    if model is Normalizer:
        return "Every method takes these keys. One with another default lists the key again."
    return " ".join((model.__doc__ or "").split())


def _table(model: Model, base: Model | None, titles: dict[Model, str]) -> str:
    rows = ["| key | value | default | meaning |", "|---|---|---|---|"]
    inherited = base.model_fields if base else {}
    meanings = descriptions(model)
    if undescribed := model.model_fields.keys() - meanings.keys():
        raise ValueError(f"{model.__name__}: write a docstring under each of {undescribed}")
    for name, field in model.model_fields.items():
        if name not in inherited or _default(inherited[name]) != _default(field):
            value = _kind(field.annotation, titles) + _limits(field)
            meaning = meanings[name].replace("|", r"\|")
            rows.append(f"| `{name}` | {value} | {_default(field)} | {meaning} |")
    return "\n".join(rows) + "\n"


def _kind(annotation: Any, titles: dict[Model, str]) -> str:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return _kind(arguments[0], titles)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(_kind(each, titles) for each in arguments if each is not type(None))
    if origin is Literal:
        return ", ".join(f"`{each}`" for each in arguments)
    if origin in (tuple, list):
        return f"list of {_kind(arguments[0], titles)}"
    if origin is dict:
        return f"by name: {_kind(arguments[1], titles)}"
    if annotation in titles:
        return _link(titles[annotation])
    return _NAMES.get(annotation, annotation.__name__)


def _limits(field: FieldInfo) -> str:
    return "".join(
        f", {sign} {getattr(limit, name):g}"
        for name, sign in _BOUNDS.items()
        for limit in field.metadata
        if hasattr(limit, name)
    )


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, (), "") or _is_model(type(field.default)):
        return ""
    if isinstance(field.default, float):
        return f"`{field.default:g}`"
    return f"`{field.default if isinstance(field.default, str) else json.dumps(field.default)}`"


def _link(title: str) -> str:
    anchor = title.replace("`", "").replace(".", "").replace(" ", "-").lower()
    return f"[{title}](#{anchor})"


if __name__ == "__main__":
    PAGE.write_text(current_page(), "utf-8")

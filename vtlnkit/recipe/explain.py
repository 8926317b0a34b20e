"""Validation errors, put in the recipe's terms."""

import typing
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from vtlnkit.corpus.messages import did_you_mean
from vtlnkit.errors import UserError
from vtlnkit.normalize.interface import Normalizer
from vtlnkit.normalize.registry import find_normalizer
from vtlnkit.recipe.document import Document, Key
from vtlnkit.recipe.places import Places
from vtlnkit.waveform.interface import WaveformModel
from vtlnkit.waveform.registry import find_waveform_model

_Model = TypeVar("_Model", bound=BaseModel)

_EXPECTED = {
    "model_type": "a mapping, such as {key: value}",
    "dict_type": "a mapping, such as {key: value}",
    "tuple_type": "a list, such as [a, b]",
    "string_type": "text",
    "int_parsing": "a whole number",
    "float_parsing": "a number",
    "bool_parsing": "true or false",
}


def validated(schema: type[_Model], document: Document) -> _Model:
    """The document's data as a `schema`, or a UserError with the line of each wrong key."""
    try:
        return schema.model_validate(document.data)
    except ValidationError as error:
        places = Places(document)
        found = (f"{places.of(*key)}: {cause}" for key, cause in causes(error, document, schema))
        raise UserError(*dict.fromkeys(found)) from None


def causes(
    error: ValidationError, document: Document, schema: type[BaseModel]
) -> Iterator[tuple[Key, str]]:
    """Each wrong key, and what is wrong with it."""
    for detail in error.errors():
        key = tuple(part for part in detail["loc"] if part != "[key]")
        yield key, _cause(detail, document, schema)


def _cause(detail: ErrorDetails, document: Document, schema: type[BaseModel]) -> str:
    kind, given = detail["type"], detail["input"]
    if kind == "extra_forbidden":
        known = _keys_at(detail["loc"][:-1], document.data, schema)
        remedy = (
            did_you_mean(str(detail["loc"][-1]), known) or f"The keys here are {', '.join(known)}."
        )
        return f"unknown key. {remedy}"
    if kind == "missing":
        return "this key is missing. Add it."
    if kind == "too_short":
        return "is empty. Add at least one."
    if kind == "too_long":
        return f"is too long. Give at most {detail['ctx']['max_length']}."
    if kind == "value_error":
        cause = detail["msg"].removeprefix("Value error, ")
        return cause if cause.endswith("?") else f"{cause}."
    expected = _EXPECTED.get(kind, detail["msg"].removeprefix("Input should be "))
    shown = "empty" if given is None else f"{given!r:.60}"
    return f"is {shown}, but should be {expected}."


def _keys_at(key: Key, data: Any, schema: type[BaseModel]) -> list[str]:
    is_name = False
    for depth, part in enumerate(key):
        data = data[part]
        if is_name or isinstance(part, int):
            is_name = False
            continue
        annotation = schema.model_fields[part].annotation
        is_name = typing.get_origin(annotation) is dict
        schema = next(_models_in(annotation))
        if schema is Normalizer and isinstance(data, list):
            schema = find_normalizer(data[int(key[depth + 1])]["method"])
        elif schema is WaveformModel:
            schema = find_waveform_model(data["type"])
    return list(schema.model_fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    is_class = typing.get_origin(annotation) is None and isinstance(annotation, type)
    if is_class and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models_in(argument)

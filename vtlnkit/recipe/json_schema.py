"""A JSON schema of recipes as users write them, for editors.

pydantic describes a checked recipe. A written one differs: it has shorthands, it may leave any key
to an include, and its text may look like a number to another YAML reader.
"""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema
from pydantic_core.core_schema import ModelSchema

from vtlnkit.normalize.registry import METHODS, find_normalizer
from vtlnkit.normalize.vowels.methods import METHODS as VOWEL_METHODS
from vtlnkit.recipe.places import SHARED_SECTIONS
from vtlnkit.recipe.schema import LONGEST_NAME, Recipe
from vtlnkit.recipe.vowel_schema import VowelRecipe
from vtlnkit.settings import descriptions
from vtlnkit.waveform.registry import TYPES, find_waveform_model

Schema = dict[str, Any]

# The newest draft that every release of yaml-language-server reads.
_DRAFT = "http://json-schema.org/draft-07/schema#"
_TEXT: Schema = {"type": ["string", "number", "boolean"]}
# In a list, `null` is a word.
_TEXTS: Schema = {"type": "array", "items": {"type": [*_TEXT["type"], "null"]}}
_NOTHING: Schema = {"type": "null"}
_UNQUOTED = {"true": True, "1": 1}
_USER_METHOD: Schema = {"type": "string", "pattern": r"^[^:\s]+:[^:\s]+$"}
# JSON's \w is ASCII alone, so this lists what a name may not hold.
_NAME: Schema = {
    "pattern": r"^[^ -/:-@\[-^`{-~][^ -*,/:-<>-@\[-^`{-~]*$",
    "maxLength": LONGEST_NAME,
}


class _Described(GenerateJsonSchema):
    def model_schema(self, schema: ModelSchema) -> Schema:
        generated = super().model_schema(schema)
        for name, text in descriptions(schema["cls"]).items():
            generated["properties"][name]["description"] = text
        return generated


def recipe_schema() -> Schema:
    normalizers = {name: find_normalizer(name) for name in METHODS}
    waveforms = {name: find_waveform_model(name) for name in TYPES}
    models: list[type[BaseModel]] = [Recipe, VowelRecipe, *normalizers.values()]
    models += waveforms.values()
    references, generated = models_json_schema(
        [(model, "validation") for model in models],
        ref_template="#/definitions/{model}",
        schema_generator=_Described,
    )
    parts = {name: _as_written(schema) for name, schema in generated["$defs"].items()}

    def by_name(classes: Mapping[str, type[BaseModel]]) -> dict[str, Schema]:
        return {name: references[model, "validation"] for name, model in classes.items()}

    _allow_shorthands(parts)
    parts["Normalizer"] = _normalizer(parts, by_name(normalizers))
    parts["WaveformModel"] = _waveform_model(parts, by_name(waveforms))
    parts["VowelSystem"]["properties"]["method"] |= {"type": "string", "enum": list(VOWEL_METHODS)}
    speech, vowels = (references[model, "validation"] for model in (Recipe, VowelRecipe))
    return {
        "$schema": _DRAFT,
        "title": "vtlnkit recipe",
        "description": "A recipe, or a config that recipes include.",
        "type": "object",
        "if": _has("kind", "vowels"),
        "then": vowels,
        "else": {
            # The kind may come from an include.
            "if": {"required": ["include"], "not": {"required": ["kind"]}},
            "then": {"anyOf": [speech, vowels]},
            "else": speech,
        },
        "definitions": parts,
    }


def _as_written(schema: Schema) -> Schema:
    written = {k: v for k, v in schema.items() if k not in ("title", "required", "format")}
    for key in ("items", "additionalProperties"):
        if isinstance(written.get(key), dict):
            written[key] = _as_written(written[key])
    if "properties" in written:
        written["properties"] = {k: _as_written(v) for k, v in written["properties"].items()}
    if "anyOf" in written:
        written["anyOf"] = list(map(_as_written, written["anyOf"]))
    if "prefixItems" in written:
        written["items"] = list(map(_as_written, written.pop("prefixItems")))
    if "description" in written:
        written["description"] = " ".join(written["description"].split())
    if "$ref" in written and len(written) > 1:
        # In this draft, a reference hides whatever stands beside it.
        written["allOf"] = [{"$ref": written.pop("$ref")}]
    if written.get("type") == "string":
        del written["type"]
        choices = [written.pop("const")] if "const" in written else written.get("enum")
        unquoted = [_UNQUOTED[choice] for choice in choices or () if choice in _UNQUOTED]
        written |= {"enum": choices + unquoted} if choices else _TEXT
    return written


def _part(parts: dict[str, Schema], reference: Schema) -> Schema:
    return parts[reference["$ref"].rpartition("/")[2]]


def _allow_shorthands(parts: dict[str, Schema]) -> None:
    """What the recipe's reader and validators take besides a key's own type."""

    def widen(part: str, key: str, *others: Schema) -> None:
        schema = parts[part]["properties"][key]
        about = {name: schema.pop(name) for name in ("description", "default") if name in schema}
        parts[part]["properties"][key] = about | {
            "anyOf": [*schema.get("anyOf", [schema]), *others]
        }

    for part, kind in (("Recipe", "speech"), ("VowelRecipe", "vowels")):
        keys = parts[part]["properties"]
        about = "`speech` recognises audio, and `vowels` normalises tables of formants."
        keys["kind"] = {"description": about, "enum": [kind]}
        for section in keys.keys() & {"tests", "systems", "sweeps"}:
            keys[section]["propertyNames"] = _NAME
        widen(part, "include", _TEXT, _NOTHING)
    for section in ("systems", "sweeps"):
        named = parts["Recipe"]["properties"][section]
        named["additionalProperties"] = {"anyOf": [named["additionalProperties"], _NOTHING]}
    for key in ("description", "sweeps", *SHARED_SECTIONS):
        widen("Recipe", key, _NOTHING)
    for key in SHARED_SECTIONS:
        widen("System", key, _NOTHING)
    widen("System", "pretrained", {"type": "string"})
    for key in ("loop", "isolated"):
        parts["Grammar"]["properties"][key]["anyOf"] = [_TEXT, _TEXTS | {"minItems": 1}, _NOTHING]
    parts["Grammar"]["minProperties"] = 1
    parts["Sweep"]["properties"]["labels"] |= _TEXTS
    for part in ("TrainSpec", "TestSpec"):
        parts[part]["properties"]["where"]["additionalProperties"] = {"anyOf": [_TEXT, _TEXTS]}


def _normalizer(parts: dict[str, Schema], methods: dict[str, Schema]) -> Schema:
    """A list is replaced whole, so no include can supply `method`. A user's class has any keys."""
    name = {"anyOf": [*_described(parts, methods), _USER_METHOD]}
    shared = parts["Normalizer"]["properties"]
    keys = shared | {"method": name | {"description": shared["method"]["description"]}}
    # Each method's own schema says whether it takes `test`.
    keys["per"] = shared["per"] | {"anyOf": [*shared["per"]["anyOf"], {"const": "test"}]}
    mapping = {
        "required": ["method"],
        "properties": keys,
        "allOf": _keys_by_name("method", methods),
    }
    return _name_or_mapping(name, mapping)


def _waveform_model(parts: dict[str, Schema], types: dict[str, Schema]) -> Schema:
    name = {"anyOf": _described(parts, types)}
    included = {"if": {"required": ["type"]}, "else": {"anyOf": list(types.values())}}
    mapping = {"properties": {"type": name}, "allOf": [*_keys_by_name("type", types), included]}
    return _name_or_mapping(name, mapping)


def _name_or_mapping(name: Schema, mapping: Schema) -> Schema:
    return {"type": ["string", "object"], "if": {"type": "object"}, "then": mapping, "else": name}


def _described(parts: dict[str, Schema], classes: dict[str, Schema]) -> list[Schema]:
    """Each name, with its class's description for the editor's list."""
    return [
        {"const": name, "description": _part(parts, reference).get("description", "")}
        for name, reference in classes.items()
    ]


def _keys_by_name(key: str, classes: dict[str, Schema]) -> list[Schema]:
    return [{"if": _has(key, name), "then": reference} for name, reference in classes.items()]


def _has(key: str, value: str) -> Schema:
    return {"required": [key], "properties": {key: {"const": value}}}

"""A recipe's data before it is checked: YAML with each key's line, includes and overrides.

Every scalar stays a string, except for a key's value of `null`, and the schema converts it. So the
words NO, ON and 007 stay words, and 1e-3 is a number where one is wanted.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from vtlnkit.corpus.text import read_text
from vtlnkit.errors import UserError, setting
from vtlnkit.recipe.paths import resolve_paths, resolve_swept_paths
from vtlnkit.recipe.shipped import locate

Key = tuple[str | int, ...]

MOST_CHARACTERS = 2_000_000
MOST_VALUES = 200_000
MOST_DEPTH = 30
_MOST_FILES = 100
_MOST_BYTES = 4 * MOST_CHARACTERS  # no encoding takes more for a character
_NULLS = ("", "~", "null")
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_REPLACED_WHOLE = ("grammar", "where")


@dataclass
class Document:
    data: Any = None
    places: dict[Key, str] = field(default_factory=dict)
    """Where each key was written, such as `my.yaml, line 3`."""

    def place(self, key: Key) -> str:
        """Where `key` was written, or else the nearest key above it."""
        while key and key not in self.places:
            key = key[:-1]
        return self.places[key]


def parse_yaml(text: str, source: str, *, numbered: bool = True) -> Document:
    if len(text) > MOST_CHARACTERS:
        raise UserError(f"{source}: over {MOST_CHARACTERS:,} characters. Is this a recipe?")
    walker = _Walker(source, numbered)
    try:
        _check_depth(text, source)
        root = yaml.compose(text, _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).partition("\n")[0]
        place = walker.place(mark) if mark else source
        raise UserError(f"{place}: not valid YAML ({cause}). {_syntax_remedy(text)}") from None
    data = walker.value(root, ()) if root else None
    return Document(data, {**walker.places, (): source})


def _syntax_remedy(text: str) -> str:
    # Text copied from a web page brings these, and they cannot be seen.
    if found := re.search("(?:^ *|:)\N{NO-BREAK SPACE}", text, re.MULTILINE):
        line = text.count("\n", 0, found.end()) + 1
        return f"Line {line} has a no-break space. Type a plain space in its place."
    return 'Indent with spaces, and put quotes around values with ":", "#" or "${...}" in them.'


def _check_depth(text: str, source: str) -> None:
    """Refuse YAML that is nested too deeply, before the recursive parser can overflow on it."""
    depth = 0
    for event in yaml.parse(text, _Loader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MOST_DEPTH:
            raise UserError(f"{source}: nested over {MOST_DEPTH} deep. Is this a recipe?")


class _Walker:
    def __init__(self, source: str, numbered: bool) -> None:
        self.places: dict[Key, str] = {}
        self._source, self._numbered, self._values = source, numbered, 0
        self._characters = 0

    def place(self, mark: Any) -> str:
        return f"{self._source}, line {mark.line + 1}" if self._numbered else self._source

    def value(self, node: yaml.Node, key: Key, depth: int = 0) -> Any:
        self._values += 1
        self._characters += len(node.value) if isinstance(node, yaml.ScalarNode) else 0
        if self._values > MOST_VALUES or self._characters > MOST_CHARACTERS or depth > MOST_DEPTH:
            raise UserError(
                f"{self._source}: expands to over {MOST_VALUES:,} values, {MOST_CHARACTERS:,} "
                f"characters or {MOST_DEPTH} levels. Look for aliases (*name) that repeat or "
                "contain themselves."
            )
        self.places.setdefault(key, self.place(node.start_mark))
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, (*key, i), depth + 1) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, depth + 1)
        # No list has a use for nothing, and "null" is the German digit.
        if node.value == "null" and key and isinstance(key[-1], int):
            return node.value
        return None if not node.style and node.value in _NULLS else node.value  # type: ignore[attr-defined]

    def _mapping(self, node: yaml.MappingNode, key: Key, depth: int) -> dict[str, Any]:
        explicit: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for name_node, value_node in node.value:
            name, place = name_node.value, self.place(name_node.start_mark)
            if not isinstance(name, str):
                raise UserError(f"{place}: a key must be a name, not a list or mapping.")
            self._characters += len(name)
            if name in explicit:
                raise UserError(f"{place}: the key `{name}` is given twice. Remove or rename one.")
            if name == "<<":
                found = self.value(value_node, key, depth)
                for mapping in found if isinstance(found, list) else [found]:
                    if not isinstance(mapping, dict):
                        raise UserError(f"{place}: `<<` merges mappings. Give it one.")
                    merged = mapping | merged
            else:
                self.places[*key, name] = place
                explicit[name] = self.value(value_node, (*key, name), depth)
        return merged | explicit


def merge(base: Any, changes: Any) -> Any:
    """Mappings merge key by key. Anything else is replaced."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    merged = dict(base)
    for key, value in changes.items():
        merged[key] = value if key in _REPLACED_WHOLE else merge(base.get(key), value)
    return merged


def set_key(data: Any, dotted: str, value: Any, source: str) -> Key:
    """Set a dotted key in nested data. A number picks an item of a list."""
    key: Key = ()
    names = dotted.split(".")
    for depth, name in enumerate(names, 1):
        step: str | int = name
        if isinstance(data, list) and name.isdecimal() and int(name) < len(data):
            step = int(name)
        elif not isinstance(data, dict):
            above = ".".join(names[: depth - 1])
            remedy = "Count its items from 0." if isinstance(data, list) else "Set it as a whole."
            raise UserError(f"{source}: `{above}` has no part `{name}`. {remedy}")
        key = (*key, step)
        if depth == len(names):
            data[step] = value
            break
        inner = data.get(step) if isinstance(data, dict) else data[step]
        if isinstance(inner, str) and key[-2:-1] == ("normalize",):
            inner = {"method": inner}
        elif isinstance(inner, str) and name in ("waveform", "denoise"):
            inner = {"type": inner}
        data[step] = data = {} if inner is None else inner
    return key


def read_document(recipe: str | Path | dict[str, Any], overrides: Sequence[str] = ()) -> Document:
    """A recipe with its includes and overrides. A dict is read as a file in the working folder."""
    path, given = Path("experiment.dict"), None
    if isinstance(recipe, dict):
        given = parse_yaml(json.dumps(recipe, ensure_ascii=False), "recipe", numbered=False)
    else:
        path = locate(str(recipe), Path(), ("recipes",))
    document = _read_with_includes(path, (), [], given)
    document.data.setdefault("name", path.stem)
    for override in overrides:
        _override(document, override)
    resolve_swept_paths(document.data, Path())
    return document


def _read_with_includes(
    path: Path, parents: tuple[Path, ...], seen: list[Path], document: Document | None = None
) -> Document:
    real = path.resolve()
    parents = (*parents, real)
    seen.append(real)
    if len(seen) > _MOST_FILES:
        raise UserError(f"{path}: the recipe includes over {_MOST_FILES} files. Use fewer.")
    document = document or parse_yaml(read_text(path, most_bytes=_MOST_BYTES), str(path))
    if not isinstance(document.data, dict):
        raise UserError(f"{path}: expected keys such as `train:`. `vtlnkit init` writes a recipe.")
    includes = document.data.pop("include", None) or []
    merged = Document({}, {})
    for name in includes if isinstance(includes, list) else [includes]:
        try:
            found = _included_file(str(name), path.parent, parents)
        except UserError as error:
            raise UserError(f"{document.place(('include',))}: include: {error}") from None
        included = _read_with_includes(found, parents, seen)
        included.data.pop("name", None)
        merged = Document(merge(merged.data, included.data), merged.places | included.places)
    data = merge(merged.data, resolve_paths(document.data, path.parent))
    resolve_swept_paths(data, path.parent)
    return Document(data, merged.places | document.places)


def _included_file(name: str, folder: Path, parents: tuple[Path, ...]) -> Path:
    found = locate(name, folder, ("configs", "recipes"), unless=parents[-1])
    if (real := found.resolve()) in parents:
        cycle = " -> ".join(str(file) for file in (*parents[parents.index(real) :], real))
        raise UserError(f"the includes form a cycle: {cycle}. Remove one of them.")
    return found


def _override(document: Document, override: str) -> None:
    dotted, equals, text = override.partition("=")
    source = f"{setting('overrides')} {override}"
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

"""YAML read as plain text, with the line of every key.

Every scalar stays a string, except for a key's value of `null`, and the schema converts it. So the
words NO, ON and 007 stay words, and 1e-3 is a number where one is wanted.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from vtlnkit.errors import UserError

Key = tuple[str | int, ...]

MOST_CHARACTERS = 2_000_000
MOST_VALUES = 200_000
MOST_DEPTH = 30
_NULLS = ("", "~", "null")
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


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
    """Before composing, which recurses."""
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
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for name_node, value_node in node.value:
            name, place = name_node.value, self.place(name_node.start_mark)
            if not isinstance(name, str):
                raise UserError(f"{place}: a key must be a name, not a list or mapping.")
            self._characters += len(name)
            if name in own:
                raise UserError(f"{place}: the key `{name}` is given twice. Remove or rename one.")
            if name == "<<":
                found = self.value(value_node, key, depth)
                for mapping in found if isinstance(found, list) else [found]:
                    if not isinstance(mapping, dict):
                        raise UserError(f"{place}: `<<` merges mappings. Give it one.")
                    merged = mapping | merged
            else:
                self.places[*key, name] = place
                own[name] = self.value(value_node, (*key, name), depth)
        return merged | own

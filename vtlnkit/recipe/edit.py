"""Changes to a recipe's data, before it is checked."""

from typing import Any

from vtlnkit.errors import UserError
from vtlnkit.recipe.document import Key

_REPLACED_WHOLE = ("grammar", "where")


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

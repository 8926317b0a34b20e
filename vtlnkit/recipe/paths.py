"""Paths in recipes: relative to the file that names them, and with ${VARIABLE}s."""

import os
import re
from pathlib import Path
from typing import Any

from vtlnkit.errors import UserError, setting

PATH_KEYS = (
    "path",
    "lexicon",
    "arpa",
    "text",
    "speakers_in",
    "audio_root",
    "warp_table",
    "hypotheses",
)
_VARIABLE = re.compile(r"\$\{(\w+)\}")


def resolve_paths(data: Any, folder: Path, key: str | None = None) -> Any:
    """`data` with its paths made absolute.

    An unset variable stays, so that it only stops a run that needs the path: see `require_set`.
    """
    if (
        isinstance(data, dict)
        and key == "hypotheses"
        and all(isinstance(v, str) for v in data.values())
    ):
        # Its keys are the names of tests.
        return {name: resolve_paths(value, folder, key) for name, value in data.items()}
    if isinstance(data, dict):
        return {
            name: value if name in ("where", "by") else resolve_paths(value, folder, name)
            for name, value in data.items()
        }
    if isinstance(data, list):
        return [resolve_paths(item, folder, key) for item in data]
    if not isinstance(data, str) or not (key in PATH_KEYS or _is_model_folder(data, folder, key)):
        return data
    expanded = _VARIABLE.sub(lambda found: os.environ.get(found[1]) or found[0], data)
    if _VARIABLE.search(expanded):
        return expanded
    # A variable was set in a shell, so it is relative to where that shell is.
    base = Path.cwd() if _VARIABLE.match(data) else folder
    return str((base / os.path.expanduser(expanded)).absolute())  # noqa: PTH111, never raises


def _is_model_folder(given: str, folder: Path, key: str | None) -> bool:
    """A pretrained model is given by its name on the hub or by its folder."""
    if key not in ("encoder", "pretrained", "model"):
        return False
    return given.startswith((".", "~", "${")) or os.path.isdir(folder / given)  # noqa: PTH112


def resolve_swept_paths(data: dict[str, Any], folder: Path) -> None:
    """Whether a sweep's values are paths depends on its `key`."""
    sweeps = data.get("sweeps")
    for sweep in sweeps.values() if isinstance(sweeps, dict) else ():
        if isinstance(sweep, dict) and isinstance(sweep.get("values"), list):
            key = str(sweep.get("key")).rpartition(".")[2]
            sweep["values"] = [
                value if value == "null" else resolve_paths(value, folder, key)
                for value in sweep["values"]
            ]


def require_set(path: Path | None, place: str) -> None:
    """`place` says where the path was given."""
    if path and (found := _VARIABLE.search(str(path))):
        name = found[1]
        hint = " `vtlnkit corpus fetch` downloads the public corpora." * (name == "VTLNKIT_DATA")
        raise UserError(
            f"{place}: ${{{name}}} is not set. Set it with `export {name}=...`, or "
            f"give the path with {setting('overrides')}.{hint}"
        )

"""The recipes and configs that come with vtlnkit."""

import os
from pathlib import Path
from typing import Literal

from vtlnkit.corpus.messages import did_you_mean
from vtlnkit.errors import UserError

Kind = Literal["recipes", "configs"]

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped(kind: Kind) -> dict[str, Path]:
    # A checkout keeps them beside the package, and a wheel inside it.
    packed = _PACKAGE / "shipped" / kind
    folder = packed if packed.is_dir() else _PACKAGE.parent / kind
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def locate(name: str, folder: Path, kinds: tuple[Kind, ...], *, unless: Path | None = None) -> Path:
    """The file `name` in `folder`, or else the shipped one. `unless` is passed over."""
    for path in (folder / name, folder / f"{name}.yaml"):
        if _is_file(path) and path.resolve() != unless:
            return path
    known = {stem: path for kind in reversed(kinds) for stem, path in shipped(kind).items()}
    if name in known:
        return known[name]
    if _is_file(folder / name):
        return folder / name
    remedy = did_you_mean(name, known) or "`vtlnkit recipes` lists them."
    raise UserError(f"`{name}` is neither a file nor one of the shipped {kinds[0]}. {remedy}")


def _is_file(path: Path) -> bool:
    """Unlike `Path.is_file`, this does not raise for a name that is too long to be a file's."""
    return os.path.isfile(path)  # noqa: PTH113

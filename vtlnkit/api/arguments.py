"""Checks on the arguments that several public functions take."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from numbers import Integral, Real
from pathlib import Path
from typing import Any, get_args, get_type_hints

import numpy as np

from vtlnkit.corpus.commands import commands_allowed
from vtlnkit.frontend.warps import Shape, Warp

PathLike = str | os.PathLike[str]


def wrong_type(name: str, given: object, expected: str) -> TypeError:
    return TypeError(f"`{name}` should be {expected}, not {type(given).__name__}.")


def as_path(name: str, given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise wrong_type(name, given, "a path")
    if given == "":
        raise ValueError(f"`{name}` is empty. Give a path.")
    return Path(os.path.expanduser(given))  # noqa: PTH111, never raises


def as_names(name: str, given: object) -> tuple[str, ...]:
    """One name may stand alone."""
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    for item in names:
        if not isinstance(item, str):
            raise wrong_type(name, item, "a name or a list of names")
    return tuple(map(str, names))


def as_jobs(given: object) -> int | None:
    if given is None:
        return None
    if not isinstance(given, Integral):
        raise wrong_type("jobs", given, "a whole number or None")
    if int(given) < 1:
        raise ValueError(f"`jobs` is {given}. Give 1 or more, or None for one for each core.")
    return int(given)


def as_warp(given: object, sample_rate: float, shape: Shape = "piecewise") -> Warp:
    """A warp that is valid at `sample_rate` Hz. A plain alpha takes the `shape`."""
    if given is None:
        return Warp()
    warp = Warp(float(given), shape=shape) if isinstance(given, Real) else given
    if isinstance(given, bool) or not isinstance(warp, Warp):
        raise wrong_type("warp", given, "a vtlnkit.Warp or an alpha")
    for name, annotation in get_type_hints(Warp).items():
        value = getattr(warp, name)
        if annotation is float and not (isinstance(value, Real) and math.isfinite(value)):
            raise ValueError(f"The warp's {name} is {value!r}. Give a finite number.")
        if (choices := get_args(annotation)) and value not in choices:
            raise ValueError(f"The warp's {name} is {value!r}. Choose from {', '.join(choices)}.")
    if not warp.is_monotone(sample_rate / 2):
        raise ValueError(
            f"{warp} does not keep frequencies in order at {sample_rate:g} Hz. "
            "Give an alpha nearer to 1, a smaller kappa or a knee below 1."
        )
    return warp


def commands_if(allow_commands: object) -> AbstractContextManager[None]:
    """A block in which a wav.scp's commands may run, given True itself: "no" is truthy too."""
    if not isinstance(allow_commands, bool):
        raise wrong_type("allow_commands", allow_commands, "True or False")
    return commands_allowed() if allow_commands else nullcontext()


def as_settings(name: str, given: object) -> dict[str, Any]:
    """A copy that holds only what a recipe file can: so paths become text, and arrays lists."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise wrong_type(name, given, "a dict")

    def plain(value: object) -> object:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, Mapping):
            return dict(value)
        if isinstance(value, range):
            return list(value)
        raise TypeError(
            f"`{name}` holds a {type(value).__name__}. Use text, numbers, paths, lists and dicts."
        )

    return json.loads(json.dumps(given, default=plain))

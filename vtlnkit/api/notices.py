"""The Python API's warnings and progress, through `warnings` and `logging`.

Messages are written once, with the command's flags, and stages store them so. `names_arguments`
rewrites them on their way out of a public function.
"""

import inspect
import logging
import re
import warnings
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from functools import partial, wraps
from typing import ParamSpec, TypeVar

from vtlnkit.errors import UserError
from vtlnkit.progress import Progress

_LOG = logging.getLogger("vtlnkit")
_FLAGS = {"overrides": "--set", "systems": "--system", "tests": "--test", "sweeps": "--sweep"}
# The user's own text and whole commands stand in quotes or backticks, and stay as they are.
_QUOTED = r"`[^`]*`|(?<!\w)'[^']*'(?!\w)"

_reword: ContextVar[Callable[[str], str]] = ContextVar("reword", default=str)

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def names_arguments(
    phrases: Mapping[str, str] | None = None,
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Make a public function's warnings and `UserError`s name its arguments in place of flags.

    A flag becomes the argument of the same name, as `--reference-where` does `reference_where`.
    `phrases` replace other text, as in {"--speakers folder or all": "`same_speaker=True`"}.
    """

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        names = {
            _FLAGS.get(name, f"--{name.replace('_', '-')}"): (
                f"`{name}=True`" if parameter.default is False else f"`{name}`"
            )
            for name, parameter in inspect.signature(function).parameters.items()
        }
        reword = partial(_replace_flags, names | dict(phrases or {}))

        @wraps(function)
        def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
            token = _reword.set(reword)
            try:
                return function(*args, **kwargs)
            except UserError as error:
                error.args = error.problems = tuple(map(reword, error.problems))
                raise
            finally:
                _reword.reset(token)

        return call

    return decorate


def _replace_flags(names: Mapping[str, str], text: str) -> str:
    flags = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = rf"{_QUOTED}|(?<![^\s(])(?:{flags})(?![\w/-]|\.\w)"
    return re.sub(pattern, lambda found: names.get(found[0], found[0]), text)


def reworded(text: str) -> str:
    """A message in the terms of the public function that is running."""
    return _reword.get()(text)


def warn(text: str) -> None:
    """Issue a UserWarning that points at the caller's line, however deep in vtlnkit it arose."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "vtlnkit":
        frame, level = frame.f_back, level + 1
    warnings.warn(reworded(text), UserWarning, stacklevel=level)


class LoggedProgress(Progress):
    def begin(self, title: str, steps: int) -> None:
        _LOG.debug("%s", title)

    def end(self, title: str, seconds: float) -> None:
        _LOG.info("%6.1f s  %s", seconds, title)

    def note(self, text: str) -> None:
        _LOG.info("%s", text)

    def warn(self, text: str) -> None:
        warn(text)

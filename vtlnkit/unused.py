"""The one way to say that something which the user gave was not used.

A reader that passes over a value, a line or a whole file says so here, and needs no argument or
return value to carry the message. Whoever is listening hears each message once: the command line
prints it, a corpus keeps it among its warnings, and without a listener it is a `UserWarning`.
So no caller can lose a message by forgetting to pass it on.
"""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Self

_OTHER_LINES_SHOWN = 3
_LONGEST_VALUE_SHOWN = 60


def warn_caller(text: str) -> None:
    """Issue a UserWarning that points at the caller's line, however deep in vtlnkit it arose."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "vtlnkit":
        frame, level = frame.f_back, level + 1
    warnings.warn(text, UserWarning, stacklevel=level)


_listener: ContextVar[Callable[[str], None]] = ContextVar("listener", default=warn_caller)


@contextmanager
def reporting_unused(warn: Callable[[str], None]) -> Iterator[None]:
    """Give `warn` each message of the block once, in place of any listener outside it."""
    said: set[str] = set()

    def once(text: str) -> None:
        if text not in said:
            said.add(text)
            warn(text)

    token = _listener.set(once)
    try:
        yield
    finally:
        _listener.reset(token)


def say_again(message: str) -> None:
    """Say a message that was kept with a cached result, as if the file had been read anew."""
    _listener.get()(message)


def say_unused(source: Path | str, cause: str, remedy: str, *, line: int | None = None) -> None:
    """Say that a file or an option, or one line of a file, is not used.

    `cause` is a clause without a full stop that tells what follows from it, such as "none of its
    words is in the transcripts, so it has no effect". `remedy` is a whole sentence.
    """
    with Unused(source) as unused:
        unused.add(cause, remedy, line=line)


class Unused:
    """Gathers what is passed over in one file, and says it at the end of a `with` block.

    There is one message for each cause, however many lines share it.
    """

    def __init__(self, source: Path | str) -> None:
        self._source = source
        self._cases: dict[tuple[str, str], list[tuple[int | None, str | None]]] = {}

    def add(
        self, cause: str, remedy: str, *, line: int | None = None, value: str | None = None
    ) -> None:
        """Note one case, worded as for `say_unused`.

        A `value` is quoted before the cause, which then reads like "cannot be read as an age".
        """
        self._cases.setdefault((cause, remedy), []).append((line, value))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for (cause, remedy), cases in self._cases.items():
            (line, value), *others = dict.fromkeys(cases)
            place = f"{self._source}, line {line}" if line else self._source
            subject = "" if value is None else f"{_quoted(value)} "
            say_again(f"{place}: {subject}{cause}. {remedy}{_also(others)}")


def _also(others: list[tuple[int | None, str | None]]) -> str:
    if not others:
        return ""
    shown = [
        " on ".join(filter(None, (value and _quoted(value), f"line {line}" if line else "")))
        for line, value in others[:_OTHER_LINES_SHOWN]
    ]
    more = f" and {len(others) - len(shown):,} more" if len(others) > len(shown) else ""
    return f" The same goes for {', '.join(shown)}{more}."


def _quoted(value: str) -> str:
    is_long = len(value) > _LONGEST_VALUE_SHOWN
    return repr(f"{value[:_LONGEST_VALUE_SHOWN]}..." if is_long else value)

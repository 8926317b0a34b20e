"""The one exception for bad input, and how its messages name a setting.

The command line prints a `UserError` without a traceback. A message that tells the user to change
a setting names it with `setting`, because a Python caller and the command line call it differently.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_MOST_SHOWN = 30

Spelling = Callable[[str, str | bool | None], str]
"""Writes a setting's name, and its value unless that is None, as the user would type them."""


def _as_argument(name: str, value: str | bool | None) -> str:
    if value is None:
        return f"`{name}`"
    return f"`{name}={json.dumps(value) if isinstance(value, str) else value}`"


# This belongs to the process and not to a context, because worker threads write messages too.
_spellings: list[Spelling] = [_as_argument]


def setting(name: str, value: str | bool | None = None) -> str:
    """Name a setting in a message, in the terms of whoever called.

    From Python, `setting("executor", "dask")` reads `executor="dask"`. On the command line it reads
    --executor dask. Call this as the message is made, and not when a module is imported.
    """
    return _spellings[-1](name, value)


@contextmanager
def settings_spelt(spelling: Spelling) -> Iterator[None]:
    """Within this block, `setting` writes its names with `spelling`."""
    _spellings.append(spelling)
    try:
        yield
    finally:
        _spellings.remove(spelling)


class UserError(Exception):
    """One or more problems with the user's input. Each names the file, the cause and the remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"{len(self.problems)} problems:"]
        lines += [f"  - {problem}" for problem in self.problems[:_MOST_SHOWN]]
        if len(self.problems) > _MOST_SHOWN:
            lines.append(f"  ... and {len(self.problems) - _MOST_SHOWN} more")
        return "\n".join(lines)


class Problems:
    """Collects problems, so that the user sees all of them in one message."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        self.found.append(problem)

    @contextmanager
    def collect(self) -> Iterator[None]:
        """Keep the problems of a UserError that the block raises, and carry on after it."""
        try:
            yield
        except UserError as error:
            self.found.extend(error.problems)

    def raise_if_any(self) -> None:
        if self.found:
            raise UserError(*dict.fromkeys(self.found))

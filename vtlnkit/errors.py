"""The one exception for bad input, which the command line prints without a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager

_MOST_SHOWN = 30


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

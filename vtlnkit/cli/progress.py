"""Progress on standard error: bars on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import click

from vtlnkit.progress import Progress

_SECONDS_BETWEEN_LINES = 30


def warn(text: str) -> None:
    click.echo(f"Warning: {text}", err=True)


class _Lines(Progress):
    def begin(self, title: str, steps: int) -> None:
        self._title, self._steps, self._done, self._told = title, steps, 0, time.monotonic()

    def advance(self) -> None:
        self._done += 1
        if time.monotonic() - self._told > _SECONDS_BETWEEN_LINES:
            self._told = time.monotonic()
            self.note(f"{self._done / max(self._steps, self._done):8.0%}  {self._title}")

    def end(self, title: str, seconds: float) -> None:
        self.note(f"{seconds:6.1f} s  {title}")

    def note(self, text: str) -> None:
        click.echo(text, err=True)

    def warn(self, text: str) -> None:
        warn(text)


class _Bars(Progress):
    def __init__(self) -> None:
        from rich import console, progress

        self.bars = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=console.Console(stderr=True, markup=False, highlight=False, emoji=False),
            transient=True,
            redirect_stdout=False,
        )

    def begin(self, title: str, steps: int) -> None:
        self._task = self.bars.add_task(title, total=steps or None)

    def advance(self) -> None:
        self.bars.advance(self._task)

    def end(self, title: str, seconds: float) -> None:
        self.bars.remove_task(self._task)
        self.bars.console.print(f"{seconds:6.1f} s  {title}", style="dim")

    def note(self, text: str) -> None:
        self.bars.console.print(text)

    def warn(self, text: str) -> None:
        self.bars.console.print(f"Warning: {text}", style="yellow")


@contextmanager
def shown_progress() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield _Lines()
        return
    progress = _Bars()
    with progress.bars:
        yield progress

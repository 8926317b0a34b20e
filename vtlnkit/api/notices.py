"""The Python API's warnings and progress, through `warnings` and `logging`."""

import logging

from vtlnkit.progress import Progress
from vtlnkit.unused import warn_caller

_LOG = logging.getLogger("vtlnkit")


class LoggedProgress(Progress):
    def begin(self, title: str, steps: int) -> None:
        _LOG.debug("%s", title)

    def end(self, title: str, seconds: float) -> None:
        _LOG.info("%6.1f s  %s", seconds, title)

    def note(self, text: str) -> None:
        _LOG.info("%s", text)

    def warn(self, text: str) -> None:
        warn_caller(text)

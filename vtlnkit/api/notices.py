"""The Python API's warnings and progress, through `warnings` and `logging`."""

import inspect
import logging
import warnings

from vtlnkit.progress import Progress

_LOG = logging.getLogger("vtlnkit")


def warn(text: str) -> None:
    """Issue a UserWarning that points at the caller's line, however deep in vtlnkit it arose."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "vtlnkit":
        frame, level = frame.f_back, level + 1
    warnings.warn(text, UserWarning, stacklevel=level)


class LoggedProgress(Progress):
    def begin(self, title: str, steps: int) -> None:
        _LOG.debug("%s", title)

    def end(self, title: str, seconds: float) -> None:
        _LOG.info("%6.1f s  %s", seconds, title)

    def note(self, text: str) -> None:
        _LOG.info("%s", text)

    def warn(self, text: str) -> None:
        warn(text)

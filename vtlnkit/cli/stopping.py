"""Ctrl-C, SIGTERM and a closed terminal: unwind, say one line, and exit with the usual code."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from traceback import walk_stack
from types import FrameType

import click

_SIGNALS = [signal.Signals[n] for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
_RETRY_SECONDS = 0.1


class Stopped(KeyboardInterrupt):
    """A KeyboardInterrupt, as libraries know to let that through."""


class _Stopper:
    def __init__(self, undo: ExitStack) -> None:
        self.received: signal.Signals | None = None
        self._undo, self._was_swallowed = undo, False
        self._usual_hook = sys.unraisablehook

    def handle(self, number: int, _: FrameType | None) -> None:
        if self.received:
            # Slurm and `timeout` may signal twice, which must not cut the cancelling of jobs short.
            if number == signal.SIGINT:
                raise Stopped
            return
        self.received = signal.Signals(number)
        if hasattr(signal, "setitimer"):
            self._undo.callback(setattr, sys, "unraisablehook", self._usual_hook)
            sys.unraisablehook = self._notice_swallowed
            self._undo.callback(
                signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, self._interrupt_again)
            )
            self._undo.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            signal.setitimer(signal.ITIMER_REAL, _RETRY_SECONDS, _RETRY_SECONDS)
        raise Stopped

    def _notice_swallowed(self, unraisable: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception in a finaliser, or in a callback such as Numba's compiler's."""
        if unraisable.exc_type is Stopped:
            self._was_swallowed = True

    def _interrupt_again(self, _: int, frame: FrameType | None) -> None:
        """Raise again if the exception was dropped, or if a pool is waiting for a long shard."""
        stack = (caller.f_code for caller, _ in walk_stack(frame))
        if self._was_swallowed or ThreadPoolExecutor.shutdown.__code__ in stack:
            self._was_swallowed = False
            raise Stopped


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    undo = ExitStack()
    stopper = _Stopper(undo)
    try:
        for number in _SIGNALS if threading.current_thread() is threading.main_thread() else ():
            # `nohup` and a shell's background jobs ignore some on purpose.
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                undo.callback(signal.signal, number, signal.signal(number, stopper.handle))
        yield
    finally:
        # Whatever is on its way up: a library may have turned the exception into another.
        try:
            if stopper.received:
                _end(stopper.received)
        finally:
            undo.close()


def _end(received: signal.Signals) -> None:
    cause = "Ctrl-C" if received == signal.SIGINT else received.name
    with suppress(OSError):
        click.echo(f"Stopped by {cause}. Run the same command to carry on.", err=True)
        sys.stdout.flush()
    if sum(not thread.daemon for thread in threading.enumerate()) > 1:
        # Python would wait for the threads. Their files appear whole or not at all.
        os._exit(128 + received)
    sys.exit(128 + received)

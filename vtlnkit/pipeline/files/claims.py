"""Which stages the runs that are going on need, so that `clean` leaves those alone."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from vtlnkit.pipeline.files.atomic import read_json, write_json
from vtlnkit.pipeline.files.locks import Locks
from vtlnkit.pipeline.progress import Progress

CLAIMING = "claims"
"""The lock that `clean` holds while it works, and a run while it starts."""

_CLAIM = re.compile(r"run-[0-9a-f]{16}\.json")


@contextmanager
def claiming(locks: Locks, stages: Iterable[str], progress: Progress) -> Iterator[None]:
    """The claim counts for as long as its lock is held, so it dies with its process."""
    name = f"run-{secrets.token_hex(8)}"
    try:
        with locks.held(name):
            with locks.held(CLAIMING, progress, "removing unused stages"):
                _drop_dead(locks)
                write_json(locks.folder / f"{name}.json", list(stages))
            yield
    finally:
        _drop(locks, name)


def claimed(locks: Locks) -> list[set[str]]:
    """The stages of each run that is going on."""
    found = []
    for name in filter(locks.is_held, _names(locks)):
        try:
            found.append(set(read_json(locks.folder / f"{name}.json")))
        except FileNotFoundError:
            continue  # that run has just ended
    return found


def _names(locks: Locks) -> list[str]:
    return [path.stem for path in locks.folder.glob("run-*.json") if _CLAIM.fullmatch(path.name)]


def _drop_dead(locks: Locks) -> None:
    for name in _names(locks):
        # Another user's lock may be closed to this one, and then it cannot be tested.
        if os.access(locks.folder / name, os.W_OK) and not locks.is_held(name):
            _drop(locks, name)


def _drop(locks: Locks, name: str) -> None:
    (locks.folder / f"{name}.json").unlink(missing_ok=True)
    (locks.folder / name).unlink(missing_ok=True)

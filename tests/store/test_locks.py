"""Locks on a file system without flock, which is imitated by making the call fail."""

import errno
import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from vtlnkit.errors import UserError
from vtlnkit.progress import Progress
from vtlnkit.store import locks
from vtlnkit.store.locks import Locks, marked_in_use, stages_in_use

fcntl = pytest.importorskip("fcntl")

DIE_WITH_LOCKS = """
import os, pathlib, sys
from vtlnkit.progress import Progress
from vtlnkit.store import locks
locks._has_flock = lambda _: False
folder = locks.Locks(pathlib.Path(sys.argv[1]))
with locks.marked_in_use(folder, ["stage"], Progress()), folder.held("stage"):
    os._exit(0)
"""


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK], ids=errno.errorcode.get)
def folder(request, tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(request.param, "no flock here")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(locks, "_QUIET_SECONDS", 0.01)
    monkeypatch.setattr(locks, "_HEARTBEAT_SECONDS", 0.02)
    monkeypatch.setattr(locks, "_SILENT_SECONDS", 0.5)
    return Locks(tmp_path)


def leave_dead_locks(folder):
    subprocess.run([sys.executable, "-c", DIE_WITH_LOCKS, folder.folder.parent], check=True)
    marker = folder.folder / "stage.holder"
    assert marker.exists()
    return marker


def test_a_dead_runs_lock_goes_to_one_waiter_at_a_time(folder):
    leave_dead_locks(folder)
    inside = []

    def enter(number):
        with folder.held("stage"):
            inside.append(number)
            time.sleep(0.02)
            return [inside.pop(), *inside]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(enter, range(4))) == [[0], [1], [2], [3]]
    with marked_in_use(folder, ["other"], Progress()):
        assert stages_in_use(folder) == [{"other"}]
    assert not list(folder.folder.iterdir())


@pytest.mark.parametrize("is_empty", [False, True])
def test_a_lock_that_may_be_alive_elsewhere_is_named_and_kept(folder, is_empty):
    marker = leave_dead_locks(folder)
    holder = json.loads(marker.read_text()) | {"host": "node7", "system": "node7"}
    marker.write_text("" if is_empty else json.dumps(holder))
    named = "an unknown process" if is_empty else f"process {holder['pid']} on node7"
    with pytest.raises(UserError, match=f"stage.holder: .*{named}.*delete"), folder.held("stage"):
        pass
    assert folder.is_held("stage")


def test_a_living_holder_is_awaited_however_long_it_takes(folder):
    def enter():
        with folder.held("stage"):
            return "entered"

    with ThreadPoolExecutor(1) as pool:
        with folder.held("stage"):
            waiter = pool.submit(enter)
            time.sleep(1)
            assert not waiter.done()
        assert waiter.result() == "entered"

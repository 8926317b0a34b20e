"""Compiled kernels where nothing can be written, and in processes that start together."""

import os
import subprocess
import sys

import pytest

KERNEL = """\
from vtlnkit.compiled import kernel

@kernel
def double(number):
    return 2 * number

print(double(21))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "small.py").write_text(KERNEL)
    hidden = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    environment |= {"HOME": str(tmp_path / "home"), "NUMBA_DEBUG_CACHE": "1"}
    command = [sys.executable, tmp_path / "small.py"]
    return lambda: subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def test_a_read_only_install_with_an_unwritable_home(start, tmp_path):
    # Permissions do not stop root, but nobody can make a folder where a file is.
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    assert start().communicate()[0] == "42\n"
    assert {path.name for path in tmp_path.rglob("*")} == {"small.py", "__pycache__", "home"}


def test_processes_that_start_together_leave_a_sound_cache(start):
    together = [start() for _ in range(2)]
    assert [each.communicate()[0].split()[-1:] for each in together] == [["42"]] * 2
    later = start().communicate()[0]
    assert "data loaded" in later
    assert later.endswith("\n42\n")

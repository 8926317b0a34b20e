"""Compiled kernels where nothing can be written, in processes that start together, and cached."""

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

POSTERIORS = """\
import numpy as np
from vtlnkit.hmm.mixtures import Mixtures, Occupancy

random = np.random.default_rng(0)
means, variances = random.normal(0, 0.3, (20, 11, 39)), random.uniform(1, 2, (20, 11, 39))
mixtures = Mixtures(random.dirichlet(np.ones(11), 20), means, variances)
path = Occupancy.of_path(random.integers(20, size=300, dtype=np.int32))
features, occupancy = random.normal(size=(300, 39)), path._replace(weights=random.random(300))
print(hash(tuple(mixtures.expected_precisions(features, occupancy)[0].flat)))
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


def test_the_run_that_compiles_gives_the_same_bits_as_later_runs(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", POSTERIORS]
    first, later = (subprocess.check_output(command, env=environment) for _ in range(2))
    assert first == later

import os
import signal
import subprocess
import sys

import pytest
from experiment.fixtures import bench, finished, fresh  # noqa: F401
from experiment.workbench import CHECKOUT

# Importing dask-jobqueue would write a template into the user's own configuration.
os.environ["DASK_CONFIG"] = os.path.join(os.devnull, "dask")  # noqa: PTH118


@pytest.fixture
def start():
    """Starts `vtlnkit score` on a bench as a real process, in a process group of its own."""
    started = []

    def start(on, *flags):
        command = ["-m", "vtlnkit", "score", on.recipe, "--out", on.out, *flags]
        process = subprocess.Popen(
            [sys.executable, *map(str, command)],
            env=os.environ | {"PYTHONPATH": str(CHECKOUT / "tests")},
            cwd=on.root,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            # Tests that run as a shell's background job would hand on an ignored SIGINT.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stderr.close()

"""Real vtlnkit processes, followed by their logs."""

import os
import subprocess
import sys
import threading
import time

from experiment.workbench import CHECKOUT

GATED = "gated: {normalize: [{method: 'experiment.faults.gated:Gated', training_rounds: 1}]}"
ONLY_GATED = ("--system", "gated", "--test", "children", "--jobs", 1)
_PATIENCE_SECONDS = 120


class Process:
    def __init__(self, *arguments, gate=None, gate_at=1, **options):
        paths = [str(CHECKOUT / "tests"), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
        if gate:
            environment |= {"GATE": str(gate), "GATE_AT": str(gate_at)}
        self.log = ""
        self.child = subprocess.Popen(
            [sys.executable, "-m", "vtlnkit", *map(str, arguments)],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            env=environment,
            **options,
        )
        # A process that hangs fails its test, and does not hold up the suite.
        self._watchdog = threading.Timer(_PATIENCE_SECONDS, self.child.kill)
        self._watchdog.start()

    def until(self, text):
        for line in self.child.stderr:
            self.log += line
            if text in line:
                return self
        raise AssertionError(f"never said {text!r}:\n{self.log}")

    def until_file(self, folder, pattern):
        while not any(folder.glob(pattern)):
            assert self.child.poll() is None, f"never wrote {pattern}"
            time.sleep(0.005)
        return self

    def ended(self, status=0):
        """The rest of the log."""
        rest = self.child.stderr.read()
        self.log += rest
        assert self.child.wait() == status, self.log
        assert "Traceback" not in self.log
        return rest

    def kill(self):
        self.child.kill()
        self.child.wait()

    def close(self):
        self._watchdog.cancel()
        self.kill()
        self.child.stderr.close()


def leftovers(out):
    return [*out.rglob("*.tmp"), *out.glob("stages/*.partial"), *out.glob("stages/.locks/run-*")]


def assert_same(bench, other):
    for pattern in ("systems/**/*.*", "models/**/*.npz", "models/**/*.tsv"):
        assert bench.files(pattern) == other.files(pattern)
    assert bench.results() == other.results()
    assert not leftovers(bench.out)

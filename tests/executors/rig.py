"""Watching real processes, and holding a run still in the middle of a stage."""

import json

import psutil
from executors.works import await_that
from experiment.workbench import SYSTEMS, TESTS

from vtlnkit.progress import Progress


class Notes(Progress):
    def __init__(self):
        self.said = []

    def note(self, text):
        self.said.append(text)

    warn = note


class Gate:
    """Adds the system `gated`, which equals `grid` but waits to be let through."""

    def __init__(self, bench):
        self.bench, self.folder = bench, bench.root / "gate"
        self.folder.mkdir()
        method = f'method: "executors.works:Gated", folder: {json.dumps(str(self.folder))}'
        bench.add_system(f"gated: {{normalize: [{{<<: *search, {method}}}]}}")

    def worker(self, run):
        """One that has come to the gate."""
        await_that(lambda: run.poll() is not None or any(self.folder.glob("*.pid")))
        assert run.poll() is None, run.stderr.read()
        return psutil.Process(int(next(self.folder.glob("*.pid")).stem))

    def open(self):
        (self.folder / "open").touch()

    def assert_equals_grid(self):
        for test in TESTS:
            assert self.bench.warps("gated", test) == self.bench.warps("grid", test)
            assert self.bench.hypotheses("gated", test) == self.bench.hypotheses("grid", test)


def ended(run, status=0):
    """What the run wrote to standard error."""
    said = run.communicate(timeout=300)[1]
    assert run.returncode == status, said
    assert "Traceback" not in said
    return said


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def listening(process):
    connections = process.net_connections("inet")
    return {tuple(each.laddr) for each in connections if each.status == psutil.CONN_LISTEN}


def assert_same_results(bench, expected):
    """Hypotheses and warps byte for byte, and every weight of the models."""
    found = bench.files()
    assert len(found) >= len(SYSTEMS) * len(TESTS)
    assert found == expected.files()
    assert bench.files("stages/model-*/*.npz") == expected.files("stages/model-*/*.npz")

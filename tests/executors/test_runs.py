"""Whole runs on a local Dask cluster, and side by side in one folder, as real processes."""

import os
import signal

import psutil
import pytest
from executors.rig import Gate, assert_same_results, ended, is_gone
from executors.works import await_that
from experiment.workbench import SYSTEMS

DASK = "--executor", "dask"


def test_dask_gives_the_results_of_threads(fresh, finished, start):
    assert "Starting 2 Dask workers" in ended(start(fresh, *DASK, "--jobs", 2))
    assert_same_results(fresh, finished)
    assert not list(fresh.out.glob("workers-*"))


def test_a_finished_run_starts_no_cluster(bench):
    said = bench.run(*DASK).stderr
    assert "up to date" in said
    assert "Dask" not in said


def test_a_lost_worker_is_replaced(bench, start):
    gate = Gate(bench)
    run = start(bench, *DASK, "--jobs", 1)
    gate.worker(run).kill()
    gate.open()
    assert "Lost the workers of job1" in ended(run)
    gate.assert_equals_grid()


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=repr)
def test_workers_end_with_the_run(bench, start, sent):
    gate = Gate(bench)
    run = start(bench, *DASK, "--jobs", 1)
    worker = gate.worker(run)
    assert worker in psutil.Process(run.pid).children()
    os.killpg(run.pid, sent)
    ended(run, -sent if sent == signal.SIGKILL else 128 + sent)
    if sent == signal.SIGKILL:
        # Still at the gate, so it ends without finishing its task.
        await_that(lambda: is_gone(worker), seconds=90)
    else:
        assert is_gone(worker)
        assert not list(bench.out.glob("workers-*"))
    gate.open()
    bench.run()
    gate.assert_equals_grid()


def test_runs_of_different_systems_share_a_folder(fresh, finished, start):
    runs = [start(fresh, "--system", system, "--jobs", 1) for system in SYSTEMS]
    said = "".join(ended(run) for run in runs)
    assert said.count(" s  model: ") == len(list(finished.out.glob("stages/model-*")))
    assert_same_results(fresh, finished)
    assert len(fresh.results()) == len(finished.results())

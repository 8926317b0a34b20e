"""On the real Slurm that scripts/with_slurm.py starts."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from executors.rig import Gate, assert_same_results, ended, is_gone, listening
from executors.works import await_that
from experiment.workbench import CHECKOUT, SYSTEMS

pytestmark = pytest.mark.skipif(
    os.environ.get("VTLNKIT_TEST_SLURM", "unset") != os.environ.get("SLURM_CONF"),
    reason="needs the private Slurm that `make test-cluster` starts",
)


def jobs(states="PENDING,RUNNING"):
    command = ["squeue", "--noheader", "--format=%i", f"--states={states}"]
    return subprocess.check_output(command, text=True).split()


def on_slurm(bench, **keys):
    path = bench.root / "site.yaml"
    path.write_text(json.dumps({"interface": "lo", "workers": 1, "memory": "2GB", **keys}))
    return "--executor", "slurm", "--cluster", path


@pytest.fixture(autouse=True)
def _leaves_no_job():
    yield
    assert not jobs()


def test_slurm_gives_the_results_of_threads(finished, tmp_path, start):
    fresh = finished.copy(tmp_path / 'it\'s "my" $HOME 100%j é', without=["out"])
    before = set(fresh.root.iterdir())
    said = ended(start(fresh, *on_slurm(fresh, cores=2), "--jobs", 4))
    assert "Submitting 2 slurm jobs of 2 workers" in said
    assert_same_results(fresh, finished)
    assert {path.name for path in set(fresh.root.iterdir()) - before} == {"out", "site.yaml"}
    assert not list(fresh.out.glob("workers-*"))


@pytest.mark.parametrize("lost", ["worker", "job"])
def test_a_loss_is_survived(bench, start, lost):
    gate = Gate(bench)
    run = start(bench, *on_slurm(bench))
    worker = gate.worker(run)
    for process in (worker, worker.parent()):
        assert {host for host, _ in listening(process)} == {"127.0.0.1"}
    if lost == "job":
        subprocess.run(["scancel", *jobs()], check=True)
    else:
        worker.kill()
    await_that(lambda: is_gone(worker))
    gate.open()
    assert ("Lost the workers of job1" in ended(run)) == (lost == "job")
    gate.assert_equals_grid()


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=repr)
def test_jobs_end_with_the_run(bench, start, sent):
    gate = Gate(bench)
    run = start(bench, *on_slurm(bench))
    worker = gate.worker(run)
    (job,) = jobs()
    os.killpg(run.pid, sent)
    ended(run, -sent if sent == signal.SIGKILL else 128 + sent)
    await_that(lambda: is_gone(worker) and not jobs("PENDING,RUNNING,COMPLETING"), seconds=90)
    assert (job in jobs("CANCELLED")) == (sent != signal.SIGKILL)


def test_an_error_on_a_worker_cancels_the_jobs(bench, start):
    gate = Gate(bench)
    (gate.folder / "fail").touch()
    gate.open()
    assert ended(start(bench, *on_slurm(bench)), 1).endswith("Error: gate: told to fail\n")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"queue": "closed", "wait_minutes": 0.02}, "No worker came in 1 s"),
        ({"queue": "nowhere"}, "invalid partition"),
        ({"setup": ["exit 1"]}, "ended before any worker started"),
    ],
)
def test_workers_that_never_come(fresh, start, keys, message):
    assert message in ended(start(fresh, *on_slurm(fresh, **keys)), 1)


def test_the_example_script_runs_systems_side_by_side(fresh, finished, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    script = CHECKOUT / "configs" / "clusters" / "recipe.sbatch"
    submit = ["sbatch", "--parsable", "--cpus-per-task=1", script, fresh.recipe, "--out", fresh.out]
    submitted = {
        subprocess.check_output([*submit, "--system", system], cwd=fresh.root, text=True).strip()
        for system in SYSTEMS
    }
    await_that(lambda: not jobs("PENDING,RUNNING,COMPLETING"), seconds=300)
    logs = [log.read_text() for log in fresh.root.glob("*.log")]
    assert submitted <= set(jobs("COMPLETED")), logs
    assert_same_results(fresh, finished)
    assert (fresh.out / "report.html").exists()

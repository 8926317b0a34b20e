"""After a kill, a signal or a full disk, the same command ends with the same result."""

import resource
import shutil
import signal
import subprocess
import sys

import pytest
from experiment.faults.processes import GATED, ONLY_GATED, assert_same, leftovers
from experiment.workbench import Bench, built, vtlnkit


def test_kill_9_at_several_moments(fresh, finished, start):
    for moment in ("spectra: train", "estimate: grid on train", "first-pass: baseline on women"):
        start(fresh, "--jobs", 1).until(moment).kill()
    assert not built(fresh.run()) & {"spectra: train", "model: baseline", "model: emss"}
    assert_same(fresh, finished)


def test_kill_9_in_training(bench, start, tmp_path):
    flags = "--system", "baseline", "--test", "children", "--set", "model.iterations=60"
    whole = bench.copy(tmp_path / "whole")
    run = start(bench, *flags).until("up to date")
    run.until_file(bench.out, "stages/model-*.partial/.resume/checkpoint-1.npz").kill()
    assert "partial  model: baseline" in vtlnkit("status", bench.out).stdout
    assert "Resuming after iteration" in bench.run(*flags).stderr
    whole.run(*flags)
    assert_same(bench, whole)


def test_signals_end_a_busy_run_and_its_finished_shards_are_kept(bench, start, tmp_path):
    bench.add_system(GATED)
    whole = bench.copy(tmp_path / "whole")
    # Each run gets through one shard of one speaker, and is stuck in the next.
    for done, (sent, cause) in enumerate([(signal.SIGTERM, "SIGTERM"), (signal.SIGINT, "Ctrl-C")]):
        run = start(
            bench,
            *ONLY_GATED,
            gate=tmp_path / "never",
            gate_at=2,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
        run.until("at the gate").until_file(
            bench.out, f"stages/*.partial/.resume/checkpoint-1-{done}.npz"
        )
        run.child.send_signal(sent)
        assert run.ended(128 + sent) == f"Stopped by {cause}. Run the same command to carry on.\n"
        # It unwound, or its mark on the stages would still be there.
        assert not list(bench.out.glob("stages/.locks/run-*"))
    (cut,) = bench.out.glob("stages/*.partial/.files/00000.estimates.json")
    cut.write_bytes(cut.read_bytes()[:-5])
    resumed, expected = bench.run(*ONLY_GATED).stderr, whole.run(*ONLY_GATED).stderr
    assert "Resuming with 1 of 5 shards done" in resumed
    assert resumed.count("estimating") == expected.count("estimating") - 1
    assert_same(bench, whole)


def test_a_signal_that_python_swallows_still_stops_the_command():
    program = """if True:
        import os, signal, time
        from vtlnkit.cli.stopping import stopping_on_signals

        class Signals:
            def __del__(self):
                os.kill(os.getpid(), signal.SIGTERM)
                time.sleep(60)

        with stopping_on_signals():
            try:
                Signals()
                time.sleep(60)
                print("carried on")
            finally:
                os.kill(os.getpid(), signal.SIGTERM)
                print("unwound")
    """
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (143, "unwound\n", 1)


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=3m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("may not mount a tmpfs")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk(small_disk, fresh, finished, start):
    bench = Bench(shutil.copytree(fresh.root, fresh.root.with_name("on a small disk")))
    bench.out.symlink_to(small_disk)
    said = start(bench).ended(1).splitlines()[-1]
    assert said.startswith(f"Error: {bench.out}/stages/spectra-")
    assert said.endswith("the disk is full. Free some space and run the same command again.")
    subprocess.run(["mount", "-o", "remount,size=100m", small_disk], check=True)
    bench.run()
    assert_same(bench, finished)


def test_a_limit_on_the_size_of_files(bench, finished, start):
    for stage in bench.out.glob("stages/spectra-*"):
        shutil.rmtree(stage)
    run = start(bench, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000,) * 2))
    assert ".power.npy: is too large to write" in run.ended(1)
    assert len(built(bench.run())) == 3
    assert_same(bench, finished)


def test_only_a_dead_writers_temporary_files_are_removed(bench):
    program = """if True:
        import sys
        from pathlib import Path
        from vtlnkit.store.atomic import replacing

        with replacing(Path(sys.argv[1], "a")), replacing(Path(sys.argv[1], "cache/a")):
            with replacing(Path(sys.argv[1], "systems/grid/women/hyp.txt")):
                print(flush=True)
                input()
    """
    command = [sys.executable, "-c", program, bench.out]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        bench.run()
        assert len(leftovers(bench.out)) == 3
        writer.kill()
    bench.run()
    assert not leftovers(bench.out)

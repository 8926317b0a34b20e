"""Several processes in one folder, and `status` and `clean` beside them."""

import shutil

from cli.test_vowels_command import table  # noqa: F401
from experiment.faults.processes import GATED, ONLY_GATED, assert_same
from experiment.faults.test_damage import cut, stage_of
from experiment.workbench import built, vtlnkit

from vtlnkit.experiment.folder import ExperimentFolder
from vtlnkit.progress import Progress


def states(out):
    lines = vtlnkit("status", out).stdout.partition("\n\n")[0].splitlines()
    return {line[9:]: line[:7].strip() for line in lines}


def unfinished(out):
    return {title: state for title, state in states(out).items() if state != "done"}


def test_jobs_that_end_together_publish_the_results_of_all(bench, finished, start):
    for name in ("first-pass", "second-pass", "score", "report"):
        for stage in bench.out.glob(f"stages/{name}-*"):
            shutil.rmtree(stage)
    shutil.rmtree(bench.out / "systems")
    with ExperimentFolder(bench.out).results_lock(Progress()):
        runs = [start(bench, "--system", "grid", "--system", "baseline", "--test", "women")]
        runs += [start(bench, "--system", "emss", "--test", "women")]
        runs += [start(bench, "--test", "children")]
        for run in runs:
            run.until("Waiting for another process, which is writing the results")
    for run in runs:
        run.ended()
    assert "".join(run.log for run in runs).count(" s  first-pass: ") == 2
    assert_same(bench, finished)


def test_waiting_status_and_clean_beside_a_running_job(bench, start, tmp_path):
    bench.add_system(GATED)
    first = start(bench, *ONLY_GATED, gate=tmp_path / "open").until("at the gate")
    second = start(bench, *ONLY_GATED)
    second.until("Waiting for another process, which is building estimate: gated on train")
    assert unfinished(bench.out)["estimate: gated on train"] == "running"
    assert unfinished(bench.out)["model: gated"] == "to do"
    assert "2 runs at work" in vtlnkit("status", bench.out).stdout
    # Now neither the latest recipe nor any published result needs a stage of theirs.
    bench.run("--set", "frontend.window=hann", command="corpus prepare")
    for published in ("results.json", "report.html"):
        (bench.out / published).unlink()
    removed = vtlnkit("clean", bench.out).stdout
    assert "spectra: women" in removed
    assert not any(title in removed for title in ("spectra: train", "spectra: children", "gated"))
    first.kill()
    assert "Building again" not in second.ended()
    assert list(bench.results()) == ["baseline", "gated"]


def test_status_tells_what_a_run_would_do(bench):
    bench.run()
    assert unfinished(bench.out) == {"report: tiny": "to do"}
    cut(stage_of(bench, "model", "grid") / "model.npz")
    shutil.rmtree(stage_of(bench, "first-pass", "baseline on women"))
    assert unfinished(bench.out) == {
        "model: grid": "damaged",
        "first-pass: baseline on women": "to do",
        "score: tiny": "to do",
        "report: tiny": "to do",
    }
    assert built(bench.run()) == {"model: grid", "first-pass: baseline on women"}


def test_clean_takes_old_stages_and_not_those_that_a_run_left_out(bench):
    def size():
        return sum(path.stat().st_size for path in bench.out.glob("stages/*-*/**/*.*"))

    only = "--system", "baseline", "--test", "children"
    bench.run()
    vtlnkit("clean", bench.out)
    before = size()
    bench.run(*only, "--set", "decode.beam=99", command="first-pass")
    bench.run(*only, command="first-pass")
    grown = size() - before
    listed = vtlnkit("clean", bench.out, "--dry-run").stdout
    assert listed.splitlines()[0].endswith("  first-pass: baseline on children")
    assert listed.endswith(f"Would remove 1 stage and free {grown / 1000:.1f} kB.\n")
    assert size() == before + grown
    assert "Removed 1 stage and freed" in vtlnkit("clean", bench.out).stdout
    assert size() == before
    assert vtlnkit("clean", bench.out).stdout == "Nothing to remove.\n"
    again = bench.run()
    assert not built(again)
    assert "score:" not in again.stderr


def test_an_unreachable_corpus_costs_no_stage(bench):
    bench.run()
    before = sorted(bench.out.glob("stages/*"))
    (bench.root / "women").rename(bench.root / "unmounted")
    assert "Nothing was removed" in vtlnkit("clean", bench.out, status=1).stderr
    assert sorted(bench.out.glob("stages/*")) == before
    assert "only the stages on disk" in vtlnkit("status", bench.out).stderr
    assert states(bench.out)["spectra: women"] == "done"


def test_another_folder_is_refused_and_left_alone(tmp_path):
    for command in ("status", "clean"):
        assert "is no experiment folder" in vtlnkit(command, tmp_path, status=1).stderr
    assert not list(tmp_path.iterdir())


def test_a_vowel_recipe(table):  # noqa: F811
    out = table.parent / "out"
    run = "score", table.parent / "r.yaml", "--out", out, "--set"
    vtlnkit(*run, "systems.bayes.method=nearey", "--system", "bayes")
    assert set(unfinished(out)) == {"vowels: baseline on own", "score: r", "report: r"}
    vtlnkit(*run, "systems.bayes.method=lobanov")
    assert "Removed 2 stages" in vtlnkit("clean", out).stdout
    assert unfinished(out) == {"report: r": "to do"}

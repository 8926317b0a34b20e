"""Files that were cut short or changed are noticed, and what rests on them is right."""

import json
import shutil

import soundfile
from experiment.faults.processes import GATED, ONLY_GATED, assert_same
from experiment.workbench import built

from vtlnkit.experiment.stages import training


def cut(path, share=0.5):
    data = path.read_bytes()
    path.write_bytes(data[: int(share * len(data))])


def stage_of(bench, name, label):
    records = bench.out.glob(f"stages/{name}-*/stage.json")
    (found,) = (path.parent for path in records if json.loads(path.read_text())["label"] == label)
    return found


def test_a_loss_of_power(bench, finished, start):
    bench.run()
    cut(stage_of(bench, "spectra", "women") / "00000.power.npy")
    cut(stage_of(bench, "model", "grid") / "stage.json")
    cut(stage_of(bench, "estimate", "emss on women") / "stage.json", 0)
    zeroed = stage_of(bench, "features", "baseline") / "00001.features.npy"
    zeroed.write_bytes(zeroed.read_bytes()[:4096].ljust(zeroed.stat().st_size, b"\0"))
    cut(bench.out / "systems/grid/women/hyp.txt", 0)
    cut(bench.out / "cache/audio.json")
    log = start(bench).ended()
    assert log.count("Building again") == 4
    assert "first-pass" not in log
    assert_same(bench, finished)
    assert json.loads((bench.out / "cache/audio.json").read_text())["files"]
    assert not list(bench.out.rglob("*.yours-*"))


def test_a_ledger_that_is_cut_short_is_written_again(bench, finished):
    bench.run()
    for share in (0.5, 0):
        cut(bench.out / "experiment.json", share)
        bench.run()
        known = json.loads((bench.out / "experiment.json").read_text())["files"]
        assert known.keys() >= bench.files().keys()
    assert_same(bench, finished)


def test_what_rests_on_a_stage_that_comes_out_differently_is_built_again(bench, monkeypatch):
    shutil.rmtree(stage_of(bench, "model", "baseline"))
    schedule = training.schedule
    monkeypatch.setattr(training, "schedule", lambda settings: schedule(settings)[:-1])
    assert built(bench.run("--system", "baseline", "--test", "children")) == {
        "model: baseline",
        "first-pass: baseline on children",
    }
    assert {system: list(row) for system, row in bench.results().items()} == {
        "baseline": ["children"]
    }


def test_synthetic_audio_that_is_cut_short_is_made_again(fresh):
    voices = "{corpus: synthetic, voices: {men: 1, utterances: 2}}"
    fresh.recipe.write_text(f"train: {voices}\ntests: {{same: {voices}}}\nsystems: {{a: }}\n")
    fresh.run(command="corpus prepare")
    before = fresh.files("cache/*/*.wav")
    for path, share in zip(fresh.out.glob("cache/*/*.wav"), (0, 0.5), strict=True):
        cut(path, share)
    draft = fresh.out / "cache/.synthetic-0123456789ab-k1ll3d_x"
    draft.mkdir()
    assert built(fresh.run(command="corpus prepare")) == set()
    assert fresh.files("cache/*/*.wav") == before
    assert not draft.exists()


def test_audio_that_changes_during_a_run_does_not_get_the_old_name(bench, start, tmp_path):
    bench.add_system(GATED)
    spectra = stage_of(bench, "spectra", "children")
    shutil.rmtree(spectra)
    run = start(bench, *ONLY_GATED, gate=tmp_path / "open").until("at the gate")
    path = bench.root / bench.rows("children")[0]["path"]
    samples, rate = soundfile.read(path)
    soundfile.write(path, samples[::-1], rate)
    (tmp_path / "open").touch()
    assert f"{path}: changed during the run" in run.ended(1)
    assert "spectra: children" in built(bench.run(*ONLY_GATED))
    assert not spectra.exists()

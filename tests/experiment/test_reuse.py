"""A second run redoes only what a change affects."""

import pytest
import soundfile
from experiment.workbench import TESTS, built

LATER = ("estimate", "second-pass")


def passes(test):
    later = {f"{name}: {system} on {test}" for name in LATER for system in ("grid", "emss")}
    return {f"first-pass: baseline on {test}", *later}


EVERY_PASS = passes("women") | passes("children")


def kinds(titles):
    return {title.partition(":")[0] for title in titles}


def test_nothing_changed_although_everything_moved(bench):
    assert built(bench.run()) == set()
    stamps = {path: path.stat().st_mtime_ns for path in bench.out.rglob("*.json")}
    assert "score:" not in bench.run().stderr
    assert {path: path.stat().st_mtime_ns for path in stamps} == stamps


def test_systems_share_the_stages_that_they_agree_on(finished):
    assert len(list(finished.out.glob("stages/spectra-*"))) == 1 + len(TESTS)
    assert len(list(finished.out.glob("stages/first-pass-*"))) == len(TESTS)
    assert len(list(finished.out.glob("stages/model-*"))) == 3


def test_a_search_setting(bench):
    assert built(bench.run("--set", "tests.women.decode.insertion_penalty=5")) == passes("women")
    assert built(bench.run()) == set()


def test_a_normalisers_setting(bench):
    assert built(bench.run("--set", "systems.grid.normalize.0.step=0.08")) == {
        "estimate: grid on train",
        "features: grid",
        "model: grid",
        *(f"{name}: grid on {test}" for name in LATER for test in TESTS),
    }


@pytest.mark.parametrize(
    ("setting", "redone"),
    [
        ("model.mixtures=2", {"model", "first-pass"}),
        ("frontend.cepstra=12", {"features", "model", "first-pass"}),
        ("frontend.window=hann", {"spectra", "features", "model", "first-pass"}),
        ("description=Another", set()),
    ],
)
def test_a_setting_of_the_recipe(bench, setting, redone):
    assert kinds(built(bench.run("--system", "baseline", "--set", setting))) == redone


def test_a_test_transcript(bench):
    words = bench.results()["grid"]["women"]["words"]
    rows = bench.rows("women")
    rows[0]["text"] += " NINE"
    bench.write_rows("women", rows)
    assert built(bench.run()) == set()
    assert bench.results()["grid"]["women"]["words"] == words + 1


def test_a_training_transcript(bench):
    rows = bench.rows("train")
    rows[0]["text"] += " NINE"
    bench.write_rows("train", rows)
    redone = built(bench.run())
    assert redone >= {"transcripts: train", "model: baseline", "model: emss", *EVERY_PASS}
    assert "spectra" not in kinds(redone)
    assert "features: baseline" not in redone


def test_audio_that_changes_but_keeps_its_size(bench):
    bench.run()
    path = bench.root / bench.rows("women")[0]["path"]
    path.touch()
    assert built(bench.run()) == set()
    size, (samples, rate) = path.stat().st_size, soundfile.read(path)
    soundfile.write(path, samples[::-1], rate)
    assert path.stat().st_size == size
    assert built(bench.run()) == {"spectra: women", *passes("women")}


def test_a_damaged_stage_is_built_again(bench):
    before = bench.files()
    for path in bench.out.glob("stages/first-pass-*/00000.words.json"):
        path.write_text("{")
    assert built(bench.run()) == {f"first-pass: baseline on {test}" for test in TESTS}
    assert bench.files() == before


def test_an_interrupted_run_carries_on(finished, fresh, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("vtlnkit.experiment.shard_files.write_estimates", interrupt)
        done = built(fresh.run(status=1))
    assert "model: baseline" in done
    assert not done & built(fresh.run())
    assert fresh.files() == finished.files()
    assert not list(fresh.out.glob("stages/*.partial"))

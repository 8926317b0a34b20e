"""The kinds of system that a recipe can ask for."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from experiment.workbench import Bench, built

from vtlnkit.experiment.system_files import load_system


def own(name, **settings):
    return {"method": f"experiment.own_methods:{name}", "training_rounds": 0, **settings}


def run_system(bench, *normalizers):
    system = json.dumps({"normalize": normalizers})
    return bench.run("--set", f"systems.new={system}", "--system", "new", "--test", "children")


def test_only_a_supervised_system_sees_the_true_words(bench):
    bench.write_rows("children", [row | {"text": "one " * 9} for row in bench.rows("children")])
    run_system(bench, own("CountsWords", transcripts="true", per="utterance"))
    assert set(bench.warps("new", "children").values()) == {1.09}
    assert bench.results()["new"]["children"]["supervised"]

    run_system(bench, own("CountsWords", per="utterance"))
    heard = bench.hypotheses("baseline", "children")
    expected = {name: 1 + len(words.split()) / 100 for name, words in heard.items()}
    assert bench.warps("new", "children") == pytest.approx(expected)
    assert not bench.results()["new"]["children"]["supervised"]


def test_a_supervised_system_shares_the_training_of_its_unsupervised_twin(bench):
    result = bench.run("--test", "women", "--set", "systems.emss.normalize.0.transcripts=true")
    assert built(result) == {
        "transcripts: women",
        "estimate: emss on women",
        "second-pass: emss on women",
    }
    truth = {row["speaker"]: float(row["alpha"]) for row in bench.rows("women")}
    assert bench.warps("emss", "women") == pytest.approx(truth, abs=0.05)


def test_a_warp_for_each_utterance(bench):
    bench.run("--test", "women", "--set", "systems.grid.normalize.0.per=utterance")
    truth = {Path(row["path"]).stem: float(row["alpha"]) for row in bench.rows("women")}
    assert bench.warps("grid", "women") == pytest.approx(truth, abs=0.1)


def test_a_stack_keeps_an_earlier_warp_unless_a_later_one_replaces_it(bench):
    run_system(bench, own("Fixed", alpha=0.75))
    warped = bench.hypotheses("new", "children")
    assert warped != bench.hypotheses("baseline", "children")
    for stack in (
        [own("Fixed", alpha=0.75), own("Idle")],
        [own("Fixed", alpha=1.25), own("Fixed", alpha=0.75)],
    ):
        run_system(bench, *stack)
        assert bench.hypotheses("new", "children") == warped
        assert set(bench.warps("new", "children").values()) == {0.75}


def test_a_stack_of_built_in_methods_trains_a_model_for_each(bench):
    search = {"min_alpha": 0.64, "max_alpha": 1.12, "step": 0.04}
    run_system(bench, {"method": "grid", **search}, {"method": "emss", **search})
    assert bench.results()["new"]["children"]["method"] == "grid + emss"
    assert bench.warps("new", "children") == pytest.approx(
        bench.warps("grid", "children"), abs=0.05
    )
    models = [recognizer.scorer.model for recognizer in load_system(bench.out, "new").passes]
    assert len({model.mixtures.means.tobytes() for model in models}) == 3


def test_raising_the_version_of_a_method_redoes_its_stages(bench, monkeypatch):
    run_system(bench, own("Idle"))
    assert not (bench.out / "systems/new/children/warps.tsv").exists()
    assert built(run_system(bench, own("Idle"))) == set()
    monkeypatch.setattr("experiment.own_methods.Idle.version", 2)
    assert "estimate: new on children" in built(run_system(bench, own("Idle")))


@pytest.fixture
def glides(tmp_path):
    """Isolated words: a tone that rises, and one that falls."""
    bench, random, time = Bench(tmp_path), np.random.default_rng(0), np.arange(4800) / 16000
    for name, speakers in {"train": "abc", "test": "de"}.items():
        rows = []
        for speaker in speakers:
            for take, (word, slope) in enumerate([("UP", 2000), ("DOWN", -2000)] * 2):
                phase = (random.uniform(1450, 1550) + slope * time / 2) * time
                samples = 0.3 * np.sin(2 * np.pi * phase) + random.normal(0, 0.01, len(time))
                soundfile.write(tmp_path / f"{speaker}{take}.wav", samples, 16000)
                rows.append({"path": f"{speaker}{take}.wav", "speaker": speaker, "text": word})
        bench.write_rows(name, rows)
    bench.recipe.write_text(
        "train: {corpus: csv, path: train.csv}\n"
        "model: {backend: hmmlearn, states: 3, mixtures: 2, iterations: 2, split_iterations: 1}\n"
        "tests: {test: {corpus: csv, path: test.csv}}\n"
        "systems:\n  baseline: {}\n  grid: {normalize: [{method: grid, step: 0.12}]}\n"
    )
    return bench


def test_the_hmmlearn_backend(glides, monkeypatch):
    from hmmlearn.hmm import GMMHMM

    fit, fitted = GMMHMM.fit, []
    monkeypatch.setattr(GMMHMM, "fit", lambda *given: fitted.append(fit(*given)))
    glides.run()
    assert fitted
    assert [tests["test"]["wer"] for tests in glides.results().values()] == [0, 0]
    assert load_system(glides.out, "grid").grammar.written() == {"isolated": "all"}


def test_hmmlearn_refuses_connected_words(bench):
    result = bench.run("--set", "model.backend=hmmlearn", status=1)
    assert "hmmlearn needs one word in each utterance" in result.stderr


def test_shards_in_bundles_train_the_same_model(fresh, finished, monkeypatch):
    monkeypatch.setattr("vtlnkit.experiment.stages.training._MOST_BUNDLES", 2)
    fresh.run("--system", "baseline", command="train")
    bundled, single = (
        load_system(each.out, "baseline").passes[0].scorer.model for each in (fresh, finished)
    )
    assert len(list(fresh.out.glob("stages/features-*/*.features.npy"))) > 2
    np.testing.assert_allclose(bundled.mixtures.means, single.mixtures.means, atol=1e-3)

"""What a run leaves behind, and how its parts fit together."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
import yaml
from experiment.workbench import SYSTEMS, TESTS, built, vtlnkit

from vtlnkit import __version__


def pairs(bench):
    """The pairs in results.json, which must be those in systems/."""
    scored = {(system, test) for system, tests in bench.results().items() for test in tests}
    assert {path.parts[-2:] for path in bench.out.glob("systems/*/*")} == scored
    return scored


def test_the_promised_files(finished):
    assert pairs(finished) == {(system, test) for system in SYSTEMS for test in TESTS}
    assert "data:image/svg+xml" in (finished.out / "report.html").read_text("utf-8")
    resolved = yaml.safe_load((finished.out / "recipe.resolved.yaml").read_text("utf-8"))
    assert resolved["versions"]["vtlnkit"] == __version__
    assert resolved["versions"]["numpy"] == np.__version__
    for test in TESTS:
        ids = [Path(row["path"]).stem for row in finished.rows(test)]
        assert all(list(finished.hypotheses(system, test)) == ids for system in SYSTEMS)
        warps = finished.out / "systems/grid" / test / "warps.tsv"
        assert warps.read_text().startswith("id\talpha\tkappa\talpha_error\n")
        assert not (finished.out / "systems/baseline" / test / "warps.tsv").exists()


@pytest.mark.parametrize("system", ["grid", "emss"])
def test_warping_finds_the_true_alphas_and_removes_errors(finished, system):
    for test in TESTS:
        truth = {row["speaker"]: float(row["alpha"]) for row in finished.rows(test)}
        assert finished.warps(system, test) == pytest.approx(truth, abs=0.05)
    results = finished.results()
    assert results[system]["children"]["errors"] < results["baseline"]["children"]["errors"]
    assert results[system]["children"]["versus_baseline"]["baseline"] == "baseline"


def test_one_worker_and_two_agree_exactly(finished, fresh):
    assert len(list(finished.out.glob("stages/features-*/00001.features.npy"))) > 0, "one shard"
    fresh.run("--jobs", 1, "--executor", "local")
    for pattern in ("systems/**/*.*", "models/**/*.npz", "stages/*/*.estimates.json"):
        assert fresh.files(pattern) == finished.files(pattern)
    assert fresh.results() == finished.results()


def test_partial_runs_merge(finished, fresh):
    fresh.run("--system", "grid", "--test", "women")
    assert pairs(fresh) >= {("grid", "women")}
    assert not {"emss"} & set(fresh.results())
    assert "children" not in fresh.results()["grid"]
    fresh.run("--system", "emss", "--system", "baseline", "--test", "children")
    assert pairs(fresh) >= {("grid", "women"), ("emss", "children"), ("baseline", "children")}
    fresh.run("--system", "grid")
    fresh.run("--test", "women")
    assert fresh.results() == finished.results()


def test_a_partial_run_drops_results_that_a_change_has_outdated(bench):
    bench.run("--system", "baseline", "--set", "tests.women.decode.insertion_penalty=3")
    assert pairs(bench) == {("baseline", "women")} | {(name, "children") for name in SYSTEMS}


def test_outdated_files_go_also_when_the_folder_is_named_in_a_roundabout_way(bench):
    bench.edit("tiny.yaml", "  emss:", "  # emss:")
    vtlnkit("score", bench.recipe, "--out", bench.root / "train/../out")
    assert not (bench.out / "systems/emss").exists()


def test_a_report_of_other_results_does_not_stay(bench):
    report = bench.out / "report.html"
    bench.run(command="run")
    bench.run(command="score")
    assert report.exists()
    bench.run("--set", "decode.insertion_penalty=50", command="score")
    assert not report.exists()


def test_a_test_that_is_not_chosen_needs_no_files(bench):
    bench.run("--test", "women", "--set", "tests.children.path=${NOT_SET_ANYWHERE}/kids.csv")
    assert pairs(bench) == {(system, "women") for system in SYSTEMS}


def test_the_resolved_recipe_runs_as_it_is(bench, tmp_path):
    bench.run("--set", "tests.women.decode.beam=200", "--set", "systems.grid.decode.beam=300")
    before, moved = bench.files(), tmp_path / "elsewhere.yaml"
    moved.write_bytes((bench.out / "recipe.resolved.yaml").read_bytes())
    assert built(vtlnkit("score", moved, "--out", bench.out)) == set()
    assert bench.files() == before


def test_test_transcripts_and_groups_reach_no_unsupervised_system(finished, fresh):
    for test in TESTS:
        rows = fresh.rows(test)
        others = rows[1:] + rows[:1]
        scrambled = [
            row | {"text": other["text"], "group": "man", "alpha": 1.2}
            for row, other in zip(rows, others, strict=True)
        ]
        fresh.write_rows(test, scrambled)
    fresh.run()
    assert fresh.files() == finished.files()
    assert fresh.results()["grid"]["women"]["wer"] > finished.results()["grid"]["women"]["wer"]


def test_an_edited_file_is_kept(bench):
    original, hypotheses = bench.files(), bench.out / "systems/grid/women/hyp.txt"
    hypotheses.write_text("my notes")
    bench.run()
    (kept,) = hypotheses.parent.glob("hyp.yours-*.txt")
    assert kept.read_text() == "my notes"
    assert bench.files().items() > original.items()


def test_silence_and_a_click_are_scored_and_not_dropped(bench):
    soundfile.write(bench.root / "silence.wav", np.zeros(8000), 16000)
    soundfile.write(bench.root / "click.wav", np.full(100, 0.1), 16000)
    rows = [
        {"path": f"{name}.wav", "speaker": name, "text": "ONE"} for name in ("silence", "click")
    ]
    bench.write_rows("women", rows)
    result = bench.run("--test", "women", "--set", "tests.women.grammar.isolated=all")
    assert "Scored as empty" in result.stderr
    for system in SYSTEMS:
        assert bench.hypotheses(system, "women")["click"] == ""
        assert bench.results()[system]["women"]["words"] == 2


def test_a_training_utterance_too_short_for_its_words_is_listed_and_left_out(bench):
    rows = bench.rows("train")
    rows[0]["text"] = "ONE " * 200 + "UNHEARD"
    bench.write_rows("train", rows)
    result = bench.run("--system", "baseline", command="train")
    assert "Left out of training" in result.stderr
    assert Path(rows[0]["path"]).stem in result.stderr
    model = json.loads((bench.out / "models/baseline/pass1/model.json").read_text())
    assert "ONE" in model["lexicon"]
    assert "UNHEARD" not in model["lexicon"]


def test_shared_speakers_get_a_warning(bench):
    assert "shares speakers" not in bench.run("--dry-run").stderr
    result = bench.run("--dry-run", "--set", f"tests.women.path={bench.root / 'train.csv'}")
    assert "The test `women` shares speakers with the training set" in result.stderr

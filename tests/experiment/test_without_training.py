"""Recipes in which nothing is trained, and which name no training set."""

import json

import pytest
from commands.align.voices import Speech
from experiment.workbench import Bench, built, vtlnkit
from neural.tiny import TINY, needs_extra, tiny_whisper

from vtlnkit.errors import UserError
from vtlnkit.recipe.load import load_recipe

RECIPE = """\
tests:
  new: {corpus: folder, path: new}
systems:
  theirs: {hypotheses: theirs.txt}
"""
WHISPER = f"whisper: {{pretrained: {{model: {TINY}, padding: borrowed}}}}"


@pytest.fixture
def untrained(tmp_path):
    Speech(0, 1, 120).say(["sase", "fifo"]).write(tmp_path / "new/kid/one.wav", "sase fifo")
    (tmp_path / "theirs.txt").write_text("one sase huxa\n")
    (tmp_path / "tiny.yaml").write_text(RECIPE)
    return Bench(tmp_path)


def test_files_of_hypotheses_are_scored_and_reported(untrained):
    assert "tests.new" in vtlnkit("corpus", "check", untrained.recipe).stdout
    untrained.run(command="run")
    assert untrained.results()["theirs"]["new"]["wer"] == 50
    assert "theirs" in (untrained.out / "report.html").read_text("utf-8")
    status = vtlnkit("status", untrained.out).stdout
    assert "done" in status
    assert "to do" not in status
    (resolved,) = untrained.out.glob("*.yaml")
    assert load_recipe(resolved).train is None


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("plain: {}", "line 5: systems.plain: the system `plain` is trained"),
        ("both: {pretrained: a/b, network: {}}", "`both` is trained"),
        (
            "warped: {pretrained: a/b, warp_from: emss}\n  emss: {normalize: [emss]}",
            "`warped` takes its warps from `emss`",
        ),
        (
            "w: {pretrained: a/b}\nsweeps: {s: {key: pretrained, values: [a/c, null]}}",
            r"line 6: sweeps.s.values.1: the system `w\+s=\w+` is trained",
        ),
        (
            "w: {pretrained: a/b}\nsweeps: {s: {key: train.speed, values: [1, 1.1]}}",
            "sweeps.s.key: varies the training set",
        ),
    ],
)
def test_what_needs_a_training_set_is_named(untrained, lines, message):
    untrained.add_system(lines)
    with pytest.raises(UserError, match=f"{message}.*, but the recipe has no `train`"):
        load_recipe(untrained.recipe)


@needs_extra
def test_a_pretrained_system_runs_and_serves_the_other_commands(untrained, tmp_path):
    tiny_whisper()
    untrained.add_system(WHISPER)
    untrained.add_system(WHISPER.replace("whisper: {", "warped: {warp_table: warps.tsv, "))
    (tmp_path / "warps.tsv").write_text("speaker\talpha\nkid\t0.9\n")
    sweep = "sweeps.s={key: tests.new.gain_db, values: [-6], systems: [whisper]}"
    untrained.run("--set", sweep, command="run")
    assert set(untrained.results()) == {"theirs", "whisper", "warped"}
    assert json.loads((untrained.out / "results.json").read_text("utf-8"))["sweeps"]["s"]["curves"]
    assert not built(untrained.run("--set", sweep, command="run"))
    assert "to do" not in vtlnkit("status", untrained.out).stdout

    chosen = untrained.out, "--system", "whisper"
    heard = untrained.hypotheses("whisper", "new")["one"]
    vtlnkit("export", *chosen, "--test", "new", "--out", tmp_path / "exported")
    assert "sase fifo" in (tmp_path / "exported/ref.trn").read_text()
    refused = vtlnkit("export", *chosen, "--train", "--out", tmp_path / "none", status=1)
    assert "has no `train`" in refused.stderr
    vtlnkit("pack", *chosen, "--out", tmp_path / "packed")
    assert heard
    assert heard in vtlnkit("transcribe", tmp_path / "packed", tmp_path / "new/kid/one.wav").stdout

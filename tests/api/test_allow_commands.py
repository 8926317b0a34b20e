"""`init` and the Python API run the commands of a wav.scp, but only when asked to."""

import shlex

import pytest
from experiment.kaldi_dirs import as_kaldi
from experiment.workbench import vtlnkit

from vtlnkit import UserError, estimate_warps, run_recipe


@pytest.fixture
def piped(bench):
    mark = shlex.quote(str(bench.root / "ran"))
    return as_kaldi(bench, "women", lambda path: f"touch {mark}; cat {shlex.quote(str(path))} |")


def test_init(bench, piped, monkeypatch):
    monkeypatch.chdir(bench.root)
    assert "--allow-commands" in vtlnkit("init", piped, status=1).stderr
    assert not (bench.root / "ran").exists()
    before = {path.name for path in bench.root.iterdir()}
    assert "run recipe.yaml --allow-commands" in vtlnkit("init", piped, "--allow-commands").stdout
    assert {path.name for path in bench.root.iterdir()} - before == {"ran", "recipe.yaml"}
    assert "8 utterances by 2 speakers" in (bench.root / "recipe.yaml").read_text()


def test_run_recipe(bench, piped):
    errors = bench.results()["baseline"]["women"]["errors"]
    part = {"out": bench.out, "systems": "baseline", "tests": "women", "report": False}
    with pytest.raises(UserError, match="`allow_commands=True`"):
        run_recipe(bench.recipe, **part)
    with pytest.raises(TypeError, match="True or False"):
        run_recipe(bench.recipe, **part, allow_commands="no")
    assert not (bench.root / "ran").exists()
    results = run_recipe(bench.recipe, **part, allow_commands=True)
    assert results.scores["baseline", "women"]["errors"] == errors


@pytest.mark.filterwarnings("ignore:speaker:UserWarning")
def test_estimate_warps(piped):
    with pytest.raises(UserError, match="`allow_commands=True`"):
        estimate_warps(piped)
    assert len(estimate_warps(piped, overrides={"search.gaussians": 4}, allow_commands=True)) == 3

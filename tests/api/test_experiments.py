"""`run_recipe`."""

import json
import logging
from pathlib import Path

import numpy as np
import pytest
import yaml

from vtlnkit import UserError, run_recipe

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_dict_means_what_its_file_does(bench, monkeypatch, caplog):
    monkeypatch.chdir(bench.root)
    caplog.set_level(logging.INFO, "vtlnkit")
    expected, recipe = bench.results(), yaml.safe_load(bench.recipe.read_text())
    recipe["train"]["path"] = Path("train.csv")
    results = run_recipe(recipe, out="out", report=False)
    assert results.summary["results"] == expected
    assert results.scores["grid", "women"] == expected["grid"]["women"]
    assert results.folder == bench.out
    assert recipe["train"]["path"] == Path("train.csv")
    assert "stages are up to date" in caplog.text
    assert "train:" not in caplog.text


def test_overrides_and_the_default_folder(bench, monkeypatch):
    monkeypatch.chdir(bench.root)
    Path("exp").mkdir()
    bench.out.rename("exp/tiny")
    overrides = {
        "description": "[no: list] # nor a comment",
        "sweeps.cost": {"key": "decode.insertion_penalty", "values": np.array([900])},
    }
    options = {"systems": "baseline", "tests": ["women"], "sweeps": "cost", "report": False}
    results = run_recipe("tiny.yaml", overrides=overrides, **options)
    assert results.summary == json.loads(Path("exp/tiny/results.json").read_text("utf-8"))
    assert results.summary["description"] == overrides["description"]
    plain, costly = (results.scores[name, "women"] for name in ("baseline", "baseline+cost=900"))
    assert costly["deletions"] > plain["deletions"]


def test_a_vowel_recipe_and_its_report(tmp_path):
    random, lines = np.random.default_rng(0), ["speaker,vowel,F1,F2,F3"]
    for speaker in range(8):
        for vowel, target in {"i": (280, 2250, 2950), "u": (320, 850, 2250)}.items():
            values = target * random.normal(1, 0.02, 3)
            lines.append(f"s{speaker},{vowel},{','.join(map(str, values))}")
    (tmp_path / "synthetic.csv").write_text("\n".join(lines))
    tests = {"own": {"path": tmp_path / "synthetic.csv"}}
    recipe = {"kind": "vowels", "tests": tests, "systems": {"plain": {}}}
    results = run_recipe(recipe, out=tmp_path / "out")
    assert results.scores["plain", "own"]["accuracy"]["all_tokens"] == 100
    assert (results.folder / "report.html").is_file()


@pytest.mark.parametrize(
    ("recipe", "options", "kind", "cause"),
    [
        ({"include": "demo"}, {"out": None}, TypeError, "needs `out`"),
        ({"include": "demo", "model": {"mixturs": 2}}, {}, UserError, "^recipe: model.mixturs"),
        ({"include": "dmeo"}, {}, UserError, "Did you mean `demo`"),
        ({"include": "demo", "model": {"states": {1}}}, {}, TypeError, "holds a set"),
        (
            {"train": {"corpus": "csv", "path": "${NEVER_SET}"}, "systems": {"a": None}},
            {"overrides": {"tests.a": {"corpus": "csv", "path": "gone.csv"}}},
            UserError,
            "- recipe: train.path: .*is not set",
        ),
        ("demo", {"overrides": ["model.mixtures=8"]}, TypeError, "a dict"),
        ("demo", {"overrides": {"model.mixtures": 0}}, UserError, "model.mixtures"),
        ("demo", {"systems": [1]}, TypeError, "a name"),
        ("demo", {"executor": "slrum"}, UserError, "no executor `slrum`"),
        ("demo", {"cluster": "my.yaml"}, UserError, "sets up a batch system"),
        (None, {}, TypeError, "a path"),
    ],
)
def test_refusals(tmp_path, recipe, options, kind, cause):
    with pytest.raises(kind, match=cause):
        run_recipe(recipe, **{"out": tmp_path / "out"} | options)

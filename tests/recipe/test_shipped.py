"""The recipes and configs that come with the toolkit."""

import json
import subprocess
import sys
import zipfile

import pytest
import soundfile
import soxr
from experiment.workbench import CHECKOUT, vtlnkit

from vtlnkit.recipe.load import load_any_recipe, load_recipe, resolved_text
from vtlnkit.recipe.shipped import shipped

TABLE_1 = ["baseline", "grid", "grid-lvtln", "grid-dfw", "emss-lvtln", "emss-dfw"]
TABLE_3 = [f"{name}-true" for name in TABLE_1[2:]]
CONDITIONS = {
    "tidigits": ({"man", "woman"}, "adults", {"man", "woman"}),
    "tidigits_mf": ({"man"}, "women", {"woman"}),
    "tidigits_fc": ({"woman"}, "children", {"boy", "girl"}),
    "tidigits_mc": ({"man"}, "children", {"boy", "girl"}),
}


@pytest.mark.parametrize("name", shipped("recipes"))
def test_every_recipe_loads(name):
    assert {"baseline", "mfcc"} & load_any_recipe(name).systems.keys()


@pytest.mark.parametrize("name", sorted(shipped("recipes").keys() - {"vowels"}))
def test_a_resolved_recipe_is_the_same_recipe(name, tmp_path, monkeypatch):
    for variable in ("VTLNKIT_DATA", "TIDIGITS"):
        monkeypatch.setenv(variable, str(tmp_path))
    text = resolved_text(load_recipe(name), {})
    (tmp_path / "resolved.yaml").write_text(text)
    assert resolved_text(load_recipe(tmp_path / "resolved.yaml"), {}) == text


def test_every_file_begins_by_saying_what_it_is():
    for path in [*shipped("recipes").values(), *shipped("configs").values()]:
        assert path.read_text("utf-8").startswith("# "), path


def test_a_wheel_holds_the_recipes_configs_and_templates(tmp_path):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(command, cwd=CHECKOUT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = set(wheel.namelist())
    for folder, inside in {
        "recipes": "vtlnkit/shipped/recipes",
        "configs": "vtlnkit/shipped/configs",
        "vtlnkit/report/templates": "vtlnkit/report/templates",
    }.items():
        files = (path.relative_to(CHECKOUT / folder) for path in (CHECKOUT / folder).rglob("*.*"))
        wanted = {f"{inside}/{path}" for path in files}
        assert wanted
        assert wanted <= packed


@pytest.mark.parametrize("name", CONDITIONS)
def test_tidigits_follows_the_paper(name):
    systems = load_recipe(name).systems
    assert list(systems) == [*TABLE_1, "emss", *(TABLE_3 if name == "tidigits_mc" else [])]
    for label, system in systems.items():
        model, frontend = system.model, system.frontend
        assert (model.states, model.mixtures, model.silence_mixtures) == (16, 5, 6)
        assert (frontend.size, frontend.energy, frontend.variance) == (39, "normalized", False)
        assert system.is_supervised == (label in TABLE_3)
        for method in system.normalize:
            alphas = [warp.alpha for warp in method.warps]
            expected = (0.64, 1.2, 29) if name == "tidigits_mc" else (0.8, 1.2, 21)
            assert (alphas[0], alphas[-1], len(alphas)) == expected
            assert (method.rounds > 1) == (label == "emss")
            if "-" in label:
                assert label.startswith(f"{method.method}-{method.matrices}")
                assert (method.apply, method.jacobian_weight, method.fit) == ("matrix", 1, "cmllr")
                assert method.silence_weight == 1


@pytest.fixture(scope="module")
def sphere_tree(finished, tmp_path_factory):
    """The synthetic voices, named and stored as TIDIGITS is."""
    root = tmp_path_factory.mktemp("ti digits")
    words = ["ZERO", "OH", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"]
    letters = dict(zip(words, "ZO123456789", strict=True))
    men, women, children = (finished.rows(name) for name in ("train", "women", "children"))
    for folder, rows in {
        "TRAIN/MAN": men[:16],
        "TRAIN/WOMAN": women[:8],
        "TRAIN/BOY": children[:1],
        "TEST/MAN": men[-2:],
        "TEST/WOMAN": women[-2:],
        "TEST/BOY": children[1:3],
        "TEST/GIRL": children[-2:],
    }.items():
        for row in rows:
            digits = "".join(letters[word] for word in row["text"].split())
            path = root / folder / row["speaker"][-2:] / f"{digits}A.WAV"
            path.parent.mkdir(parents=True, exist_ok=True)
            samples, rate = soundfile.read(finished.root / row["path"])
            soundfile.write(path, soxr.resample(samples, rate, 20000), 20000, format="NIST")
    return root


@pytest.mark.parametrize("name", CONDITIONS)
def test_tidigits_on_a_generated_tree(sphere_tree, tmp_path, monkeypatch, name):
    monkeypatch.setenv("TIDIGITS", str(sphere_tree))
    trained_on, test, tested_on = CONDITIONS[name]
    # The conditions have the same systems, so one of them runs all.
    only = [] if name == "tidigits_mc" else ["--system", "baseline"]
    quick = ["--set", "model.iterations=4", "--set", "model.split_iterations=1"]
    vtlnkit("score", name, "--out", tmp_path, *only, *quick)
    results = json.loads((tmp_path / "results.json").read_text("utf-8"))["results"]
    assert list(results) == (["baseline"] if only else [*TABLE_1, "emss", *TABLE_3])
    assert set(results["baseline"][test]["groups"]) == tested_on
    transcripts = tmp_path.glob("stages/transcripts-*/*.words.json")
    groups = {each.split("_")[0] for path in transcripts for each in json.loads(path.read_text())}
    assert groups == (trained_on if only else trained_on | tested_on)
    for system in results.keys() - {"baseline"}:
        assert results[system][test]["warps"]["alpha_mean"] < 0.95, system


def test_the_thesis_set_up_on_a_generated_tree(sphere_tree, tmp_path, monkeypatch):
    """Each file stands in for a single digit, its first."""
    for path in sorted(sphere_tree.glob("*/MAN/*/*.WAV")):
        single = tmp_path / path.relative_to(sphere_tree).with_name(f"{path.name[0]}A.WAV")
        single.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(single, soundfile.read(path)[0][:14000], 20000, format="NIST")
    monkeypatch.setenv("TIDIGITS", str(tmp_path))
    only = ["--system", "mfcc", "--system", "sar-hmm-ga", "--set", "model.split_iterations=1"]
    vtlnkit("score", "tidigits_noise", "--out", tmp_path / "out", *only)
    results = json.loads((tmp_path / "out/results.json").read_text("utf-8"))["results"]
    for system in ("mfcc", "sar-hmm-ga"):
        ratios = [result.get("snr") for result in results[system].values()]
        assert ratios == [None, 26.3, 25.1, 19.7, 10.6, 0.7]

"""Reading recipes."""

import codecs
from pathlib import Path

import pytest

from vtlnkit.recipe.load import load_recipe, resolved_text

RECIPE = """\
description: Цифры
train: {corpus: kaldi, path: data/train, where: {speaker: [007, NO]}}
model: {mixtures: 2, variance_floor: 1e-3}
tests:
  kids:
    corpus: kaldi
    path: data/kids
    grammar: {loop: [NO, YES, ON, OFF, 007, null, 1e3, true]}
systems:
  baseline:
  grid: {model: {states: 5}, normalize: [grid]}
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "my.yaml").write_text(RECIPE, "utf-8")
    return tmp_path / "my.yaml"


def test_words_stay_words_and_numbers_become_numbers(file):
    recipe = load_recipe(file)
    assert " ".join(recipe.tests["kids"].grammar.loop) == "NO YES ON OFF 007 null 1e3 true"
    assert recipe.train.where == {"speaker": ("007", "NO")}
    assert recipe.model.variance_floor == 0.001
    assert recipe.name == "my"


@pytest.mark.parametrize(
    "saved",
    [
        RECIPE.replace("\n", "\r\n").encode(),
        codecs.BOM_UTF8 + RECIPE.encode(),
        RECIPE.encode("utf-16"),
        RECIPE.replace("\n", " \t\n\n").rstrip().encode(),
        RECIPE.replace(": ", ":\t").encode(),
    ],
    ids=["crlf", "bom", "utf-16", "blanks", "tabs after keys"],
)
def test_however_it_was_saved(file, saved):
    clean = load_recipe(file)
    file.write_bytes(saved)
    assert load_recipe(file) == clean


def test_a_blank_description_and_true_in_capitals(file):
    recipe = load_recipe(file, ["description=", "systems.grid.normalize.0.transcripts=TRUE"])
    assert recipe.description == ""
    assert recipe.systems["grid"].is_supervised


def test_a_system_inherits_what_it_does_not_set(file):
    systems = load_recipe(file, ["model.mixtures=7", "model.states=9"]).systems
    assert (systems["grid"].model.mixtures, systems["grid"].model.states) == (7, 5)
    assert systems["baseline"].model.states == 9


def test_a_tests_search_settings_win_only_where_they_are_given(file):
    changes = ["systems.grid.decode={beam: 77, language_weight: 3}", "tests.kids.decode.beam=99"]
    recipe = load_recipe(file, changes)
    settings = recipe.systems["grid"].decoding(recipe.tests["kids"])
    assert (settings.beam, settings.language_weight) == (99, 3)


def test_includes_merge_in_order_and_keep_their_own_paths(file, tmp_path):
    folder = tmp_path / "other"
    folder.mkdir()
    (folder / "wide.yaml").write_text("model: {mixtures: 16, iterations: 3}\n")
    (folder / "top.yaml").write_text(
        "include: [../my.yaml, wide, tidigits_models]\n"
        "model: {iterations: 2}\n"
        "train: {where: {group: man}}\n"
        "tests: {kids: {grammar: {arpa: kids.lm}}}\n"
    )
    recipe = load_recipe(folder / "top.yaml")
    model = recipe.model
    assert (model.variance_floor, model.mixtures, model.iterations) == (0.001, 5, 2)
    assert recipe.train.path.resolve() == tmp_path / "data/train"
    assert recipe.train.where == {"group": ("man",)}
    assert recipe.tests["kids"].grammar.written() == {"arpa": str(folder / "kids.lm")}


def test_a_file_may_include_the_shipped_one_of_its_own_name(tmp_path):
    (tmp_path / "demo.yaml").write_text("include: [demo]\nmodel: {mixtures: 31}\n")
    recipe = load_recipe(tmp_path / "demo.yaml")
    assert (recipe.train.corpus, recipe.model.mixtures) == ("synthetic", 31)


def test_paths_from_the_shell_are_relative_to_the_shell(file, tmp_path, monkeypatch):
    shell = tmp_path / "shell"
    shell.mkdir()
    monkeypatch.chdir(shell)
    monkeypatch.setenv("CORPORA", "my corpora")
    file.write_text(RECIPE.replace("data/train", '"${CORPORA}/train"'), "utf-8")
    recipe = load_recipe(file, ["tests.kids.path=kids #2: new"])
    assert recipe.train.path == shell / "my corpora/train"
    assert recipe.tests["kids"].path == shell / "kids #2: new"
    assert load_recipe(file, ["train.path=~/x"]).train.path == Path.home() / "x"


def test_set_reaches_into_a_normaliser_that_was_only_named(file):
    (grid,) = load_recipe(file, ["systems.grid.normalize.0.step=5e-2"]).systems["grid"].normalize
    assert (grid.method, grid.step) == ("grid", 0.05)


def test_the_baseline_is_the_plain_system_with_the_same_model(file):
    recipe = load_recipe(file, ["systems.small={model: {states: 5}}"])
    assert [recipe.baseline_of(name) for name in recipe.systems] == [None, "small", "baseline"]


def test_the_resolved_text_reads_back_the_same(file, tmp_path):
    recipe = load_recipe(file, ["tests.kids.decode.beam=99", "model.states=4"])
    (tmp_path / "resolved.yaml").write_text(resolved_text(recipe, {}), "utf-8")
    assert load_recipe(tmp_path / "resolved.yaml") == recipe

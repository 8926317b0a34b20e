"""`vtlnkit init` and `vtlnkit recipes`."""

import pytest
from experiment.workbench import CHECKOUT, vtlnkit

from vtlnkit.corpus.load import load_corpus
from vtlnkit.recipe.load import load_recipe


@pytest.fixture
def empty(fresh):
    fresh.recipe.unlink()
    return fresh


def test_init_and_then_run(empty):
    vtlnkit("init", empty.root / "train.csv", "--out", empty.recipe)
    assert "24 utterances by 3 speakers" in empty.recipe.read_text()
    assert "shares speakers" not in empty.run().stderr
    results = empty.results()
    assert list(results) == ["baseline", "grid", "emss", "best"]
    assert results["baseline"]["test"]["speaker_count"] == 2
    assert results["baseline"]["test"]["wer"] < 50


def test_init_with_a_test_and_a_lexicon_survives_a_move(empty, tmp_path, monkeypatch):
    monkeypatch.chdir(empty.root)
    monkeypatch.setenv("VTLNKIT_DATA", str(tmp_path))
    (empty.root / "my: words.dic").write_text("ONE W AH N\n")
    vtlnkit("init", "train.csv", "--test", "women.csv", "--lexicon", "my: words.dic")
    moved = empty.root.rename(tmp_path / "moved")
    recipe = load_recipe(moved / "recipe.yaml")
    assert recipe.tests["test"].path == moved / "women.csv"
    assert (recipe.model.units, recipe.model.lexicon) == ("phone", moved / "my: words.dic")
    assert recipe.train.holdout is None
    written, winner = recipe.systems["best"], load_recipe("an4_mismatch").systems["best"]
    for key in ("normalize", "frontend", "decode", "augment"):
        assert getattr(written, key) == getattr(winner, key)


def test_init_with_few_speakers(empty):
    vtlnkit("init", empty.root / "women.csv", "--out", empty.recipe)
    assert "shares speakers" not in empty.run("--dry-run").stderr
    empty.write_rows("one", empty.rows("women")[:2])
    result = vtlnkit("init", empty.root / "one.csv", "--out", empty.root / "one.yaml", status=1)
    assert "has one speaker" in result.stderr
    assert "--test" in result.stderr


@pytest.mark.parametrize(
    ("column", "names"),
    [
        ("split", ["train", "dev", "test"]),
        ("Split", ["TRAIN", "", "Val"]),
        ("set", ["training", "dev", "eval"]),
    ],
)
def test_init_keeps_a_manifests_test_speakers_out_of_training(empty, column, names):
    parts = dict(zip(names, ("train", "children", "women"), strict=True))
    empty.write_rows("all", [r | {column: name} for name in parts for r in empty.rows(parts[name])])
    for number, flags in enumerate([(), ("--test", empty.root / "all.csv")]):
        out = empty.root / f"{number}.yaml"
        said = vtlnkit("init", empty.root / "all.csv", *flags, "--out", out).stdout
        recipe = load_recipe(out)
        for spec, part in ((recipe.train, "train"), (recipe.tests["test"], "women")):
            found = load_corpus(spec, cache=empty.root).utterances
            assert {u.speaker for u in found} == {row["speaker"] for row in empty.rows(part)}
        assert "trains on the split" in said


def test_init_says_when_a_split_is_of_no_use(empty):
    rows = empty.rows("train")
    empty.write_rows("odd", [row | {"split": "AB"[n % 2]} for n, row in enumerate(rows)])
    assert (
        "`split` is not used"
        in vtlnkit("init", empty.root / "odd.csv", "--out", empty.recipe).stdout
    )
    empty.write_rows("odd", [row | {"split": "test" * (n % 2)} for n, row in enumerate(rows)])
    refused = vtlnkit("init", empty.root / "odd.csv", "--out", empty.root / "x.yaml", status=1)
    assert "no rows to train on" in refused.stderr


def test_init_decodes_a_test_of_digits_with_all_the_digits_and_says_so(empty):
    rows = empty.rows("train")
    empty.write_rows("mixed", [rows[0] | {"text": "RUBOUT GO"}, *rows[1:]])
    empty.write_rows("ones", [row | {"text": "ONE ONE"} for row in empty.rows("women")])
    mixed, ones = empty.root / "mixed.csv", empty.root / "ones.csv"
    assert "only digits" in vtlnkit("init", mixed, "--test", ones, "--out", empty.recipe).stdout
    trained = {word for row in rows[1:] for word in row["text"].split()}
    assert set(load_recipe(empty.recipe).tests["test"].grammar.loop) == trained
    empty.run("--dry-run")
    said = vtlnkit(
        "init", empty.root / "train.csv", "--test", mixed, "--out", empty.root / "b.yaml"
    )
    assert "training words" in said.stdout
    assert load_recipe(empty.root / "b.yaml").tests["test"].grammar is None


def test_init_replaces_no_file(fresh):
    before = fresh.recipe.read_text()
    result = vtlnkit("init", fresh.root / "train.csv", "--out", fresh.recipe, status=1)
    assert "exists already" in result.stderr
    assert fresh.recipe.read_text() == before


def test_recipes_lists_and_prints():
    listed = vtlnkit("recipes").stdout
    for path in [*CHECKOUT.glob("recipes/*.yaml"), *CHECKOUT.glob("configs/*.yaml")]:
        assert f"\n  {path.stem} " in listed
    assert "the EM-SS paper's M-C" in listed
    assert vtlnkit("recipes", "demo").stdout == (CHECKOUT / "recipes/demo.yaml").read_text("utf-8")
    assert "Did you mean `demo`?" in vtlnkit("recipes", "dmeo", status=1).stderr

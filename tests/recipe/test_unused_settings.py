import pytest

from vtlnkit.recipe.load import load_recipe

RECIPE = """train: {corpus: csv, path: a.csv}
tests: {t: {corpus: csv, path: b.csv}}
model: {lexicon: words.dict}
systems:
  plain: {}
"""


def test_a_lexicon_that_no_system_reads_is_said_once_with_its_line(tmp_path, unused):
    (tmp_path / "r.yaml").write_text(RECIPE + "  warped: {normalize: [grid]}\n")
    load_recipe(tmp_path / "r.yaml")
    (said,) = unused
    assert "r.yaml, line 3: model.lexicon: has no effect" in said
    assert "units: phone" in said


def test_a_shared_lexicon_need_serve_only_one_system(tmp_path, unused):
    (tmp_path / "r.yaml").write_text(RECIPE + "  phones: {model: {units: phone}}\n")
    load_recipe(tmp_path / "r.yaml")
    assert unused == []


@pytest.mark.parametrize("name", ["demo", "an4", "speechocean"])
def test_shipped_recipes_use_what_they_set(name, unused):
    load_recipe(name)
    assert unused == []

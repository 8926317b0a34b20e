"""`vtlnkit schema`, judged by the jsonschema package."""

import json

import pytest
import yaml
from experiment.workbench import vtlnkit
from jsonschema import Draft7Validator

from vtlnkit.errors import UserError
from vtlnkit.recipe.load import load_any_recipe
from vtlnkit.recipe.shipped import shipped

SHIPPED = [*shipped("recipes").values(), *shipped("configs").values()]


@pytest.fixture(scope="module")
def validator():
    return Draft7Validator(json.loads(vtlnkit("schema").stdout))


def faults(validator, text):
    return [error.message for error in validator.iter_errors(yaml.safe_load(text))]


def test_it_is_a_schema_that_describes_every_key(validator):
    Draft7Validator.check_schema(validator.schema)
    parts = validator.schema["definitions"]
    keys = {(p, k): v for p in parts for k, v in parts[p].get("properties", {}).items()}
    assert len(keys) > 200
    assert [name for name, key in keys.items() if not key.get("description")] == []


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_what_is_shipped_passes(validator, path):
    assert faults(validator, path.read_text("utf-8")) == []


def test_the_template_and_a_resolved_recipe_pass(validator, finished, tmp_path):
    (tmp_path / "my.dic").touch()
    for name, flags in {"words": [], "phones": ["--lexicon", tmp_path / "my.dic"]}.items():
        vtlnkit("init", finished.root / "train.csv", "--out", tmp_path / name, *flags)
        assert faults(validator, (tmp_path / name).read_text("utf-8")) == []
    assert faults(validator, (finished.out / "recipe.resolved.yaml").read_text("utf-8")) == []


def verdicts(validator, folder, text):
    """Whether the schema takes the recipe, and whether vtlnkit does."""
    text = text if text.startswith("include") else f"include: demo\n{text}"
    (folder / "r.yaml").write_text(text, "utf-8")
    try:
        load_any_recipe(folder / "r.yaml")
    except UserError:
        return not faults(validator, text), False
    return not faults(validator, text), True


@pytest.mark.parametrize(
    "text",
    [
        "format: 1\nname: 2024\ndescription:\nsweeps:\ndecode:",
        "kind: speech\nsystems: {plain: , größe_1.5+x=y-z: {model: }}",
        "systems: {a: {normalize: [grid, {method: fmllr, transcripts: true, per: 3}]}}",
        "systems: {a: {normalize: [{method: affine-bayes, bounds: {least_b: 5}}]}}",
        "systems: {a: {normalize: ['experiment.own_methods:Idle']}}",
        "systems: {a: {waveform: sar-hmm}, b: {denoise: {type: ar-slds, order: 4}}}",
        "include: [demo, thesis_systems]\nsystems: {sar-hmm: {waveform: {order: 4}}}",
        "tests: {men: {grammar: {loop: all}}, women: {grammar: {isolated: [NO, 007, null]}}}",
        "tests: {a: {corpus: csv, path: '${HOME}/a.csv', where: {age: 5..9, take: [1, 2], n: 3}}}",
        "sweeps: {a: {key: model.mixtures, values: [1, 2], labels: [1, two]}, b: null}",
        "include: vowels\nsystems: {a: {method: lobanov}}",
    ],
)
def test_it_takes_what_vtlnkit_takes(validator, tmp_path, text):
    assert verdicts(validator, tmp_path, text) == (True, True)


@pytest.mark.parametrize(
    "text",
    [
        "sytems: {}",
        "kind: vowel",
        "model: {mixturs: 2}",
        "model: {mixtures: 0}",
        "frontend: {mean: speakers}",
        "systems: {a/b: {}}",
        "systems: {a: {normalize: grid}}",
        "systems: {a: {normalize: [gird]}}",
        "systems: {a: {normalize: [{method: gird}]}}",
        "systems: {a: {normalize: [{step: 0.1}]}}",
        "systems: {a: {normalize: [{method: fmllr, min_alpha: 0.8}]}}",
        "systems: {a: {normalize: [{method: affine-bayes, bounds: {least: 5}}]}}",
        "systems: {a: {waveform: sar}}",
        "systems: {a: {waveform: {type: sar-hmm, oder: 4}}}",
        "systems: {a: {waveform: {oder: 4}}}",
        "tests: {men: {grammar: {loop: []}}}",
        "tests: {men: {corpus: kaldy}}",
        "include: vowels\nsystems: {a: {method: lobanof}}",
        "include: vowels\nkind: vowels\nmodel: {}",
    ],
)
def test_it_refuses_what_vtlnkit_refuses(validator, tmp_path, text):
    assert verdicts(validator, tmp_path, text) == (False, False)


def test_a_users_method_may_have_any_keys(validator):
    assert faults(validator, "systems: {a: {normalize: [{method: 'my:Own', width: 3}]}}") == []

"""The sentence recogniser from audio to word error, on synthetic digit strings."""

import json
import shutil
import subprocess
import sys

import pytest
from experiment.test_phones import LEXICON
from experiment.workbench import built, vtlnkit

import vtlnkit as api

RECIPE = """\
include: [sentences]
train: {corpus: synthetic, voices: {men: 8, utterances: 12, seed: 1}}
model: {lexicon: digits.dic}
grammar: {transcripts: train, order: 2}
tests:
  women: {corpus: csv, path: women.csv}
"""
ONLY_BASELINE = "--system", "baseline"


@pytest.fixture(scope="module")
def trained(finished, tmp_path_factory):
    bench = finished.copy(tmp_path_factory.mktemp("sentences") / "bench", without=["out"])
    (bench.root / "digits.dic").write_text(LEXICON)
    bench.recipe.write_text(RECIPE)
    bench.run("--jobs", 2)
    return bench


@pytest.fixture
def sentences(trained, tmp_path):
    return trained.copy(tmp_path / "bench")


def models_and_results(bench):
    return bench.files("models/*/pass*/model.*") | bench.files()


def test_normalisation_lets_a_model_of_men_recognise_women(trained):
    errors = {system: row["women"]["wer"] for system, row in trained.results().items()}
    assert errors["best"] < 10
    assert errors["best"] < errors["baseline"]
    assert all(0.7 < alpha < 0.95 for alpha in trained.warps("best", "women").values())


def test_a_copied_system_transcribes_as_its_recipe_did_with_confidences(trained, tmp_path):
    system = api.load_system(shutil.copytree(trained.out / "models/baseline", tmp_path / "system"))
    rows = [row for row in trained.rows("women") if row["speaker"].endswith("01")]
    heard = system.transcribe([trained.root / row["path"] for row in rows], same_speaker=True)
    expected = [*trained.hypotheses("baseline", "women").values()][: len(rows)]
    assert [transcript.text for transcript in heard] == expected
    confidences = [word.confidence for transcript in heard for word in transcript.words]
    assert confidences
    assert all(0 < confidence <= 1 for confidence in confidences)


def test_compressed_stages_keep_no_features(trained):
    assert not list(trained.out.glob("stages/*/*.features.npy"))
    assert list(trained.out.glob("stages/second-pass-*/*.lattices.npz"))


def test_dask_gives_the_same_models_and_words(trained, tmp_path):
    found = []
    for executor in ("local", "dask"):
        bench = trained.copy(tmp_path / executor, without=["stages", "models", "systems"])
        # Kernels that other tests loaded into this process can change the last bit of a sum.
        command = ["score", bench.recipe, "--out", bench.out, "--executor", executor, "--jobs", "2"]
        subprocess.run([sys.executable, "-m", "vtlnkit", *command], check=True)
        found.append(models_and_results(bench))
    assert found[0] == found[1]


def test_a_text_serves_as_the_language_model(sentences):
    (sentences.root / "text.txt").write_text("One, two.\ntwo one one\n")
    sentences.edit("tiny.yaml", "women.csv}", "women.csv, grammar: {text: text.txt}}")
    assert built(sentences.run(*ONLY_BASELINE)) == {"first-pass: baseline on women"}
    assert set(" ".join(sentences.hypotheses("baseline", "women").values()).split()) == {
        "one",
        "two",
    }


def test_without_a_lexicon_letters_serve_as_phones(sentences):
    sentences.edit("tiny.yaml", "model: {lexicon: digits.dic}\n", "")
    sentences.edit("tiny.yaml", "women.csv", "train.csv")
    sentences.run(*ONLY_BASELINE)
    lexicon = json.loads((sentences.out / "models/baseline/pass1/model.json").read_text())[
        "lexicon"
    ]
    assert lexicon["SIX"] == [["s", "i", "x"]]
    assert sentences.results()["baseline"]["women"]["wer"] < 15
    # A word that training never heard is spelt with the letters that it did.
    audio = sentences.root / sentences.rows("train")[0]["path"]
    said = vtlnkit("transcribe", sentences.out, audio, *ONLY_BASELINE, "--isolated", "VINE")
    assert said.stdout.split("\t")[1].strip() == "VINE"


def test_adapting_to_a_whole_test_gives_all_its_speakers_one_estimate(sentences):
    sentences.recipe.write_text(
        RECIPE + "systems: {pooled: {normalize: [{method: map, per: test}]}}"
    )
    sentences.run("--system", "pooled")
    (stage,) = (
        path.parent
        for path in sentences.out.glob("stages/estimate-*/stage.json")
        if "pooled on women" in path.read_text()
    )
    transforms = [path.read_bytes() for path in stage.glob("*.transforms.npz")]
    assert len(transforms) > 1
    assert len(set(transforms)) == 1


def test_altered_copies_are_speakers_of_their_own_and_are_not_exported(bench, tmp_path):
    bench.edit("tiny.yaml", "train.csv}", "train.csv, augment: {copies: 1, speed: [1.15, 1.15]}}")
    bench.run("--system", "grid", "--test", "women")
    (stage,) = {
        path.parent
        for path in bench.out.glob("stages/estimate-*/*.estimates.json")
        if "~1" in path.read_text()
    }
    alphas = {
        record["utterances"][0]: record["warp"]["alpha"]
        for path in stage.glob("*.estimates.json")
        for record in json.loads(path.read_text())
    }
    ratios = [alphas[f"{name}~1"] / alpha for name, alpha in alphas.items() if "~" not in name]
    assert len(ratios) == 5
    assert sum(ratios) / 5 < 0.97
    vtlnkit("export", bench.out, "--system", "grid", "--train", "--out", tmp_path / "export")
    assert len((tmp_path / "export/spk2warp").read_text().splitlines()) == 5

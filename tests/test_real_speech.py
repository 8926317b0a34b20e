"""The shipped recipes reach their accuracy on real speech."""

import csv

import pytest
from neural.tiny import tiny_whisper

from vtlnkit.executors import local_executor
from vtlnkit.experiment.run import Run
from vtlnkit.progress import Progress
from vtlnkit.recipe.load import load_recipe


@pytest.fixture
def word_error(real_data, tmp_path, monkeypatch):
    monkeypatch.setenv("VTLNKIT_DATA", str(real_data))

    def run(recipe, systems, test):
        if not (real_data / recipe.partition("_")[0]).is_dir():
            pytest.skip(f"needs the speech for {recipe} in VTLNKIT_DATA (docs/corpora.md)")
        with local_executor(None) as executor:
            planned = Run(load_recipe(recipe), tmp_path, systems, [test])
            results = planned.execute(executor, Progress(), "score")["results"]
        return {system: results[system][test]["wer"] for system in systems}

    return run


def test_warping_lets_a_model_of_men_recognise_children(word_error):
    errors = word_error("hillenbrand", ["baseline", "grid", "emss"], "children")
    assert errors["baseline"] > 40
    assert errors["grid"] < 12
    assert errors["emss"] < errors["grid"] + 2


def test_no_child_settles_on_a_transcript_and_warp_that_confirm_each_other(word_error, tmp_path):
    word_error("an4_mismatch", ["emss"], "children")
    with (tmp_path / "systems/emss/children/warps.tsv").open() as file:
        alphas = [float(row["alpha"]) for row in csv.DictReader(file, delimiter="\t")]
    assert max(alphas) < 1


def test_the_best_stack_recognises_connected_speech_by_women_and_children(word_error):
    assert word_error("an4_mismatch", ["best"], "women")["best"] < 12
    assert word_error("an4_mismatch", ["best"], "children")["best"] < 28


def test_the_other_methods_beat_their_baselines_on_women(word_error):
    shifts = ["bias", "fixed-shift", "variable-shift"]
    errors = word_error(
        "hillenbrand", ["baseline", "hmm2", "affine-bayes", "fbank", *shifts], "women"
    )
    assert max(errors[system] for system in shifts) < errors["fbank"]
    assert errors["hmm2"] < errors["baseline"] / 2
    assert errors["affine-bayes"] < 10


SENTENCES = """\
include: [sentences, neural_systems]
train: {corpus: sphinx, path: "${VTLNKIT_DATA}/an4", split: train, utterances_per_speaker: 6}
model: {lexicon: "${VTLNKIT_DATA}/an4/etc/an4.dic"}
grammar: {transcripts: train}
tests:
  test: {corpus: sphinx, path: "${VTLNKIT_DATA}/an4", split: test}
systems:
  hybrid: &tiny {network: {encoder: openai/whisper-tiny}}
  combined: {<<: *tiny, pretrained: {model: openai/whisper-tiny}}
"""


@pytest.fixture(scope="module")
def sentence_error(real_data, tmp_path_factory):
    """The shipped recogniser of sentences, on half of AN4 and with a trigram of its transcripts."""
    folder = tmp_path_factory.mktemp("sentences")
    (folder / "an4.yaml").write_text(SENTENCES.replace("${VTLNKIT_DATA}", str(real_data)))

    def run(*systems):
        with local_executor(None) as executor:
            planned = Run(load_recipe(folder / "an4.yaml"), folder / "out", systems)
            results = planned.execute(executor, Progress(), "score")["results"]
        return {system: results[system]["test"]["wer"] for system in systems}

    return run


def test_the_recogniser_of_sentences_keeps_its_accuracy(sentence_error):
    errors = sentence_error("baseline", "best")
    # They make about 14 and 9. Another processor's rounding moves that by a point or so.
    assert errors["baseline"] < 17
    assert errors["best"] < 11.5


def test_the_neural_systems_keep_their_accuracy(sentence_error):
    tiny_whisper()
    errors = sentence_error("hybrid", "combined")
    # They make about 6.5 and 1.6.
    assert errors["hybrid"] < 9
    assert errors["combined"] < 4

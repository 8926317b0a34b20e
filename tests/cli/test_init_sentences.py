"""`vtlnkit init` on corpora of sentences. The audio is noise, which `init` does not listen to."""

from itertools import product

import numpy as np
import pytest
import soundfile
from experiment.workbench import vtlnkit

from vtlnkit.neural import hub
from vtlnkit.recipe.load import load_recipe

WORDS = ["".join(letters) for letters in product("BDKMT", "AIU", "LNRS")]
ARPA = "\\data\\\nngram 1=3\n\n\\1-grams:\n-99 <s>\n-0.3 </s>\n-0.3 BAL\n\n\\end\\\n"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def write_audio(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.random.default_rng(0).normal(0, 0.1, 16000), 8000)


def init(corpus, *options):
    out = corpus.parent / "written.yaml"
    vtlnkit("init", corpus, "--out", out, *options)
    return load_recipe(out)


@pytest.fixture
def folder(tmp_path):
    for number in range(12):
        text = tmp_path / f"talk/speaker{number % 4}/{number}.txt"
        write_audio(write(text, " ".join(WORDS[5 * number :][:5]) + ".").with_suffix(".wav"))
    return tmp_path / "talk"


def test_audio_and_text_alone_give_letters_and_a_trigram_of_the_training_set(folder):
    recipe = init(folder)
    assert (recipe.train.corpus, recipe.train.holdout.part) == ("folder", "rest")
    assert recipe.tests["test"].holdout.part == "held"
    assert (recipe.model.units, recipe.model.lexicon) == ("phone", None)
    assert recipe.grammar.written() == {"transcripts": "train"}
    assert recipe.frontend.sample_rate == 8000
    neural = ["quick-warp", "hybrid", "combined"] * hub.is_installed()
    assert list(recipe.systems) == ["baseline", "best", "best-alone", "grid", "emss", *neural]
    planned = vtlnkit(
        "run", folder.parent / "written.yaml", "--out", folder.parent / "o", "--dry-run"
    )
    assert "best on test" in planned.stdout


def test_a_lexicon_and_an_ngram_are_found(folder):
    lexicon, arpa = write(folder / "my.dict", "BAL B AH0 L\n"), write(folder / "lm/a.arpa", ARPA)
    recipe = init(folder)
    assert (recipe.model.lexicon, recipe.model.drop_stress) == (lexicon, True)
    assert recipe.grammar.arpa == arpa


def test_the_options_win_over_what_is_found(folder, tmp_path):
    write(folder / "my.dict", "BAL B AH0 L\n")
    write(folder / "a.arpa", ARPA)
    lexicon, arpa = (
        write(tmp_path / "given.dict", "BAL b a l\n"),
        write(tmp_path / "given.lm", ARPA),
    )
    recipe = init(folder, "--lexicon", lexicon, "--arpa", arpa)
    assert (recipe.model.lexicon, recipe.model.drop_stress) == (lexicon, False)
    assert recipe.grammar.arpa == arpa


@pytest.mark.parametrize("separate", [False, True])
def test_librispeech_is_not_trained_on_its_tests(tmp_path, separate):
    root = tmp_path / "LibriSpeech"
    for reader, split in enumerate(["dev-clean", "test-clean", "train-clean-5"], 1):
        write(root / f"{split}/{reader}/9/{reader}-9.trans.txt", f"{reader}-9-0000 BAL BAN\n")
        write_audio(root / f"{split}/{reader}/9/{reader}-9-0000.flac")
    recipe = init(root, *["--test", root / "dev-clean"] * separate)
    assert (recipe.train.corpus, recipe.train.split) == ("librispeech", "train-clean-5")
    test = recipe.tests["test"]
    assert (test.path, test.split) == (
        (root / "dev-clean", None) if separate else (root, "test-clean")
    )


@pytest.mark.parametrize("splits", [["train"], ["train", "test"]])
def test_speechocean_with_its_lexicon(tmp_path, splits):
    root = tmp_path / "speechocean762"
    lexicon = write(root / "resource/lexicon.txt", "BAL\tB AH0 L\n")
    for split in splits:
        for key in (names := [f"{split}1", f"{split}2"]):
            write_audio(root / f"WAVE/{key}.wav")
        for table, value in {"wav.scp": "WAVE/{}.wav", "text": "BAL", "utt2spk": "{}"}.items():
            write(root / split / table, "".join(f"{key} {value.format(key)}\n" for key in names))
    recipe = init(root)
    assert (recipe.train.split, recipe.model.lexicon) == ("train", lexicon)
    assert recipe.tests["test"].split == splits[-1]
    assert (recipe.train.holdout is None) == ("test" in splits)


@pytest.mark.parametrize(("rate", "lowest_alpha"), [(8000, None), (16000, 0.7)])
def test_a_small_task_narrows_the_band_only_where_it_is_wide(tmp_path, rate, lowest_alpha):
    for speaker in range(4):
        text = write(tmp_path / f"words/speaker{speaker}/{speaker}.txt", "BAL")
        soundfile.write(text.with_suffix(".wav"), np.zeros(rate), rate)
    best = init(tmp_path / "words").systems["best"]
    assert best.frontend.lowest_alpha == lowest_alpha
    assert [step.method for step in best.normalize] == ["emss", "fmllr", "mllr", "map"]

"""`vtlnkit corpus check`, and the refusal of the same faults by a run."""

import re
import shutil

import numpy as np
import pytest
import soundfile
from experiment.kaldi_dirs import as_kaldi
from experiment.test_phones import LEXICON
from experiment.workbench import vtlnkit


def check(*arguments, status=0):
    return vtlnkit("corpus", "check", *arguments, status=status).stdout


def test_the_counts(tree):
    root = tree(
        {"m.csv": "path,speaker,group,text\na.wav,x,man,A B\nb.wav,x,man,A\nc.wav,y,girl,C"}
    )
    for name, rate, seconds, level in (
        ("a", 800, 36, 0.1),
        ("b", 800, 72, 0.0),
        ("c", 1600, 18, 0.1),
    ):
        soundfile.write(root / f"{name}.wav", np.full(rate * seconds, level), rate)
    lines = [" ".join(line.split()) for line in check(root).splitlines()]
    assert "far too short for the audio in 3 utterances: a (2 words in 36.0 s)" in lines.pop(8)
    assert lines[2:] == [
        "girl 1 1 0.005",
        "man 1 2 0.030",
        "all 2 3 0.035",
        "Sample rates: 800 Hz (2 files), 1600 Hz (1 file)",
        "Utterances: 18.00 to 72.00 s",
        "Words: 4, of which 3 are different",
        "Warning: Digital silence: b. Check the recording and its channel.",
        "",
        "No problems.",
    ]


@pytest.fixture
def faults(fresh):
    """Spoils the training set in every way at once. Returns what a message has to say."""
    folder = as_kaldi(fresh, "train")
    missing, empty, damaged = (fresh.root / row["path"] for row in fresh.rows("train")[:3])
    missing.unlink()
    empty.write_bytes(b"")
    damaged.write_bytes(damaged.read_bytes()[:30])
    text = (folder / "text").read_text().splitlines()
    (folder / "text").write_text("\n".join([*text[:-1], text[-1] + " TEN", text[0], "stray ONE"]))
    (fresh.root / "digits.dic").write_text(LEXICON)
    fresh.edit("tiny.yaml", "units: word", "units: phone, lexicon: digits.dic")
    return [
        f"{missing}: no such audio file",
        f"{empty}: the file is empty",
        f"{damaged}: damaged",
        "text, line 41: duplicate id",
        "text, line 42: wav.scp has no line for stray",
    ]


def test_all_problems_come_in_one_go(fresh, faults):
    by_path = fresh.root / "kaldi train", "--lexicon", fresh.root / "digits.dic"
    for output in (check(*by_path, status=1), check(fresh.recipe, status=1)):
        assert "5 problems" in output
        assert re.search(r"Not in digits.dic: [\d.]+% of the words, 1 different: TEN\n", output)
        assert all(fault in output for fault in faults)
        assert re.search(r"all +5 +37 ", output)


def test_a_run_reports_tables_and_audio_together(fresh, faults):
    message = fresh.run(status=1).stderr
    assert all(fault in message for fault in faults)
    assert not fresh.out.exists()


def test_a_corpus_that_has_moved_gets_one_message_and_a_remedy(tree):
    root = tree({"data/wav.scp": "".join(f"u{n} /home/old/audio/s/{n}.wav\n" for n in range(50))})
    (root / "new/s").mkdir(parents=True)
    for n in range(50):
        soundfile.write(root / f"new/s/{n}.wav", np.full(80, 0.1), 8000)
    output = check(root / "data", status=1)
    assert re.search(r"1 problem:\n.*0.wav.*\(50 are missing\).*`audio_root`", output)
    assert re.search(r"all +50 +50 ", check(root / "data", "--audio-root", root / "new"))


def test_words_that_the_lexicon_lacks_are_no_problem(tree):
    root = tree({"m.csv": "path,text\na.wav,Dr. Who. go go\n", "dic": "dr. D R\ngo 0.5 G 7 OW\n"})
    soundfile.write(root / "a.wav", np.full(8000, 0.1), 8000)
    output = check(root / "m.csv", "--lexicon", root / "dic")
    assert "Not in dic: 25.0% of the words, 1 different: Who\n" in output
    assert "a number stands for a phone in 1 case: 7 (in go)" in output


def test_a_recipe_with_shared_speakers_only_gets_a_warning(fresh):
    fresh.edit("tiny.yaml", "children.csv", "train.csv")
    output = check(fresh.recipe)
    assert re.findall(r"^(\S+) \(csv\)", output, re.M) == ["train", "tests.women", "tests.children"]
    assert output.count("shares speakers with the training set") == 1
    assert not fresh.out.exists()


def test_a_recipes_other_files(fresh):
    extras = "grammar: {arpa: gone.lm}, noise: {snr: 0, path: hum}"
    fresh.edit("tiny.yaml", "women.csv}", f"women.csv, {extras}}}")
    fresh.edit("children.csv", ",text,", ",notes,")
    output = check(fresh.recipe, status=1)
    for part in ("3 problems", "gone.lm: no such", "hum: no such", "`children` has no transcript"):
        assert part in output


def test_damage_inside_a_file_and_each_kaldi_split(tree):
    root = tree({"train/wav.scp": "a a.wav", "test/wav.scp": "b\x1b b.wav"})
    soundfile.write(root / "a.wav", [0.1, np.nan, 0.1], 8000, "FLOAT")
    output = check(root, status=1)
    assert "a.wav: some samples are NaN" in output
    assert output.count("control character") == 1
    assert "\x1b" not in output


@pytest.mark.parametrize("name", ["gone", "gone.yaml", "."])
def test_nothing_to_check(tmp_path, name):
    assert "1 problem:" in check(tmp_path / name, status=1)


def test_every_warning_of_a_run_is_reported_once(fresh):
    (fresh.root / "a.lm").write_text("\\data\\\nngram 1=2\n\\1-grams:\n-1 ONE\n-1 TEN\n\\end\\\n")
    fresh.edit(
        "tiny.yaml", "women.csv}", "women.csv, grammar: {arpa: a.lm}, raw_sample_rate: 8000}"
    )
    fresh.edit("tiny.yaml", "units: word", "units: word, lexicon: digits.dic")
    planned = vtlnkit("run", fresh.recipe, "--out", fresh.out, "--dry-run").stderr
    warnings = re.findall(r"Warning: (.*)", planned)
    for cause in ("model.lexicon", "no </s>", "TEN", "cannot produce", "raw_sample_rate"):
        assert sum(cause in warning for warning in warnings) == 1
    assert sorted(re.findall(r"Warning: (.*)", check(fresh.recipe))) == sorted(warnings)


def test_a_grammar_that_a_run_would_refuse(fresh):
    fresh.edit("tiny.yaml", "women.csv}", "women.csv, grammar: {loop: [ONE, TEN]}}")
    assert "cannot say TEN" in check(fresh.recipe, status=1)


def test_what_only_one_of_align_and_run_refuses_is_a_warning(tree):
    root = tree({"s/long.txt": "go " * 2000, "s/noise.txt": "[door]", "words.dict": "oui W IY"})
    for name, seconds in (("long", 3601), ("noise", 1), ("copy", 1)):
        soundfile.write(root / f"s/{name}.wav", np.full(100 * seconds, 0.1), 100)
    output = check(root)
    assert re.search(r"has no transcript: copy\.", output)
    assert re.search(r"no words in its transcript: noise\.", output)
    assert re.search(r"`run` refuses, though `align` takes.*: long\.", output)
    assert "same audio as another: noise as copy" in output
    assert "lexicon has no effect" in check(root, "--lexicon", root / "words.dict", status=1)


def test_a_vowel_recipe(tree):
    recipe = "kind: vowels\ntests: {t: {path: gone.csv}}\nsystems: {plain: {method: lobanov}}\n"
    assert "gone.csv: no such file" in check(tree({"v.yaml": recipe}) / "v.yaml", status=1)


def test_with_an_aligner_every_warning_of_align_is_reported(trained, aligned, tmp_path):
    corpus = shutil.copytree(aligned.corpus / "man", tmp_path / "corpus/man")
    samples, rate = soundfile.read(corpus / "man0.wav")
    soundfile.write(corpus / "man0.wav", samples[::2], rate // 2)
    (corpus / "man1.txt").write_text("sofa жж " * 100)
    output = check(corpus.parent, "--aligner", trained)
    assert output.count("The sample rate is too low") == output.count("far too long") == 1
    assert "could not pronounce: жж" in output

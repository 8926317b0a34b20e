import gzip
import math
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from vtlnkit.cli.lm import lm
from vtlnkit.errors import UserError
from vtlnkit.language import texts
from vtlnkit.language.arpa import read_ngrams
from vtlnkit.language.training import NgramSettings, train_ngrams

LINES = ["the cat sat", "the dog sat down", "a cat saw the dog", "the cat ran", "don't sit down"]
TEXT = "\n".join(LINES) + "\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("clean.txt").write_text(TEXT)


def run(line):
    result = CliRunner().invoke(lm, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def words_of(line):
    run(f"{line} --out words.arpa")
    return " ".join(read_ngrams(Path("words.arpa")).spoken_words)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "The cat sat.\r\n\r\n\u201cthe dog [door slams] sat down!\u201d\r\n"
            "a cat, saw the dog\r\n<s> the cat ran </s>\r\ndon\u2019t sit down?",
            "",
        ),
        ("".join(f"anna_{n} {line}\n" for n, line in enumerate(LINES)), ""),
        ("".join(f"anna_{n} {line}\n" for n, line in enumerate(LINES)), "--prose"),
        ("".join(f"<s> {line} </s> (anna_{n})\n" for n, line in enumerate(LINES)), ""),
        (
            'the cat\nsat. "The dog sat\ndown!"\n\na cat saw the dog\n\nthe cat ran\n\n' + LINES[4],
            "--prose",
        ),
        ("\n".join(reversed(LINES)), "--prose"),
    ],
    ids=["punctuation", "kaldi", "kaldi is no prose", "sphinx", "prose", "no full stops"],
)
def test_forms_of_one_text_give_one_model(text, options):
    Path("other.txt").write_bytes(text.encode("utf-16"))
    run("clean.txt --out clean.arpa")
    run(f"other.txt {options} --out other.arpa.gz")
    assert gzip.decompress(Path("other.arpa.gz").read_bytes()) == Path("clean.arpa").read_bytes()


def test_a_title_or_an_initial_ends_no_sentence():
    Path("book.txt").write_text("Mr. J. Lee met Mrs. Lee. So did I. They left, etc. and ran.")
    assert "sentences 3," in run("book.txt --prose --out a.arpa")


def test_a_kaldi_text_is_known_by_its_folder():
    Path("text").write_text("first yes\nsecond no\n")
    assert words_of("text") == "first no second yes"
    Path("wav.scp").touch()
    assert words_of("text") == "no yes"


def test_digit_strings_have_no_ids():
    Path("digits.txt").write_text("1 2\n2 3\n3 4\n4 5\n5 6\n")
    assert words_of("digits.txt") == "1 2 3 4 5 6"


def test_vocabulary_and_case():
    Path("list").write_text("THE DH AH\nCAT K AE T\nCAT(2) K AH T\nEMU IY M UW\n<sil> SIL\n")
    assert words_of("clean.txt --vocabulary list") == "CAT EMU THE"
    assert words_of("clean.txt --max-words 2 --case upper") == "CAT THE"
    Path("mixed.txt").write_text("The Ann the Ann. the")
    assert words_of("mixed.txt") == "Ann the"
    assert words_of("mixed.txt --case keep --no-clean") == "Ann Ann. The the"


def test_the_model_in_memory_is_that_of_the_file():
    run("clean.txt --order 4 --case upper --out a.arpa")
    written = read_ngrams(Path("a.arpa"))
    model = train_ngrams([Path("clean.txt")], NgramSettings(4), known_words=written.words)
    assert (model.words, model.order) == (written.words, 4)
    for sentence in (["THE", "CAT", "SAT"], ["DOG", "A"]):
        assert model.log_probability(sentence) == pytest.approx(written.log_probability(sentence))


def test_perplexity_leaves_out_unknown_words():
    Path("a.arpa").write_text(
        "\\data\\\nngram 1=4\nngram 2=2\n\\1-grams:\n-99 <s> -1\n-1 </s>\n-2 A -0.5\n-9 <unk>\n"
        "\\2-grams:\n-0.25 <s> A\n-0.75 <unk> </s>\n\\end\\\n"
    )
    Path("test.txt").write_text("a a.\nemu\n")
    output = run("--arpa a.arpa --test test.txt")
    value = float(re.search(r"perplexity ([\d.]+) on 2 sentences of 3 words", output)[1])
    assert math.log10(value) == pytest.approx((0.25 + 2.5 + 1.5 + 0.75) / 4, abs=1e-3)
    assert "without the 1 (33.3%)" in output


def test_a_file_in_the_way_is_kept_and_a_rerun_changes_nothing():
    Path("a.arpa.gz").write_text("mine")
    assert "It is kept as" in run("clean.txt --out a.arpa.gz")
    assert "kept" not in run("clean.txt --out a.arpa.gz")
    assert [path.read_text() for path in Path().glob("*yours*")] == ["mine"]
    assert Path("a.arpa.gz").read_bytes()[4:8] == bytes(4), "the gzip header has no date"


def test_a_kill_while_writing_leaves_no_model_and_a_rerun_gives_the_clean_one():
    killed_before_renaming = (
        "import os, pathlib, signal; from vtlnkit.cli.lm import lm; "
        "pathlib.Path.replace = lambda *_: os.kill(os.getpid(), signal.SIGKILL); lm()"
    )
    command = [sys.executable, "-c", killed_before_renaming, "clean.txt", "--out", "again.arpa"]
    assert subprocess.run(command, check=False).returncode == -signal.SIGKILL
    assert not Path("again.arpa").exists()
    run("clean.txt --out again.arpa")
    run("clean.txt --out once.arpa")
    assert Path("again.arpa").read_bytes() == Path("once.arpa").read_bytes()
    assert {path.name for path in Path().iterdir()} == {"clean.txt", "again.arpa", "once.arpa"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("clean.txt --out clean.txt", "the place of its input"),
        ("clean.txt --out .", "this is a folder"),
        ("clean.txt --test gone.txt --out new", "gone.txt: no such file"),
        ("noise.txt --out new", "there are no words"),
        ("a.arpa --out new", "is an ARPA language model"),
        ("clean.txt --vocabulary other.txt --out new", "no word is in the vocabulary"),
        ("clean.txt --max-ngrams 5 --out new", "unigrams alone"),
        ("clean.txt clean.txt --out new", "over 30 words"),
        ("--arpa a.arpa --test other.txt", "none of its words"),
    ],
)
def test_refusals(monkeypatch, line, cause):
    monkeypatch.setattr(texts, "MOST_TEXT_WORDS", 30)
    Path("noise.txt").write_text("[noise]\n...\n")
    Path("other.txt").write_text("emu\n")
    run("clean.txt --out a.arpa")
    with pytest.raises(UserError, match=cause):
        run(line)
    assert not Path("new").exists()
    assert Path("clean.txt").read_text() == TEXT


@pytest.mark.parametrize("options", ["--prune nan", "--min-count two", "--order 10", "--arpa a"])
def test_bad_options(options):
    assert CliRunner().invoke(lm, f"clean.txt --out a.arpa {options}".split()).exit_code == 2


WITHOUT_ENDS = "\\data\\\nngram 1=3\n\\1-grams:\n-99 <s>\n-0.30103 red\n-0.30103 blue\n\\end\\\n"


def test_a_model_without_sentence_ends_is_not_flattered(unused):
    Path("a.arpa").write_text(WITHOUT_ENDS)
    Path("test.txt").write_text("red blue\nred\n")
    assert "perplexity 2.00 " in run("--arpa a.arpa --test test.txt")
    (said,) = unused
    assert said.startswith("a.arpa: the model has no </s>")


def test_a_second_model_and_options_without_effect_are_said(unused):
    Path("a.arpa").write_text(2 * WITHOUT_ENDS.replace("<s>", "</s>"))
    Path("test.txt").write_text("red\n")
    run("--arpa a.arpa --test test.txt --vocabulary clean.txt --order 3")
    assert unused[0].startswith("--order, --vocabulary: not used")
    assert unused[1].startswith("a.arpa, line 8: a second model")

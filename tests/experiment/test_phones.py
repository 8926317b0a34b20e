"""Phone models, with a lexicon and a language model."""

import pytest
from experiment.workbench import built

LEXICON = """\
zero Z IH R OW
zero(2) Z IY R OW
oh OW
one W AH N
two T UW
three TH R IY
four F AO R
five F AY V
six S IH K S
seven S EH V AH N
eight EY T
nine N AY N
"""
WORDS = [line.split()[0] for line in LEXICON.splitlines() if "(" not in line]


def arpa(*, words=WORDS, order=2):
    grams = [
        ["-99 <s> 0", "-1 </s>", *(f"-1.1 {word} 0" for word in words)],
        ["-0.9 <s> one", "-0.9 one two"],
        ["-0.5 <s> one two"],
    ][:order]
    counts = [f"ngram {n}={len(lines)}" for n, lines in enumerate(grams, 1)]
    sections = ["\n".join([f"\n\\{n}-grams:", *lines]) for n, lines in enumerate(grams, 1)]
    return "\n".join(["\\data\\", *counts, *sections, "\n\\end\\\n"])


@pytest.fixture
def phones(bench):
    (bench.root / "digits.dic").write_text(LEXICON)
    (bench.root / "digits.lm").write_text(arpa())
    bench.edit(
        "tiny.yaml", "units: word, states: 8", "units: phone, lexicon: digits.dic, states: 3"
    )
    bench.edit("tiny.yaml", "women.csv}", "women.csv, grammar: {arpa: digits.lm}}")
    return bench


def heard(bench, system):
    return set(" ".join(bench.hypotheses(system, "women").values()).split())


def test_phones_and_a_bigram_in_another_letter_case(phones):
    result = phones.run("--system", "grid", "--test", "women")
    assert "is cut" not in result.stderr
    assert phones.results()["grid"]["women"]["wer"] < 25
    assert heard(phones, "grid") <= set(WORDS)


def test_a_trigram_is_searched_whole_and_leaves_lattices(phones):
    flags = "--system", "baseline", "--test", "women"
    phones.run(*flags)
    (phones.root / "digits.lm").write_text(arpa(order=3))
    assert built(phones.run(*flags)) == {"first-pass: baseline on women"}
    assert list(phones.out.glob("stages/first-pass-*/00000.lattices.npz"))


def test_a_changed_language_model_redoes_only_its_test(phones):
    phones.run("--system", "baseline")
    assert heard(phones, "baseline") - {"one", "two"}
    (phones.root / "digits.lm").write_text(arpa(words=["one", "two"]))
    assert built(phones.run("--system", "baseline")) == {"first-pass: baseline on women"}
    assert heard(phones, "baseline") <= {"one", "two"}


def test_a_changed_lexicon_trains_again_but_a_comment_does_not(phones):
    flags = "--system", "baseline", "--test", "women"
    phones.run(*flags)
    phones.edit("digits.dic", "oh OW", "# The short zero.\noh  OW")
    assert built(phones.run(*flags)) == set()
    phones.edit("digits.dic", "F AO R", "F OW R")
    assert built(phones.run(*flags)) == {"model: baseline", "first-pass: baseline on women"}


def test_a_training_word_that_the_lexicon_lacks(phones):
    phones.edit("digits.dic", "nine N AY N\n", "")
    result = phones.run("--system", "baseline", "--test", "women")
    assert "digits.dic: lacks 9.2% of the running training words: NINE" in result.stderr
    listed = (phones.out / "models/baseline/unknown_words.txt").read_text()
    assert "NINE\tspn\t#" in listed

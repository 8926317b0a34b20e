"""What comes of stored lattices: confidences in the CTM, and `vtlnkit rescore`."""

import csv
import shutil
from itertools import product

import pytest
from commands.export.readers import index, table
from commands.export.tones import LEXICON
from decoder.slf_reading import best_slf_path
from experiment.workbench import Bench, vtlnkit

from vtlnkit.experiment.system_files import load_system


def rescore(tones, *flags, system="across", status=0):
    folder = tones.root / "out"
    return vtlnkit("rescore", folder, "--system", system, "--test=talk", *flags, status=status)


def rows_of(result):
    """The word error, substitutions, deletions and insertions by weight and penalty."""
    rows = (line.split() for line in result.stdout.splitlines()[2:])
    return {(row[0], row[1]): [*map(float, row[2:])] for row in rows if len(row) == 6}


def unigrams(path, logs):
    lines = "".join(f"{log} {word}\n" for word, log in {"<s>": -99, "</s>": -1, **logs}.items())
    path.write_text(f"\\data\\\nngram 1={len(logs) + 2}\n\\1-grams:\n{lines}\\end\\\n", "utf-8")
    return path


def test_only_recognised_words_from_lattices_have_confidences(tones, tmp_path):
    tones.export(tmp_path, "across")
    tones.export(tmp_path / "plain", "baseline")

    def lines(name):
        return [line.split() for line in (tmp_path / name).read_text("utf-8").splitlines()]

    assert [0.9 < float(line[5]) <= 1 for line in lines("hyp.words.ctm")] == [True] * 18
    for name in ("ref.words.ctm", "hyp.phones.ctm", "plain/hyp.words.ctm"):
        assert {len(line) for line in lines(name)} == {5}


def test_homophones_share_the_confidence_until_an_ngram_decides(tones, tmp_path):
    bench = Bench(shutil.copytree(tones.root, tmp_path / "copy"))
    with (bench.root / "tones.dic").open("a", encoding="utf-8") as lexicon:
        lexicon.write("twin a ʃ\n")
    bench.run("--jobs", 1, "--system", "across", "--test", "talk")
    vtlnkit("export", bench.out, "--system=across", "--test=talk", "--out", tmp_path)
    lines = (tmp_path / "hyp.words.ctm").read_text("utf-8").splitlines()
    doubtful = [line.split()[4] for line in lines if float(line.split()[5]) < 0.9]
    assert len(doubtful) == 6
    assert set(doubtful) <= {"été", "twin"}
    for favoured, substitutions in (("été", 0), ("twin", 6)):
        logs = dict.fromkeys([*LEXICON, "twin"], -2) | {favoured: -1}
        flags = "--system=across", "--test=talk", "--arpa", unigrams(tmp_path / "x.arpa", logs)
        assert rows_of(vtlnkit("rescore", bench.out, *flags))["same", "same"][1] == substitutions


def test_a_recognised_word_that_only_the_grammar_has_is_aligned(tones, tmp_path):
    bench = Bench(shutil.copytree(tones.root, tmp_path / "copy"))
    phones = {"a": "a", "s": "ʃ", "i": '"i'}
    with (bench.root / "tones.dic").open("a", encoding="utf-8") as lexicon:
        for letters in product(phones, repeat=4):
            lexicon.write(f"{''.join(letters)} {' '.join(map(phones.get, letters))}\n")
    recipe = bench.recipe.read_text().replace("talk.csv}", "talk.csv, grammar: {loop: [asasa]}}")
    bench.recipe.write_text(recipe, "utf-8")
    bench.run("--jobs", 1, "--system", "across", "--test", "talk")
    result = vtlnkit("export", bench.out, "--system=across", "--test=talk", "--out", tmp_path)
    assert "No `hyp` alignment" not in result.stderr
    assert " asasa " in (tmp_path / "hyp.words.ctm").read_text("utf-8")


def test_features_are_projected_and_any_number_of_workers_writes_the_same(tones, tmp_path):
    written = []
    for jobs in (1, 3):
        tones.export(tmp_path / "out", "across", "--train", "--jobs", jobs)
        files = sorted(path for path in (tmp_path / "out").rglob("*") if path.is_file())
        written.append({path: path.read_bytes() for path in files})
        shutil.rmtree(tmp_path / "out")
    assert written[0] == written[1]
    size = load_system(tones.root / "out", "across").passes[-1].scorer.model.mixtures.means.shape[2]
    headers = {data[8:10] for path, data in written[0].items() if path.suffix == ".htk"}
    assert headers == {(4 * size).to_bytes(2, "big")}


def test_the_error_at_other_weights(tones):
    assert rows_of(rescore(tones)) == {("same", "same"): [0, 0, 0, 0]}
    result = rescore(tones, "-w", 5, "-w", 20, "-p", 40, "-p", -5000, "--minimum-risk")
    rows = rows_of(result)
    assert list(rows) == [("5", "40"), ("5", "-5000"), ("20", "40"), ("20", "-5000")]
    assert rows["5", "40"][0] == 0
    assert rows["5", "-5000"][3] > 0
    assert "flatters" in result.stdout


def test_another_ngram_may_have_another_case_or_lack_words(tones, tmp_path):
    fair = unigrams(tmp_path / "fair.arpa", {word.upper(): -1 for word in LEXICON})
    result = rescore(tones, "--arpa", fair)
    assert (rows_of(result)["same", "same"][0], "Warning" in result.stderr) == (0, False)
    partial = unigrams(tmp_path / "partial.arpa", {"été": -1, 'say"/it': -1, "<unk>": -2})
    result = rescore(tones, "--arpa", partial)
    assert "count as <unk>: {日本};" in result.stderr
    alien = unigrams(tmp_path / "alien.arpa", {"other": -1})
    assert "none of the lattices' words" in rescore(tones, "--arpa", alien, status=1).stderr


def test_words_lists_and_lattices_are_written(tones, tmp_path):
    (tmp_path / "hyp.txt").write_text("mine")
    assert "kept as hyp.yours-" in rescore(tones, "--out", tmp_path, "--nbest", 3, "-w", 7).stderr
    said = {name: spoken.text for name, spoken in tones.said.items()}
    assert table(tmp_path / "hyp.txt") == said
    with (tmp_path / "nbest.tsv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert {row["id"].removeprefix("'"): row["words"] for row in rows if row["rank"] == "1"} == said
    assert {(row["rank"] == "1") == (float(row["behind"]) == 0) for row in rows} == {True}
    assert max(row["rank"] for row in rows) == "3"
    tones.export(tmp_path / "export", "across", "--format", "ctm")
    for name, row in index(tmp_path / "export").items():
        text = (tmp_path / "lattices" / f"{row['file']}.slf").read_text("utf-8")
        header, _, words = best_slf_path(text)
        assert " ".join(word for word, _ in words) == said[name]
        assert (header["lmscale"], header["wdpenalty"]) == ("7.0", "-40.0")
    assert "another --out" in rescore(tones, "--out", tmp_path, status=1).stderr


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--system", "baseline"], 1, "lattices: true"),
        (["--arpa", "absent.arpa"], 1, "absent.arpa"),
        (["-w", "nan"], 2, "no number"),
        (["-w", "-1"], 2, "no number"),
        (["-p", "10,20"], 2, "repeat the option"),
        (["-w", "1", "-w", "2"], 2, "one language weight"),
    ],
)
def test_refusals_write_nothing(tones, tmp_path, flags, status, message):
    assert message in rescore(tones, *flags, "--out", tmp_path / "new", status=status).stderr
    assert not list(tmp_path.iterdir())

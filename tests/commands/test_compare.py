"""`vtlnkit compare`, on references without audio and on a finished experiment."""

import csv
import json
import shutil
import subprocess

import jiwer
import numpy as np
import pytest
from experiment.workbench import vtlnkit

from vtlnkit import UserError, compare

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SPOKEN = "id,speaker,age,site,text\n" + "".join(
    f"u{n},s{n // 2},{6 + n // 4},{'north' if n % 4 < 2 else 'R&D_50%'},TWO TWO EIGHT SEVEN\n"
    for n in range(16)
)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kids.csv").write_text(SPOKEN)
    (tmp_path / "whisper.json").write_text(json.dumps({f"u{n}": " 2, 2, 8, 7." for n in range(16)}))
    (tmp_path / "kaldi.txt").write_text("".join(f"u{n} TWO TOO EIGHT\n" for n in range(1, 16)))
    return tmp_path


def scores(*arguments, **options):
    return compare(*arguments, out="out", report=False, **options).summary


def test_counts_equal_jiwers():
    generator, words = np.random.default_rng(0), ["a", "be", "sea", "it's", "né"]

    def texts(fewest):
        sizes = generator.integers(fewest, 12, 300)
        return {f"u{n}": " ".join(generator.choice(words, size)) for n, size in enumerate(sizes)}

    said, heard = texts(1), texts(0)
    result = scores(said, {"mine": heard})["results"]["mine"]["test"]
    by_word = jiwer.process_words([*said.values()], [*heard.values()])
    for kind in ("substitutions", "deletions", "insertions"):
        assert result[kind] == getattr(by_word, kind)
    assert result["wer"] == pytest.approx(100 * by_word.wer)
    assert result["cer"] == pytest.approx(100 * jiwer.cer([*said.values()], [*heard.values()]))


def test_the_command_writes_tables_and_figures(files):
    result = vtlnkit("compare", "kids.csv", "kaldi.txt", "[w]*=whisper.json", "--out", "out")
    assert "no hypothesis for 1 of the 16 utterances" in result.stderr
    summary = json.loads((files / "out/results.json").read_bytes())
    kaldi, whisper = (row["kids"] for row in summary["results"].values())
    assert (whisper["errors"], whisper["words"]) == (0, 64)
    assert (kaldi["substitutions"], kaldi["deletions"], kaldi["missing_utterances"]) == (15, 19, 1)
    assert kaldi["confusions"][1] == {"reference": "two", "hypothesis": "too", "count": 15}
    assert whisper["versus_baseline"]["p"] == 2 / 2**8
    with (files / "out/tables/kids/by_site.csv").open() as file:
        rates = {(r["system"], r["band"]): float(r["wer"]) for r in csv.DictReader(file)}
    assert (rates["kaldi", "north"], rates["kaldi", "R&D_50%"]) == (56.25, 50)
    tables = sorted((files / "out/tables").rglob("*.tex"))
    assert all(table.with_suffix(".csv").is_file() for table in tables)
    figure = files / "out/figures/kids/word_error_by_age.pdf"
    assert figure.read_bytes().startswith(b"%PDF") and figure.with_suffix(".png").is_file()
    assert r"R\&D\_50\%" in (files / "out/tables/kids/by_site.tex").read_text()
    assert "suits the reference best" in " ".join(result.stdout.split())
    assert all("suits the reference best" in table.read_text() for table in tables)
    assert all("count as deleted: 1 for kaldi." in table.read_text() for table in tables)
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed, so the tables were not compiled")
    body = "".join(rf"\input{{{table}}}\clearpage" for table in tables)
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}"
    (files / "paper.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], check=True, capture_output=True)


def test_pairs_are_corrected_within_the_test_and_within_each_band():
    given = {"a": "kaldi.txt", "b": "whisper.json", "c": "whisper.json"}
    pairs = scores("kids.csv", given, by={"age": [8]})["pairs"]["kids"]
    found = {(p["band"], p["system"], p["other"]): (p["p"], p["p_holm"]) for p in pairs}
    assert len(found) == 9
    assert found[None, "b", "a"] == (1 / 128, 3 / 128)
    assert found["8\N{EN DASH}9", "c", "a"] == (1 / 8, 3 / 8)
    assert found[None, "c", "b"] == (1, 1)


def test_sclites_alternatives_are_not_dropped_as_notes(files):
    (files / "ref.trn").write_text("{ oh / zero } five {breath} (a-1)\n{ @ / um } six (a-2)\n")
    summary = scores("ref.trn", {"mine": {"a-1": "oh five", "a-2": "six"}})
    result = summary["results"]["mine"]["ref"]
    assert (result["words"], result["errors"]) == (3, 0)
    assert any("first of the alternatives" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("name", ["ref.trn", "ref.txt"])
def test_a_trn_with_a_faulty_line_is_not_read_as_kaldi_text(files, name):
    (files / name).write_text("one two (a-1)\nthree four\nfive six (a-3)\n")
    with pytest.raises(UserError, match="line 2: the line does not end in an id"):
        scores(name, {"mine": {"a-1": "one two"}})


def test_phone_errors(files):
    (files / "words.dic").write_text("TWO T UW1\nTOO T UW0\nEIGHT EY T\nSEVEN S EH V AH N\n")
    result = scores("kids.csv", "kaldi.txt", lexicon="words.dic", where={"age": "7..9"})
    result = result["results"]["kaldi"]["kids"]
    assert (result["phones"], result["phone_errors"], result["missing_utterances"]) == (132, 60, 0)


def test_a_kaldi_text_takes_its_speakers_from_the_tables_beside_it(files):
    (files / "dev").mkdir()
    tables = {
        "text": "u1 Mr. Two!\nu2 [noise] 8",
        "utt2spk": "u1 ann\nu2 bob",
        "spk2age": "ann 5;06\nbob 30",
        "wav.scp": "u1 fetch u1 |\nu2 /gone/rec2.wav",
    }
    for name, text in tables.items():
        (files / "dev" / name).write_text(text)
    for reference in ("dev", "dev/text"):
        heard = {"mine": {"u1": "mister two", "rec2.wav": "ate"}}
        by_age = scores(reference, heard, by="age")["results"]["mine"]["dev"]["by"]["age"]
        assert {band: figures["wer"] for band, figures in by_age.items()} == {"5.5": 0, "30": 100}


def test_an_experiment_brings_its_systems_and_their_warps(finished, files):
    own = finished.results()["emss"]["women"]
    for reference, given in [
        (finished.root / "women.csv", finished.out),
        (finished.root / "women.csv", finished.out / "systems/emss/women/hyp.txt"),
    ]:
        result = scores(reference, given)["results"]["emss"]["women"]
        assert result["speakers"] == own["speakers"]
    summary = scores(finished.out, test="women", systems=["emss", "baseline"])
    assert summary["systems"] == ["emss", "baseline"]
    assert summary["results"]["emss"]["women"]["versus_baseline"] == own["versus_baseline"]
    assert not (files / "out/systems/grid").exists()
    with pytest.raises(UserError, match="Choose one with `test`"):
        scores(finished.out)
    with pytest.raises(UserError, match="would be replaced"):
        compare("kids.csv", "kaldi.txt", out=finished.out)


def test_files_of_one_name_are_told_apart(files):
    for folder in ("tiny", "small"):
        (files / folder).mkdir()
        shutil.copy("kaldi.txt", files / folder / "hyp.txt")
    assert scores("kids.csv", ["tiny/hyp.txt", "small/hyp.txt"])["systems"] == [
        "tiny-hyp",
        "small-hyp",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("kids.csv", "nothing to score"),
        ("nowhere kaldi.txt", "nowhere: no such file"),
        ("kids.csv kaldi.txt kaldi.txt", "Two systems would be called"),
        ("kids.csv kaldi.txt --by ages", "Did you mean `age`?"),
        ("kids.csv kaldi.txt --by age=6-7", "at which a new band starts"),
        ("kids.csv kaldi.txt --by site=3", "holds no numbers"),
        ("kids.csv kaldi.txt --baseline kaldy", "Did you mean `kaldi`?"),
        ("kids.csv kaldi.txt --system kaldi", "within an experiment's folder"),
        ("kids.csv u1.json u2.json", "Give their folder"),
    ],
)
def test_refusals(files, arguments, message):
    for name in ("u1", "u2"):
        (files / f"{name}.json").write_text('{"text": "two"}')
    assert message in vtlnkit("compare", *arguments.split(), "--out", "out", status=1).stderr
    assert not (files / "out/results.json").exists()

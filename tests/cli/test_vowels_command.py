"""`vtlnkit vowels`, and recipes of `kind: vowels`, on synthetic formants."""

import csv
import json
import re
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner
from experiment.workbench import built, vtlnkit

from vtlnkit.cli.formants import vowels
from vtlnkit.errors import UserError

# A woman's "<a>" lies on a man's "i", so only normalising can tell them apart.
TARGETS = {"i": (280, 2250, 2950), "<a>": (233, 1875, 2458), "u": (320, 850, 2250)}
RECIPE = """\
kind: vowels
tests: {own: {path: table.csv, repeats: speakers}}
systems: {baseline: {paper: {own: 12.3}}, bayes: {method: bayes}}
"""


@pytest.fixture(autouse=True)
def without_pictures(monkeypatch):
    """They take most of the command's time, and have tests of their own."""
    monkeypatch.setattr("vtlnkit.commands.vowels.charts.draw_chart", lambda *_: {})


@pytest.fixture
def table(tmp_path):
    random = np.random.default_rng(0)
    lines = ["speaker,group,vowel,F1,F2,F3"]
    for vowel in [*TARGETS] * 2:
        for speaker in range(12):
            group, scale = ("men", 1) if speaker % 2 else ("women", 1.2)
            values = np.multiply(TARGETS[vowel], scale) * random.normal(1, 0.02, 3)
            lines.append(f"s{speaker},{group},{vowel},{','.join(f'{v:.0f}' for v in values)}")
    lines += ["gap,men,i,280,NA,2950", "gap,men,u,320,850,2250"]
    (tmp_path / "table.csv").write_text("\n".join(lines))
    (tmp_path / "r.yaml").write_text(RECIPE)
    return tmp_path / "table.csv"


def normalize(table, *options):
    arguments = [str(table), "--out", str(table.parent / "out"), *options]
    return CliRunner().invoke(vowels, arguments, catch_exceptions=False)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_row_for_each_token_and_intervals_for_each_speaker(table):
    assert "missing formants: gap" in normalize(table, "--reference", "men").stderr
    written = rows(table.parent / "out/normalized.csv")
    assert list(written[0])[:5] == ["speaker", "vowel", "f1", "f2", "f3"]
    labels = [[(row["speaker"], row["vowel"]) for row in each] for each in (written, rows(table))]
    assert labels[0] == labels[1]
    assert (written[-1]["f1"], written[-1]["f1_hz"]) == ("", "320")
    woman = rows(table.parent / "out/speakers.csv")[0]
    assert float(woman["alpha"]) == pytest.approx(1 / 1.2, abs=0.04)
    assert float(woman["kappa_low"]) < float(woman["kappa"]) < float(woman["kappa_high"])
    assert {"alpha_r_hat", "kappa_ess"} <= woman.keys()


def test_missing_values_can_stay(table):
    normalize(table, "--method", "linear", "--keep-missing")
    row = rows(table.parent / "out/normalized.csv")[-2]
    assert (row["speaker"], row["f2"]) == ("gap", "")
    assert float(row["f1"]) == pytest.approx(280 * 1.1, rel=0.03)


def test_the_seed_decides_the_draws_and_the_workers_do_not(table):
    texts = []
    for options in (["--jobs", "1"], ["--jobs", "2"], ["--seed", "1"]):
        normalize(table, *options)
        texts.append((table.parent / "out/speakers.csv").read_text())
    assert texts[0] == texts[1] != texts[2]


@pytest.mark.parametrize("method", ["mse", "mae"])
def test_an_unreliable_pooled_kappa_gets_a_warning(table, method):
    options = ["--method", method, "--reference", "men"]
    assert "pooled kappa" in normalize(table, *options, "--kappa", "pooled").stderr
    assert "pooled kappa" not in normalize(table, *options).stderr


def test_a_users_file_is_kept(table):
    (table.parent / "out").mkdir()
    (table.parent / "out/normalized.csv").write_text("mine")
    normalize(table, "--method", "none")
    assert [path.read_text() for path in table.parent.glob("out/*.yours-*")] == ["mine"]


def test_an_unknown_reference_group(table):
    with pytest.raises(UserError, match="Choose from man, woman"):
        normalize(table, "--reference", "child")


def test_a_recipe_runs_in_parts_and_reuses_them(table):
    out = table.parent / "exp"
    recipe = [table.parent / "r.yaml", "--out", out]
    assert "to do" in vtlnkit("run", *recipe, "--dry-run").stdout
    assert not out.exists()
    vtlnkit("score", *recipe, "--system", "baseline")
    assert built(vtlnkit("run", *recipe, "--system", "bayes")) == {"vowels: bayes on own"}
    results = json.loads((out / "results.json").read_text())["results"]
    across = {name: row["own"]["pairs"]["woman"]["man"] for name, row in results.items()}
    assert across["bayes"]["all_tokens"] == across["bayes"]["person_left_out"] == 100
    assert max(across["baseline"].values()) < 80
    page = (out / "report.html").read_text("utf-8")
    assert "12.3" in page
    assert 'id="posteriors"' in page
    assert not built(vtlnkit("score", out / "recipe.resolved.yaml", "--out", out))
    table.write_text(table.read_text().replace("s0,", "other,"))
    assert len(built(vtlnkit("score", *recipe))) == 2


def test_a_recipes_tables_and_charts_are_written_for_a_paper(table):
    out = table.parent / "exp"
    vtlnkit("run", table.parent / "r.yaml", "--out", out)
    results = json.loads((out / "results.json").read_text())["results"]
    baseline, tables = results["baseline"]["own"], out / "tables/own"
    accuracies = " & ".join(f"{value:.1f}" for value in baseline["accuracy"].values())
    latex = (tables / "accuracy.tex").read_text()
    assert f"baseline & 12.3 & {accuracies} \\\\" in latex
    assert "bayes (sup.) & -- & 100.0" in latex
    assert "the tested speaker's vowel labels" in latex
    assert [row["supervised"] for row in rows(tables / "accuracy.csv")] == ["0", "1"]
    for protocol in baseline["accuracy"]:
        pairs = list(product(("man", "woman"), repeat=2))
        expected = [baseline["pairs"][subject][reference][protocol] for subject, reference in pairs]
        written = rows(tables / f"pairs_{protocol}.csv")[:4]
        assert [(row["subject"], row["reference"]) for row in written] == pairs
        assert [float(row["accuracy"]) for row in written] == pytest.approx(expected, abs=1e-3)
        cells = " & ".join(f"{value:.1f}" for value in expected)
        assert f"baseline & {cells} " in (tables / f"pairs_{protocol}.tex").read_text()
    charts = (out / "report.html").read_text("utf-8").count("<img ")
    for suffix, signature in (("pdf", b"%PDF"), ("png", b"\x89PNG")):
        starts = [path.read_bytes()[:4] for path in out.glob(f"figures/own/*.{suffix}")]
        assert starts == [signature] * charts == [signature] * 6


def test_the_speakers_parameters_are_written_as_latex(table):
    out = table.parent / "out"
    normalize(table, "--reference", "men")
    woman = rows(out / "speakers.csv")[0]
    alpha, low, high = (f"{float(woman[f'alpha{end}']):.3f}" for end in ("", "_low", "_high"))
    expected = f"s0 & woman & {alpha} {{\\scriptsize {{[}}{low}, {high}{{]}}}} &"
    assert expected in (out / "speakers.tex").read_text()
    normalize(table, "--method", "linear")
    assert "speaker & group & alpha \\\\" in (out / "speakers.tex").read_text()
    normalize(table, "--method", "none")
    assert not (out / "speakers.tex").exists()


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("kind=vowel", "should be `speech` or `vowels`"),
        ("systems.bayes.method=base", "is not a method"),
        ("systems.bayes.kapa=pooled", "Did you mean `kappa`?"),
        ("tests.own.groups=[child]", "no speaker in the group"),
    ],
)
def test_bad_recipes(table, setting, message):
    recipe = table.parent / "r.yaml"
    assert message in vtlnkit("run", recipe, "--dry-run", "--set", setting, status=1).output


def test_the_published_baselines(real_data, tmp_path):
    vtlnkit("score", "vowels", "--system", "baseline", "--out", tmp_path)
    results = json.loads((tmp_path / "results.json").read_text())["results"]["baseline"]
    assert {
        test: [round(v, 1) for v in row["accuracy"].values()] for test, row in results.items()
    } == {
        "peterson-barney": [83.9, 83.0, 82.8],
        "hillenbrand": [75.3, 73.2],
    }


@pytest.mark.parametrize(("test", "least"), [("peterson-barney", 88.1), ("hillenbrand", 79.6)])
def test_bayes_is_within_half_a_point_of_the_paper(real_data, tmp_path, test, least):
    vtlnkit("score", "vowels", "--system", "bayes", "--test", test, "--out", tmp_path)
    results = json.loads((tmp_path / "results.json").read_text())["results"]["bayes"]
    assert results[test]["accuracy"]["all_tokens"] >= least


@pytest.mark.parametrize("method", ["lobanov", "nearey", "linear", "mae", "bayes"])
def test_a_speaker_without_f3_is_normalised(table, method):
    normalize(table, "--method", method)
    whole = [row for row in rows(table.parent / "out/normalized.csv") if row["speaker"] == "s0"]
    lines = table.read_text().splitlines()
    table.write_text("\n".join(re.sub(r"^(s0,.*,)\d+$", r"\1", line) for line in lines))
    assert "missing formants: gap." in normalize(table, "--method", method).stderr
    found = [row for row in rows(table.parent / "out/normalized.csv") if row["speaker"] == "s0"]
    assert [row["f3"] for row in found] == [""] * 6
    expected = pytest.approx([float(row["f2"]) for row in whole], rel=0.03, abs=0.03)
    assert [float(row["f2"]) for row in found] == expected


def test_a_gap_in_f2_leaves_out_a_speaker_with_few_tokens_although_the_vowel_is_repeated(table):
    table.write_text(table.read_text() + "\ngap,men,i,280,2250,2950")
    assert "missing formants: gap." in normalize(table, "--method", "lobanov").stderr


def test_hillenbrands_table_keeps_the_speakers_of_the_paper(real_data, tmp_path):
    table = tmp_path / "vowdata.dat"
    table.write_bytes((real_data / "hillenbrand/vowdata.dat").read_bytes())
    for options, speakers in (([], 98), (["--keep-missing"], 139)):
        normalize(table, "--method", "lobanov", *options)
        assert len(rows(tmp_path / "out/speakers.csv")) == speakers


@pytest.fixture
def measured(tmp_path):
    """As `measure` writes it. Speaker k has 1 + k / 10 times the formants of speaker 0."""
    random = np.random.default_rng(1)
    lines = ["id,speaker,word,vowel,start,end,f1,f2,f3,phone,stress,duration,f0,f1_20,f2_20"]
    for speaker in range(4):
        for vowel, target in list(TARGETS.items())[speaker == 3 :]:
            for _ in range(random.integers(12, 30)):
                values = np.multiply(target, 1 + speaker / 10) * random.normal(1, 0.02, 3)
                cells = ",".join(f"{value:.0f}" for value in values)
                lines.append(f"u1,s{speaker},NO,{vowel},0.1,0.2,{cells},{vowel}1,1,0.1,,400,900")
    lines.append("u2,s1,BOY,oy,0.3,0.32,,,,oy1,1,0.02,,,")
    (tmp_path / "measured.csv").write_text("\n".join(lines))
    return tmp_path / "measured.csv"


@pytest.mark.parametrize("method", ["bayes", "nearey"])
def test_a_table_of_running_speech_is_read_as_it_is(measured, method):
    assert "left out" not in normalize(measured, "--method", method).stderr
    written = rows(measured.parent / "out/normalized.csv")
    assert len(written) == len(rows(measured))
    chart = (measured.parent / "out/chart.html").read_text("utf-8")
    assert f"Normalised by {method}" in chart
    assert "&lt;a&gt;" in chart
    if method == "bayes":
        means = [
            np.mean([float(r["f2"]) for r in written if (r["speaker"], r["vowel"]) == (s, "u")])
            for s in ("s0", "s1", "s2", "s3")
        ]
        # Before, they span 30%. Each is warped towards the three others, which leaves a third.
        assert max(means) / min(means) < 1.12


def test_an_option_and_a_key_name_the_columns(table):
    normalize(table, "--method", "lobanov")
    expected = (table.parent / "out/normalized.csv").read_text()
    table.write_text(table.read_text().replace("speaker,group,vowel,F1", "who,group,vowel,mid 1"))
    with pytest.raises(UserError, match="--column NAME=HEADING"):
        normalize(table, "--method", "lobanov")
    assert normalize(table, "--column", "who").exit_code == 2
    (table.parent / "out/normalized.csv").unlink()
    normalize(table, "--method", "lobanov", "--column", "speaker=who", "--column", "F1=mid 1")
    assert (table.parent / "out/normalized.csv").read_text() == expected
    recipe = table.parent / "r.yaml", "--dry-run"
    assert "`columns`" in vtlnkit("run", *recipe, status=1).stderr
    vtlnkit("run", *recipe, "--set", "tests.own.columns={speaker: who, f1: mid 1}")


def test_speakers_who_differ_only_by_case_get_a_warning(table):
    table.write_text(table.read_text().replace("s1,", "S0,"))
    assert "S0" in normalize(table, "--method", "none").stderr

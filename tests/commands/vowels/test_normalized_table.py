"""`vowels` keeps every row and column, normalises trajectories, and writes charts for print."""

import io
import re

import numpy as np
import pytest
from commands.align.voices import rows
from experiment.workbench import vtlnkit
from PIL import Image

TARGETS = {"IY": (300, 2300), "AE": (700, 1800), "AH": (600, 1200), "UW": (320, 900)}


@pytest.fixture
def table(tmp_path):
    """The formants at 20% are the vowel's own, and those at 80% are a tenth higher."""
    random = np.random.default_rng(0)
    lines = ["Word,speaker,sex,age,vowel,F1,F2,F1@20%,F2@20%,F1@80%,F2@80%,score,excluded"]
    for speaker, scale in (("al,m,30", 1), ("bo,f,30", 1.15), ("cy,f,5;06", 1.3)):
        for vowel, target in list(TARGETS.items()) * 6:
            f1, f2 = np.multiply(target, scale * random.normal(1, 0.03, 2)).round()
            formants = ",".join(f"{f:g}" for f in (f1, f2, f1, f2, 1.1 * f1, 1.1 * f2))
            lines.append(f'"a, b",{speaker},{vowel},{formants},-{random.random():.9f},')
    (tmp_path / "t.csv").write_text("\n".join(lines) + "\n")
    return tmp_path / "t.csv"


@pytest.fixture
def without_pictures(monkeypatch):
    monkeypatch.setattr("vtlnkit.commands.vowels.charts.draw_chart", lambda *_: {})


def normalized(table, *flags, method="lobanov", status=0):
    out = table.parent / "out"
    arguments = "vowels", table, "--method", method, "--out", out, "--jobs", 1, *flags
    said = " ".join(vtlnkit(*arguments, status=status).output.split())
    return (None if status else rows(out / "normalized.csv")), said


def column(found, name):
    return np.array([float(row[name]) for row in found])


@pytest.mark.usefixtures("without_pictures")
class TestTable:
    def test_every_cell_is_kept(self, table):
        found, _ = normalized(table)
        for row, given in zip(found, rows(table), strict=True):
            for heading, cell in given.items():
                kept = f"{heading.lower() if len(heading) == 2 else heading}_hz"
                assert row[kept if heading.startswith("F") else heading] == cell

    @pytest.mark.parametrize("method", ["none", "lobanov", "nearey", "linear", "mse"])
    def test_a_trajectory_takes_its_speakers_parameters(self, table, method):
        found = normalized(table, method=method)[0][:24]
        assert np.array_equal(column(found, "F2@20%"), column(found, "f2"))
        hertz, scale = column(found, "f2_hz"), np.log if method == "nearey" else np.asarray
        line = np.polyfit(scale(hertz), column(found, "f2"), 1)
        expected = np.polyval(line, scale(1.1 * hertz))
        np.testing.assert_allclose(column(found, "F2@80%"), expected, rtol=1e-4, atol=1e-4)

    def test_excluded_rows_are_normalised_but_move_nothing(self, table):
        expected, _ = normalized(table)
        more = "x,al,m,30,IY,900,900,,,,,,short\nx,di,f,9,IY,,,,,,,,TextGrid does not fit\n"
        table.write_text(table.read_text() + more)
        (*found, short, unmeasured), said = normalized(table)
        assert found == expected
        hertz = column(found[:24], "f1_hz")
        assert float(short["f1"]) == pytest.approx((900 - hertz.mean()) / hertz.std(ddof=1), 1e-4)
        assert (unmeasured["speaker"], unmeasured["f1"]) == ("di", "")
        assert "leaves 2 rows out" in said

    def test_formant_columns_that_cannot_be_normalised_are_named(self, table):
        text = table.read_text().replace("score", "F1_50").replace("F2@80%", "F2 late")
        table.write_text(text)
        found, said = normalized(table)
        assert "'F2 late', 'F1_50' cannot be read" in said
        assert found[0]["F1_50"] == rows(table)[0]["F1_50"]

    @pytest.mark.parametrize(("method", "digits"), [("none", 0), ("lobanov", 2)])
    def test_the_means_are_written_as_latex(self, table, method, digits):
        normalized(table, "--by", "group", "--color", "sex", "--show", "AH", method=method)
        latex = (table.parent / "out/means.tex").read_text().replace("$-$", "-")
        means = rows(table.parent / "out/means.csv")
        assert len(means) == 3
        for row in means:
            formants = " & ".join(
                rf"{float(row[f]):.{digits}f} {{\scriptsize ({float(row[f'{f}_sd']):.{digits}f})}}"
                for f in ("f1", "f2")
            )
            assert rf"{row['panel']} & {row['color']} & {{\textturnv}} & 6 & {formants}" in latex

    def test_a_column_gives_the_panels_and_many_numbers_give_bands(self, table):
        def panels(*flags):
            normalized(table, *flags)
            return list(dict.fromkeys(r["panel"] for r in rows(table.parent / "out/means.csv")))

        assert panels("--by", "group") == ["man", "woman", "girl"]
        assert panels("--by", "SEX", "--by", "age") == ["f, age 5.5", "f, age 30", "m, age 30"]
        assert len(panels("--by", "score")) == 4
        assert "Did you mean `sex`?" in normalized(table, "--by", "sexx", status=1)[1]
        assert "no vowel OY" in normalized(table, "--show", "IY OY", status=1)[1]


def test_the_pictures_are_written_at_their_printed_size(table):
    normalized(table, "--color", "sex", "--grey", "--width", 6)
    out = table.parent / "out"
    for stem in ("chart", "trajectories"):
        pdf = (out / f"{stem}.pdf").read_bytes()
        width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
        assert width == pytest.approx(6 / 2.54 * 72)
        assert b"/Type3" not in pdf
        texts = re.findall(r">([^<>]+)</text>", (out / f"{stem}.svg").read_text("utf-8"))
        assert {"i", "æ", "ʌ", "u", "f", "m", "sex", "F1 (z-score)"} <= set(texts)
        pixels = np.array(Image.open(io.BytesIO((out / f"{stem}.png").read_bytes())))
        assert (pixels[..., 0] == pixels[..., 2]).all()
    table.write_text(table.read_text().replace("F1@", "a").replace("F2@", "b"))
    normalized(table, "--width", 5)
    assert not list(out.glob("trajectories.*"))

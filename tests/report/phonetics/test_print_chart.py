"""What the charts for print show, measured on the figures themselves."""

# ruff: noqa: RUF001

from itertools import combinations

import numpy as np
import pytest
from matplotlib.path import Path

from vtlnkit.report.figures import house_style
from vtlnkit.report.phonetics.ipa_labels import ipa_labels
from vtlnkit.report.phonetics.print_chart import ChartStyle, chart_figure
from vtlnkit.report.phonetics.vowel_means import Cell, Factor, vowel_means


def means_of(formants, levels, names):
    everyone = Factor("", [""], np.zeros(len(levels), dtype=int))
    return vowel_means(formants, Factor("vowel", names, levels), everyone, None)


def axes_of(means):
    with house_style():
        figure = chart_figure(means, "Hz", ChartStyle(), pytest.fail)
        figure.canvas.draw()
    return figure.axes[0]


@pytest.mark.parametrize("share", [0.68, 0.95])
def test_an_ellipse_holds_its_share_of_normal_tokens(share):
    random = np.random.default_rng(0)
    tokens = random.multivariate_normal((500, 1500), [[900, 2400], [2400, 10_000]], 5000)
    outline = Cell(0, 0, 0, tokens[:, None]).ellipse(share)
    assert Path(outline).contains_points(tokens).mean() == pytest.approx(share, abs=0.015)


@pytest.mark.parametrize("seed", range(3))
def test_labels_keep_apart_and_inside_the_axes_where_vowels_crowd(seed):
    random = np.random.default_rng(seed)
    centres = random.uniform((300, 800), (800, 2400), (26, 2))
    centres[:8] = centres[0]
    levels = np.arange(26).repeat(6)
    formants = centres[levels] + random.normal(0, 10, (len(levels), 2))
    names = [f"{'aeɪʊ'[n % 4]}{n}" for n in range(26)]
    axes = axes_of(means_of(formants[:, None], levels, names))
    # A text's own box has room for a descender that these labels lack.
    boxes = [text.get_window_extent().shrunk(1, 0.7).translated(0, 3) for text in axes.texts]
    assert len(boxes) == 26
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(axes.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_outliers_move_neither_the_axes_nor_the_means():
    random = np.random.default_rng(0)
    levels = np.arange(3).repeat(20)
    formants = np.array([(300, 2300), (750, 1300), (350, 850)])[levels] * random.normal(
        1, 0.05, (60, 2)
    )
    names = ["i", "a", "u", "x"]
    wild = np.concatenate([formants, [(3000, 2300), (750, 6000), (4000, 9000)]])
    clean = means_of(formants[:, None], levels, names)
    spoilt = means_of(wild[:, None], np.append(levels, [0, 1, 3]), names)
    assert (clean.outliers, spoilt.outliers) == (0, 3)
    one, other = axes_of(clean), axes_of(spoilt)
    assert (one.get_xlim(), one.get_ylim()) == (other.get_xlim(), other.get_ylim())
    assert one.xaxis_inverted()
    assert one.yaxis_inverted()


def test_the_ellipse_of_a_few_scattered_tokens_does_not_stretch_the_axes():
    random = np.random.default_rng(0)
    usual = random.uniform((300, 800), (800, 2400), (500, 2))
    scattered = [(f1, 1500 + f1 / 10) for f1 in (200, 300, 800, 1500, 1900)]
    levels = np.append(np.zeros(500, dtype=int), [1] * 5)
    means = means_of(np.concatenate([usual, scattered])[:, None], levels, ["a", "b"])
    assert means.cells[1].ellipse(0.68)[:, 0].max() > 2000
    assert max(axes_of(means).get_ylim()) < 1100


def test_an_arrow_points_to_the_end_of_the_vowel():
    axes = axes_of(means_of(np.array([[(800.0, 1200), (400, 2200)]]), np.array([0]), ["aɪ"]))
    (head,) = (patch for patch in axes.patches if hasattr(patch, "get_arrowstyle"))
    corners = head.get_path().vertices[:-1]
    assert corners[corners[:, 0].argmax()] == pytest.approx((2200, 400), rel=0.03)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("AH0 AH1 ER AY mine", "ə ʌ ɝ aɪ mine"),
        ("aa ah uh iy", "ɑ ʌ ʊ i"),
        ("ah aw uh oo", "ɑ ɔ ʌ ʊ"),
        ("ah aw uh iy ay0 oh", "ah aw uh iy ay0 oh"),
        ("{ i: @U 3: V", "æ iː əʊ ɜː ʌ"),
        ("KIT commA", "KIT commA"),
    ],
)
def test_labels_go_into_the_ipa_only_where_their_meaning_is_sure(labels, expected):
    assert ipa_labels(labels.split(), [""] * len(labels.split())) == expected.split()

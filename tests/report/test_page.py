import base64
import re
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import pytest

from vtlnkit.report.outcome import Decoded, Outcome, StageTime
from vtlnkit.report.page import render_report
from vtlnkit.report.summary import summarize

# A missing glyph is a warning in matplotlib.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def render(experiment):
    return render_report(experiment, summarize(experiment))[0]


def sections(page):
    return re.findall(r'<section id="(\w+)"', page)


def figure_texts(page):
    return {
        element.text
        for data in re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
        for element in ElementTree.fromstring(base64.b64decode(data)).findall(".//{*}text")
    }


def test_a_full_page_is_labelled_and_self_contained(make_outcome, make_experiment):
    shared = {"synthetic": True, "baseline": "base"}
    page = render(
        make_experiment(
            make_outcome("base", "t", [9, 8, 7], **shared),
            make_outcome("grid", "t", [1, 2, 3], [0.8, 0.9, 1.0], warnings=("Odd.",), **shared),
            make_outcome("oracle", "t", [0, 1, 2], [0.9, 0.9, 1.1], supervised=True, **shared),
            make_outcome("oracle", "real", [4], [0.9], supervised=True),
            times=(StageTime("train", "base", 75.0),),
            versions={"numpy": "2.0"},
            recipe="systems: {}",
        )
    )
    assert sections(page) == [
        *("comparison", "warnings", "groups", "pairs", "confusions", "speakers", "warps"),
        *("truth", "likelihood", "agreement", "utterances", "times", "recipe"),
    ]
    assert re.findall(r'href="#?([^"]*)"', page) == sections(page)
    assert not re.search(r'<script|<link|url\(|@import|src="(?!data:)', page)
    for expected in ("Synthetic data: t.", "Supervised: oracle.", "grid on t:", "1 min 15 s"):
        assert expected in page


def test_empty_sections_are_left_out(make_outcome, make_experiment):
    page = render(make_experiment(make_outcome("base", "t", [0])))
    assert sections(page) == ["comparison", "speakers"]
    assert "No interval" in page and "Synthetic" not in page
    assert sections(render(make_experiment(Outcome("base", "t", ())))) == ["comparison"]
    assert sections(render(make_experiment())) == []


def test_bands_without_reference_words_have_no_chart(make_experiment):
    silent = tuple(Decoded(f"u{n}", f"s{n}", f"g{n}", (), ("extra",)) for n in range(2))
    page = render(make_experiment(Outcome("base", "t", silent)))
    assert "groups" in sections(page) and not figure_texts(page)


def test_worst_utterances_come_first_with_errors_marked(make_experiment):
    utterances = (
        Decoded("mild", "s", None, (), ("extra",)),
        Decoded("perfect", "s", None, ("a",), ("A",)),
        Decoded("dire", "s", None, ("lost", "a", "b"), ("a", "x")),
    )
    page = render(make_experiment(Outcome("base", "t", utterances)))
    assert page.index("<strong>dire") < page.index("<strong>mild") and "perfect" not in page
    for marked in ("<del>lost</del>", "<del>b</del><ins>x</ins>", "<ins>extra</ins>"):
        assert marked in page


def test_users_text_stays_text(make_outcome, make_experiment):
    markup = '"><u>&'
    names = [markup, r"$\nosuch{$", "_hidden", "声道 हिन्दी", "bell\x07"]
    outcomes = [
        make_outcome(name, markup, [1, 2], [0.9, 1.0], (markup, "_g"), baseline=markup)
        for name in names
    ]
    outcomes[0] = replace(
        outcomes[0],
        utterances=(Decoded(markup, markup, markup, (markup,), (markup, markup)),),
        method=markup * 2,
        warnings=(markup,),
    )
    experiment = make_experiment(
        *outcomes, times=(StageTime(markup, markup, 1),), versions={markup: markup}, recipe=markup
    )
    page = render(replace(experiment, name=markup, description=markup, warnings=(markup,)))
    assert "<u>" not in page
    assert {*names[:-1], "bell\N{REPLACEMENT CHARACTER}"} <= figure_texts(page)


def test_the_page_is_the_same_whatever_matplotlib_settings(make_outcome, make_experiment):
    experiment = make_experiment(make_outcome("base", "t", [1, 2]))
    plain = render(experiment)
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert render(experiment) == plain
        assert matplotlib.rcParams["text.usetex"]

import io

import pytest
from markdown_tables import markdown_table
from rich.console import Console

from vtlnkit.report.page import render_report
from vtlnkit.report.summary import summarize
from vtlnkit.report.table import results_table


def printed(summary, width=80):
    console = Console(file=io.StringIO(), width=width)
    console.print(results_table(summary))
    return console.file.getvalue()


@pytest.mark.parametrize(("width", "tables"), [(80, 1), (60, 2), (40, 3)])
def test_figures_stay_whole_at_any_width(make_outcome, make_experiment, width, tables):
    outcomes = [
        make_outcome(f"variable-shift-{i}", test, [4, 8])
        for i in range(15)
        for test in ("men", "women", "children")
    ]
    output = printed(summarize(make_experiment(*outcomes)), width)
    assert output.count("30.0  [20.0, 40.0]") == 45
    assert output.count("variable-shift-14") == tables


def test_marks(make_outcome, make_experiment):
    summary = summarize(
        make_experiment(
            make_outcome("base", "t", [10] * 8, synthetic=True),
            make_outcome("oracle", "t", [1] * 8, baseline="base", supervised=True),
            make_outcome("bad", "t", [15] * 8, baseline="base"),
            make_outcome("bad", "other", [3]),
        )
    )
    output = printed(summary)
    for expected in ("oracle (sup.)", "(synthetic)", " 5.0*", "75.0!", "50.0 ", "not run"):
        assert expected in output
    assert markdown_table(summary).splitlines() == [
        "| system | t (synthetic) | other |",
        "| :-- | --: | --: |",
        "| base | 50.0 [50.0, 50.0] | not run |",
        "| oracle (supervised) | 5.0 [5.0, 5.0] | not run |",
        "| bad | 75.0 [75.0, 75.0] | 15.0 |",
    ]


def test_names_stay_text(make_outcome, make_experiment):
    summary = summarize(make_experiment(make_outcome("[/b]:cat:\x1b", "_a|b_c", [1])))
    assert "[/b]:cat:\N{REPLACEMENT CHARACTER}" in printed(summary)
    assert r"| \_a\|b_c |" in markdown_table(summary)


def test_a_system_that_adapts_to_a_whole_test_is_marked(make_outcome, make_experiment):
    experiment = make_experiment(
        make_outcome("base", "t", [3, 4]), make_outcome("map", "t", [1, 2], pooled=True)
    )
    summary = summarize(experiment)
    assert [row["t"]["pooled"] for row in summary["results"].values()] == [False, True]
    for table in (printed(summary), markdown_table(summary)):
        assert "map (pooled)" in table
        assert "base (pooled)" not in table
    assert "Pooled: map." in render_report(experiment, summary)[0]

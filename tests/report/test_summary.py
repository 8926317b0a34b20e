import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from vtlnkit.report.outcome import Decoded, EstimatedWarp, Outcome
from vtlnkit.report.summary import summarize

BASELINE = [8, 12, 9, 7, 10, 14, 6, 14]
BETTER = [2, 3, 1, 4, 2, 5, 0, 3]


@pytest.fixture
def score(make_experiment):
    """Summarise outcomes, checking that the result survives strict JSON."""

    def run(*outcomes):
        summary = summarize(make_experiment(*outcomes))
        assert json.loads(json.dumps(summary, allow_nan=False)) == summary
        return summary

    return run


def test_counts_by_test_speaker_and_group(score):
    utterances = (
        Decoded("1", "ann", "woman", ("a", "b", "c"), ("A", "x", "c", "d")),
        Decoded("2", "ann", "woman", ("a",), ("a",)),
        Decoded("3", "bob", None, ("a", "b"), ()),
        Decoded("4", "cy", None, (), ("a",)),
    )
    result = score(Outcome("s", "t", utterances))["results"]["s"]["t"]
    counts = [result[key] for key in ("words", "substitutions", "deletions", "insertions")]
    assert counts == [6, 1, 2, 2]
    assert result["wer"] == pytest.approx(500 / 6)
    assert (result["utterances"], result["sentence_error"]) == (4, 75)
    assert [speaker["wer"] for speaker in result["speakers"].values()] == [50, 100, None]
    assert {name: g["wer"] for name, g in result["groups"].items()} == {
        "woman": 50,
        "(no group)": 150,
    }
    assert "only 2 speakers" in result["interval_note"]


def test_comparison_with_the_baseline(score, make_outcome):
    results = score(
        make_outcome("base", "t", BASELINE, baseline="base"),
        make_outcome("grid", "t", BETTER, baseline="base"),
        make_outcome("grid", "alone", BETTER, baseline="base"),
    )["results"]
    assert results["base"]["t"]["versus_baseline"] is None
    assert results["grid"]["alone"]["versus_baseline"] is None
    versus = results["grid"]["t"]["versus_baseline"]
    assert (versus["difference"], versus["relative_reduction"]) == (-37.5, 75)
    assert versus["interval"][0] < -37.5 < versus["interval"][1] < 0
    assert versus["significant"] and versus["p"] == 2 / 2**8
    assert (versus["speakers_better"], versus["speakers_worse"]) == (8, 0)


def test_only_shared_utterances_are_compared(score, make_outcome):
    result = score(
        make_outcome("base", "t", BASELINE),
        make_outcome("part", "t", BASELINE[:3], baseline="base"),
    )["results"]["part"]["t"]
    assert result["versus_baseline"]["difference"] == 0
    assert "the 3 that they share" in result["warnings"][0]


def test_one_speaker_and_a_perfect_baseline(score, make_outcome):
    result = score(
        make_outcome("base", "t", [0]), make_outcome("s", "t", [5], [0.9], baseline="base")
    )["results"]["s"]["t"]
    assert result["interval"] is None and "only one" in result["interval_note"]
    versus = result["versus_baseline"]
    assert (versus["difference"], versus["p"], versus["relative_reduction"]) == (25, None, None)
    assert result["warps"]["alpha_sd"] is None


def test_no_utterances(score):
    summary = score(Outcome("base", "t", ()), Outcome("s", "t", (), baseline="base"))
    result = summary["results"]["s"]["t"]
    assert result["wer"] is result["sentence_error"] is result["versus_baseline"] is None


def test_order_and_company_do_not_change_a_result(score, make_outcome):
    outcome = make_outcome("s", "t", BASELINE)
    backwards = replace(outcome, utterances=outcome.utterances[::-1])
    in_company = score(make_outcome("other", "t", BETTER), backwards)
    assert score(outcome)["results"]["s"] == in_company["results"]["s"]


def test_warp_statistics(score, make_outcome):
    alphas = np.array([1.0, 0.8, 0.96, 0.86, np.nan], dtype=np.float32)
    outcome = make_outcome("s", "t", [0] * 5, alphas, synthetic=True)
    result = score(outcome)["results"]["s"]["t"]
    women = result["warps"]["groups"]["woman"]
    assert (women["alpha_mean"], women["alpha_sd"]) == pytest.approx((0.83, 0.06 / 2**0.5))
    assert women["at_search_limit"] == 1
    assert result["warps"]["true_alpha_error"] == pytest.approx(
        {"count": 4, "mean": 0.005, "mean_absolute": 0.075, "max_absolute": 0.1}, abs=1e-6
    )
    assert "1 of 5 warps" in result["warnings"][0]


def test_agreement_averages_utterances_per_speaker(score, make_outcome):
    first, second = [0.8, 0.9, 1.0, 0.95], [0.84, 0.88, 1.0, 0.9]
    by_utterance = tuple(
        EstimatedWarp(f"u{i}{offset}", f"s{i}", None, alpha + offset, 0.0)
        for i, alpha in enumerate(second)
        for offset in (-0.05, 0.05)
    )
    pairs = score(
        make_outcome("base", "t", [0] * 4),
        make_outcome("a", "t", [0] * 4, first),
        replace(make_outcome("b", "t", [0] * 4), warps=by_utterance),
        make_outcome("flat", "t", [0] * 4, [0.9] * 4),
    )["agreement"]["t"]
    assert [pair["systems"] for pair in pairs] == [["a", "b"], ["a", "flat"], ["b", "flat"]]
    assert pairs[0]["correlation"] == pytest.approx(stats.pearsonr(first, second).statistic)
    assert pairs[0]["mean_absolute_difference"] == pytest.approx(0.0275)
    assert pairs[1]["correlation"] is None


def test_scoring_imports_no_slow_package():
    code = "import sys, vtlnkit.report.summary; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "matplotlib", "jinja2", "rich", "numba"} & set(loaded)

"""Normalisers that score the frames themselves, through the commands."""

import json
from pathlib import Path

import pytest
from experiment.workbench import built, vtlnkit

STACKS = {"hmm2": "[hmm2]", "stack": "[grid, hmm2]", "peaks": "[hmm2-formants]"}


@pytest.fixture(scope="module")
def scored(finished, tmp_path_factory):
    bench = finished.copy(tmp_path_factory.mktemp("hmm2") / "bench")
    for name, stack in STACKS.items():
        bench.add_system(f"{name}: {{normalize: {stack}}}")
    bench.run()
    return bench


@pytest.mark.parametrize("system", STACKS)
def test_transcribe_equals_the_run(scored, system):
    flags = "--system", system, "--speakers", "folder", "--json"
    lines = vtlnkit("transcribe", scored.out, scored.root / "women", *flags).stdout.splitlines()
    heard = {Path(each["path"]).stem: each["text"] for each in map(json.loads, lines)}
    assert heard == scored.hypotheses(system, "women")


def test_it_helps_synthetic_children(scored):
    rates = {system: tests["children"]["wer"] for system, tests in scored.results().items()}
    assert max(rates["hmm2"], rates["stack"]) < rates["baseline"]


def test_a_stack_keeps_the_earlier_warp(scored):
    assert scored.warps("stack", "women") == scored.warps("grid", "women")


def test_stages_are_reused_until_a_setting_changes(scored, tmp_path):
    bench = scored.copy(tmp_path / "again")
    assert not built(bench.run())
    bench.edit("tiny.yaml", "[hmm2-formants]", "[{method: hmm2-formants, formants: 2}]")
    again = built(bench.run())
    assert "second-pass: peaks on women" in again
    assert all("peaks" in title for title in again)


@pytest.mark.parametrize(
    ("stack", "message"),
    [
        ("[hmm2, grid]", "`grid` cannot follow it. Put it last"),
        ("[bias, hmm2-formants]", "replaces the features"),
        ("[{method: hmm2-formants, formants: 16}]", "need frequency_states of 32"),
        ("[{method: hmm2, points: 8, frequency_states: 8}]", "raise points"),
    ],
)
def test_what_cannot_work_is_refused(fresh, stack, message):
    fresh.add_system(f"bad: {{normalize: {stack}}}")
    assert message in fresh.run(status=1).stderr


def test_the_plot(scored, tmp_path):
    audio, page = min((scored.root / "women").glob("*/*")), tmp_path / "plot.html"

    def plot(system, *flags, status=0):
        given = scored.out, audio, "--system", system, "--out", page
        return vtlnkit("segmentation", *given, *flags, status=status).stderr

    assert "has no frequency HMMs" in plot("grid", status=1)
    assert "Give --time from 0" in plot("hmm2", "--time", "nan", status=1)
    assert "ends in .html" in plot("hmm2", "--out", audio, status=2)
    assert not page.exists()
    plot("hmm2")
    assert page.read_text("utf-8").count("Boundaries at") == 3

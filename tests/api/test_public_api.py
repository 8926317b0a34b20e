"""What is pinned here is promised to users. Add to it freely, but change and remove nothing."""

import dataclasses
import inspect
import re
import subprocess
import sys

import pytest
from experiment.workbench import CHECKOUT

import vtlnkit

SIGNATURES = {
    "compare": "reference, hypotheses=(), *, out, by=(), where=None, baseline=None, lexicon=None, "
    "systems=(), test=None, report=True",
    "compute_features": "audio, *, sample_rate=None, warp=None, config=None, frontend=None, "
    "same_speaker=False",
    "estimate_warps": "audio, *, sample_rate=None, speakers=None, where=None, reference=None, "
    "reference_where=None, overrides=None, out=None, jobs=None, allow_commands=False",
    "load_system": "folder, name=None, *, language=None",
    "run_recipe": "recipe, *, out=None, overrides=None, systems=(), tests=(), sweeps=(), "
    "report=True, jobs=None, executor='local', cluster=None, scheduler=None, allow_commands=False",
    "warp_audio": "audio, warp, *, sample_rate=None",
    "System.transcribe": "self, audio, *, sample_rate=None, same_speaker=False, test=None, "
    "grammar=None, decode=None, jobs=None",
    "System.to_hmmlearn": "self, word, *, normalized=True",
    "Warp": "alpha=1.0, kappa=0.0, shape='piecewise', knee=0.9, acts_on='filterbank'",
    "Normalizer.estimate": "self, evidence",
    "Normalizer.gather": "self, evidence",
    "Normalizer.prepare": "self, gathered, frontend",
    "Normalizer.check": "self, frontend",
    "Evidence.utterances": "self, features",
    "Evidence.log_likelihood": "self, adaptation",
}
ALL_ATTRIBUTES = {
    "Results": {"folder", "summary", "scores"},
    "System": {"transcribe", "to_hmmlearn", "words", "frontend"},
    "TimedWord": {"word", "start", "end", "confidence"},
    "Transcript": {"words", "text", "warp", "warnings"},
}
NAMES = {"Adaptation", "Estimate", "Evidence", "Normalizer", "UserError", *ALL_ATTRIBUTES}
NAMES |= {name for name in SIGNATURES if "." not in name}


def fields(kind):
    is_dataclass = dataclasses.is_dataclass(kind)
    return [each.name for each in dataclasses.fields(kind)] if is_dataclass else []


def attributes(kind):
    return {name for name in (*dir(kind), *fields(kind)) if not name.startswith("_")}


def test_the_package_and_the_command_line_load_without_numpy():
    code = "import sys, vtlnkit.cli.main; vtlnkit.UserError; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_the_exported_names():
    assert set(vtlnkit.__all__) == NAMES == attributes(vtlnkit)
    assert [getattr(vtlnkit, name).__name__ for name in vtlnkit.__all__] == vtlnkit.__all__
    assert not hasattr(vtlnkit, "Planner")


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_signatures(name):
    found = vtlnkit
    for part in name.split("."):
        found = getattr(found, part)
    parameters = inspect.signature(found).parameters.values()
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    assert str(bare) == f"({SIGNATURES[name]})"


def test_results_are_frozen_and_show_nothing_internal():
    assert {name: attributes(getattr(vtlnkit, name)) for name in ALL_ATTRIBUTES} == ALL_ATTRIBUTES
    for kind in (vtlnkit.Results, vtlnkit.TimedWord, vtlnkit.Transcript, vtlnkit.Warp):
        assert kind.__dataclass_params__.frozen


def test_what_a_normaliser_of_ones_own_rests_on():
    assert attributes(vtlnkit.Evidence) >= {"features", "transcripts", "reference", "current"}
    assert fields(vtlnkit.Adaptation)[:2] == ["warp", "transform"]
    assert fields(vtlnkit.Estimate)[:2] == ["adaptation", "warp"]
    assert "warning" in fields(vtlnkit.Estimate)


def test_every_name_and_option_is_documented():
    words = set(re.findall(r"\w+", (CHECKOUT / "docs/python.md").read_text("utf-8")))
    options = {word for text in SIGNATURES.values() for word in re.findall(r"(\w+)=", text)}
    assert NAMES.union(options, *ALL_ATTRIBUTES.values()) <= words

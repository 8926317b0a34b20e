"""A command in wav.scp runs only with the user's leave, and then once."""

import shlex

import click
import numpy as np
import pytest
import soundfile
from click.testing import CliRunner
from experiment.kaldi_dirs import FEW, as_kaldi, outcome
from experiment.workbench import built, vtlnkit

from vtlnkit.cli.permissions import allow_commands_option
from vtlnkit.corpus.audio import probe_audio
from vtlnkit.corpus.commands import commands_allowed
from vtlnkit.errors import UserError


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Two segments of one command's audio, and a third of another's."""
    monkeypatch.chdir(tmp_path)
    soundfile.write("a b.wav", np.full(8000, 0.1), 8000)
    lines = (f"{key} echo {key} >> log; cat 'a b.wav' |\n" for key in "rs")
    (tmp_path / "wav.scp").write_text("".join(lines))
    (tmp_path / "segments").write_text("u r 0 0.5\nv r 0.5 1\nw s 0 1\n")
    return tmp_path


def runs(folder):
    return sorted((folder / "log").read_text().split()) if (folder / "log").exists() else []


def test_the_result_is_that_of_the_files(bench):
    before = outcome(bench)
    as_kaldi(bench, "women", lambda path: f"cat {shlex.quote(str(path))} | cat |")
    refusal = bench.run(*FEW, status=1).stderr
    assert refusal.count("--allow-commands") == 1
    assert "one of 12" in refusal
    with commands_allowed():
        assert not built(bench.run(*FEW))
    assert outcome(bench) == before
    assert len(list((bench.out / "cache/commands").iterdir())) == 12


def test_audio_of_relative_commands_is_found_from_another_folder(bench, monkeypatch, tmp_path):
    as_kaldi(bench, "women", lambda path: f"cat {path.relative_to(bench.root)} | cat |")
    monkeypatch.chdir(bench.root)
    bench.run(*FEW, "--allow-commands")
    monkeypatch.chdir(tmp_path)
    assert "Warning" not in vtlnkit("status", bench.out).stderr
    assert not built(bench.run(*FEW))


def test_a_recipe_cannot_give_the_leave(fresh):
    fresh.edit("tiny.yaml", "women.csv}", "women.csv, allow_commands: true}\nallow_commands: true")
    fresh.edit("tiny.yaml", "  children: {corpus: csv, path: children.csv}\n", "")
    assert fresh.run(status=1).stderr.count("allow_commands: unknown key") == 2


def test_each_runs_once_and_only_if_it_is_selected(folder, load):
    with commands_allowed():
        first, second = load("kaldi", folder, where={"id": ["u", "v"]}).utterances
        assert runs(folder) == ["r"]
        assert first.path == second.path
        assert first.path.is_relative_to(folder / "cache")


def test_kept_audio_needs_no_leave_until_its_source_changes(folder, load):
    (folder / "wav.scp").write_text("r cat 'a b.wav' | cat |\ns cat < 'a b.wav' |\n")
    with commands_allowed():
        corpus = load("kaldi", folder)
    assert load("kaldi", folder) == corpus
    soundfile.write("a b.wav", np.full(9000, 0.1), 8000)
    with pytest.raises(UserError, match="never run unasked"):
        load("kaldi", folder)
    with commands_allowed():
        assert probe_audio(load("kaldi", folder).utterances[0].path).frames == 9000


def test_failures_come_together_and_leave_nothing(folder, load):
    (folder / "wav.scp").write_text("r cat gone.wav | cat 'a b.wav' |\ns echo hello |\n")
    with commands_allowed(), pytest.raises(UserError) as error:
        load("kaldi", folder)
    first, second = error.value.problems
    assert all(part in first for part in ("wav.scp, line 1", "status 1", "cat: gone.wav"))
    assert all(part in second for part in ("wav.scp, line 2", "no usable audio"))
    assert not list((folder / "cache/commands").iterdir())


def test_the_option_lasts_for_one_command(folder):
    assert "No problems" in vtlnkit("corpus", "check", folder, "--allow-commands").stdout
    assert "never run unasked" in vtlnkit("corpus", "check", folder, status=1).stdout
    assert runs(folder) == ["r", "s"]


def test_the_leave_ends_with_a_usage_error_too(folder, load):
    command = allow_commands_option(click.Command("c", params=[click.Argument(["n"], type=int)]))
    assert (
        CliRunner().invoke(click.Group(commands=[command]), "c --allow-commands x").exit_code == 2
    )
    with pytest.raises(UserError, match="never run unasked"):
        load("kaldi", folder)

"""`vtlnkit completion`, in a real bash, and the names that it offers."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest
from click.shell_completion import ShellComplete
from experiment.workbench import vtlnkit

from vtlnkit.cli.completers import complete_from_recipe, complete_recipe
from vtlnkit.cli.main import main

PRESS_TAB = """
eval "$(vtlnkit completion bash)"
COMP_WORDS=(vtlnkit "$@") COMP_CWORD=$#
$(complete -p vtlnkit | sed 's/.*-F //; s/ .*//') vtlnkit
printf '%s\\n' "${COMPREPLY[@]}"
"""


def in_bash(*words):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = os.environ | {"PATH": path, "PYTHONPROFILEIMPORTTIME": "1"}
    command = ["bash", "--norc", "-c", PRESS_TAB, "bash", *words]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
    assert " click\n" in done.stderr
    assert " numpy\n" not in done.stderr
    return done.stdout.split()


def offered(command, *words):
    found = ShellComplete(command, {}, "vtlnkit", "").get_completions(list(words[:-1]), words[-1])
    return [item.value if item.type == "plain" else f"<{item.type}>" for item in found]


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes_without_loading_numpy(finished, monkeypatch):
    monkeypatch.chdir(finished.root)
    assert in_bash("transc") == ["transcribe"]
    assert in_bash("recipes", "mfcc") == ["mfcc39"]
    assert in_bash("transcribe", "out", "--system", "") == ["baseline", "emss", "grid"]
    assert in_bash("transcribe", "out/models/grid", "--test", "w") == ["women"]


@pytest.mark.parametrize("shell", ["zsh", "fish"])
def test_each_shell_gets_its_own_script(shell):
    assert f"_VTLNKIT_COMPLETE={shell}_complete" in vtlnkit("completion", shell).stdout


def test_recipes_and_their_names(tmp_path, monkeypatch):
    @click.command()
    @click.argument("recipe", shell_complete=complete_recipe)
    @click.option("--system", "systems", multiple=True, shell_complete=complete_from_recipe)
    def run(**options): ...

    monkeypatch.chdir(tmp_path)
    Path("deep.yaml").write_text("include: [demo, deep.yaml]\nsystems: {gram: {}, g$(x): {}}")
    Path("broken.yaml").write_text("systems: {")
    Path("dev").mkdir()
    assert offered(run, "de") == ["demo", "deep.yaml", "dev/"]
    assert offered(run, "dev/") == ["<file>"]
    assert offered(run, "deep.yaml", "--system", "g") == ["gram", "grid"]
    for recipe in (["broken.yaml"], ["gone.yaml"], []):
        assert offered(run, *recipe, "--system", "") == []
    assert offered(main, "transcribe", "dev", "--test", "") == []

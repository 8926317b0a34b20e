"""The flags of `vtlnkit run`, its step commands and its progress."""

import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from click.testing import CliRunner
from experiment.workbench import built, vtlnkit

from vtlnkit.cli.main import main


def test_each_step_command_builds_its_own_part(finished, fresh):
    for command, kinds in {
        "corpus prepare": {"transcripts"},
        "features": {"spectra", "features"},
        "train": {"model", "reference", "estimate", "features"},
        "first-pass": {"first-pass"},
        "estimate": {"estimate"},
        "second-pass": {"second-pass"},
    }.items():
        result = fresh.run(command=command)
        assert {title.partition(":")[0] for title in built(result)} == kinds
        folders = [Path(line.split("  ")[0]) for line in result.stdout.splitlines()]
        assert folders
        assert all((folder / "stage.json").is_file() for folder in folders)
        assert (fresh.out / "models").exists() == (command not in ("corpus prepare", "features"))
        assert not (fresh.out / "results.json").exists()
    assert built(fresh.run(command="score")) == set()
    assert fresh.results() == finished.results()
    assert not (fresh.out / "report.html").exists()
    result = fresh.run(command="report")
    assert (fresh.out / "report.html").exists()
    assert re.search(r"^emss +\d", result.stdout, re.MULTILINE)


def test_until_and_the_default_folder(fresh, monkeypatch):
    monkeypatch.chdir(fresh.root)
    assert built(vtlnkit("run", "tiny.yaml", "--until", "corpus")) == {"transcripts: train"}
    assert (fresh.root / "exp/tiny/recipe.resolved.yaml").is_file()


def test_a_dry_run_writes_nothing(fresh):
    lines = fresh.run("--dry-run", command="run").stdout.splitlines()
    assert "to do  model: baseline" in lines
    assert all(line.startswith("to do") for line in lines)
    assert not fresh.out.exists()


def test_a_dry_run_foretells_what_a_run_builds(bench):
    change = "--set", "tests.women.decode.beam=123"
    lines = bench.run("--dry-run", *change).stdout.splitlines()
    assert "done   model: baseline" in lines
    to_do = {line.removeprefix("to do  ") for line in lines if line.startswith("to do")}
    assert to_do
    assert to_do == built(bench.run(*change))


def test_a_log_gets_plain_lines(fresh):
    log = fresh.run(command="features").stderr
    assert "spectra: train" in log
    assert all(re.fullmatch(r" *[\d.]+ s  [\w: ]+", line) for line in log.split("\n")[:-1])


def test_a_name_that_the_locale_cannot_write(bench):
    command = ["score", bench.recipe, "--out", bench.out, "--set", "systems.Дети={}"]
    result = CliRunner(charset="latin-1").invoke(main, list(map(str, command)))
    assert result.exit_code == 1
    assert "PYTHONUTF8=1" in result.stderr


def test_a_terminal_gets_bars(fresh):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "vtlnkit", "features", fresh.recipe, "--out", fresh.out]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "PYTHONUTF8": "1"}
    shown = b""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as run:
        os.close(theirs)
        # Linux ends a terminal's output with an error.
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
        os.close(ours)
        printed = run.stdout.read()
    assert run.returncode == 0
    assert re.search(r"spectra: train[^\n]*━", shown.decode())
    assert b"spectra: train" in printed
    assert b"\x1b" not in printed

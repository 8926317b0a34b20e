"""The Makefile, with a stand-in for Python that notes how it was called."""

import os
import shutil
import subprocess

import pytest
from experiment.workbench import CHECKOUT

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")

PYTHON = """\
#!/bin/sh
case "$2" in
venv) mkdir -p "$3/bin" && cp "$0" "$3/bin/python" ;;
pip) [ "$3" = --version ] || echo install >>calls ;;
vtlnkit) shift 2; echo "$* data=$VTLNKIT_DATA tidigits=$TIDIGITS" >>calls ;;
esac
"""


@pytest.fixture
def checkout(tmp_path):
    root = tmp_path / "my checkout"
    shutil.copytree(CHECKOUT / "scripts", root / "scripts")
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(CHECKOUT / name, root)
    (root / "python").write_text(PYTHON)
    (root / "python").chmod(0o755)
    return root


def make(checkout, *arguments):
    """Returns the process and the calls. Nothing is inherited from a `make test` around it."""
    (checkout / "calls").write_text("")
    command = ["make", "PYTHON=./python", "VENV=my venv", *arguments]
    environment = {"PATH": os.environ["PATH"]}
    done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True)
    return done, (checkout / "calls").read_text().splitlines()


def test_the_default_is_help(checkout):
    done, calls = make(checkout)
    assert "make demo" in done.stdout
    assert calls == []


def test_it_installs_once_and_again_after_a_change(checkout):
    demo = "run demo --jobs 1 data= tidigits="
    assert make(checkout, "demo", "ARGS=--jobs 1")[1] == ["install", demo]
    assert make(checkout, "demo", "ARGS=--jobs 1")[1] == [demo]
    with (checkout / "pyproject.toml").open("a") as file:
        file.write("# changed\n")
    assert make(checkout, "demo", "ARGS=--jobs 1")[1] == ["install", demo]


def test_the_data_folder(checkout):
    assert (
        make(checkout, "an4-mismatch")[1][-1] == f"run an4_mismatch data={checkout}/data tidigits="
    )
    assert make(checkout, "data", "VTLNKIT_DATA=/a b")[1] == ["corpus fetch data=/a b tidigits="]


def test_tidigits(checkout):
    done, calls = make(checkout, "tidigits")
    assert done.returncode != 0
    assert "TIDIGITS is not set" in done.stderr
    assert calls == []
    assert make(checkout, "tidigits", "TIDIGITS=/ti digits")[1] == [
        *["install"] * 2,  # The second adds the reader of shorten.
        *(f"run tidigits{part} data= tidigits=/ti digits" for part in ("", "_mf", "_fc", "_mc")),
    ]


def test_an_old_python_is_refused(checkout):
    done, _ = make(checkout, "demo", "PYTHON=false")
    assert done.returncode != 0
    assert "needs Python 3.11 or later" in done.stderr

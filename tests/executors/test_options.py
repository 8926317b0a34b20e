"""Options that cannot work are refused before any work is done."""

import sys

import pytest


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cluster site.yaml", "Add --executor slurm"),
        ("--scheduler 127.0.0.1:1", "with --executor dask"),
        ("--dashboard 8787", "Add --executor dask"),
        ("--executor dask --scheduler 127.0.0.1:1 --jobs 2", "Leave out --jobs"),
        ("--executor slurm --cluster missing.yaml", "missing.yaml"),
        ("--executor lsf", "`bsub` is not on the PATH"),
    ],
)
def test_wrong_options(finished, monkeypatch, flags, message):
    monkeypatch.setenv("PATH", "")
    assert message in finished.run("--dry-run", *flags.split(), status=1).stderr


@pytest.mark.parametrize(
    ("package", "remedy"), [("distributed", "'vtlnkit[cluster]'"), ("bokeh", "bokeh")]
)
def test_a_missing_package_is_named(finished, monkeypatch, package, remedy):
    monkeypatch.setitem(sys.modules, package, None)
    said = finished.run("--dry-run", "--executor", "dask", "--dashboard", 8787, status=1).stderr
    assert f"pip install {remedy}" in said

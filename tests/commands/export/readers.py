"""Other people's readers of the exported files."""

import csv
import re
import shutil
import subprocess

import parselmouth
import pytest
from parselmouth.praat import call


def index(folder):
    with (folder / "index.tsv").open(encoding="utf-8", newline="") as file:
        return {row["id"].removeprefix("'"): row for row in csv.DictReader(file, delimiter="\t")}


def table(path):
    return dict(line.split(" ", 1) for line in path.read_text("utf-8").splitlines())


def praat_tiers(path):
    """Each tier's intervals, as Praat reads them."""
    grid, tiers = parselmouth.read(str(path)), {}
    asked = "Get start time of interval", "Get end time of interval", "Get label of interval"
    for tier in range(1, call(grid, "Get number of tiers") + 1):
        count = call(grid, "Get number of intervals", tier)
        tiers[call(grid, "Get tier name", tier)] = [
            tuple(call(grid, question, tier, number + 1) for question in asked)
            for number in range(count)
        ]
    return tiers


def sctk(tool, *arguments, folder):
    if not shutil.which("sctk"):
        pytest.skip("needs NIST's scoring toolkit: apt install sctk")
    done = subprocess.run(
        ["sctk", tool, *arguments], cwd=folder, capture_output=True, encoding="utf-8", check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert not re.search("Error|Warning", done.stderr), done.stderr
    return done.stdout


def sclite(folder, files=("-r", "ref.trn", "trn", "-h", "hyp.trn", "trn", "-i", "rm")):
    """Each speaker's, and the `Sum`'s, numbers of utterances, words and errors."""
    text = sctk("sclite", *files, "-s", "-e", "utf-8", "-o", "rsum", "stdout", folder=folder)
    rows = re.findall(r"\| *(\S+) *\| *(\d+) +(\d+) *\|(?: +\d+){4} +(\d+) +\d+ *\|", text)
    return {name: tuple(map(int, counts)) for name, *counts in rows}

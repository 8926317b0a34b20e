"""A tiny corpus of synthetic voices, a recipe for it, and the command line to run them with."""

import csv
import json
import re
import shutil
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from click.testing import CliRunner

from vtlnkit.cli.main import main
from vtlnkit.corpus.synthetic.speakers import Voices
from vtlnkit.corpus.synthetic.write import write_corpus

CHECKOUT = Path(__file__).resolve().parents[2]

# What the tests rest on is spelt out, so that they outlive a change of defaults.
RECIPE = """\
train: {corpus: csv, path: train.csv}
frontend: {mean: speaker, variance: false}
model: {units: word, states: 8, mixtures: 1, iterations: 6, split_iterations: 1}
decode: {language_weight: 10, insertion_penalty: 0}
tests:
  women: {corpus: csv, path: women.csv}
  children: {corpus: csv, path: children.csv}
systems:
  baseline: {}
  grid:
    normalize:
      - <<: &search {min_alpha: 0.64, max_alpha: 1.12, step: 0.04, per: speaker}
        method: grid
  emss: {normalize: [{<<: *search, method: emss}]}
"""
SYSTEMS = ("baseline", "grid", "emss")
TESTS = ("women", "children")

_VOICES = {
    "train": Voices(men=5, utterances=8, seed=1),
    "women": Voices(women=3, utterances=4, seed=2),
    "children": Voices(children=2, utterances=3, seed=3),
}


def vtlnkit(*arguments, status=0):
    """An exception that would reach the user as a traceback fails the test."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def built(result):
    """The titles of the stages that a command built, less those of scoring and the report."""
    titles = re.findall(r"^ *[\d.]+ s  (\S+: .*)$", result.stderr, re.MULTILINE)
    return {title for title in titles if not title.startswith(("score", "report"))}


@dataclass(frozen=True)
class Bench:
    root: Path

    @property
    def recipe(self):
        return self.root / "tiny.yaml"

    @property
    def out(self):
        return self.root / "out"

    def run(self, *flags, command="score", status=0):
        """Stops before the report unless told otherwise, since its plots take a while."""
        return vtlnkit(*command.split(), self.recipe, "--out", self.out, *flags, status=status)

    def add_system(self, line):
        self.recipe.write_text(f"{self.recipe.read_text()}  {line}\n")

    def edit(self, name, old, new):
        text = (self.root / name).read_text("utf-8")
        assert old in text
        (self.root / name).write_text(text.replace(old, new), "utf-8")

    def rows(self, name):
        with (self.root / f"{name}.csv").open(newline="") as file:
            return list(csv.DictReader(file))

    def write_rows(self, name, rows):
        with (self.root / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)

    def results(self):
        return json.loads((self.out / "results.json").read_text("utf-8"))["results"]

    def hypotheses(self, system, test):
        lines = (self.out / "systems" / system / test / "hyp.txt").read_text("utf-8").splitlines()
        return {line.split()[0]: " ".join(line.split()[1:]) for line in lines}

    def warps(self, system, test):
        with (self.out / "systems" / system / test / "warps.tsv").open() as file:
            return {row["id"]: float(row["alpha"]) for row in csv.DictReader(file, delimiter="\t")}

    def files(self, pattern="systems/**/*.*"):
        found = {str(p.relative_to(self.out)): p.read_bytes() for p in self.out.glob(pattern)}
        assert found
        return found

    def copy(self, to, *, without=()):
        return Bench(shutil.copytree(self.root, to, ignore=shutil.ignore_patterns(*without)))


@cache
def finished_bench(session_folder):
    """The recipe, run once with two workers for all the tests of a session."""
    bench = Bench(session_folder / "finished bench")
    for name, voices in _VOICES.items():
        rows = []
        for each in write_corpus(voices, session_folder / "voices"):
            path = Path(name, each.speaker, each.path.name)
            (bench.root / path.parent).mkdir(parents=True, exist_ok=True)
            shutil.copy(each.path, bench.root / path)
            about = {"speaker": each.speaker, "text": " ".join(each.words), "group": each.group}
            rows.append({"path": path, **about, "alpha": each.labels["true_alpha"]})
        bench.write_rows(name, rows)
    bench.recipe.write_text(RECIPE)
    bench.run("--jobs", 2, command="run")
    return bench

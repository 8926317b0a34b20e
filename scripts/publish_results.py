"""Measure the tables that the docs mark, and rewrite them: `make results`.

    python scripts/publish_results.py [PAGE]...

A page marks a table's place with `<!-- KIND ARGUMENT... -->` and `<!-- end -->`. The kinds are the
keys of MAKERS. Recipes run into exp/, so only what has changed is computed.
"""

import csv
import json
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import headline
from markdown_tables import markdown_sweep, markdown_table

from vtlnkit.recipe.load import load_recipe
from vtlnkit.recipe.schema import Recipe
from vtlnkit.report.table import protocols_of
from vtlnkit.report.text import number
from vtlnkit.report.warp_plots import histogram_png

ROOT = Path(__file__).resolve().parent.parent
_ALPHA_STEP = 0.02


def python(*arguments: str) -> str:
    done = subprocess.run([sys.executable, *arguments], cwd=ROOT, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        raise SystemExit(f"{shlex.join(arguments)} failed. The pages before it are up to date.")
    return done.stdout


@cache
def summary_of(recipe: str) -> dict[str, Any]:
    """Of all its tests, or with `RECIPE:TEST` of one."""
    name, _, test = recipe.partition(":")
    flags, loaded = ["--test", test] * bool(test), load_recipe(name)
    if isinstance(loaded, Recipe) and any(one.is_neural for one in loaded.systems.values()):
        # The neural systems take hours. docs/networks.md says how their figures are measured.
        flags += [f"--system={key}" for key, one in loaded.systems.items() if not one.is_neural]
    python("-m", "vtlnkit", "run", name, *flags)
    summary = json.loads((ROOT / "exp" / name / "results.json").read_bytes())
    headline.record(summary)
    return summary | {"tests": [test]} if test else summary


def grid(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    first, *rest = headings
    lines = [[first, *rest], [":--", *["--:"] * len(rest)], *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def word_errors(recipes: str, *systems: str) -> str:
    """Several recipes, joined by `+`, make one table."""
    names = recipes.split("+")
    results: dict[str, dict[str, Any]] = {}
    tests: list[str] = []
    for name in names:
        summary = summary_of(name)
        prefix = f"{name.partition(':')[0]} " if names[1:] else ""
        columns = {test: prefix + test for test in summary["tests"]}
        tests += columns.values()
        for system, by_test in summary["results"].items():
            renamed = {columns[test]: by_test[test] for test in columns.keys() & by_test.keys()}
            # The table marks a whole row as pooled, so a system that is pooled in only some of
            # the recipes gets a row for each kind.
            is_pooled = any(result.get("pooled") for result in renamed.values())
            results.setdefault(system + " " * is_pooled, {}).update(renamed)
    chosen = {name: row for name, row in results.items() if not systems or name.strip() in systems}
    table = markdown_table({"systems": list(chosen), "tests": tests, "results": chosen})
    return table.replace("  (pooled)", " (pooled)")


def headline_table(*systems: str) -> str:
    """The recipes run first, so that only the systems that they leave out come from the record."""
    for recipe, test in headline.COLUMNS:
        summary_of(f"{recipe}:{test}")
    return headline.table(systems)


def accuracies(recipe: str) -> str:
    tests, results = summary_of(recipe)["tests"], summary_of(recipe)["results"]
    rows = (
        [system, *(number(100 - row[test]["wer"]) for test in tests)]
        for system, row in results.items()
    )
    return grid(["system", *tests], rows)


def sweep(recipe: str, name: str) -> str:
    return markdown_sweep(name, summary_of(recipe)["sweeps"][name])


def vowel_accuracies(test: str) -> str:
    summary = summary_of("vowels")
    protocols, rows = protocols_of(summary, test), []
    for system, row in summary["results"].items():
        paper = number(row[test]["paper"]) if row[test]["paper"] else ""
        rows.append([system, paper, *(number(row[test]["accuracy"][name]) for name in protocols)])
    return grid([test, "paper", *protocols.values()], rows)


def vowel_pairs(*systems: str) -> str:
    summary, groups = summary_of("vowels"), ("man", "woman", "child")
    pairs = [(subject, reference) for subject in groups for reference in groups]
    rows = (
        [f"{test}, {system}", *(number(found[a][b]["speaker_left_out"]) for a, b in pairs)]
        for test in summary["tests"]
        for system in systems
        for found in [summary["results"][system][test]["pairs"]]
    )
    return grid(["", *(f"{a[0].upper()} to {b[0].upper()}" for a, b in pairs)], rows)


def picture(recipe: str, system: str, path: str) -> str:
    alphas = {}
    for test in summary_of(recipe)["tests"]:
        with (ROOT / "exp" / recipe / "systems" / system / test / "warps.tsv").open() as file:
            alphas[test] = [float(row["alpha"]) for row in csv.DictReader(file, delimiter="\t")]
    (ROOT / path).write_bytes(histogram_png(alphas, _ALPHA_STEP))
    return f'<img src="{path}" width="520" alt="The alphas of {" and ".join(alphas)}">'


MAKERS: dict[str, Callable[..., str]] = {
    "results": word_errors,
    "headline": headline_table,
    "accuracy": accuracies,
    "sweep": sweep,
    "vowels": vowel_accuracies,
    "vowel-pairs": vowel_pairs,
    "picture": picture,
    "python": python,
}
BLOCK = re.compile(rf"(<!-- ({'|'.join(MAKERS)}) ([^\n]+?) -->\n).*?(<!-- end -->)", re.DOTALL)


def filled(found: re.Match[str]) -> str:
    return f"{found[1]}{MAKERS[found[2]](*found[3].split()).strip()}\n{found[4]}"


def main(pages: list[Path]) -> None:
    os.environ.setdefault("VTLNKIT_DATA", str(ROOT / "data"))
    for page in pages or [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        page.write_text(BLOCK.sub(filled, page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main(list(map(Path, sys.argv[1:])))

"""Copy result tables from experiment folders into the docs.

A doc marks a table's place with `<!-- results RECIPE [SYSTEM]... -->` and `<!-- end -->`. Several
recipes joined by `+` make one table. `<!-- sweep RECIPE NAME -->` marks the table of a sweep.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

from vtlnkit.report.table import markdown_sweep, markdown_table

ROOT = Path(__file__).resolve().parent.parent
BLOCK = re.compile(r"(<!-- (results|sweep) ([^\n]+?) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(experiments: Path, recipes: str, *systems: str) -> str:
    names = recipes.split("+")
    results: dict[str, dict[str, Any]] = {}
    tests: list[str] = []
    for name in names:
        summary = json.loads((experiments / name / "results.json").read_text("utf-8"))
        columns = {test: f"{name} {test}" if names[1:] else test for test in summary["tests"]}
        tests += columns.values()
        for system, by_test in summary["results"].items():
            own = {columns[test]: result for test, result in by_test.items()}
            results.setdefault(system, {}).update(own)
    chosen = {system: results[system] for system in systems or results}
    return markdown_table({"systems": list(chosen), "tests": tests, "results": chosen})


def sweep_table(experiments: Path, recipe: str, name: str) -> str:
    path = experiments / recipe / "results.json"
    sweeps = json.loads(path.read_text("utf-8")).get("sweeps", {})
    if name not in sweeps:
        raise SystemExit(f"{path}: has no sweep `{name}`. Run the recipe with --sweep {name}.")
    return markdown_sweep(name, sweeps[name])


def main(experiments: Path) -> None:
    def filled(found: re.Match[str]) -> str:
        make = sweep_table if found[2] == "sweep" else table
        return f"{found[1]}{make(experiments, *found[3].split()).strip()}\n{found[4]}"

    for doc in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        doc.write_text(BLOCK.sub(filled, doc.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "exp"))

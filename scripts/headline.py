"""Record the word errors of finished runs, and write the README's table from the record.

    python scripts/headline.py [FOLDER]...

Each FOLDER holds the results.json of a run or of benchmarks/kaldi.py. Its figures replace those of
the same recipe, test and system in benchmarks/headline.csv. Some systems take hours, so the record
lets the table be written without running them all. `make results` measures those that it can.

A page asks for the table with `<!-- headline SYSTEM... -->` and `<!-- end -->`, which gives a row
to each system. A column is an entry of COLUMNS. A peer may have been run in several ways, as
`NAME/WAY`, and its row `NAME` then shows the lowest error of each test.
"""

import csv
import json
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vtlnkit import __version__

ROOT = Path(__file__).resolve().parent.parent
RECORD = ROOT / "benchmarks/headline.csv"

COLUMNS = {
    ("an4_mismatch", "women"): "AN4's men to women",
    ("an4_mismatch", "children"): "AN4's men to children",
    ("an4", "test"): "AN4, matched",
    ("speechocean", "children"): "speechocean762, adults to children",
    ("librispeech", "quick"): "LibriSpeech, 5 hours",
}
PEERS = {
    "kaldi-monophones": "Kaldi, monophones",
    "kaldi-lvtln": "Kaldi, triphones with VTLN",
    "kaldi-triphones": "Kaldi, triphones with fMLLR",
}
_FIELDS = ("recipe", "test", "system", "wer", "pooled", "source")
_BLOCK = re.compile(r"(<!-- headline ([^\n]+?) -->\n).*?(<!-- end -->)", re.DOTALL)


def recorded() -> list[dict[str, str]]:
    with RECORD.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def record(summary: dict[str, Any]) -> None:
    """Keep the word errors of a results.json, for the tests that have a column."""
    rows = {(row["recipe"], row["test"], row["system"]): row for row in recorded()}
    for system, by_test in summary["results"].items():
        source = "benchmarks/kaldi.py" if system.startswith("kaldi-") else f"vtlnkit {__version__}"
        for test, result in by_test.items():
            if (summary["name"], test) in COLUMNS:
                key = summary["name"], test, system
                values = (*key, f"{result['wer']:.1f}", "yes" * result.get("pooled", False), source)
                rows[key] = dict(zip(_FIELDS, values, strict=True))
    with RECORD.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, _FIELDS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows[key] for key in sorted(rows))


def table(systems: Iterable[str]) -> str:
    """Markdown, with a star on each result that is pooled, and a blank where none is recorded."""
    rows, lines = recorded(), [["system", *COLUMNS.values()], [":--", *["--:"] * len(COLUMNS)]]
    for system in systems:
        own = [row for row in rows if row["system"].partition("/")[0] == system]
        if not own:
            raise SystemExit(f"{RECORD} has no result of `{system}`. Give the folder of its run.")
        cells = []
        for column in COLUMNS:
            ways = (row for row in own if (row["recipe"], row["test"]) == column)
            best = min(ways, key=lambda row: float(row["wer"]), default=None)
            cells.append(best["wer"] + "\\*" * bool(best["pooled"]) if best else "")
        lines.append([PEERS.get(system, f"`{system}`"), *cells])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def with_table(page: str) -> str:
    return _BLOCK.sub(lambda found: found[1] + table(found[2].split()) + found[3], page)


def main(folders: Iterable[Path]) -> None:
    for folder in folders:
        record(json.loads((folder / "results.json").read_bytes()))
    readme = ROOT / "README.md"
    readme.write_text(with_table(readme.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main(map(Path, sys.argv[1:]))

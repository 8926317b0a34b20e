"""A sweep of results.json, rearranged for the tables that show ordinary results."""

from typing import Any

from vtlnkit.report import text
from vtlnkit.report.summary import Summary


def sweep_on(sweep: dict[str, Any], test: str) -> Summary:
    """One test as a summary, with a row for each value and a column for each system."""
    curves = {system: row[test] for system, row in sweep["curves"].items() if test in row}
    rows = {
        value: {system: curve[index] for system, curve in curves.items() if curve[index]}
        for index, value in enumerate(sweep["values"])
    }
    rows = {value: row for value, row in rows.items() if row}
    return {"systems": list(rows), "tests": list(curves), "results": rows}


def points_of(sweep: dict[str, Any]) -> Summary:
    """Every point as a summary, by swept system and plain test, for the notes beside it."""
    results: dict[str, dict[str, Any]] = {}
    for system, row in sweep["curves"].items():
        for test, curve in row.items():
            for value, point in zip(sweep["values"], curve, strict=True):
                if point:
                    results.setdefault(f"{system} at {value}", {})[test] = point
    return {"systems": list(results), "tests": sweep["tests"], "results": results}


def marks(points: list[dict[str, Any] | None]) -> list[str]:
    """Which of `synthetic`, `supervised` and `added noise` hold for any of the points."""
    kinds = ("synthetic", "supervised")
    held = [kind for kind in kinds if any(point and point[kind] for point in points)]
    return held + ["added noise"] * any(point and point.get("snr") is not None for point in points)


def unswept_baselines(sweep: dict[str, Any], test: str) -> str:
    """Such as `baseline 12.5 [9.0, 16.1]`."""
    return "; ".join(
        f"{name} {text.number(row[test]['wer'])} {text.interval(row[test]['interval'])}".rstrip()
        + " (supervised)" * row[test]["supervised"]
        for name, row in sweep["baselines"].items()
        if test in row
    )

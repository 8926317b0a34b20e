"""What the page shows about each sweep."""

from dataclasses import dataclass
from typing import Any

from vtlnkit.report import labels
from vtlnkit.report.curves import Curve, Reference, curve_panel
from vtlnkit.report.figures import INK, PALETTE, Panel, assign_colors
from vtlnkit.report.summary import Summary
from vtlnkit.report.sweeps import points_of, sweep_on, unswept_baselines


@dataclass(frozen=True)
class SweepView:
    name: str
    key: str
    legend: dict[str, str]
    panels: list[Panel]
    tables: list[tuple[str, Summary, str]]
    """For each test: its name, its `sweep_on` and its baselines."""
    notes: list[tuple[str, str]]


def sweep_views(summary: Summary) -> list[SweepView]:
    sweeps = summary["sweeps"]
    colors = assign_colors(system for sweep in sweeps.values() for system in sweep["curves"])
    return [_view(name, sweep, colors) for name, sweep in sweeps.items()]


def _view(name: str, sweep: dict[str, Any], colors: dict[str, str]) -> SweepView:
    points = points_of(sweep)
    synthetic, supervised = labels.synthetic_tests(points), labels.supervised_systems(points)
    noisy = labels.noisy_tests(points)
    dashes = assign_colors(sweep["baselines"], (INK, *reversed(PALETTE[:-1])))
    legend = {system: colors[system] for system in sweep["curves"]}
    legend |= {f"{system}, not swept (dashed)": color for system, color in dashes.items()}
    panels = []
    for test in sweep["tests"]:
        curves = [
            Curve(
                colors[system],
                [point and point["wer"] for point in row[test]],
                [point and point["interval"] for point in row[test]],
            )
            for system, row in sweep["curves"].items()
            if test in row
        ]
        references = [
            Reference(dashes[system], row[test]["wer"])
            for system, row in sweep["baselines"].items()
            if test in row and row[test]["wer"] is not None
        ]
        panels.append(
            curve_panel(
                sweep["values"],
                curves,
                references,
                title=test,
                setting=name,
                measure="word error, %",
                note=", ".join(
                    ["synthetic"] * (test in synthetic) + ["added noise"] * (test in noisy)
                ),
            )
        )
    # The tables show which points these concern, and a list of them would be long.
    notes = [("Some points", note) for _, note in labels.interval_notes(points)]
    notes += labels.result_warnings(points)
    if supervised:
        notes.insert(0, (f"Supervised, {', '.join(supervised)}", labels.SUPERVISED))
    if synthetic:
        notes.insert(0, (f"Synthetic, {', '.join(synthetic)}", labels.SYNTHETIC))
    tables = [(t, sweep_on(sweep, t), unswept_baselines(sweep, t)) for t in sweep["tests"]]
    return SweepView(name, sweep["key"], legend, panels, tables, notes)

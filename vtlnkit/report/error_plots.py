"""Charts of word error: by system, against the signal-to-noise ratio, and along each sweep."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from vtlnkit.report import labels
from vtlnkit.report.curves import Curve, Reference, curve_panel, draw_side_by_side
from vtlnkit.report.figures import (
    BETTER,
    INK,
    MUTED,
    PALETTE,
    WORSE,
    Panel,
    assign_colors,
    draw_panel,
    line_styles,
    short_label,
)
from vtlnkit.report.sheet import file_name
from vtlnkit.report.summary import Summary

_UNDECIDED = "#8793a1"
VERDICT_COLORS = {
    "baseline": INK,
    "better, p < 0.05": BETTER,
    "worse, p < 0.05": WORSE,
    "no difference shown": _UNDECIDED,
}
_ROW_HEIGHT = 0.24
_OF_SYSTEMS = ("supervised", "pooled")
_LETTERS_ON_AXIS = 44


def comparison_panels(summary: Summary) -> list[Panel]:
    """Draw a panel for each test, with every system's word error and its confidence interval."""
    baselines = list(labels.compared_with(summary))
    panels = []
    for test in summary["tests"]:
        results = {
            system: result
            for system, result in labels.results_on(summary, test).items()
            if result["wer"] is not None
        }
        if results:
            panels.append(
                draw_panel(
                    partial(_draw_rates, results, baselines),
                    title=test,
                    note=", ".join(labels.alterations(summary, test)),
                    description=f"Word error of each system on {test}, with 95% intervals",
                    height=_ROW_HEIGHT * max(2, len(results)),
                    rows=[system + labels.short_marks(summary, system) for system in results],
                    name=file_name(test, "word_error"),
                    legend=VERDICT_COLORS if baselines else None,
                )
            )
    return panels


def _draw_rates(
    results: Mapping[str, dict[str, Any]], baselines: Sequence[str], axes: Axes
) -> None:
    highest = 1.0
    for row, (system, result) in enumerate(results.items()):
        color = INK if system in baselines else _verdict_color(result["versus_baseline"])
        if result["interval"]:
            axes.plot(result["interval"], [row, row], color=color, linewidth=2.2, alpha=0.45)
        axes.plot(result["wer"], row, "o", color=color, markersize=5, clip_on=False, zorder=3)
        if baselines and system == baselines[0]:
            axes.axvline(result["wer"], color=MUTED, linewidth=0.7, dashes=(3, 3), zorder=1)
        highest = max(highest, result["wer"], *(result["interval"] or ()))
    axes.set(xlim=(0, 1.05 * highest), xlabel="word error, % (with 95% interval)")


def _verdict_color(comparison: dict[str, Any] | None) -> str:
    if not comparison or not comparison["significant"]:
        return _UNDECIDED
    return BETTER if comparison["difference"] < 0 else WORSE


def snr_panels(summary: Summary) -> list[Panel]:
    """A panel for each kind of noise, from the clean tests down to the lowest SNR."""
    noisy = labels.noisy_tests(summary)
    styles = line_styles(summary["systems"])
    panels = []
    for kind in dict.fromkeys(noise.kind for noise in noisy.values()):
        tests = sorted((t for t in noisy if noisy[t].kind == kind), key=lambda t: -noisy[t].snr)
        ticks = dict.fromkeys(_clean_tests(summary, tests), "clean")
        ticks |= {test: f"{noisy[test].snr:g}" for test in tests}
        panels.append(_snr_panel(summary, kind, ticks, styles))
    return panels


def _clean_tests(summary: Summary, noisy: Sequence[str]) -> list[str]:
    """The clean tests with the speakers of a `noisy` test, or failing that all clean tests."""

    def speakers(test: str) -> set[str]:
        return {s for run in labels.results_on(summary, test).values() for s in run["speakers"]}

    with_noise, wanted = labels.noisy_tests(summary), list(map(speakers, noisy))
    clean = [test for test in summary["tests"] if test not in with_noise]
    return [test for test in clean if speakers(test) in wanted] or clean


def _snr_panel(
    summary: Summary, kind: str, ticks: Mapping[str, str], styles: Mapping[str, tuple[str, str]]
) -> Panel:
    curves = [
        (
            short_label(system + labels.short_marks(summary, system)),
            _accuracy([row.get(test) for test in ticks], *styles[system]),
        )
        for system, row in summary["results"].items()
        if not row.keys().isdisjoint(ticks)
    ]
    title, shown = f"Added noise: {kind}", list(ticks.values())
    names = [
        tick if shown.count(tick) == 1 else f"{tick}\n{short_label(test)}"
        for test, tick in ticks.items()
    ]
    widest = max(len(line) for name in names for line in name.splitlines())
    upright = widest * len(names) > _LETTERS_ON_AXIS
    tick_room = 0.07 * widest if upright else 0.14 * (len(set(shown)) < len(shown))
    return draw_panel(
        partial(_draw_snr, names, upright, curves),
        title=title,
        description=f"Word accuracy of each system against SNR, with 95% intervals. {title}",
        note="synthetic" * any(test in ticks for test in labels.synthetic_tests(summary)),
        height=2.8,
        below=tick_room,
        name=file_name(f"accuracy_in_noise-{kind}"),
        legend={name: (curve.color, curve.marker) for name, curve in curves},
        legend_on_page=True,
    )


def _accuracy(results: Sequence[dict[str, Any] | None], color: str, marker: str) -> Curve:
    rates = [result["wer"] if result else None for result in results]
    intervals = [result["interval"] if result else None for result in results]
    return Curve(
        color,
        [None if rate is None else 100 - rate for rate in rates],
        [ends and (100 - ends[1], 100 - ends[0]) for ends in intervals],
        marker,
    )


def _draw_snr(
    ticks: Sequence[str], upright: bool, curves: Sequence[tuple[str, Curve]], axes: Axes
) -> None:
    draw_side_by_side(axes, [curve for _, curve in curves])
    axes.set_xticks(range(len(ticks)), ticks, rotation=90 * upright)
    # Insertions can take accuracy below zero.
    lowest = min(0.0, axes.dataLim.ymin)
    axes.set(
        ylim=(1.05 * lowest, 100), xlabel="signal-to-noise ratio, dB", ylabel="word accuracy, %"
    )


def sweep_views(summary: Summary) -> list[dict[str, Any]]:
    """What the page shows about each sweep: its legend, panels, tables and notes."""
    sweeps = summary["sweeps"]
    colors = assign_colors(system for sweep in sweeps.values() for system in sweep["curves"])
    return [_sweep_view(name, sweep, colors) for name, sweep in sweeps.items()]


def _sweep_view(name: str, sweep: dict[str, Any], colors: dict[str, str]) -> dict[str, Any]:
    points, tests = labels.points_of(sweep), sweep["tests"]
    synthetic, supervised = labels.synthetic_tests(points), labels.supervised_systems(points)
    noisy = labels.noisy_tests(points)
    dashes = assign_colors(sweep["baselines"], (INK, *reversed(PALETTE[:-1])))
    legend = {system: colors[system] for system in sweep["curves"]}
    legend |= {f"{system}, not swept (dashed)": color for system, color in dashes.items()}
    panels = []
    for test in tests:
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
        key: dict[str, str | tuple[str, str]] = {
            system
            + "".join(f" ({m})" for m in labels.marks(row[test]) if m in _OF_SYSTEMS): colors[
                system
            ]
            for system, row in sweep["curves"].items()
            if test in row
        }
        key |= {f"{system}, not swept": (color, "--") for system, color in dashes.items()}
        panels.append(
            curve_panel(
                sweep["values"],
                curves,
                references,
                title=test,
                setting=name,
                name=file_name(test, f"sweep_{name}"),
                legend=key,
                measure="word error, %",
                note=", ".join(
                    ["synthetic"] * (test in synthetic) + ["added noise"] * (test in noisy)
                ),
            )
        )
    # The tables show which points these concern, and a list of them would be long.
    notes = [("Some points", note) for _, note in labels.interval_notes(points)]
    notes += labels.result_warnings(points)
    if pooled := labels.pooled_systems(points):
        notes.insert(0, (f"Pooled, {', '.join(pooled)}", labels.POOLED))
    if supervised:
        notes.insert(0, (f"Supervised, {', '.join(supervised)}", labels.SUPERVISED))
    if synthetic:
        notes.insert(0, (f"Synthetic, {', '.join(synthetic)}", labels.SYNTHETIC))
    if any(point["seen_speakers"] for row in points["results"].values() for point in row.values()):
        notes.insert(0, ("Seen speakers", labels.SEEN))
    tables = [
        (
            t,
            labels.sweep_on(sweep, t),
            labels.unswept_baselines(sweep, t),
            labels.spreads_on(sweep, t),
        )
        for t in tests
    ]
    return {
        "name": name,
        "key": sweep["key"],
        "legend": legend,
        "panels": panels,
        "tables": tables,
        "notes": notes,
    }

"""The chart of word error by system."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from vtlnkit.report import labels
from vtlnkit.report.figures import BETTER, INK, MUTED, WORSE, Panel, draw_panel
from vtlnkit.report.summary import Summary

_UNDECIDED = "#8793a1"
VERDICT_COLORS = {
    "baseline": INK,
    "better, p < 0.05": BETTER,
    "worse, p < 0.05": WORSE,
    "no difference shown": _UNDECIDED,
}
_ROW_HEIGHT = 0.24


def comparison_panels(summary: Summary) -> list[Panel]:
    """For each test, every system's word error and its interval."""
    baselines = list(labels.compared_with(summary))
    supervised = labels.supervised_systems(summary)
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
                    rows=[system + " (sup.)" * (system in supervised) for system in results],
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
    axes.set(xlim=(0, 1.05 * highest), xlabel="word error, %")


def _verdict_color(comparison: dict[str, Any] | None) -> str:
    if not comparison or not comparison["significant"]:
        return _UNDECIDED
    return BETTER if comparison["difference"] < 0 else WORSE

"""Word accuracy against the signal-to-noise ratio."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes

from vtlnkit.report import labels
from vtlnkit.report.curves import Curve, draw_side_by_side
from vtlnkit.report.figures import PALETTE, Panel, draw_panel, short_label
from vtlnkit.report.summary import Summary

_COLORS = (*PALETTE, "#e0218a", "#7fd13b", "#9aa5b1")
# Fewer than the colours, so that no pair of the two comes again soon.
_MARKERS = "os^DvPX<>"
_LEGEND_ROW = 0.17
_LETTERS_ON_AXIS = 44


def snr_panels(summary: Summary) -> list[Panel]:
    """A panel for each kind of noise, from the clean tests down to the lowest SNR."""
    noisy = labels.noisy_tests(summary)
    styles = dict(zip(summary["systems"], zip(cycle(_COLORS), cycle(_MARKERS)), strict=False))
    panels = []
    for kind in dict.fromkeys(noise.kind for noise in noisy.values()):
        own = sorted((t for t in noisy if noisy[t].kind == kind), key=lambda t: -noisy[t].snr)
        ticks = dict.fromkeys(_clean_tests(summary, own), "clean")
        ticks |= {test: f"{noisy[test].snr:g}" for test in own}
        panels.append(_panel(summary, f"Added noise: {kind}", ticks, styles))
    return panels


def _clean_tests(summary: Summary, noisy: Sequence[str]) -> list[str]:
    """Those with the speakers of one of the `noisy` tests, or failing that all of them."""

    def speakers(test: str) -> set[str]:
        return {s for run in labels.results_on(summary, test).values() for s in run["speakers"]}

    with_noise, wanted = labels.noisy_tests(summary), list(map(speakers, noisy))
    clean = [test for test in summary["tests"] if test not in with_noise]
    return [test for test in clean if speakers(test) in wanted] or clean


def _panel(
    summary: Summary, title: str, ticks: Mapping[str, str], styles: Mapping[str, tuple[str, str]]
) -> Panel:
    supervised = labels.supervised_systems(summary)
    curves = [
        (
            short_label(system + " (sup.)" * (system in supervised)),
            _accuracy([row.get(test) for test in ticks], *styles[system]),
        )
        for system, row in summary["results"].items()
        if not row.keys().isdisjoint(ticks)
    ]
    shown = list(ticks.values())
    names = [
        tick if shown.count(tick) == 1 else f"{tick}\n{short_label(test)}"
        for test, tick in ticks.items()
    ]
    widest = max(len(line) for name in names for line in name.splitlines())
    upright = widest * len(names) > _LETTERS_ON_AXIS
    tick_room = 0.07 * widest if upright else 0.14 * (len(set(shown)) < len(shown))
    return draw_panel(
        partial(_draw, names, upright, curves),
        title=title,
        description=f"Word accuracy of each system against SNR, with 95% intervals. {title}",
        note="synthetic" * any(test in ticks for test in labels.synthetic_tests(summary)),
        height=2.8,
        below=tick_room + 0.1 + _LEGEND_ROW * -(-len(curves) // 2),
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


def _draw(
    ticks: Sequence[str], upright: bool, curves: Sequence[tuple[str, Curve]], axes: Axes
) -> None:
    lines = draw_side_by_side(axes, [curve for _, curve in curves])
    axes.set_xticks(range(len(ticks)), ticks, rotation=90 * upright)
    # Insertions can take accuracy below zero.
    lowest = min(0.0, axes.dataLim.ymin)
    axes.set(ylim=(1.05 * lowest, 100), xlabel="SNR, dB", ylabel="word accuracy, %")
    names = [name for name, _ in curves]
    axes.figure.legend(
        lines, names, loc="lower center", ncols=2, frameon=False, fontsize=8, columnspacing=1
    )

"""Charts of estimated warps. A speaker group has the same colour in all of a page's charts."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vtlnkit.arrays import Floats
from vtlnkit.report.figures import (
    MUTED,
    RULE,
    Panel,
    as_png,
    assign_colors,
    draw_panel,
    house_style,
    short_label,
)
from vtlnkit.report.outcome import EstimatedWarp, Outcome, group_name
from vtlnkit.report.sheet import file_name
from vtlnkit.report.warps import finite_warps, speaker_alphas, true_and_estimated, warps_by_group

ALPHA_AXIS = "warp factor alpha"
CURVES_PER_GROUP = 8
_BIN_WIDTH = 0.02
_MOST_BINS = 50
_ROW_HEIGHT = 0.36
_MOST_VECTOR_POINTS = 300

Colors = Mapping[str, str]
_Points = dict[str, list[tuple[float, float]]]
_STYLE = {"axes.spines.top": False, "axes.spines.right": False}


def group_colors(outcomes: Sequence[Outcome]) -> dict[str, str]:
    return assign_colors(group for o in outcomes for group in warps_by_group(finite_warps(o)))


def histogram_panels(outcomes: Sequence[Outcome], colors: Colors) -> list[Panel]:
    """Draw each test's histograms of alpha, with a row for each system and the same bins in all."""
    warped = [outcome for outcome in outcomes if finite_warps(outcome)]
    if not warped:
        return []
    edges = bin_edges([warp.alpha for outcome in warped for warp in finite_warps(outcome)])
    panels = []
    for test in dict.fromkeys(outcome.test for outcome in warped):
        rows = [outcome for outcome in warped if outcome.test == test]
        panels.append(
            draw_panel(
                partial(_draw_histograms, rows, edges, colors),
                title=test,
                note="synthetic" * rows[0].synthetic,
                description=f"Histograms of alpha on {test}, by system and speaker group",
                height=max(1.0, _ROW_HEIGHT * len(rows)),
                rows=[
                    row.system + " (sup.)" * row.supervised + " (pooled)" * row.pooled
                    for row in rows
                ],
                name=file_name(test, "alpha_histograms"),
                legend={g: colors[g] for row in rows for g in warps_by_group(finite_warps(row))},
            )
        )
    return panels


def likelihood_panels(outcomes: Sequence[Outcome], colors: Colors) -> list[Panel]:
    """Plot the objective against alpha over all tests, for each system that searches for alpha."""
    systems: dict[str, list[tuple[str, list[Floats]]]] = {}
    for outcome in outcomes:
        for group, warps in warps_by_group(finite_warps(outcome)).items():
            if curves := [curve for curve in map(relative_curve, warps) if curve is not None]:
                systems.setdefault(outcome.system, []).append((group, curves))
    return [
        draw_panel(
            partial(_draw_curves, groups, colors),
            title=system,
            note=caveats([outcome for outcome in outcomes if outcome.system == system]),
            description=f"The objective against alpha for {system}",
            name=file_name(f"likelihood-{system}"),
            legend={group: colors[group] for group, _ in groups},
        )
        for system, groups in systems.items()
    ]


def truth_panels(outcomes: Sequence[Outcome], colors: Colors) -> list[Panel]:
    """Plot each system's estimated alphas against the true ones, on tests where those are known."""
    known = [outcome for outcome in outcomes if true_and_estimated(finite_warps(outcome))]
    systems: dict[str, _Points] = {}
    for outcome in known:
        points = systems.setdefault(outcome.system, {})
        for group, warps in warps_by_group(finite_warps(outcome)).items():
            points.setdefault(group, []).extend(true_and_estimated(warps))
    return [
        draw_panel(
            partial(_draw_scatter, systems, system, colors, "true alpha", "estimated alpha"),
            title=system,
            note=caveats([outcome for outcome in known if outcome.system == system]),
            description=f"Estimated against true alpha for {system}",
            name=file_name(f"true_alpha-{system}"),
            legend={group: colors[group] for group in systems[system]},
        )
        for system in systems
    ]


def agreement_panels(outcomes: Sequence[Outcome], colors: Colors) -> list[Panel]:
    """Each system's alphas against those of the first system that warps, speaker by speaker."""
    # One alpha for all the speakers can neither agree nor disagree.
    warped = [o for o in outcomes if len({warp.alpha for warp in finite_warps(o)}) > 1]
    if not warped:
        return []
    first = warped[0].system
    references = {o.test: speaker_alphas(o) for o in warped if o.system == first}
    compared = [o for o in warped if o.system != first and o.test in references]
    systems: dict[str, _Points] = {}
    for outcome in compared:
        reference = references[outcome.test]
        groups = {warp.speaker: group_name(warp.group) for warp in finite_warps(outcome)}
        for speaker, alpha in speaker_alphas(outcome).items():
            if speaker in reference:
                points = systems.setdefault(outcome.system, {})
                points.setdefault(groups[speaker], []).append((reference[speaker], alpha))
    return [
        draw_panel(
            partial(
                _draw_scatter,
                systems,
                system,
                colors,
                f"alpha from {short_label(first)}",
                f"alpha from {short_label(system)}",
            ),
            title=f"{system} against {first}",
            note=caveats([outcome for outcome in compared if outcome.system == system]),
            description=f"Each speaker's alpha from {system} against that from {first}",
            name=file_name(f"alpha_agreement-{system}"),
            legend={group: colors[group] for group in systems[system]},
        )
        for system in systems
    ]


def bin_edges(alphas: Sequence[float]) -> Floats:
    """Bins centred on the usual search grid, reaching past 1 and every alpha."""
    low, high = min(*alphas, 1.0), max(*alphas, 1.0)
    width = _BIN_WIDTH * max(1, math.ceil((high - low) / (_BIN_WIDTH * _MOST_BINS)))
    centres = np.arange(round(low / width) - 1, round(high / width) + 3)
    # A finer grid falls on the edges. The nudge stops rounding error from choosing the side.
    return (centres - 0.5) * width - 1e-6


def relative_curve(warp: EstimatedWarp) -> Floats | None:
    """(points, 2): rising alpha, and the score less its peak. None without two finite points."""
    curve = np.column_stack([warp.alphas, warp.scores]) if warp.scores else np.empty((0, 2))
    curve = curve[np.isfinite(curve).all(axis=1)]
    if len(curve) < 2:
        return None
    return curve[np.argsort(curve[:, 0])] - [0, curve[:, 1].max()]


def mean_curve(curves: Sequence[Floats]) -> Floats:
    """(points, 2): the mean over the alphas that all the curves cover, which may be none."""
    alphas = np.unique(np.concatenate([curve[:, 0] for curve in curves]))
    low, high = max(curve[0, 0] for curve in curves), min(curve[-1, 0] for curve in curves)
    alphas = alphas[(low <= alphas) & (alphas <= high)]
    if len(alphas) > 200:
        alphas = np.linspace(low, high, 200)
    scores = [np.interp(alphas, curve[:, 0], curve[:, 1]) for curve in curves]
    return np.column_stack([alphas, np.mean(scores, axis=0)])


def caveats(outcomes: Sequence[Outcome]) -> str:
    """What a chart of these outcomes must be labelled with, such as `supervised, synthetic`."""
    synthetic = [outcome.synthetic for outcome in outcomes]
    found = ["supervised"] if any(outcome.supervised for outcome in outcomes) else []
    found += ["pooled"] * any(outcome.pooled for outcome in outcomes)
    if any(synthetic):
        found.append("synthetic" if all(synthetic) else "partly synthetic")
    return ", ".join(found)


def _draw_histograms(rows: Sequence[Outcome], edges: Floats, colors: Colors, axes: Axes) -> None:
    outlines, shades = [], []
    for row, outcome in enumerate(rows):
        shares = {
            group: np.histogram([warp.alpha for warp in warps], edges)[0] / len(warps)
            for group, warps in warps_by_group(finite_warps(outcome)).items()
        }
        tallest = max(share.max() for share in shares.values())
        for group, share in shares.items():
            used = np.flatnonzero(share)
            heights = np.pad(np.repeat(share[used[0] : used[-1] + 1] / tallest, 2), 1)
            steps = np.repeat(edges[used[0] : used[-1] + 2], 2)
            outlines.append(np.column_stack([steps, row + 0.4 - 0.8 * heights]))
            shades.append(colors[group])
    axes.hlines(np.arange(len(rows)) + 0.4, edges[0], edges[-1], color=RULE, linewidth=0.8)
    faces = [to_rgba(shade, 0.4) for shade in shades]
    axes.add_collection(
        PolyCollection(outlines, facecolors=faces, edgecolors=shades, linewidths=0.7, zorder=3)
    )
    axes.axvline(1, color=MUTED, linewidth=0.7, dashes=(3, 3))
    axes.set(xlim=(edges[0], edges[-1]), xlabel=ALPHA_AXIS)


def _draw_curves(groups: Sequence[tuple[str, list[Floats]]], colors: Colors, axes: Axes) -> None:
    for group, members in groups:
        sample = members[:: math.ceil(len(members) / CURVES_PER_GROUP)]
        axes.add_collection(LineCollection(sample, colors=colors[group], linewidths=0.6, alpha=0.3))
        axes.plot(*mean_curve(members).T, color=colors[group], linewidth=2, zorder=3)
    axes.autoscale_view()
    axes.set(xlabel=ALPHA_AXIS, ylabel="log likelihood per frame, from peak")


def _draw_scatter(
    systems: Mapping[str, _Points], name: str, colors: Colors, xlabel: str, ylabel: str, axes: Axes
) -> None:
    """One system's pairs of alphas, on axes that all the systems share."""
    every = [pair for points in systems.values() for pairs in points.values() for pair in pairs]
    points, limits = systems[name], (np.min(every) - 0.02, np.max(every) + 0.02)
    crowded = sum(map(len, points.values())) > _MOST_VECTOR_POINTS
    axes.plot(limits, limits, color=MUTED, linewidth=0.7, dashes=(3, 3))
    for group, pairs in points.items():
        axes.plot(
            *np.reshape(pairs, (-1, 2)).T,
            "o",
            color=colors[group],
            markersize=2.5 if crowded else 4.5,
            markeredgewidth=0,
            alpha=0.35 if crowded else 0.75,
            rasterized=crowded,
        )
    axes.set(xlim=limits, ylim=limits, xlabel=xlabel, ylabel=ylabel)


def histogram_png(groups: Mapping[str, Sequence[float]], step: float) -> bytes:
    """Each group's alphas, stacked. They lie on a grid of `step`, and no bin's edge does."""
    alphas = np.concatenate(list(groups.values()))
    width = step * max(1, np.ceil(np.ptp(alphas) / step / _MOST_BINS))
    edges = np.arange(alphas.min() - step / 2 - width, alphas.max() + 2 * width, width)
    names = sorted(groups)
    with house_style(_STYLE):
        figure = Figure(figsize=(6.4, 3.6), dpi=150, layout="constrained")
        axes = figure.add_subplot()
        axes.hist(
            [groups[name] for name in names],
            edges.tolist(),
            stacked=True,
            rwidth=0.9,
            color=list(assign_colors(names).values()),
            label=[short_label(name) for name in names],
        )
        axes.axvline(1, color=MUTED, linewidth=0.8, linestyle="--")
        axes.set_xlabel("alpha (1 is the reference's mean; lower is a shorter vocal tract)")
        axes.set_ylabel("speakers")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        if len(names) > 1:
            figure.legend(loc="outside right upper", frameon=False)
        return as_png(figure)

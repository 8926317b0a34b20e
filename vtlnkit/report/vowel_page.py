"""The report of a vowel experiment: vowel charts, kappa against alpha, and posteriors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse
from matplotlib.patheffects import withStroke
from matplotlib.ticker import EngFormatter

from vtlnkit.arrays import Arrays, Bools, Floats
from vtlnkit.normalize.vowels.tokens import Tokens
from vtlnkit.report.exports import exported_files
from vtlnkit.report.figures import INK, MUTED, Panel, assign_colors, draw_panel, short_label
from vtlnkit.report.frame import render_page
from vtlnkit.report.sheet import file_name
from vtlnkit.report.table import protocols_of
from vtlnkit.report.vowel_sheets import vowel_sheets

_OTHERS = "others"
_ALPHA, _KAPPA = "warp factor alpha", "offset kappa (Hz)"
_SHIFT_AXIS_LINEAR_TO = 100
_WIDEST_LINEAR_KAPPA = 4000


@dataclass(frozen=True)
class Sample:
    """A table's tokens, with the names that their numbers stand for."""

    test: str
    tokens: Tokens
    speakers: Sequence[str]
    vowels: Sequence[str]
    groups: Mapping[str, Bools]
    """Maps each group's name to a mask of the speakers in it, with the shape (speakers,)."""

    @property
    def colors(self) -> dict[str, str]:
        return {name: color for name, color, _ in self.colored()}

    def colored(self) -> Iterator[tuple[str, str, Bools]]:
        """Each group's name, colour and speakers. The speakers of no group come last."""
        rest = np.ones(len(self.speakers), bool)
        for name, color in assign_colors(self.groups).items():
            rest &= ~self.groups[name]
            yield name, color, self.groups[name]
        if rest.any():
            yield _OTHERS if self.groups else "speakers", MUTED, rest


def vowel_chart(sample: Sample, formants: Floats, unit: str, title: str) -> Panel:
    """F1 against F2 as phoneticians draw it, with each vowel's ellipse of two deviations."""

    def draw(axes: Axes) -> None:
        for _, color, speakers in sample.colored():
            points = formants[speakers[sample.tokens.speaker]]
            axes.plot(
                points[:, 1],
                points[:, 0],
                ".",
                color=color,
                ms=3,
                mew=0,
                alpha=0.6,
                rasterized=True,
            )
        for index, vowel in enumerate(sample.vowels):
            points = formants[sample.tokens.vowel == index][:, [1, 0]]
            _outline(axes, points[np.isfinite(points).all(axis=1)], vowel)
        if unit == "Hz":
            # The same axes as before, or a tighter cloud would be blown up to the same size.
            axes.update_datalim(np.nanpercentile(sample.tokens.formants[:, [1, 0]], [0, 100], 0))
            axes.autoscale_view()
        axes.invert_xaxis()
        axes.invert_yaxis()
        axes.set(xlabel=f"F2 ({unit})", ylabel=f"F1 ({unit})")

    description = f"F1 against F2 of every token: {title}"
    name = file_name(sample.test, f"chart_{title}")
    return draw_panel(
        draw, title=title, description=description, height=2.6, name=name, legend=sample.colors
    )


def _outline(axes: Axes, points: Floats, vowel: str) -> None:
    if len(points) < 3:
        return
    x, y = points.mean(axis=0)
    variances, directions = np.linalg.eigh(np.cov(points.T))
    width, height = 4 * np.sqrt(np.maximum(variances, 0))
    angle = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
    axes.add_patch(
        Ellipse((x, y), width, height, angle=angle, fill=False, ec=INK, lw=0.5, zorder=3)
    )
    halo = [withStroke(linewidth=2, foreground="white")]
    # The halo is drawn apart, since an effect turns text into outlines of matplotlib's own font.
    for effects, color in ((halo, "white"), ([], INK)):
        label = axes.text(x, y, short_label(vowel), ha="center", va="center", zorder=4)
        label.set(color=color, fontweight="bold", path_effects=effects)


def kappa_against_alpha(sample: Sample, arrays: Arrays, title: str) -> Panel:
    alpha, kappa = arrays["alpha"], arrays["kappa"]
    is_wild = bool((np.abs(kappa) > _WIDEST_LINEAR_KAPPA).any())

    def draw(axes: Axes) -> None:
        axes.axhline(0, color=MUTED, lw=0.6)
        axes.axvline(1, color=MUTED, lw=0.6)
        for _, color, members in sample.colored():
            axes.plot(alpha[members], kappa[members], ".", color=color, ms=6, mew=0)
            if "kappa_low" in arrays:
                low, high = arrays["kappa_low"][members], arrays["kappa_high"][members]
                axes.vlines(alpha[members], low, high, color=color, lw=0.6, alpha=0.35)
        if is_wild:
            axes.set_yscale("symlog", linthresh=_SHIFT_AXIS_LINEAR_TO)
            axes.yaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set(xlabel=_ALPHA, ylabel=_KAPPA)

    description = f"Each speaker's kappa against their alpha: {title}"
    return draw_panel(
        draw,
        title=title,
        description=description,
        note="log scale" * is_wild,
        name=file_name(sample.test, f"kappa_{title}"),
        legend=sample.colors,
    )


def posterior_panels(sample: Sample, arrays: Arrays, title: str) -> list[Panel]:
    """The draws of the speaker with the median alpha in each group, and the chains of one."""
    shown, legend = {}, {}
    for group, color, members in sample.colored():
        fitted = np.flatnonzero(members & np.isfinite(arrays["alpha"]))
        if len(fitted):
            median = fitted[np.argsort(arrays["alpha"][fitted])[len(fitted) // 2]]
            shown[median] = color
            legend[f"{short_label(sample.speakers[median])} ({group})"] = color
    names = ", ".join(short_label(sample.speakers[speaker]) for speaker in shown)
    worst = int(np.nanargmax(np.nan_to_num(arrays["kappa_r_hat"])))

    is_pooled = np.nanmin(arrays["kappa"]) == np.nanmax(arrays["kappa"])

    def histograms(name: str, label: str) -> Panel:
        is_shared = is_pooled and name == "kappa"

        def draw(axes: Axes) -> None:
            for speaker, color in ({worst: MUTED} if is_shared else shown).items():
                draws = arrays[f"{name}_draws"][speaker].ravel()
                axes.hist(draws, 20, density=True, histtype="stepfilled", color=color, alpha=0.55)
            axes.set(xlabel=label, ylabel="posterior density", yticks=[])

        heading = f"{title}: {name} of {'everyone' if is_shared else names}"
        return draw_panel(
            draw,
            title=heading,
            description=f"Posterior of {heading}",
            name=file_name(sample.test, f"posterior_{name}_{title}"),
            legend={"everyone": MUTED} if is_shared else legend,
        )

    def chains(axes: Axes) -> None:
        for shade, chain in enumerate(arrays["kappa_draws"][worst]):
            axes.plot(chain, lw=0.6, color=str(0.1 + 0.18 * (shade % 4)))
        axes.set(xlabel="draw, after thinning", ylabel=_KAPPA)

    heading = f"{title}: chains of {'kappa' if is_pooled else short_label(sample.speakers[worst])}"
    note = f"R-hat {arrays['kappa_r_hat'][worst]:.3f}"
    name = file_name(sample.test, f"chains_{title}")
    return [
        histograms("alpha", _ALPHA),
        histograms("kappa", _KAPPA),
        draw_panel(chains, title=heading, description=heading, note=note, name=name),
    ]


def render_report(
    summary: dict[str, Any],
    samples: Mapping[str, Sample],
    arrays: Mapping[tuple[str, str], Arrays],
) -> tuple[str, dict[str, bytes]]:
    """Return the HTML document, and its tables and figures as files by their relative paths.

    `summary` is results.json. `arrays` are by system and test, with everyone as reference.
    """
    charts = {
        test: [vowel_chart(sample, sample.tokens.formants, "Hz", "before")]
        for test, sample in samples.items()
    }
    kappas: dict[str, list[Panel]] = {test: [] for test in samples}
    posteriors: dict[str, list[Panel]] = {test: [] for test in samples}
    for (system, test), result in arrays.items():
        about, sample = summary["systems"][system], samples[test]
        if about["method"] != "none":
            charts[test].append(vowel_chart(sample, result["formants"], about["unit"], system))
        if about["kappa"] == "subject":
            kappas[test].append(kappa_against_alpha(sample, result, system))
        if "kappa_draws" in result:
            posteriors[test] += posterior_panels(sample, result, system)
    page = render_page(
        "vowels.html.j2",
        title=summary["name"],
        description=summary["description"],
        summary=summary,
        protocols={test: protocols_of(summary, test) for test in samples},
        colors={test: sample.colors for test, sample in samples.items()},
        charts=charts,
        kappas=kappas,
        posteriors=posteriors,
    )
    panels = [p for kind in (charts, kappas, posteriors) for some in kind.values() for p in some]
    return page, exported_files(list(vowel_sheets(summary)), panels)

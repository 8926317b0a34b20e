"""The plot of a frequency HMM's segmentation over a spectrum: Figures 3 and 4 of the HMM2 paper."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes

from vtlnkit.normalize.hmm2.inspection import Segmentation
from vtlnkit.report.figures import INK, MUTED, PALETTE, draw_panel
from vtlnkit.report.frame import render_page


def render_segmentations(
    title: str, description: str, named: Sequence[tuple[str, Segmentation]]
) -> str:
    """A page with a panel for each state's segmentation of one frame."""
    panels = [
        draw_panel(
            partial(_draw, segmentation),
            title=f"{name}: log likelihood {segmentation.log_likelihood:.1f}",
            description="A spectrum, cut into rising and falling stretches. Boundaries at "
            f"{', '.join(f'{hertz:.0f}' for hertz in segmentation.boundaries)} Hz.",
        )
        for name, segmentation in named
    ]
    return render_page("segmentation.html.j2", title=title, description=description, panels=panels)


def _draw(found: Segmentation, axes: Axes) -> None:
    axes.plot(*found.spectrum, color="#c3cad2", linewidth=0.6)
    axes.plot(*found.smoothed, color=INK, linewidth=1.3)
    for boundary in found.boundaries:
        axes.axvline(boundary, color=PALETTE[0], linewidth=1)
    top = [0.98] * len(found.targets)
    axes.plot(found.targets, top, "v", color=PALETTE[1], transform=axes.get_xaxis_transform())
    axes.set_xlim(0, found.smoothed[0, -1])
    axes.set_ylim(found.smoothed[1].min() - 10, found.smoothed[1].max() + 12)
    axes.grid(False, axis="x")
    axes.set_xlabel("frequency (Hz)", color=MUTED)
    axes.set_ylabel("power (dB)", color=MUTED)

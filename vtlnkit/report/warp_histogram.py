"""The histogram of speakers' alphas, as an image of its own."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vtlnkit.report.figures import MUTED, as_png, assign_colors, house_style, short_label

_MOST_BINS = 50
_STYLE = {"axes.spines.top": False, "axes.spines.right": False}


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

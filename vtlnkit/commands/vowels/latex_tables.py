"""means.csv and speakers.csv as LaTeX, rounded and with headings in words."""

import math
from collections.abc import Mapping

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.experiment.vowels.dataset import VowelData
from vtlnkit.report import text
from vtlnkit.report.latex import latex_table
from vtlnkit.report.phonetics.vowel_means import VowelMeans
from vtlnkit.report.sheet import Cell, Sheet

MEANS_TEX, SPEAKERS_TEX = "means.tex", "speakers.tex"

# Each parameter has a heading, a unit and its decimals. The sampler's diagnostics stay in the CSV.
_PARAMETERS = {
    "alpha": ("alpha", "", 3),
    "kappa": ("kappa", "Hz", 0),
    "log_mean": ("mean ln F", "", 3),
    **{
        f"f{formant}_{name}": (f"F{formant} {heading}", "Hz", 0)
        for formant in (1, 2, 3)
        for name, heading in (("mean", "mean"), ("sd", "SD"))
    },
}


def means_latex(means: VowelMeans, unit: str) -> bytes:
    """Write a row for each vowel in each panel and colour of the chart."""
    digits = 0 if unit == "Hz" else 2
    factors = {"panel": means.panels, "color": means.colors, "vowel": means.vowels}
    shown = {name: factor for name, factor in factors.items() if factor and factor.heading}
    rows = []
    for cell in means.cells:
        names = [Cell(factor.names[getattr(cell, name)]) for name, factor in shown.items()]
        formants = [
            Cell(
                text.number(values.mean(), digits),
                f"({text.number(values.std(ddof=1), digits)})" if len(values) > 1 else "",
            )
            for values in cell.tokens[:, 0].T
        ]
        rows.append([*names, Cell(str(len(cell.tokens))), *formants])
    caption = "The mean F1 and F2 of each vowel, with their standard deviations in brackets."
    if means.outliers:
        caption += (
            f" This leaves out {text.counted(means.outliers, 'token')} far from the others of the "
            "same vowel."
        )
    headings = [*(factor.heading for factor in shown.values()), "tokens"]
    header = [*map(Cell, (*headings, f"F1 ({unit})", f"F2 ({unit})"))]
    return latex_table(Sheet("vowel-means", caption, header, rows, [], len(shown))).encode()


def speakers_latex(data: VowelData, parameters: Mapping[str, Floats], method: str) -> bytes:
    """Write a row for each speaker. Each of the `parameters` has the shape (speakers,)."""
    # `linear` has a kappa of 0 for everyone, and a table without F3 gives no parameters for it.
    shown = [name for name in _PARAMETERS if np.nan_to_num(parameters.get(name, 0)).any()]
    has_groups = any(token.group for token in data.speakers.values())

    def cell(name: str, speaker: int) -> Cell:
        keys = (key for key in (name, f"{name}_low", f"{name}_high") if key in parameters)
        value, *limits = (float(parameters[key][speaker]) for key in keys)
        if math.isnan(value):
            return Cell(text.MISSING)
        digits = _PARAMETERS[name][2]
        return Cell(text.number(value, digits), text.interval(limits or None, digits))

    rows = [
        [Cell(name), *[Cell(token.group or "")] * has_groups, *(cell(p, index) for p in shown)]
        for index, (name, token) in enumerate(data.speakers.items())
    ]
    intervals = ", with their 95% credible intervals" * ("alpha_low" in parameters)
    caption = f"Each speaker's parameters under the method {method}{intervals}."
    header = [Cell("speaker"), *[Cell("group")] * has_groups]
    header += [Cell(heading, unit) for heading, unit, _ in map(_PARAMETERS.__getitem__, shown)]
    return latex_table(Sheet("vowel-speakers", caption, header, rows, [], 1 + has_groups)).encode()

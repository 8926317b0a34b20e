"""The columns of a formant table that hold formants at further points of each vowel.

`measure` writes `f1_at_20`, FAVE `F1@20%` and NORM `F1 (glide)` or `gl F1`. People also write
`F1_20`, `F1.3`, `F1_onset` or `mid_F1`.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.corpus.formant_table import FORMANTS, FormantTable, hertz_per_unit, parse_hertz
from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.unused import Unused

# Where a named point lies, in percent of the vowel. This serves only to put the points in order.
_NAMED = {
    **dict.fromkeys(("onset", "on", "start", "beg", "begin", "initial"), 0),
    **dict.fromkeys(("nucleus", "nuc"), 30),
    **dict.fromkeys(("mid", "middle", "midpoint"), 50),
    **dict.fromkeys(("glide", "gl", "offglide"), 80),
    **dict.fromkeys(("offset", "off", "end", "final"), 100),
}
_NUMBERED = r"(?:at|[pt])?[_@]*(?P<number>\d+(?:_\d+)?)_?(?:%|p|pct|percent|ms)?"
_POINT = f"{_NUMBERED}|(?P<name>{'|'.join(_NAMED)})"
_NAMES = [
    re.compile(rf"f(?P<formant>[123])(?:[_@]+|(?=[a-z]))(?:{_POINT})(?:_k?hz)?"),
    re.compile(rf"(?:{_POINT})_?f(?P<formant>[123])"),
]
_OTHER_FORMANT = re.compile(r"f[123](?![\d])(?!.*(hz|in_table|bw|band|sd|norm|bark|mel|erb|_z))")


@dataclass(frozen=True)
class TrajectoryPoint:
    columns: Mapping[int, str]
    """The names of its columns, by formant, where 0 is F1."""
    formants: Floats
    """(rows, 3) in Hz, and NaN where a value is missing."""
    is_early: bool
    """Whether it lies at the start of the vowel, or is one of a numbered series."""


def read_trajectories(table: FormantTable) -> list[TrajectoryPoint]:
    """Return the points that have values, in the order of time."""
    found: dict[tuple[float, str], dict[int, str]] = defaultdict(dict)
    others = []
    for name, heading in table.cells.headings.items():
        match = next(filter(None, (pattern.fullmatch(name) for pattern in _NAMES)), None)
        if match:
            number, word = match["number"], match["name"]
            place = float(number.replace("_", ".")) if number else _NAMED[word]
            found[place, word or ""].setdefault(int(match["formant"]) - 1, name)
        elif name not in FORMANTS and _OTHER_FORMANT.match(name):
            others.append(heading)
    points = []
    with Unused(table.path) as unused:
        for (place, word), columns in sorted(found.items()):
            formants, usable = np.full((len(table.tokens), len(FORMANTS)), np.nan), {}
            for formant, name in columns.items():
                if (values := _hertz_in(table, name, unused)) is None:
                    others.append(table.cells.headings[name])
                elif not np.isnan(values).all():
                    formants[:, formant], usable[formant] = values, name
            if usable:
                points.append(TrajectoryPoint(usable, formants, not word or place <= 30))
        if others:
            unused.add(
                f"{some_of(map(repr, others))} cannot be read as points of a trajectory in Hz, and "
                "are copied without being normalised",
                "If they are such points, give them in Hz under headings like F1_20 and F2_20.",
            )
    return points


def _hertz_in(table: FormantTable, name: str, unused: Unused) -> Floats | None:
    """Return a column's values (rows,), or None if most of them are no frequencies."""
    try:
        scale = hertz_per_unit(table.path, table.cells.headings[name])
    except UserError:
        return None
    values, unreadable = [], []
    for row in table.cells.rows:
        try:
            values.append(parse_hertz("", name, row.cells[name], scale))
        except UserError:
            values.append(math.nan)
            unreadable.append(row)
    if len(unreadable) > np.isfinite(values).sum():
        return None
    for row in unreadable:
        cause = "is not a frequency in Hz, so that point of the trajectory is left empty"
        unused.add(cause, "Correct it.", line=row.line, value=row.cells[name])
    return np.array(values)

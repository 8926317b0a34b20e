"""Self-contained pages of spectrograms and vowel charts."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from vtlnkit.arrays import Floats
from vtlnkit.corpus.formant_table import Token
from vtlnkit.report.frame import render_page
from vtlnkit.report.phonetics import charts, spectrograms
from vtlnkit.report.phonetics.charts import Chart, Point, vowel_charts
from vtlnkit.report.phonetics.spectrograms import Excerpt, lay_out
from vtlnkit.report.text import counted, printable

_MOST_ROWS = 100


class Section(NamedTuple):
    """A part of a page. One with no rows, excerpts or charts is left out."""

    heading: str
    text: str
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    excerpts: Sequence[Excerpt] = ()
    charts: Sequence[Chart] = ()


def phonetics_page(title: str, description: str, sections: Sequence[Section]) -> bytes:
    shown = [
        {
            **section._asdict(),
            "rows": [list(map(printable, row)) for row in section.rows[:_MOST_ROWS]],
            "rows_left_out": max(0, len(section.rows) - _MOST_ROWS),
            "spectrograms": list(map(lay_out, section.excerpts)),
        }
        for section in sections
        if section.rows or section.excerpts or section.charts
    ]
    return render_page(
        "phonetics.html.j2",
        title=title,
        description=description,
        parts=shown,
        spectrogram_size=(spectrograms.WIDTH, spectrograms.HEIGHT),
        chart_size=(charts.WIDTH, charts.HEIGHT),
    ).encode()


def normalized_page(rows: Sequence[Token], normalized: Floats, method: str, unit: str) -> bytes:
    """Charts of `rows` as they were measured and as `normalized` (rows, formants) has them."""
    before: dict[str, list[Point]] = defaultdict(list)
    after: dict[str, list[Point]] = defaultdict(list)
    for row, formants in zip(rows, normalized.tolist(), strict=True):
        before[row.speaker].append(Point(row.vowel, row.formants[0], row.formants[1], row.vowel))
        after[row.speaker].append(Point(row.vowel, formants[0], formants[1], row.vowel))
    together = {"As measured": _medians(before), f"Normalised by {method}": _medians(after)}
    if unit == "Hz":
        pair = vowel_charts(together, unit)
    else:
        pair = [
            chart
            for (title, points), its_unit in zip(together.items(), ("Hz", unit), strict=True)
            for chart in vowel_charts({title: points}, its_unit)
        ]
    sections = [
        Section("All speakers", "A dot is one speaker's median for one vowel.", charts=pair),
        Section(
            "Each speaker, normalised",
            "A dot is a token, and a vowel's name stands at its median.",
            charts=vowel_charts(after, unit),
        ),
    ]
    description = f"{counted(len(rows), 'token')} of {counted(len(before), 'speaker')}."
    return phonetics_page("Normalised vowels", description, sections)


def _medians(speakers: Mapping[str, Sequence[Point]]) -> list[Point]:
    return [
        median._replace(hint=f"{speaker}: {median.vowel}")
        for speaker, points in speakers.items()
        for median in charts.vowel_medians(points)
    ]

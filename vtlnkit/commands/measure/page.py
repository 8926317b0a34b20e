"""The page on which the user checks what `measure` has done."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import median_low

from vtlnkit.commands.measure.table import VowelRow
from vtlnkit.commands.measure.tokens import VowelToken, excerpt
from vtlnkit.report.phonetics.charts import Point, vowel_charts
from vtlnkit.report.phonetics.pages import Section, phonetics_page
from vtlnkit.report.phonetics.spectrograms import Excerpt

_DOUBTFUL_SHOWN, _TYPICAL_SHOWN = 8, 4

_Measured = tuple[VowelRow, VowelToken]


def measure_page(rows: Sequence[VowelRow], summary: str) -> bytes:
    """Show the counts of each speaker, the oddest and some typical vowels, and vowel charts."""
    measured = sorted(((row, row.token) for row in rows if row.token), key=_oddness)
    kept = [pair for pair in measured if not pair[0].reasons]
    # A vowel that is left out for its length or its word needs no mending.
    doubtful = [p for p in measured[::-1] if p[0].is_doubtful and {*p[0].reasons} <= {"doubtful"}]
    sections = [
        _left_out(rows),
        Section(
            "Most doubtful",
            "These vowels are far from the speaker's others, badly aligned or overlapped. Rings "
            "mark the values in the table. To mend one, move its boundaries in the TextGrid and "
            "measure again.",
            excerpts=list(map(_shown, doubtful[:_DOUBTFUL_SHOWN])),
        ),
        Section(
            "Typical",
            "These are at the usual distance from the speaker's other tokens.",
            excerpts=list(map(_shown, kept[len(kept) // 2 :][:_TYPICAL_SHOWN])),
        ),
        Section(
            "Vowel charts",
            "A dot is a token that is kept, and a vowel's name stands at its median.",
            charts=vowel_charts(_points(kept), "Hz"),
        ),
    ]
    return phonetics_page("Vowel measurements", summary.replace("`", ""), sections)


def _left_out(rows: Sequence[VowelRow]) -> Section:
    reasons = list(dict.fromkeys(reason for row in rows for reason in row.reasons))
    speakers = defaultdict(list)
    for row in rows if reasons else ():
        speakers[row.vowel.speech.utterance.speaker].append(row.reasons)
    counts = [
        [
            speaker,
            f"{len(found):,}",
            f"{sum(not its for its in found):,}",
            *(f"{sum(reason in its for its in found):,}" for reason in reasons),
        ]
        for speaker, found in speakers.items()
    ]
    text = "A vowel is counted under each reason that it has."
    return Section("Left out", text, ["speaker", "vowels", "kept", *reasons], counts)


def _oddness(pair: _Measured) -> tuple[float, float]:
    distance = pair[1].measured.distance
    return distance if math.isfinite(distance) else 0.0, -(pair[1].phone.score or 0.0)


def _shown(pair: _Measured) -> Excerpt:
    row, token = pair
    phone, vowel = token.phone, token.measured
    note = "F1 {:.0f}, F2 {:.0f}, F3 {:.0f} Hz".format(*vowel.formants)
    if math.isfinite(vowel.distance):
        note += f", {vowel.distance:.1f} deviations from the speaker's usual {token.label.vowel}"
    note += ", while another speaker is speaking." if row.vowel.overlaps else "."
    title = f"{phone.label} in {phone.word}" if phone.word else phone.label
    return excerpt(row.vowel.speech, (phone.start, phone.end), title, note, vowel.ceiling, token)


def _points(kept: Sequence[_Measured]) -> dict[str, list[Point]]:
    speakers = defaultdict(list)
    for row, token in kept:
        speakers[row.vowel.speech.utterance.speaker].append((row.name, token))
    return {
        f"{speaker} (ceiling {median_low(t.measured.ceiling for _, t in said):.0f} Hz)": [
            token.point._replace(vowel=name) for name, token in said
        ]
        for speaker, said in sorted(speakers.items())
    }

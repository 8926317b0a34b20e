"""Transcripts in columns: FAVE's five, and others like them.

FAVE's are a speaker's id, their name, the start, the end and the text. ELAN's export has the tier
and the participant for the first two, and may add a duration. Audacity's labels have the last three
alone. With a line of headings, as CORAAL has, the columns may stand in any order.
"""

import csv
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from vtlnkit.corpus.table import column_name, parse_number
from vtlnkit.corpus.textgrid import Interval, Tier
from vtlnkit.corpus.transcripts.tier_names import parse_tier_name
from vtlnkit.corpus.transcripts.tiers import SpeakerTier, transcript_of_tiers
from vtlnkit.corpus.transcripts.transcript import Transcript, parse_time
from vtlnkit.errors import UserError
from vtlnkit.unused import Unused

Rows = Mapping[int, Sequence[str]]
"""The cells of each line that is not empty, by its number."""

_FORM = "Write the speaker's id, name, start, end and text, with tabs between them."
_HEADINGS = {
    "tier": "tier|(?:speaker_)?id|code",
    "speaker": "(?:speaker_)?name|speaker|spkr|participant|who",
    "start": "(?:start|begin|st|onset|from)(?:_time)?(?:_.*ss_ms(?:ec)?)?|tmin",
    "end": "(?:end|en|stop|offset|to)(?:_time)?(?:_.*ss_ms(?:ec)?)?|tmax",
    "text": "text|content|transcript(?:ion)?|utterance|annotation|words|label",
}
# FAVE marks a doubtful stretch with double brackets, and an odd word with a star or a plus.
_FAVE_MARKS = re.compile(r"\(\(\s*+([^()]+)\)\)|(?<!\S)[*+](?=[^\W\d_])")
# A spreadsheet may group the thousands, which is certain only beside another mark for decimals.
_THOUSANDS_MARK = re.compile(r"(?<=^\d)[,.\s'](?=\d{3}[.,]\d)|(?<=^\d\d)[,.\s'](?=\d{3}[.,]\d)")
_MOST_LINES_ABOVE_HEADINGS = 5


class _Layout(NamedTuple):
    """The index of each column."""

    start: int
    end: int
    text: int
    tier: int | None = None
    speaker: int | None = None


_KNOWN_LAYOUTS = (
    _Layout(2, 3, 5, 0, 1),
    _Layout(2, 3, 4, 0, 1),
    _Layout(1, 2, 4, 0),
    _Layout(1, 2, 3, 0),
    _Layout(0, 1, 2),
)


def timed_rows(lines: Sequence[str]) -> Rows:
    """The cells of the lines, if they have headings or half of them have two times. Else none."""
    for delimiter in "\t;,|":
        cells = {number: _cells(line, delimiter) for number, line in enumerate(lines, start=1)}
        rows = {number: row for number, row in cells.items() if any(row)}
        times = [[cell for cell in row if _time(cell) is not None] for row in rows.values()]
        # Prose has commas too, and may list whole numbers between them.
        is_table = delimiter == "\t" or (
            any(not cell.isdecimal() for found in times for cell in found)
            and any(_interval(row, known) for row in rows.values() for known in _KNOWN_LAYOUTS[:2])
        )
        timed = sum(len(found) >= 2 for found in times)
        if _headings(rows) and (timed or len(rows) == 1):
            return rows
        if timed and is_table and 2 * timed >= len(rows):
            return rows
    return {}


def read_columns(path: Path, rows: Rows, wanted: Sequence[str]) -> Transcript:
    """`wanted` names the tiers of speech, as the first column has them."""
    if not (stated := _headings(rows)):
        rows = {number: _with_each_time_once(row) for number, row in rows.items()}
    first, layout = stated or (0, _likeliest_layout(rows))
    rows = {number: row for number, row in rows.items() if number > first}
    if not rows:
        raise UserError(f"{path}: has headings, but no rows below them. Export it again.")
    found = {number: _interval(row, layout) for number, row in rows.items()}
    if not any(interval and interval.start < interval.end for interval in found.values()):
        raise UserError(f"{path}: has columns of times, but not in an order that is known. {_FORM}")
    # A cell after the text is a column if most lines have one, and otherwise a part of the text.
    is_text_last = layout.text == max(index or 0 for index in layout)
    more = [number for number, row in rows.items() if any(row[layout.text + 1 :])]
    has_more_columns = 2 * len(more) > len(rows)
    intervals = defaultdict(list)
    with Unused(path) as unused:
        if is_text_last and has_more_columns:
            unused.add("the columns after the text are not read", _FORM, line=more[0])
        for number, row in rows.items():
            if (interval := found[number]) is None:
                cause = "lacks a start, an end or a column, so it is left out"
                unused.add(cause, _FORM, line=number, value=" ".join(row).strip())
                continue
            rest = row[layout.text + 1 :] if is_text_last and not has_more_columns else ()
            text = _FAVE_MARKS.sub(lambda mark: mark[1] or "", " ".join([interval.text, *rest]))
            names = ("" if index is None else row[index] for index in (layout.tier, layout.speaker))
            intervals[tuple(names)].append(Interval(interval.start, interval.end, text.strip()))
    tiers = [_speaker_tier(name, speaker, said) for (name, speaker), said in intervals.items()]
    return transcript_of_tiers(tiers, wanted)


def _speaker_tier(name: str, speaker: str, intervals: Sequence[Interval]) -> SpeakerTier:
    tier = Tier(name or speaker or "utterances", tuple(sorted(intervals, key=lambda i: i.start)))
    by_tier, by_speaker = parse_tier_name(tier.name), parse_tier_name(speaker or tier.name)
    role = by_speaker.role if by_tier.role == "unstated" else by_tier.role
    return SpeakerTier(tier, speaker or by_tier.speaker, role)


def _cells(line: str, delimiter: str) -> list[str]:
    """A spreadsheet puts quotes around some cells, but a transcriber may also leave one open."""
    try:
        cells = next(csv.reader([line], delimiter=delimiter, strict=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _headings(rows: Rows) -> tuple[int, _Layout] | None:
    """The number of the line of headings, and the layout that it states."""
    for number in list(rows)[:_MOST_LINES_ABOVE_HEADINGS]:
        names = list(enumerate(map(column_name, rows[number])))
        columns = {
            kind: index
            for kind, pattern in _HEADINGS.items()
            for index, name in reversed(names)
            if re.fullmatch(pattern, name)
        }
        if columns.keys() >= {"start", "end", "text"}:
            # An `id` that differs on every line counts the lines, and names no tier.
            if "tier" in columns and "speaker" in columns:
                ids = [row[columns["tier"]] for row in rows.values() if len(row) > columns["tier"]]
                if len(set(ids)) == len(ids):
                    del columns["tier"]
            return number, _Layout(**columns)
    return None


def _with_each_time_once(row: Sequence[str]) -> list[str]:
    """ELAN can export each time twice, as in `00:01:02.500` and then `62.5`."""
    return [
        cell
        for before, cell in zip(["", *row], row, strict=False)
        if ":" in cell or ":" not in before or _time(cell) is None or _time(cell) != _time(before)
    ]


def _likeliest_layout(rows: Rows) -> _Layout:
    def fitting(layout: _Layout) -> int:
        """Counts the rows that have a duration just where the layout has a place for one."""
        count = 0
        for row in rows.values():
            if (interval := _interval(row, layout)) is None:
                continue
            after_end = _time(row[layout.end + 1])
            length = interval.end - interval.start
            is_duration = after_end is not None and abs(after_end - length) < 0.01
            count += is_duration == (layout.text > layout.end + 1)
        return count

    return max(_KNOWN_LAYOUTS, key=fitting)


def _interval(row: Sequence[str], layout: _Layout) -> Interval | None:
    if len(row) <= max(index or 0 for index in layout):
        return None
    start, end = _time(row[layout.start]), _time(row[layout.end])
    return None if start is None or end is None else Interval(start, end, row[layout.text])


def _time(cell: str) -> float | None:
    seconds = parse_time(cell) if ":" in cell else parse_number(_THOUSANDS_MARK.sub("", cell))
    return seconds if seconds is not None and seconds >= 0 else None

"""Transcripts in columns: FAVE's five, and others like them.

FAVE's are a speaker's id, their name, the start, the end and the text. ELAN's export has the tier
and the participant for the first two, and may add a duration. Audacity's labels have the last three
alone. With a line of headings, as CORAAL has, the columns may stand in any order.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from vtlnkit.corpus.table import column_name, parse_number
from vtlnkit.corpus.textgrid import Interval, Tier
from vtlnkit.corpus.transcripts.cells import DELIMITERS, MOST_LINES_ABOVE_HEADINGS, Rows, rows_of
from vtlnkit.corpus.transcripts.tier_names import parse_tier_name
from vtlnkit.corpus.transcripts.tiers import SpeakerTier, transcript_of_tiers
from vtlnkit.corpus.transcripts.time_units import (
    UNIT,
    look_like_milliseconds,
    stated_units,
    unit_rank,
)
from vtlnkit.corpus.transcripts.transcript import Transcript, parse_time
from vtlnkit.errors import UserError
from vtlnkit.unused import Unused, say_unused

_FORM = "Write the speaker's id, name, start, end and text, with tabs between them."
HEADINGS = {
    "tier": "tier|(?:speaker_)?id|code",
    "speaker": "(?:speaker_)?name|speaker|spkr|participant|who",
    "start": f"(?:start|begin|st|onset|from)(?:_time)?{UNIT}|tmin",
    "end": f"(?:end|en|stop|offset|to)(?:_time)?{UNIT}|tmax",
    "text": "text|content|transcript(?:ion)?|utterance|annotation|words|label",
}
# FAVE marks a doubtful stretch with double brackets, and an odd word with a star or a plus.
_FAVE_MARKS = re.compile(r"\(\(\s*+([^()]+)\)\)|(?<!\S)[*+](?=[^\W\d_])")
# A spreadsheet may group the thousands, which is certain only beside another mark for decimals.
_THOUSANDS_MARK = re.compile(r"(?<=^\d)[,.\s'](?=\d{3}[.,]\d)|(?<=^\d\d)[,.\s'](?=\d{3}[.,]\d)")
_GROUPED_MILLISECONDS = re.compile(r"[1-9]\d{0,2}(?:[,\s']\d{3})+")
# OpenAI's `whisper` writes milliseconds under these headings.
_WHISPER_HEADINGS = ("start", "end", "text")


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
    for delimiter in DELIMITERS:
        rows = rows_of(lines, delimiter, _has_two_times)
        times = [[cell for cell in row if _time(cell) is not None] for row in rows.values()]
        # Prose has commas too, and may list whole numbers between them.
        is_table = delimiter == "\t" or (
            any(not cell.isdecimal() for found in times for cell in found)
            and any(_interval(row, known) for row in rows.values() for known in _KNOWN_LAYOUTS[:2])
        )
        timed = sum(len(found) >= 2 for found in times)
        # Headings alone are an export that failed, but with commas they may be a spoken list.
        if _headings(rows) and (timed or (len(rows) == 1 and delimiter != ",")):
            return rows
        if timed and is_table and 2 * timed >= len(rows):
            return rows
    return {}


def read_columns(
    path: Path, rows: Rows, audio_seconds: float | None, wanted: Sequence[str]
) -> Transcript:
    """`audio_seconds` is None if the audio cannot be read.

    `wanted` names the tiers of speech, as the first column has them.
    """
    if not (stated := _headings(rows)):
        rows = {number: _with_each_time_once(row) for number, row in rows.items()}
    first, layout = stated or (0, _likeliest_layout(rows))
    headings = rows.get(first, ())
    rows = {number: row for number, row in rows.items() if number > first}
    if not rows:
        raise UserError(f"{path}: has headings, but no rows below them. Export it again.")
    times = [[row[i] for row in (headings, *rows.values()) if len(row) > i] for i in layout[:2]]
    units = stated_units(path, first, times) if headings else []
    units = units or _likeliest_units(path, rows, layout, headings, audio_seconds)
    found = {number: _interval(row, layout, units) for number, row in rows.items()}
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


def _has_two_times(cells: Sequence[str]) -> bool:
    return sum(_time(cell) is not None for cell in cells) >= 2


def _likeliest_units(
    path: Path, rows: Rows, layout: _Layout, headings: Sequence[str], audio_seconds: float | None
) -> list[int]:
    """How many of the start's and of the end's unit make a second, where no heading says."""
    found = {n: interval for n, row in rows.items() if (interval := _interval(row, layout))}
    has_clock_times = any(":" in rows[number][layout.end] for number in found)
    if has_clock_times or not look_like_milliseconds(list(found.values())):
        return [1, 1]
    last = max(interval.end for interval in found.values())
    remedy = "To state the unit, use headings such as `start (ms)` or `start (s)`."
    # A few long stretches with a short label each may well be in seconds, if the audio holds them.
    if audio_seconds is not None and last <= audio_seconds + 1:
        say_unused(path, "its times may be milliseconds, but are read as seconds", remedy)
        return [1, 1]
    # Anyone may choose the headings of `whisper`, so the audio's length must bear them out.
    fills_audio = audio_seconds is not None and last / 1000 >= audio_seconds / 2
    if not (fills_audio and tuple(headings) == _WHISPER_HEADINGS):
        cause = "its times are too long for seconds, so they are read as milliseconds"
        say_unused(path, cause, remedy)
    return [1000, 1000]


def _headings(rows: Rows) -> tuple[int, _Layout] | None:
    """The number of the line of headings, and the layout that it states."""
    for number in list(rows)[:MOST_LINES_ABOVE_HEADINGS]:
        row = rows[number]
        names, columns = list(enumerate(map(column_name, row))), {}
        for kind, pattern in HEADINGS.items():
            if found := [
                (unit_rank(row[i]), i) for i, name in names if re.fullmatch(pattern, name)
            ]:
                columns[kind] = min(found)[1]
        if columns.keys() >= {"start", "end", "text"}:
            # An `id` that differs on every line counts the lines, and names no tier.
            if "tier" in columns and "speaker" in columns:
                ids = [r[columns["tier"]] for r in rows.values() if len(r) > columns["tier"]]
                if len(set(ids)) == len(ids):
                    del columns["tier"]
            return number, _Layout(**columns)
    return None


def _with_each_time_once(row: Sequence[str]) -> list[str]:
    """ELAN can export each time twice, as in `00:01:02.500` and then `62.5`."""
    repeats = {
        index
        for index, (before, cell) in enumerate(pairwise(row), 1)
        if ":" in before and ":" not in cell and _time(cell) is not None
        if _time(cell) == _time(before)
    }
    # It then repeats both the start and the end, so a single repeat is a number that was said.
    return [cell for index, cell in enumerate(row) if len(repeats) < 2 or index not in repeats]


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


def _interval(
    row: Sequence[str], layout: _Layout, units: Sequence[int] = (1, 1)
) -> Interval | None:
    if len(row) <= max(index or 0 for index in layout):
        return None
    start, end = _time(row[layout.start], units[0]), _time(row[layout.end], units[1])
    return None if start is None or end is None else Interval(start, end, row[layout.text])


def _time(cell: str, per_second: int = 1) -> float | None:
    if ":" in cell:
        return parse_time(cell)
    if per_second > 1 and _GROUPED_MILLISECONDS.fullmatch(cell):
        cell = re.sub(r"\D", "", cell)
    number = parse_number(_THOUSANDS_MARK.sub("", cell))
    return number / per_second if number is not None and number >= 0 else None

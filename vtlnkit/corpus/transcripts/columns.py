"""Transcripts in columns between tabs: FAVE's five, and the other forms that ELAN exports.

FAVE's are a speaker's id, their name, the start, the end and the text. ELAN writes the tier and the
participant for the first two, and may add a duration. Audacity's labels have the last three alone.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from vtlnkit.corpus.textgrid import Interval, Tier
from vtlnkit.corpus.transcripts.tier_names import parse_tier_name
from vtlnkit.corpus.transcripts.tiers import SpeakerTier, transcript_of_tiers
from vtlnkit.corpus.transcripts.transcript import Transcript, parse_time
from vtlnkit.errors import UserError
from vtlnkit.unused import Unused

_FORM = "Write the speaker's id, name, start, end and text, with tabs between them."
# FAVE marks a doubtful stretch with double brackets, and an odd word with a star or a plus.
_FAVE_MARKS = re.compile(r"\(\(\s*+([^()]+)\)\)|(?<!\S)[*+](?=[^\W\d_])")


class _Row(NamedTuple):
    tier: str
    speaker: str
    interval: Interval


def has_timed_columns(lines: Sequence[str]) -> bool:
    """Whether half of the lines or more have two times, and tabs or semicolons between cells."""
    rows = [re.split("[\t;]", line) for line in lines if line.strip()]
    timed = sum(sum(parse_time(cell) is not None for cell in row) >= 2 for row in rows)
    return timed > 0 and 2 * timed >= len(rows)


def read_columns(path: Path, lines: Sequence[str], wanted: Sequence[str]) -> Transcript:
    """`wanted` names the tiers of speech, as the first column has them."""
    rows = {number: _row(line) for number, line in enumerate(lines, start=1) if line.strip()}
    if not any(rows.values()):
        raise UserError(f"{path}: has columns of times, but not in an order that is known. {_FORM}")
    intervals = defaultdict(list)
    with Unused(path) as unused:
        for number, row in rows.items():
            line = lines[number - 1]
            if row:
                intervals[row.tier, row.speaker].append(row.interval)
            elif number > min(rows) or any(parse_time(cell) is not None for cell in line.split()):
                # Only a first line without times is a heading.
                cause = "lacks a start, an end or a column, so it is left out"
                unused.add(cause, _FORM, line=number, value=line.strip())
    tiers = []
    for (name, speaker), found in intervals.items():
        tier = Tier(name or speaker or "utterances", tuple(sorted(found, key=lambda i: i.start)))
        by_tier, by_speaker = parse_tier_name(tier.name), parse_tier_name(speaker or tier.name)
        role = by_speaker.role if by_tier.role == "unstated" else by_tier.role
        tiers.append(SpeakerTier(tier, speaker or by_tier.speaker, role))
    return transcript_of_tiers(tiers, wanted)


def _row(line: str) -> _Row | None:
    cells = [_unquoted(cell.strip()) for cell in line.split("\t")]
    while len(cells) > 5 and not cells[-1]:
        cells.pop()
    # A speaker's id may be a number too, so FAVE's own place for the times is tried first.
    for first in (2, 1, 0):
        start, end, *rest = [*map(parse_time, cells[first : first + 3]), None, None]
        if start is None or end is None or len(cells) < first + 3:
            continue
        texts = cells[first + 2 :]
        if len(texts) > 1 and rest[0] is not None:
            if abs(end - start - rest[0]) > 0.01:
                return None
            texts = texts[1:]
        tier, speaker = [*cells[:first], "", ""][:2]
        text = _FAVE_MARKS.sub(lambda mark: mark[1] or "", " ".join(texts)).strip()
        return _Row(tier, speaker, Interval(start, end, text))
    return None


def _unquoted(cell: str) -> str:
    """A spreadsheet puts quotes around a cell that has a comma or a quote."""
    return cell[1:-1].replace('""', '"') if re.fullmatch(r'"(?:[^"]|"")*"', cell) else cell

"""Tables of speaker and text without times, such as `Anna;When did you move here?`.

Headings leave no doubt. Without them, a row looks much like prose that begins with a word and a
comma, so the table must show itself by a pattern: names that return, quotes, and no space after
the delimiter.
"""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from vtlnkit.corpus.table import column_name
from vtlnkit.corpus.transcripts.cells import DELIMITERS, MOST_LINES_ABOVE_HEADINGS, Rows, rows_of
from vtlnkit.corpus.transcripts.columns import HEADINGS
from vtlnkit.corpus.transcripts.speaker_labels import TIME_STAMP, opening_label
from vtlnkit.corpus.transcripts.transcript import WrittenTurn
from vtlnkit.errors import UserError
from vtlnkit.unused import Unused, say_unused

_CODE = re.compile(r"[^\W\d_][\w.-]{0,24}")
_STAMP_OR_NUMBER = re.compile(rf"{TIME_STAMP}|\d+")
# Sentences often begin with one of these and a comma, and nobody is called by them.
_OPENER = re.compile(
    r"yes|yeah|yep|no|nope|well|oh|ok|okay|so|now|then|right|sure|u[hm]+|erm?|ah|h?m+|hello|hi|hey"
    r"|please|thanks|sorry|look|first|second|next|finally|however|anyway|actually|also|and|but"
    r"|ja|nein|nee|oui|non|alors|bon|s[ií]|bueno|pues|sim|não",
    re.IGNORECASE,
)


class _Named(NamedTuple):
    """A row that begins with what may be a name."""

    name: str
    cells: Sequence[str]
    """The cells after the name."""
    is_quoted: bool
    is_spaced: bool
    """Whether a space follows the delimiter, as it does in prose."""


def headed_turns(path: Path, lines: Sequence[str]) -> tuple[WrittenTurn, ...]:
    """The turns below headings for a speaker and a text. Empty if there are no such headings."""
    for delimiter in DELIMITERS:
        rows = _rows(lines, delimiter)
        for number in list(rows)[:MOST_LINES_ABOVE_HEADINGS]:
            speaker = _column(rows[number], "speaker", "tier")
            text = _column(rows[number], "text")
            # Only the first line is trusted to be headings when it is spaced like a list in prose.
            is_prose = number != min(rows) and ", " in lines[number - 1]
            if speaker is not None and text is not None and not is_prose:
                return _turns_below(path, rows, number, (speaker, text), delimiter)
    return ()


def with_labels_for_names(path: Path, lines: Sequence[str]) -> Sequence[str]:
    """The `lines` with `Anna: text` for each row, if they are clearly a table without headings."""
    doubts = []
    for delimiter in DELIMITERS:
        rows = _rows(lines, delimiter)
        named = _named_rows(lines, rows, delimiter)
        verdict = _verdict(rows, named, delimiter)
        if verdict == "table":
            named = _without_sentences(named) if delimiter == "," else named
            return [_labelled(row, named.get(number), delimiter) for number, row in rows.items()]
        if verdict == "unclear":
            doubts.append((min(named), named[min(named)].name, delimiter))
    for number, name, delimiter in doubts[:1]:
        headings = f"speaker{delimiter}text".replace("\t", "<tab>")
        say_unused(
            path,
            f"{name!r} may be a speaker in a table, but it is read as speech, like all of the file",
            f"If it is one, put the line `{headings}` at the top.",
            line=number,
        )
    return lines


def _rows(lines: Sequence[str], delimiter: str) -> Rows:
    def is_row(cells: Sequence[str]) -> bool:
        return len(cells) > 1 and _is_name(cells[0]) and not _OPENER.fullmatch(cells[0])

    rows = rows_of(lines, delimiter, is_row)
    # A table that was pasted into one column of a spreadsheet is saved with each line in quotes.
    if all(len(row) == 1 for row in rows.values()):
        return {n: [cell.strip() for cell in row[0].split(delimiter)] for n, row in rows.items()}
    return rows


def _column(headings: Sequence[str], *kinds: str) -> int | None:
    names = list(enumerate(map(column_name, headings)))
    found = (i for kind in kinds for i, name in names if re.fullmatch(HEADINGS[kind], name))
    return next(found, None)


def _turns_below(
    path: Path, rows: Rows, first: int, columns: tuple[int, int], delimiter: str
) -> tuple[WrittenTurn, ...]:
    speaker, text = columns
    headings, turns, name = rows[first], [], ""
    has_names = not _counts_rows(rows, first, speaker)
    stop = None if text == len(headings) - 1 else text + 1
    with Unused(path) as unused:
        for index, heading in enumerate(headings):
            if heading and index not in (speaker, text):
                remedy = "A table without a start and an end needs only the speaker and the text."
                unused.add("heads a column that is not read", remedy, line=first, value=heading)
        for number, row in rows.items():
            if number < first:
                cause = "is above the headings, so it is not read as speech"
                unused.add(cause, "If it is, move it down.", line=number, value=" ".join(row))
            elif row == headings:
                continue
            elif len(row) == 1:
                turns.append(WrittenTurn(name, row[0]))
            elif len(row) <= max(speaker, text) or (stop and any(row[len(headings) :])):
                cause = "does not have a cell for each heading, so it is left out"
                remedy = "Fill in the row, and put double quotes around its text."
                unused.add(cause, remedy, line=number, value=" ".join(row))
            else:
                # Typists name the speaker only where a turn begins.
                name = (row[speaker].rstrip(": ") if has_names else "") or name
                turns.append(WrittenTurn(name, _joined(row[text:stop], delimiter)))
    if not (said := tuple(turn for turn in turns if turn.text)):
        raise UserError(f"{path}: has headings, but no text below them. Export it again.")
    return said


def _counts_rows(rows: Rows, first: int, column: int) -> bool:
    """An `id` that differs on every line counts the lines, and names no speaker."""
    ids = [row[column] for number, row in rows.items() if number > first and len(row) > column]
    return column_name(rows[first][column]) == "id" and len(set(ids)) == len(ids)


def _is_name(cell: str) -> bool:
    return ":" not in cell and opening_label(f"{cell}:") is not None


def _named_rows(lines: Sequence[str], rows: Rows, delimiter: str) -> dict[int, _Named]:
    """The rows that begin with a name, by their numbers. A code such as `spk1` must be on all."""
    found = {}
    for number, row in rows.items():
        name, *cells = _without_stamp(row)
        if not cells or not (_is_name(name) or _CODE.fullmatch(name)):
            continue
        if delimiter in ",;" and _OPENER.fullmatch(name):
            continue
        line = lines[number - 1].strip()
        is_quoted = line.startswith('"') and line.endswith('"')
        after = line.partition(delimiter)[2]
        is_spaced = not after.strip('"')[:1].strip() and delimiter in ",;"
        name = opening_label(f"{name}:") or name
        found[number] = _Named(name, _without_stamp(cells, 1), is_quoted, is_spaced)
    if len(found) == len(rows) > 1:
        return found
    return {number: row for number, row in found.items() if _is_name(row.name)}


def _without_stamp(cells: Sequence[str], least_left: int = 2) -> Sequence[str]:
    """A row's time stamp may stand before the name or after it, and its number before it."""
    pattern = _STAMP_OR_NUMBER if least_left > 1 else TIME_STAMP
    return cells[1:] if len(cells) > least_left and re.fullmatch(pattern, cells[0]) else cells


def _verdict(
    rows: Rows, named: dict[int, _Named], delimiter: str
) -> Literal["table", "unclear", "prose"]:
    if 2 * len(named) <= len(rows):
        return "prose"
    counts = Counter(row.name for row in named.values())
    returning = sum(count > 1 for count in counts.values())
    is_whole, are_names = len(named) == len(rows), all(map(_is_name, counts))
    if 2 * sum(row.is_spaced for row in named.values()) > len(named):
        if delimiter == ";" and are_names and returning and len(counts) > 1:
            return "table"
        # `Anna, come here.` is a sentence, so only a steady exchange of names raises a doubt.
        return "unclear" if is_whole and are_names and returning > 1 else "prose"
    if is_whole and are_names and len(counts) > 1 and all(row.is_quoted for row in named.values()):
        return "table"
    if delimiter == ",":
        # A list, or prose typed without spaces, has more commas and no name that returns.
        has_two_columns = all(len(row.cells) == 1 for row in named.values())
        are_capitalised = are_names and _are_cased(counts)
        if returning and len(counts) > 1 and are_capitalised:
            return "table"
        is_doubtful = returning or (is_whole and has_two_columns and are_capitalised)
        return "unclear" if is_doubtful else "prose"
    # One name is taken for a label only if the text opens with it.
    return "table" if returning and (len(counts) > 1 or min(rows) in named) else "unclear"


def _without_sentences(named: dict[int, _Named]) -> dict[int, _Named]:
    """A turn may go on in a line such as `Paris, I think`, which has a space unlike a row."""
    names = {row.name for row in named.values() if not row.is_spaced}
    return {number: row for number, row in named.items() if row.name in names}


def _are_cased(names: Counter[str]) -> bool:
    """In a script without capitals, any short clause before a comma passes for a name."""
    return all(name.lower() != name.upper() for name in names)


def _labelled(row: Sequence[str], named: _Named | None, delimiter: str) -> str:
    return f"{named.name}: {_joined(named.cells, delimiter)}" if named else _joined(row, delimiter)


def _joined(cells: Sequence[str], delimiter: str) -> str:
    """A text without quotes was cut at its own commas, of which one may be that of `1,000`."""
    text = (f"{delimiter} " if delimiter in ",;" else " ").join(filter(None, cells))
    return re.sub(r"(?<=\d), (?=\d{3}\b)", ",", text)

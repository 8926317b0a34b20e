"""Tables of speaker and text without times, such as `Anna;When did you move here?`.

Only headings make such a table. Without them, nothing tells `Anna;one` from the minimal pair
`Heed;hid`, so every word is kept, and a pattern that suggests a table earns a warning.
"""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from vtlnkit.corpus.table import column_name
from vtlnkit.corpus.transcripts.cells import DELIMITERS, MOST_LINES_ABOVE_HEADINGS, Rows, rows_of
from vtlnkit.corpus.transcripts.columns import HEADINGS
from vtlnkit.corpus.transcripts.speaker_labels import TIME_STAMP, is_opener, opening_label
from vtlnkit.corpus.transcripts.transcript import WrittenTurn
from vtlnkit.errors import UserError
from vtlnkit.unused import Unused, say_unused

_CODE = re.compile(r"[^\W\d_][\w.-]{0,24}")
_STAMP_OR_NUMBER = re.compile(rf"{TIME_STAMP}|\d+")


class _Named(NamedTuple):
    """A row that begins with what may be a name."""

    name: str
    headings: Sequence[str]
    """What would have to stand above the row for it to be read as a turn."""
    is_pair: bool
    """Whether just one cell follows the name."""
    is_quoted: bool
    is_spaced: bool
    """Whether a space follows the delimiter, as it does in prose."""


def headed_turns(path: Path, lines: Sequence[str]) -> tuple[WrittenTurn, ...]:
    """The turns below headings for a speaker and a text. Empty if there are no such headings."""
    for delimiter in DELIMITERS:
        rows = _rows(lines, delimiter)
        for number in list(rows)[:MOST_LINES_ABOVE_HEADINGS]:
            headings = rows[number]
            speaker, text = _column(headings, "speaker", "tier"), _column(headings, "text")
            has_times = None not in (_column(headings, "start"), _column(headings, "end"))
            is_spaced = delimiter in ",;" and f"{delimiter} " in lines[number - 1]
            if text is None or (speaker is None and not has_times):
                continue
            # A line that is spaced like a list in prose must come first, and hold only headings.
            is_list = is_spaced and any(_column([cell], *HEADINGS) is None for cell in headings)
            if is_spaced and number != min(rows) and (is_list or delimiter == ","):
                continue
            if speaker is not None and not is_list:
                below = (row for n, row in rows.items() if n > number)
                is_empty_export = len(rows) == 1 and delimiter != ","
                if is_empty_export or any(len(row) > max(speaker, text) for row in below):
                    return _turns_below(path, rows, number, (speaker, text), delimiter)
            say_unused(
                path,
                "this line may hold a table's headings, but it is read as speech",
                "If it does, put rows below it, and no spaces between its cells.",
                line=number,
            )
    return ()


def say_if_like_a_table(path: Path, lines: Sequence[str]) -> None:
    """Warn if `lines` that are read as prose may be a table that lacks its headings."""
    for delimiter in DELIMITERS:
        rows = _rows(lines, delimiter)
        named = _named_rows(lines, rows, delimiter)
        if _is_like_a_table(rows, named, delimiter):
            first = named[min(named)]
            headings = delimiter.join(first.headings).replace("\t", "<tab>")
            say_unused(
                path,
                f"{first.name!r} may be a speaker in a table, but it is read as speech, "
                "like all of the file",
                f"If it is one, put the line `{headings}` at the top. "
                "If not, spaces between the words leave no doubt.",
                line=min(named),
            )
            return


def _rows(lines: Sequence[str], delimiter: str) -> Rows:
    def is_row(cells: Sequence[str]) -> bool:
        return len(cells) > 1 and _is_name(cells[0]) and not is_opener(cells[0])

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
        if delimiter in ",;" and is_opener(name):
            continue
        line = lines[number - 1].strip()
        is_quoted = line.startswith('"') and line.endswith('"')
        after = line.partition(delimiter)[2]
        is_spaced = not after.strip('"')[:1].strip() and delimiter in ",;"
        name = opening_label(f"{name}:") or name
        said = _without_stamp(cells, 1)
        before, between = len(row) - len(cells) - 1, len(cells) - len(said)
        headings = ["line"] * before + ["speaker"] + ["time"] * between + ["text"]
        found[number] = _Named(name, headings, len(said) == 1, is_quoted, is_spaced)
    if len(found) == len(rows) > 1:
        return found
    return {number: row for number, row in found.items() if _is_name(row.name)}


def _without_stamp(cells: Sequence[str], least_left: int = 2) -> Sequence[str]:
    """A row's time stamp may stand before the name or after it, and its number before it."""
    pattern = _STAMP_OR_NUMBER if least_left > 1 else TIME_STAMP
    return cells[1:] if len(cells) > least_left and re.fullmatch(pattern, cells[0]) else cells


def _is_like_a_table(rows: Rows, named: dict[int, _Named], delimiter: str) -> bool:
    if 2 * len(named) <= len(rows):
        return False
    counts = Counter(row.name for row in named.values())
    returning = sum(count > 1 for count in counts.values())
    is_whole, are_names = len(named) == len(rows), all(map(_is_name, counts))
    if 2 * sum(row.is_spaced for row in named.values()) > len(named):
        if delimiter == ";" and are_names and returning and len(counts) > 1:
            return True
        # `Anna, come here.` is a sentence, so only a steady exchange of names raises a doubt.
        return is_whole and are_names and returning > 1
    if delimiter != "," or returning:
        return True
    # A list, or prose typed without spaces, has more commas and no name that returns.
    are_pairs = all(row.is_pair for row in named.values()) and _are_cased(counts)
    are_quoted = len(counts) > 1 and all(row.is_quoted for row in named.values())
    return is_whole and are_names and (are_pairs or are_quoted)


def _are_cased(names: Counter[str]) -> bool:
    """In a script without capitals, any short clause before a comma passes for a name."""
    return all(name.lower() != name.upper() for name in names)


def _joined(cells: Sequence[str], delimiter: str) -> str:
    """A text without quotes was cut at its own commas, of which one may be that of `1,000`."""
    text = (f"{delimiter} " if delimiter in ",;" else " ").join(filter(None, cells))
    return re.sub(r"(?<=\d), (?=\d{3}\b)", ",", text)

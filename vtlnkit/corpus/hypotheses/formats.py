"""The formats in which recognisers write their output: Kaldi text, trn, CTM, JSON and tables."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.table import NoHeader, Table, column_name, parse_number, read_table
from vtlnkit.corpus.text import read_text
from vtlnkit.errors import UserError
from vtlnkit.unused import Unused, say_unused

_KEY_HEADINGS = (
    *("id", "utterance_id", "utt_id", "utt", "utterance", "key", "path", "audio_path"),
    *("audio_filepath", "audio_file", "wav_path", "wav", "audio", "file_path", "file", "filename"),
    *("recording", "name"),
)
# These may also head a column of references, so they count only when no other does.
_TEXT_HEADINGS = ("text", "transcript", "transcription", "sentence", "words")
_HYPOTHESIS_HEADINGS = (
    *("hypothesis", "hypotheses", "hyp", "hyp_text", "pred_text", "prediction", "predictions"),
    *(
        "predicted",
        "predicted_text",
        "pred",
        "recognized",
        "recognised",
        "asr",
        "asr_text",
        "output",
    ),
)
# Sphinx writes a score after the id.
_TRN_LINE = re.compile(r"(.*)\(([^()\s]++)(?: -?\d+)?\)")
_TIME = r"(?:\d++(?:\.\d++)?|\.\d++)(?:e-?\d+)?"
_CTM_LINE = re.compile(rf"(\S+)\s+(\S+)\s+(-?{_TIME})\s+({_TIME})\s+(\S+)(?:\s+\S+){{0,3}}")
_CHANNELS = {"a": 0, "b": 1, "1": 0, "2": 1}
_SEGMENT_LISTS = ("segments", "chunks", "transcription")


@dataclass(frozen=True)
class Piece:
    """A word or a segment, with the time of its middle in seconds from the recording's start."""

    text: str
    middle: float


@dataclass(frozen=True)
class Entry:
    """What a file says of one utterance or recording."""

    key: str
    """An utterance's id, or a recording's name or path."""
    text: str
    place: str
    """The file and line, for messages."""
    pieces: tuple[Piece, ...] = ()
    """The text again, if the format has times."""
    channel: int | None = None
    is_whole_file: bool = False
    """Whether the file holds this recording alone, and the key is the file's own name."""


def read_entries(path: Path, is_known: Callable[[str], bool]) -> list[Entry]:
    """The entries of one file. Its content tells the format, since suffixes vary.

    Lines of text can look alike in two formats. The one in which more ids are known then wins.
    """
    text = read_text(path)
    content = text.strip()
    lines = [
        (f"{path}, line {number}", line.strip())
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip() and not line.lstrip().startswith((";;", "# "))
    ]
    is_trn = bool(lines) and _TRN_LINE.fullmatch(lines[0][1]) is not None
    if re.match(r'\{\s*["}]|\[\s*[{\]]', content) and not is_trn:
        return _from_json(path, content, lines)
    if _is_ctm(path, [line for _, line in lines]):
        return _from_ctm(lines)
    if lines and not is_known(lines[0][1].split()[0]) and (table := _table_in(path)):
        return _from_table(path, table, is_known)
    readings = [_from_keyed(lines, r"\s+"), _from_trn(lines), _from_keyed(lines, r" ?[\t,;|]")]
    best = max(readings, key=lambda entries: sum(is_known(entry.key) for entry in entries))
    if not any(is_known(entry.key) for entry in best) and is_known(path.stem):
        return [Entry(path.stem, content, str(path), is_whole_file=True)]
    if best is readings[1] and len(best) < len(lines):
        place = next(place for place, line in lines if not _TRN_LINE.fullmatch(line))
        raise UserError(f"{place}: the line does not end in an id. Write `the words (id)`.")
    return best


def _from_keyed(lines: Sequence[tuple[str, str]], separator: str) -> list[Entry]:
    split = ((place, re.split(separator, line, maxsplit=1)) for place, line in lines)
    return [Entry(key.strip('"'), "".join(rest), place) for place, (key, *rest) in split]


def _from_trn(lines: Sequence[tuple[str, str]]) -> list[Entry]:
    matches = ((place, _TRN_LINE.fullmatch(line)) for place, line in lines)
    return [Entry(match[2], match[1], place) for place, match in matches if match]


def _is_ctm(path: Path, lines: Sequence[str]) -> bool:
    # `utt1 2 2 8 7` has the fields of a CTM too, but it has no decimal point in its times.
    timed = [m for line in lines if (m := _CTM_LINE.fullmatch(line)) and "." in m[3] + m[4]]
    return ".ctm" in (suffix.lower() for suffix in path.suffixes) or 2 * len(timed) > len(lines)


def _from_ctm(lines: Sequence[tuple[str, str]]) -> list[Entry]:
    recordings: dict[tuple[str, str], tuple[str, list[tuple[float, Piece]]]] = {}
    for place, line in lines:
        if not (match := _CTM_LINE.fullmatch(line)):
            raise UserError(
                f"{place}: this is not a line of a CTM. Write `<recording> <channel> <start> "
                "<duration> <word>`, with the times in seconds."
            )
        recording, channel, start, duration, word = match.groups()
        piece = Piece(word, float(start) + float(duration) / 2)
        recordings.setdefault((recording, channel), (place, []))[1].append((float(start), piece))
    entries = []
    for (recording, channel), (place, timed) in recordings.items():
        pieces = tuple(piece for _, piece in sorted(timed, key=lambda item: item[0]))
        words = " ".join(piece.text for piece in pieces)
        entries.append(Entry(recording, words, place, pieces, _CHANNELS.get(channel.lower())))
    return entries


def _table_in(path: Path) -> Table | None:
    known = {"hypothesis": (*_HYPOTHESIS_HEADINGS, *_TEXT_HEADINGS)}
    try:
        return read_table(path, known=known, required=["hypothesis"])
    except NoHeader:
        return None


def _from_table(path: Path, table: Table, is_known: Callable[[str], bool]) -> list[Entry]:
    others = [name for name in table.headings if name != "hypothesis"]
    if not others:
        raise UserError(f"{path}: no column names the utterances. Add one with the heading `id`.")
    # A speaker's or a row's number could pass for an id, so a column with a fitting heading wins.
    named = [name for name in _KEY_HEADINGS if name in others]
    known = {name: sum(is_known(row.cells[name]) for row in table.rows) for name in others}
    key = max([name for name in named if known[name]] or named + others, key=known.__getitem__)
    heading = table.headings["hypothesis"]
    rivals = [n for n in others if n != key and any(" " in row.cells[n] for row in table.rows)]
    if column_name(heading) in _TEXT_HEADINGS and rivals:
        say_unused(
            path,
            f"the hypotheses are taken from the column {heading!r}, and not from {some_of(rivals)}",
            "If that is wrong, give the right column the heading `hypothesis`.",
        )
    return [
        Entry(row.cells[key], row.cells["hypothesis"], f"{path}, line {row.line}")
        for row in table.rows
    ]


def _from_json(path: Path, content: str, lines: Sequence[tuple[str, str]]) -> list[Entry]:
    if len(lines) > 1 and all(line[0] + line[-1] == "{}" for _, line in lines[:2]):
        return [_json_entry(_parsed(line, place), None, place) for place, line in lines]
    data = _parsed(content, str(path))
    if isinstance(data, list):
        return [_json_entry(item, None, f"{path}, item {n}") for n, item in enumerate(data, 1)]
    if isinstance(data, _Object) and _json_text(data) is not None:
        key = _json_field(data, _KEY_HEADINGS)
        entry = _json_entry(data, key or path.stem, str(path))
        return [Entry(entry.key, entry.text, entry.place, entry.pieces, is_whole_file=not key)]
    return [_json_entry(value, key, f"{path}, key {key!r}") for key, value in data.pairs]


class _Object(dict[str, Any]):
    """A JSON object that remembers a key which is given twice, where a dict would keep one."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs


def _parsed(text: str, place: str) -> Any:
    try:
        # An id may be a number, and then must keep its digits.
        return json.loads(text, object_pairs_hook=_Object, parse_int=str, parse_float=str)
    except (ValueError, RecursionError) as error:
        raise UserError(
            f"{place}: the JSON is damaged or cut short ({error}). Write the file again."
        ) from None


def _json_entry(value: Any, key: str | None, place: str) -> Entry:
    fields = value if isinstance(value, dict) else {"text": value}
    key, text = key or _json_field(fields, _KEY_HEADINGS), _json_text(fields)
    if key is None or text is None:
        raise UserError(
            f"{place}: there is no {'`text`' if key else '`id` or `path`'} here. Write "
            '{"id": "utt1", "text": "the words"} for each utterance, or {"utt1": "the words"}.'
        )
    # An escape can give half of a character, which no file could hold.
    key, text = (part.encode(errors="replace").decode() for part in (key, text))
    return Entry(key, text, place, tuple(_timed_pieces(_segments(fields), place)))


def _json_field(fields: Mapping[str, Any], names: Sequence[str]) -> str | None:
    """The first of the named fields that holds text. A null counts as empty text."""
    values = {column_name(name): "" if value is None else value for name, value in fields.items()}
    return next((values[name] for name in names if isinstance(values.get(name), str)), None)


def _json_text(fields: Mapping[str, Any]) -> str | None:
    text = _json_field(fields, (*_HYPOTHESIS_HEADINGS, *_TEXT_HEADINGS))
    if text is None and any(isinstance(fields.get(name), list) for name in _SEGMENT_LISTS):
        return " ".join(str(segment.get("text") or "") for segment in _segments(fields))
    return text


def _segments(fields: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Find the list of segments in the JSON of Whisper, WhisperX, `transformers` or whisper.cpp."""
    listed: Any = next((fields[n] for n in _SEGMENT_LISTS if isinstance(fields.get(n), list)), [])
    return [segment for segment in listed if isinstance(segment, dict)]


def _timed_pieces(segments: Sequence[Mapping[str, Any]], place: str) -> list[Piece]:
    """Words where the segments list them, and else whole segments. None if no time is given."""
    parts = [part for segment in segments for part in _parts_of(segment)]
    middle = next((time for _, time in parts if time is not None), None)
    if middle is None:
        return []
    pieces = []
    with Unused(place) as unused:
        for text, time in parts:
            if time is None and text.strip():
                cause = "has no time that can be read, so it goes with the words beside it"
                unused.add(cause, "Give its segment a start in seconds.", value=text.strip())
            middle = middle if time is None else time
            pieces.append(Piece(text, middle))
    return pieces


def _parts_of(segment: Mapping[str, Any]) -> Iterator[tuple[str, float | None]]:
    """The text and the middle of each of a segment's words, or else of the segment itself."""
    words = segment.get("words")
    listed = words if words and isinstance(words, list) else [segment]
    parts = [(part, _middle(part)) for part in listed if isinstance(part, dict)]
    # WhisperX cannot align a numeral, which then stays with a neighbour in its own segment.
    middle = next((time for _, time in parts if time is not None), _middle(segment))
    for part, time in parts:
        middle = middle if time is None else time
        yield str(part.get("word") or part.get("text") or ""), middle


def _middle(part: Mapping[str, Any]) -> float | None:
    ends, seconds = [part.get("start"), part.get("end")], 1.0
    if isinstance(part.get("timestamp"), list):
        ends = part["timestamp"]
    elif isinstance(part.get("offsets"), dict):
        ends, seconds = list(part["offsets"].values()), 0.001
    times = [time for end in ends if (time := parse_number(str(end))) is not None]
    return seconds * sum(times) / len(times) if times else None

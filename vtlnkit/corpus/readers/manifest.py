"""A manifest in CSV, TSV or JSON lines: a row for each utterance, with at least its path."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from pathlib import Path, PurePosixPath

from vtlnkit.corpus.folders import AUDIO_SUFFIXES, AudioLocator
from vtlnkit.corpus.groups import AGE_HEADINGS, group_of, standard_group, with_ages_in_years
from vtlnkit.corpus.ids import id_from_stem, id_problems
from vtlnkit.corpus.messages import empty_texts, examples, number_of, own_speakers, some_of
from vtlnkit.corpus.readers.tables import parse_channel, parse_times
from vtlnkit.corpus.selection import keep_split
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.table import Table, read_table
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import Problems, UserError
from vtlnkit.unused import reporting_unused

FIELDS = {
    "id": ("utterance_id", "utt_id", "utt"),
    "path": (
        *("audio_path", "audio_filepath", "audio_file", "wav_path", "wav_filename", "wav_file"),
        *("file_path", "wav", "audio", "file", "filename", "recording"),
    ),
    "speaker": ("speaker_id", "spk", "spk_id", "talker", "client_id", "subject", "participant"),
    "text": ("transcript", "transcription", "sentence", "words", "word", "wrd"),
    "group": ("speaker_group",),
    "start": ("start_time", "begin", "begin_time", "start_s", "start_sec", "start_seconds"),
    "end": ("end_time", "stop", "stop_time", "end_s", "end_sec", "end_seconds"),
    "channel": (),
}
_LABELS = {"gender": ("sex",), "age": AGE_HEADINGS, "split": ()}
_SUFFIXES = (".csv", ".tsv", ".jsonl")
# These stay labels too. Best first.
_OTHER_STARTS = ("tmin", "xmin", "t_min", "t_start", "tstart", "onset", "beg", "offset")
_OTHER_ENDS = ("tmax", "xmax", "t_max", "t_end", "tend")
_DURATIONS = ("duration", "dur", "duration_s", "duration_sec", "duration_seconds")
_OTHER_TIME_UNIT = re.compile(r"[(\[]\s*(ms|millis|min|sample|frame)", re.IGNORECASE)
_LOOKS_LIKE_A_TIME = re.compile(
    r"start|begin|onset|offset|duration|timestamp|(^|_)((t|seg|utt)?(beg|end|stop|dur|time)"
    r"|[tx]m(in|ax)|t[012]|from|to|until|ms|secs?|seconds)(_|$)"
)
_TIME_VALUE = re.compile(r"[-+]?[.,]?\d[\d.,:]*([eE][-+]?\d+)? ?m?s?")
_AUDIO_IN_A_CELL = re.compile(rf"(?:{'|'.join(map(re.escape, AUDIO_SUFFIXES))})[,;|]", re.I)


@dataclass(frozen=True)
class _TimeColumns:
    """The names of the columns that give each row's stretch. Empty for one that is not there."""

    start: str
    end: str
    duration: str


def is_at(path: Path) -> bool:
    return bool(_manifests_in(path)) if path.is_dir() else _is_manifest(path)


def read(path: Path, spec: CorpusSpec, *, transcripts: bool) -> Corpus:
    split = spec.split
    if path.is_dir():
        path, split = _manifest_in(path, split)
    table = with_ages_in_years(path, _read_manifest(path))
    times = _time_columns(table)
    problems = Problems()
    for heading in (table.headings[name] for name in astuple(times) if name):
        if _OTHER_TIME_UNIT.search(heading):
            problems.add(f"{path}: the column {heading!r} must be in seconds. Convert it.")
    has_other_units = bool(problems.found)
    # Common Voice keeps its audio in clips/.
    locator = AudioLocator(path.parent, Path.cwd(), path.parent / "clips", root=spec.audio_root)
    has_text = transcripts and any(row.cells.get("text") for row in table.rows)
    lines: dict[str, int] = {}
    utterances, rejected = [], {}
    for row, key in zip(table.rows, _ids(table, times), strict=True):
        place = f"{path}, line {row.line}"
        try:
            utterance = _utterance(place, key, row.cells, times, locator, has_text=has_text)
            if (first := lines.setdefault(key, row.line)) != row.line:
                raise UserError(
                    f"{place}: duplicate id {key}, first on line {first}. Give each row "
                    "its own value in an id column; without one, the id is the file's stem."
                )
            utterances.append(utterance)
        except UserError as error:
            problems.found += error.problems
            rejected[key if key and key not in lines else f"line_{row.line}"] = error.problems[0]
    if has_other_units:
        # Checking the audio would only find that every row is outside its file.
        problems.raise_if_any()
    warnings = (
        *_warnings(path, table, utterances, has_text=has_text),
        *_unused_times(path, table, times),
    )
    corpus = Corpus(tuple(utterances), warnings, tuple(problems.found), rejected=rejected)
    return keep_split(corpus, path, split)


def _time_columns(table: Table) -> _TimeColumns:
    """`start` and `end` are always times. Other columns are only as a pair, and with numbers.

    An `onset` may well be a syllable's, and a `duration` alone describes the file.
    """

    def first_of(*names: str) -> str:
        usable = (name for name in names if name in FIELDS or _holds_times(table, name))
        return next((name for name in usable if name in table.headings), "")

    start = first_of("start", *_OTHER_STARTS)
    # An offset is where a stretch starts, except after an onset.
    end = first_of("end", *_OTHER_ENDS, *["offset"] * (start == "onset"))
    duration = "" if end else first_of(*_DURATIONS)
    if start and (end or duration):
        return _TimeColumns(start, end, duration)
    return _TimeColumns(first_of("start"), first_of("end"), "")


def _holds_times(table: Table, column: str) -> bool:
    return any(_TIME_VALUE.fullmatch(row.cells.get(column, "")) for row in table.rows)


def _unused_times(path: Path, table: Table, times: _TimeColumns) -> list[str]:
    unused = [
        repr(heading)
        for name, heading in table.headings.items()
        if name not in astuple(times)
        and (name in (*_OTHER_STARTS, *_OTHER_ENDS) or _LOOKS_LIKE_A_TIME.search(name))
        and not (name in _DURATIONS and times.start and times.end)
        and _holds_times(table, name)
    ]
    if not unused:
        return []
    return [
        f"{path}: the column(s) {some_of(unused)} look like times, but are not used to cut the "
        "audio. If they should be, give seconds in the columns `start` and `end`, or `offset` and "
        "`duration`."
    ]


def _ids(table: Table, times: _TimeColumns) -> list[str]:
    """The id column, or else the file's stem, with a number if the rows are stretches of it."""
    rows_of_file = Counter(row.cells["path"] for row in table.rows)
    seen: Counter[str] = Counter()
    ids = []
    for row in table.rows:
        file = row.cells["path"]
        seen[file] += 1
        stem = id_from_stem(PurePosixPath(file.replace("\\", "/")).stem)
        is_stretch = times.start and rows_of_file[file] > 1
        ids.append(row.cells.get("id") or (f"{stem}-{seen[file]:04d}" if is_stretch else stem))
    return ids


def _read_manifest(path: Path) -> Table:
    return read_table(path, known=FIELDS | _LABELS, required=["path"])


def _try_reading(path: Path) -> None:
    """Raises if the file is no manifest. What it leaves unused is said when it is really read."""
    with reporting_unused(lambda _: None):
        _read_manifest(path)


def _is_manifest(path: Path) -> bool:
    try:
        _try_reading(path)
    except UserError:
        # A faulty manifest is still one, and reading it explains the fault.
        return path.suffix.lower() in _SUFFIXES
    return True


def _manifests_in(folder: Path) -> list[Path]:
    """The tables in a folder that list audio, as opposed to scores or measurements."""
    found = []
    for file in sorted(folder.iterdir()):
        if file.suffix.lower() in _SUFFIXES and not file.name.startswith("."):
            with Problems().collect():
                _try_reading(file)
                found.append(file)
    return found


def _manifest_in(folder: Path, split: str | None) -> tuple[Path, str | None]:
    """The manifest, and the split to take from it. Common Voice has a manifest for each split."""
    if (folder / "clips").is_dir() and (named := folder / f"{split or 'validated'}.tsv").is_file():
        return named, None
    found = _manifests_in(folder)
    if len(found) == 1:
        return found[0], split
    if named_as_split := [file for file in found if file.stem == split]:
        return named_as_split[0], None
    names = some_of((file.name for file in found), most=8) or "no readable manifest"
    raise UserError(f"{folder}: this folder holds {names}. Set `path` to the manifest itself.")


def _utterance(
    place: str,
    key: str,
    cells: Mapping[str, str],
    times: _TimeColumns,
    locator: AudioLocator,
    *,
    has_text: bool,
) -> Utterance:
    if not cells["path"]:
        raise UserError(f"{place}: the path is empty. Name the audio file, or remove the row.")
    if any(_AUDIO_IN_A_CELL.search(cell.partition("\n")[2]) for cell in cells.values()):
        raise UserError(
            f"{place}: a double quote that opens here takes in the rows below. Put double quotes "
            'around the whole cell, and write a quote inside it as "".'
        )
    audio = locator.locate(cells["path"])
    speaker = cells.get("speaker") or key
    if unfit := id_problems(place, key, speaker):
        raise UserError(*unfit)
    start, end = parse_times(place, *(cells.get(name, "") for name in astuple(times)))
    stated_group = standard_group(cells.get("group", ""))
    return Utterance(
        key,
        speaker,
        audio,
        words=tuple(cells["text"].split()) if has_text else None,
        group=stated_group or group_of(cells.get("gender", ""), cells.get("age", "")),
        start=start,
        end=end,
        channel=parse_channel(place, cells["channel"]) if cells.get("channel") else None,
        labels={name: cell for name, cell in cells.items() if cell and name not in FIELDS},
    )


def _warnings(
    path: Path, table: Table, utterances: list[Utterance], *, has_text: bool
) -> tuple[str, ...]:
    warnings = []
    if not all(row.cells.get("speaker") for row in table.rows):
        warnings.append(own_speakers(path, "Fill in a speaker column."))
    groups = {u.speaker: u.group for u in utterances}
    if torn := sorted({u.speaker for u in utterances if u.group != groups[u.speaker]}):
        warnings.append(
            f"{path}: the rows of speaker {some_of(torn)} disagree on the group. "
            "Give each person one id, and state their group on every row."
        )
    spaced, bare = (
        {row.cells.get("speaker") or "" for row in table.rows if ("speaker" in row.padded) == side}
        for side in (True, False)
    )
    if both := sorted(spaced & bare - {""}):
        warnings.append(
            f"{path}: the name of {number_of(both, 'speaker')} is written both with and without "
            f"a trailing space, which counts as one person: {examples(map(repr, both))}. "
            "If they are two, rename one."
        )
    blank = [row.line for row in table.rows if not row.cells.get("text")]
    if has_text and blank:
        warnings.append(empty_texts(path, blank))
    return tuple(warnings)

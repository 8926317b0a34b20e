"""A CSV manifest: one row for each utterance, of which only the audio's path is required."""

import re
from collections.abc import Mapping
from pathlib import Path

from vtlnkit.corpus.folders import AudioLocator
from vtlnkit.corpus.groups import group_of, standard_group
from vtlnkit.corpus.ids import id_from_stem, id_problems
from vtlnkit.corpus.messages import own_speakers, some_of
from vtlnkit.corpus.readers.times import parse_channel, parse_times
from vtlnkit.corpus.selection import keep_split
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.table import Table, read_table
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import Problems, UserError

_FIELDS = {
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
_LABELS = {"gender": ("sex",), "age": (), "split": ()}
_SUFFIXES = (".csv", ".tsv")
_OTHER_TIME_UNIT = re.compile(r"[(\[]\s*(ms|millis|min|sample|frame)", re.IGNORECASE)


def is_at(path: Path) -> bool:
    return bool(_manifests_in(path)) if path.is_dir() else _is_manifest(path)


def read(path: Path, spec: CorpusSpec, *, transcripts: bool) -> Corpus:
    split = spec.split
    if path.is_dir():
        path = _only_manifest_in(path)
    table = _read_manifest(path)
    problems = Problems()
    for heading in (table.headings.get(name, "") for name in ("start", "end")):
        if _OTHER_TIME_UNIT.search(heading):
            problems.add(f"{path}: the column {heading!r} must be in seconds. Convert it.")
    has_other_units = bool(problems.found)
    locator = AudioLocator(path.parent, Path.cwd(), root=spec.audio_root)
    has_text = transcripts and any(row.cells.get("text") for row in table.rows)
    lines: dict[str, int] = {}
    utterances = []
    for row in table.rows:
        place = f"{path}, line {row.line}"
        with problems.collect():
            utterance = _utterance(place, row.cells, locator, has_text=has_text)
            if (first := lines.setdefault(utterance.id, row.line)) != row.line:
                raise UserError(
                    f"{place}: duplicate id {utterance.id}, first on line {first}. Give each row "
                    "its own value in an id column; without one, the id is the file's stem."
                )
            utterances.append(utterance)
    if has_other_units:
        # Checking the audio would only find that every row is outside its file.
        problems.raise_if_any()
    warnings = _warnings(path, table, utterances, has_text=has_text)
    return keep_split(Corpus(tuple(utterances), warnings, tuple(problems.found)), path, split)


def _read_manifest(path: Path) -> Table:
    return read_table(path, known=_FIELDS | _LABELS, required=["path"])


def _is_manifest(path: Path) -> bool:
    try:
        _read_manifest(path)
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
                _read_manifest(file)
                found.append(file)
    return found


def _only_manifest_in(folder: Path) -> Path:
    found = _manifests_in(folder)
    if len(found) != 1:
        names = some_of(file.name for file in found) or "no readable manifest"
        raise UserError(f"{folder}: this folder holds {names}. Set `path` to the manifest itself.")
    return found[0]


def _utterance(
    place: str, cells: Mapping[str, str], locator: AudioLocator, *, has_text: bool
) -> Utterance:
    if not cells["path"]:
        raise UserError(f"{place}: the path is empty. Name the audio file, or remove the row.")
    audio = locator.locate(cells["path"])
    key = cells.get("id") or id_from_stem(audio.stem)
    speaker = cells.get("speaker") or key
    if unfit := id_problems(place, key, speaker):
        raise UserError(*unfit)
    start, end = parse_times(place, cells.get("start", ""), cells.get("end", ""))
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
        labels={name: cell for name, cell in cells.items() if cell and name not in _FIELDS},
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
    blank = [str(row.line) for row in table.rows if not row.cells.get("text")]
    if has_text and blank:
        warnings.append(
            f"{path}: the text is empty on line {some_of(blank)}, which counts as nothing said. "
            "Remove rows that are not transcribed yet."
        )
    return tuple(warnings)

"""The user's table of speakers and recordings, whose columns join each vowel's row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from vtlnkit.commands.aligned_folder import AlignedSpeech
from vtlnkit.commands.measure.recording import AlignedRecording
from vtlnkit.corpus.folders import AUDIO_SUFFIXES
from vtlnkit.corpus.groups import AGE_HEADINGS, group_of, standard_group, with_ages_in_years
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.readers.tables import parse_channel
from vtlnkit.corpus.table import NoHeader, Row, parse_number, read_table
from vtlnkit.errors import UserError
from vtlnkit.progress import Progress
from vtlnkit.store.ownership import folded_name
from vtlnkit.unused import Unused

_KEYS = {
    "speaker": ("speaker_id", "talker", "participant", "subject", "spk", "name", "id"),
    "file": ("file_name", "filename", "recording", "path", "audio", "wav"),
    "speaker_num": (),
}
_COLUMNS = {**_KEYS, "group": (), "channel": (), "gender": ("sex",), "age": AGE_HEADINGS}


@dataclass(frozen=True)
class Metadata:
    path: Path
    rows: Sequence[Row]


def read_metadata(path: Path) -> Metadata:
    """A row is about a `speaker`, about a `file`, or about one speaker in one file."""
    try:
        table = read_table(path, known=_COLUMNS, required=["speaker"])
    except NoHeader as error:
        try:
            table = read_table(path, known=_COLUMNS, required=["file"])
        except NoHeader:
            raise error from None
    return Metadata(path, with_ages_in_years(path, table).rows)


def with_metadata(
    recordings: Sequence[AlignedRecording], metadata: Metadata, progress: Progress
) -> list[AlignedRecording]:
    """Give each utterance the cells of the rows that are about it.

    A row that names a file also names its speaker, if the file has only one or `speaker_num` says
    which of its tiers is meant. So one person's many files can become one speaker's.
    """
    by_file: dict[str, list[Row]] = {}
    by_speaker: dict[str, list[Row]] = {}
    for row in metadata.rows:
        if row.cells.get("file"):
            by_file.setdefault(_without_suffix(row.cells["file"]), []).append(row)
        else:
            by_speaker.setdefault(folded_name(row.cells.get("speaker", "")), []).append(row)
    used, unknown, described = set(), set(), []
    for recording in recordings:
        whole = _without_suffix(recording.name)
        of_file = by_file.get(whole) or by_file.get(PurePosixPath(whole).name, [])
        speakers = list(dict.fromkeys(s.utterance.speaker for s in recording.speeches))
        speeches, names = [], {}
        for speech in recording.speeches:
            speaker = speech.utterance.speaker
            rows = [row for row in of_file if _is_about(row, speaker, speakers, len(of_file))]
            name = next(filter(None, (row.cells.get("speaker") for row in rows)), speaker)
            rows += by_speaker.get(folded_name(name), [])
            names[speaker] = name
            used |= {row.line for row in rows}
            unknown |= set() if rows else {speaker}
            speeches.append(_described(speech, name, rows, metadata.path))
        turns = [(start, end, names.get(who, who)) for start, end, who in recording.turns]
        described.append(replace(recording, speeches=speeches, turns=turns))
    if not used:
        raise UserError(
            f"{metadata.path}: no row is about any of the speakers ({some_of(sorted(unknown))}) or "
            "files. Write their names under `speaker`, or the recordings' stems under `file`."
        )
    if unknown:
        progress.warn(
            f"{metadata.path}: has no row for {some_of(sorted(unknown))}, whose cells stay empty."
        )
    with Unused(metadata.path) as unused:
        for row in (row for row in metadata.rows if row.line not in used):
            name = " in ".join(filter(None, map(row.cells.get, ("speaker", "file"))))
            cause = "is not among the speakers and recordings"
            unused.add(cause, "Check the spelling.", line=row.line, value=name)
    return described


def _without_suffix(name: str) -> str:
    path = PurePosixPath(folded_name(name).replace("\\", "/"))
    return str(path.with_suffix("") if path.suffix in (*AUDIO_SUFFIXES, ".textgrid") else path)


def _is_about(row: Row, speaker: str, speakers: Sequence[str], rows_of_file: int) -> bool:
    """Tell whether a row about a recording is about this one of its `speakers`."""
    if number := row.cells.get("speaker_num"):
        return parse_number(number) == speakers.index(speaker) + 1
    named = row.cells.get("speaker", "")
    is_alone = len(speakers) == rows_of_file == 1
    return not named or is_alone or folded_name(named) == folded_name(speaker)


def _described(speech: AlignedSpeech, name: str, rows: Sequence[Row], path: Path) -> AlignedSpeech:
    cells: dict[str, str] = {}
    for row in rows:
        for column, cell in row.cells.items():
            if cell and column not in _KEYS and cells.setdefault(column, cell) != cell:
                raise UserError(
                    f"{path}, line {row.line}: the {column} of {name} is {cell!r} here and "
                    f"{cells[column]!r} in another row. Keep one, or add a column `file`."
                )
    utterance = speech.utterance
    stated, channel = standard_group(cells.pop("group", "")), cells.pop("channel", "")
    labels = {**utterance.labels, **cells}
    is_new = {"gender", "age"} & cells.keys()
    implied = group_of(labels.get("gender", ""), labels.get("age", "")) if is_new else None
    utterance = replace(
        utterance,
        speaker=name,
        labels=labels,
        group=stated or utterance.group or implied,
        channel=parse_channel(f"{path}, {name}", channel) if channel else utterance.channel,
    )
    return replace(speech, utterance=utterance)

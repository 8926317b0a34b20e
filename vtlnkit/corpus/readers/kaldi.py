"""Kaldi data directories: `wav.scp`, and optionally `segments`, `text` and speaker tables.

The usual commands in `wav.scp` are recognised, and need not be run.
"""

import re
import shlex
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath

from vtlnkit.corpus.ages import in_years
from vtlnkit.corpus.decoding import has_ffmpeg
from vtlnkit.corpus.folders import AudioLocator
from vtlnkit.corpus.groups import check_gender_and_age, group_of
from vtlnkit.corpus.headers import read_header
from vtlnkit.corpus.messages import no_such_split, own_speakers, some_of
from vtlnkit.corpus.readers.tables import (
    KeyedTable,
    check_same_ids,
    keyed_table,
    parse_channel,
    parse_times,
    read_keyed,
)
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Command, Corpus, Utterance
from vtlnkit.errors import Problems, UserError
from vtlnkit.unused import Unused, say_unused

_SPEAKER_TABLES = ("spk2gender", "spk2age")
_TABLES = ("wav.scp", "segments", "text", "utt2spk", *_SPEAKER_TABLES)
_OTHER_NAMES = {
    **dict.fromkeys(("utt2gender", "spk2sex"), "spk2gender"),
    "utt2age": "spk2age",
    "segment": "segments",
}
# For each program, the options that leave the samples as they are in the file.
_PLAIN_OPTIONS = {
    "cat": re.compile(r""),
    "flac": re.compile(r"(-[cds]+ |--(decode|stdout|silent|totally-silent) )*"),
    "sph2pipe": re.compile(r"(-f ?(wav|rif) |-p |-c ?(?P<channel>[12]) )*"),
}
_SHELL_SYNTAX = re.compile(r"[|;&<>`$*?]")
_ARCHIVE_OFFSET = re.compile(r"\.ark:\d+$")


def is_at(path: Path) -> bool:
    return (path / "wav.scp").exists() or (path.name == "wav.scp" and path.is_file())


def read(path: Path, spec: CorpusSpec, *, transcripts: bool) -> Corpus:
    folder = _directory(path, spec.split)
    problems = Problems()
    tables = _read_tables(folder, problems, transcripts=transcripts)
    stretches, commands = _recordings(tables["wav.scp"], spec.audio_root, problems)
    if segments := tables.get("segments"):
        stretches = _segments(segments, tables["wav.scp"], stretches, problems)
        _say_unsegmented(tables["wav.scp"], segments)
        sources = {key: segments.values[key].split()[0] for key in stretches}
        commands = {key: commands[source] for key, source in sources.items() if source in commands}
    text, utt2spk = tables.get("text"), tables.get("utt2spk")
    for table in filter(None, (text, utt2spk)):
        check_same_ids(tables.get("segments", tables["wav.scp"]), table, problems)
    if utt2spk:
        for key, speaker in utt2spk.values.items():
            if len(speaker.split()) != 1:
                problems.add(f"{utt2spk.place(key)}: write `<utterance> <speaker>`, two fields.")

    named = utt2spk.values if utt2spk else {}
    speakers = {key: named.get(key) or key for key in stretches}
    labels = speaker_labels(tables, sorted(set(speakers.values())))
    groups = {s: group_of(has.get("gender", ""), has.get("age", "")) for s, has in labels.items()}
    warnings = () if utt2spk else (own_speakers(folder, "Add an utt2spk file."),)
    utterances = (
        replace(
            stretches[key],
            speaker=speaker,
            words=tuple(text.values.get(key, "").split()) if text else None,
            group=groups[speaker],
            labels=labels[speaker],
        )
        for key, speaker in speakers.items()
    )
    rejected = _rejected(tables, stretches, problems)
    return Corpus(tuple(utterances), warnings, tuple(problems.found), commands, rejected)


def _rejected(
    tables: dict[str, KeyedTable], stretches: dict[str, Utterance], problems: Problems
) -> dict[str, str]:
    """Why each utterance that a table lists has no audio or no transcript."""
    wav_scp, text = tables["wav.scp"], tables.get("text")
    listing = tables.get("segments", wav_scp)
    at_place = {problem.partition(": ")[0]: problem for problem in reversed(problems.found)}
    rejected = {}
    for key in listing.values | (text.values if text else {}):
        if key not in listing.values:
            rejected[key] = f"{listing.path}: has no line for {key}. Add one."
        elif key not in stretches:
            unusable = f"{listing.place(key)}: names no usable recording. Check {wav_scp.path}."
            rejected[key] = at_place.get(listing.place(key), unusable)
        elif text and key not in text.values:
            rejected[key] = f"{text.path}: has no transcript for {key}. Add one."
    return rejected


def _directory(path: Path, split: str | None) -> Path:
    """A split is a subfolder, as in `data/train`."""
    root = path.parent if path.name == "wav.scp" else path
    folder = root / (split or "")
    if (folder / "wav.scp").exists():
        return folder
    splits = sorted(scp.parent.name for scp in root.glob("*/wav.scp"))
    if split is not None:
        raise no_such_split(root, split, splits)
    remedy = f"Set `split` to one of {some_of(splits)}." if splits else "Check `path` and `corpus`."
    raise UserError(f"{root}: no wav.scp, so this is not a Kaldi directory. {remedy}")


def _read_tables(folder: Path, problems: Problems, *, transcripts: bool) -> dict[str, KeyedTable]:
    """The tables that exist. A `spk2utt` stands in for a missing `utt2spk`."""
    present = {file.name for file in folder.iterdir()}
    names = [*_TABLES] if "utt2spk" in present else [*_TABLES, "spk2utt"]
    names = [name for name in names if name in present and (transcripts or name != "text")]
    tables = {}
    for name in names:
        with problems.collect():
            table = read_keyed(folder / name, problems)
            if not table.values and name not in _SPEAKER_TABLES:
                remedy = "List the audio in it." if name == "wav.scp" else "Fill or remove it."
                raise UserError(f"{table.path}: the file is empty. {remedy}")
            tables[name] = table
    if any(name in names and name not in tables for name in ("wav.scp", "segments")):
        # Without these, nobody knows which utterances the other tables should list.
        problems.raise_if_any()
    _say_misnamed(folder, present)
    if spk2utt := tables.pop("spk2utt", None):
        entries = (
            (spk2utt.lines[speaker], key, speaker)
            for speaker, keys in spk2utt.values.items()
            for key in keys.split()
        )
        tables["utt2spk"] = keyed_table(spk2utt.path, entries, problems)
    return tables


def _say_misnamed(folder: Path, present: set[str]) -> None:
    """Windows adds `.txt` to a name without a suffix, and hides it."""
    for name in sorted(present):
        meant = name.lower().removesuffix(".txt")
        meant = _OTHER_NAMES.get(meant, meant)
        if meant in _TABLES and meant not in present:
            say_unused(
                folder / name,
                f"is not read, since Kaldi's name for this table is {meant}",
                f"Give it that name{', with a line for each speaker' * meant.startswith('spk2')}.",
            )


def _say_unsegmented(wav_scp: KeyedTable, segments: KeyedTable) -> None:
    used = {value.split()[0] for value in segments.values.values() if value}
    with Unused(wav_scp.path) as unused:
        for key in (key for key in wav_scp.values if key not in used):
            unused.add(
                "is in no line of `segments`, so this recording is not used",
                "Add its segments, or remove it.",
                line=wav_scp.lines[key],
                value=key,
            )


def _recordings(
    wav_scp: KeyedTable, root: Path | None, problems: Problems
) -> tuple[dict[str, Utterance], dict[str, Command]]:
    folder = wav_scp.path.parent
    locator = AudioLocator(folder, folder.parent, Path.cwd(), root=root)
    recordings, commands = {}, {}
    for key, entry in wav_scp.values.items():
        with problems.collect():
            source = parse_entry(wav_scp.place(key), entry)
            if isinstance(source, Command):
                recordings[key], commands[key] = Utterance(key, key, wav_scp.path), source
            else:
                file, channel = locator.locate(source[0]), source[1]
                recordings[key] = Utterance(key, key, file, channel=channel)
                if "sph2pipe" in entry and entry.endswith("|") and _needs_sph2pipe(file):
                    commands[key] = Command(entry[:-1].strip(), wav_scp.place(key))
                    recordings[key] = Utterance(key, key, wav_scp.path)
    return recordings, commands


def parse_entry(place: str, entry: str) -> tuple[str, int | None] | Command:
    """The audio file that an entry names and the channel, from 0, if it picks one; or a command."""
    if not entry.strip("| "):
        raise UserError(f"{place}: no audio file follows the id. Write `<id> <path>`.")
    if _ARCHIVE_OFFSET.search(entry):
        raise UserError(f"{place}: {entry!r} is inside a Kaldi archive. Extract it with wav-copy.")
    if not entry.endswith("|"):
        is_quoted = len(entry) > 2 and entry[0] == entry[-1] and entry[0] in "'\""
        return entry[1:-1] if is_quoted else entry, None
    return _plain_read(entry[:-1]) or Command(entry[:-1].strip(), place)


def _plain_read(command: str) -> tuple[str, int | None] | None:
    try:
        program, *options, file = shlex.split(command)
    except ValueError:
        return None
    allowed = _PLAIN_OPTIONS.get(PurePath(program).name)
    # The program may be written as $KALDI_ROOT/tools/..., which does no harm unexpanded.
    if allowed is None or file.startswith("-") or _SHELL_SYNTAX.search(file):
        return None
    match = allowed.fullmatch("".join(f"{option} " for option in options))
    if match is None:
        return None
    channel = match.groupdict().get("channel")
    return file, int(channel) - 1 if channel else None


def _needs_sph2pipe(file: Path) -> bool:
    """Whether only sph2pipe can read the file: it is in shorten version 1 and FFmpeg is absent."""
    with suppress(OSError, UserError):
        return not has_ffmpeg() and read_header(file, file.stat().st_size).kind == "old shorten"
    return False


def _segments(
    segments: KeyedTable, wav_scp: KeyedTable, recordings: dict[str, Utterance], problems: Problems
) -> dict[str, Utterance]:
    stretches = {}
    for key, value in segments.values.items():
        place, fields = segments.place(key), value.split()
        with problems.collect():
            if len(fields) not in (3, 4):
                raise UserError(f"{place}: write `<utterance> <recording> <start> <end>`.")
            start, end = parse_times(place, fields[1], fields[2])
            if fields[0] not in wav_scp.values:
                raise UserError(f"{place}: wav.scp has no recording {fields[0]}. Add it there.")
            if recording := recordings.get(fields[0]):
                channel = recording.channel
                if channel is None and len(fields) == 4:
                    channel = parse_channel(place, fields[3])
                stretches[key] = replace(recording, id=key, start=start, end=end, channel=channel)
    return stretches


def speaker_labels(tables: dict[str, KeyedTable], speakers: list[str]) -> dict[str, dict[str, str]]:
    """Each speaker's gender, and age in years. What gives no group is reported as unused."""
    labels: dict[str, dict[str, str]] = {speaker: {} for speaker in speakers}
    for label in ("gender", "age"):
        if (table := tables.get(f"spk2{label}")) is None:
            continue
        with Unused(table.path) as unused:
            for speaker, value in table.values.items():
                line = table.lines[speaker]
                if speaker in labels and value:
                    labels[speaker][label] = in_years(value) if label == "age" else value
                    gender, age = ("", value) if label == "age" else (value, "")
                    check_gender_and_age(gender, age, unused, line)
            if lacking := [speaker for speaker in speakers if label not in labels[speaker]]:
                unused.add(
                    f"no usable {label} for {some_of(lacking)}, so their group may be missing or "
                    "wrong",
                    f"Write a line with the id and the {label} of each speaker.",
                )
    return labels

"""The transcripts that hypotheses are scored against. Their audio need not be on this machine."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from vtlnkit.corpus.groups import AGE_HEADINGS, group_of, standard_group, with_ages_in_years
from vtlnkit.corpus.load import guess_corpus, load_corpus
from vtlnkit.corpus.messages import empty_texts, some_of
from vtlnkit.corpus.readers.kaldi import parse_entry, speaker_labels
from vtlnkit.corpus.readers.manifest import FIELDS
from vtlnkit.corpus.readers.tables import KeyedTable, keyed_table, parse_times, read_keyed
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.table import NoHeader, Table, read_table
from vtlnkit.corpus.text import numbered_lines
from vtlnkit.corpus.utterance import Command, Corpus, Utterance
from vtlnkit.errors import Problems, UserError

_KALDI_TABLES = ("utt2spk", "spk2gender", "spk2age", "segments", "wav.scp")
# sclite's `{ oh / zero }`, in which `@` stands for no word. The group is the first alternative.
_ALTERNATIVES = re.compile(r"\{\s(?:@(?=\s))?([^{}/]*)(?<=\s)/\s[^{}]*\}")


@dataclass(frozen=True)
class Reference:
    corpus: Corpus
    """An utterance whose audio is unknown has an empty path."""
    recordings: Mapping[str, str] = field(default_factory=dict)
    """Maps an utterance's id to Kaldi's name for the recording that holds it."""


def read_reference(path: Path, cache: Path) -> Reference:
    """Read a corpus of any layout, a Kaldi `text`, a trn file, or a table with `id` and `text`.

    The transcripts keep their punctuation, for the normalisation that hypotheses also get.
    """
    if path.name == "wav.scp":
        path = path.parent
    if (path / "text").is_file():
        return _from_lines(path / "text")
    if path.is_file():
        table = None if path.name == "text" else _table_in(path)
        if table is None:
            return _from_lines(path)
        if "path" not in table.headings:
            return Reference(_from_table(path, with_ages_in_years(path, table)))
    spec = {"corpus": guess_corpus(path), "path": path, "clean_transcripts": False}
    return Reference(load_corpus(CorpusSpec.model_validate(spec), cache=cache))


def kaldi_recordings(spec: CorpusSpec) -> dict[str, str]:
    """Map each utterance to its recording in Kaldi's `segments`. Other corpora give nothing."""
    if spec.corpus != "kaldi" or spec.path is None:
        return {}
    return _recordings((spec.path if spec.path.is_dir() else spec.path.parent) / (spec.split or ""))


def _recordings(folder: Path) -> dict[str, str]:
    if not (folder / "segments").is_file():
        return {}
    values = read_keyed(folder / "segments", Problems()).values
    return {key: value.split()[0] for key, value in values.items() if value}


def _table_in(path: Path) -> Table | None:
    known = {**FIELDS, "text": ("reference", "ref", *FIELDS["text"])}
    known |= {"gender": ("sex",), "age": AGE_HEADINGS}
    for key in ("path", "id"):
        with suppress(NoHeader):
            return read_table(path, known=known, required=[key])
    return None


def _from_table(path: Path, table: Table) -> Corpus:
    if "text" not in table.headings:
        raise UserError(f"{path}: no column has the transcripts. Add one with the heading `text`.")
    problems, utterances = Problems(), []
    keyed_table(path, ((row.line, row.cells["id"], "") for row in table.rows), problems)
    for row in table.rows:
        cells, key = row.cells, row.cells["id"]
        if len(key.split()) != 1:
            problems.add(f"{path}, line {row.line}: write an id without spaces.")
        stated = standard_group(cells.get("group", ""))
        utterances.append(
            Utterance(
                key,
                cells.get("speaker") or key,
                Path(),
                tuple(cells["text"].split()),
                stated or group_of(cells.get("gender", ""), cells.get("age", "")),
                labels={name: cell for name, cell in cells.items() if cell and name not in FIELDS},
            )
        )
    problems.raise_if_any()
    blank = [row.line for row in table.rows if not row.cells["text"]]
    return Corpus(tuple(utterances), (empty_texts(path, blank),) if blank else ())


def _from_lines(path: Path) -> Reference:
    """A trn file, or a Kaldi `text` with whichever of Kaldi's other tables lie beside it."""
    problems = Problems()
    text = _trn(path, problems) or read_keyed(path, problems)
    present = (name for name in _KALDI_TABLES if path.with_name(name).is_file())
    tables = {name: read_keyed(path.with_name(name), problems) for name in present}
    problems.raise_if_any()
    named = tables["utt2spk"].values if "utt2spk" in tables else {}
    if named.keys().isdisjoint(text.values):
        named = {}
    elif lacking := [key for key in text.values if not named.get(key)]:
        raise UserError(
            f"{tables['utt2spk'].path}: has no speaker for {some_of(lacking)}. Add their lines."
        )
    speakers = {key: named.get(key, key) for key in text.values}
    labels = speaker_labels(tables if named else {}, sorted(set(speakers.values())))
    utterances = []
    for key, speaker in speakers.items():
        own = labels[speaker]
        group = group_of(own.get("gender", ""), own.get("age", ""))
        words = tuple(_ALTERNATIVES.sub(r"\1", text.values[key]).split())
        utterances.append(
            _located(Utterance(key, speaker, Path(), words, group, labels=own), tables)
        )
    undecided = [key for key, words in text.values.items() if _ALTERNATIVES.search(words)]
    warning = (
        f"{path}: only the first of the alternatives in braces counts as right, in "
        f"{some_of(undecided)}. sclite would accept any of them."
    )
    corpus = Corpus(tuple(utterances), (warning,) if undecided else ())
    return Reference(corpus, _recordings(path.parent))


def _trn(path: Path, problems: Problems) -> KeyedTable | None:
    """None unless the file is a trn, by its suffix or because most lines end in ids of their own.

    A Kaldi `text` may have notes in round brackets at the ends of its lines, but they repeat.
    """
    lines = [(n, *line.rpartition("(")) for n, line in numbered_lines(path, comments=(";;",))]
    ids = {n: end for n, _, bracket, end in lines if bracket and re.fullmatch(r"\S+\)", end)}
    are_distinct = len({*ids.values()}) == len(ids)
    are_enough = len(ids) == len(lines) if path.name == "text" else 2 * len(ids) > len(lines)
    if not ids or not (path.suffix.lower() == ".trn" or (are_distinct and are_enough)):
        return None
    if faulty := [str(n) for n, *_ in lines if n not in ids]:
        raise UserError(
            f"{path}, line {some_of(faulty)}: the line does not end in an id. "
            "Write `the words (id)`."
        )
    return keyed_table(path, ((n, end[:-1], words) for n, words, _, end in lines), problems)


def _located(utterance: Utterance, tables: Mapping[str, KeyedTable]) -> Utterance:
    """Add the file and times by which a hypothesis may name the utterance. No command is run."""
    recording = utterance.id
    if (segments := tables.get("segments")) and utterance.id in segments.values:
        place, fields = segments.place(utterance.id), segments.values[utterance.id].split()
        if len(fields) < 3:
            raise UserError(f"{place}: write `<utterance> <recording> <start> <end>`.")
        recording, (start, end) = fields[0], parse_times(place, fields[1], fields[2])
        utterance = replace(utterance, path=Path(recording), start=start, end=end)
    if (wav_scp := tables.get("wav.scp")) and recording in wav_scp.values:
        with suppress(UserError):
            source = parse_entry(wav_scp.place(recording), wav_scp.values[recording])
            if not isinstance(source, Command):
                return replace(utterance, path=Path(source[0]), channel=source[1])
    return utterance

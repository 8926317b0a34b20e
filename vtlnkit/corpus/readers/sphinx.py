"""SphinxTrain corpora: `etc/<name>_<split>.fileids` and `.transcription`, audio under `wav/`."""

import re
from pathlib import Path

from vtlnkit.corpus.folders import AUDIO_SUFFIXES, AudioLocator
from vtlnkit.corpus.ids import id_from_stem
from vtlnkit.corpus.messages import no_such_split, own_speakers
from vtlnkit.corpus.readers.keyed import KeyedTable, check_same_ids, keyed_table, read_keyed
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.text import numbered_lines
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.corpus.words import spoken_words
from vtlnkit.errors import Problems, UserError

# A bracket that touches a word is a pronunciation's number, as in WORD(2).
_LINE_WITH_ID = re.compile(r"(|.*?[\s>])\(((?:[^()]|\([^()]*\))+)\)")
_AN4_SPEAKER = re.compile(r"[mf][a-z]{3}\d?")
_AN4_GROUPS = {"m": "man", "f": "woman"}
_SUFFIXES = (*AUDIO_SUFFIXES, *(suffix.upper() for suffix in AUDIO_SUFFIXES))


def is_at(path: Path) -> bool:
    return bool(_file_lists(path))


def read(path: Path, spec: CorpusSpec, *, transcripts: bool) -> Corpus:
    split = spec.split
    lists = _file_lists(path)
    if not lists:
        raise UserError(
            f"{path}: no etc/*.fileids, so this is not a Sphinx corpus. Check `path` and `corpus`."
        )
    chosen = [
        file
        for file in lists
        if split is None or split.lower() in (file.stem.lower(), _split_of(file).lower())
    ]
    if split is not None and not chosen:
        raise no_such_split(path, split, {_split_of(file) for file in lists})

    folder = chosen[0].parent
    root = folder.parent if folder.name == "etc" else folder
    locator = AudioLocator(root / "wav", root, root=spec.audio_root)
    problems = Problems()
    fillers: set[str] = set()
    for file in _visible(folder, ".filler") if transcripts else ():
        with problems.collect():
            fillers.update(read_keyed(file, problems).values)
    # A test list is often a part of the training list. Together they name the file once.
    by_file: dict[str, Utterance] = {}
    for file in chosen:
        with problems.collect():
            by_file = _read_split(file, locator, fillers, problems, transcripts) | by_file
    utterances = tuple(by_file.values())
    lacks_speakers = any(u.speaker == u.id for u in utterances)
    warnings = (own_speakers(path, "Give each speaker a folder."),) if lacks_speakers else ()
    return Corpus(utterances, warnings, tuple(problems.found))


def _visible(folder: Path, suffix: str) -> list[Path]:
    return sorted(file for file in folder.glob(f"*{suffix}") if not file.name.startswith("."))


def _file_lists(path: Path) -> list[Path]:
    if path.suffix == ".fileids":
        return [path]
    return _visible(path / "etc", ".fileids") or _visible(path, ".fileids")


def _split_of(file_list: Path) -> str:
    return file_list.stem.rpartition("_")[2]


def _read_split(
    file_list: Path, locator: AudioLocator, fillers: set[str], problems: Problems, with_words: bool
) -> dict[str, Utterance]:
    """The utterances, by the line of the file list that names them."""
    lines = numbered_lines(file_list, comments=("#",))
    entries = [(number, _id_of(line), line) for number, line in lines]
    files = keyed_table(file_list, entries, problems)
    transcripts = None
    if with_words and (transcription := file_list.with_suffix(".transcription")).exists():
        with problems.collect():
            listed = [key for _, key, _ in entries]
            transcripts = _read_transcription(transcription, listed, problems)
            check_same_ids(files, transcripts, problems)
    labels = {"split": _split_of(file_list)}
    speakers = {key: _folder_of(written) or key for key, written in files.values.items()}
    groups = _AN4_GROUPS if _follows_an4(speakers, file_list) else {}
    utterances = {}
    for key, written in files.values.items():
        words = None
        if transcripts:
            spoken = spoken_words(transcripts.values.get(key, ""))
            words = tuple(word for word in spoken if word not in fillers)
        audio = locator.locate(written, suffixes=("",) if _has_suffix(written) else _SUFFIXES)
        group = groups.get(speakers[key][:1])
        utterances[written] = Utterance(key, speakers[key], audio, words, group, labels=labels)
    return utterances


def _read_transcription(path: Path, listed: list[str], problems: Problems) -> KeyedTable:
    """Lines are matched by the id that ends them, or by position if no line has one."""
    lines = list(numbered_lines(path, comments=("#",)))
    matches = [(number, _LINE_WITH_ID.fullmatch(line)) for number, line in lines]
    entries = [(number, _id_of(match[2].strip()), match[1]) for number, match in matches if match]
    if not entries and len(lines) == len(listed):
        entries = [(number, key, line) for (number, line), key in zip(lines, listed, strict=True)]
    else:
        for number in (number for number, match in matches if not match):
            problems.add(f"{path}, line {number}: no id at the end. Write `<words> (<id>)`.")
    return keyed_table(path, entries, problems)


def _has_suffix(written: str) -> bool:
    return written.lower().endswith(AUDIO_SUFFIXES)


def _id_of(written: str) -> str:
    name = written.replace("\\", "/").rpartition("/")[2]
    return id_from_stem(name.rpartition(".")[0] if _has_suffix(name) else name)


def _folder_of(written: str) -> str:
    folder = written.replace("\\", "/").rpartition("/")[0].rpartition("/")[2]
    return "" if folder in (".", "..") else folder


def _follows_an4(speakers: dict[str, str], file_list: Path) -> bool:
    """Folders such as mary and fred look like AN4's too, so the files' names must agree."""
    is_an4 = file_list.name.lower().startswith("an4")
    return all(
        speaker != key
        and _AN4_SPEAKER.fullmatch(speaker)
        and (is_an4 or key.endswith(f"-{speaker}-b"))
        for key, speaker in speakers.items()
    )

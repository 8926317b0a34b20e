"""SphinxTrain corpora: `etc/<name>_<split>.fileids` and `.transcription`, audio under `wav/`."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.corpus.folders import AUDIO_SUFFIXES, RAW_SUFFIXES, AudioLocator, speaker_folder
from vtlnkit.corpus.ids import id_from_stem
from vtlnkit.corpus.messages import examples, no_such_split, number_of, own_speakers
from vtlnkit.corpus.readers.tables import KeyedTable, check_same_ids, keyed_table, read_keyed
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.text import numbered_lines, read_text
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.corpus.words import without_variant
from vtlnkit.errors import Problems, UserError

# A bracket that touches a word is a pronunciation's number, as in WORD(2).
_LINE_WITH_ID = re.compile(r"(|.*?[\s>])\(((?:[^()]|\([^()]*\))+)\)")
_AN4_SPEAKER = re.compile(r"[mf][a-z]{3}\d?")
_AN4_GROUPS = {"m": "man", "f": "woman"}
_SUFFIXES = (*AUDIO_SUFFIXES, *(suffix.upper() for suffix in AUDIO_SUFFIXES))
_GROUP_FOLDERS = ("man", "woman", "boy", "girl")
_CHAPTER_FOLDER = re.compile(
    r"(ch(apter)?|sess(ion)?|day|part|book|take|dis[ck])[-_ ]?\d+|wavs?|flac|audio", re.I
)
_SAMPLE_RATE = re.compile(r"^(?:\$CFG_WAVFILE_SRATE *= *|-samprate +)['\"]?([1-9]\d{3,5})\b", re.M)

_Parts = tuple[str, ...]
"""A listed file's folders, and then its stem."""


@dataclass(frozen=True)
class _Naming:
    """How the listed paths give ids, speakers and groups."""

    stems_repeat: bool
    speaker_folder: int | None

    def id(self, parts: _Parts) -> str:
        return id_from_stem("_".join(parts)) if self.stems_repeat else parts[-1]

    def speaker(self, parts: _Parts) -> str:
        """Empty for a file in no folder."""
        *folders, stem = parts
        if self.speaker_folder or len(folders) < 2:
            return speaker_folder(folders, self.speaker_folder or 1)
        above, last = folders[-2:]
        if self.group(parts):
            # TIDIGITS gives the same code to speakers of different groups.
            return f"{above}_{last}"
        # LibriSpeech's files are <reader>/<chapter>/<reader>-<chapter>-<number>.
        is_numbered_chapter = last.isdecimal() and _unseparated([stem]).startswith(
            f"{above}/{last}/"
        )
        return above if is_numbered_chapter or _CHAPTER_FOLDER.fullmatch(last) else last

    def group(self, parts: _Parts) -> str | None:
        above = parts[-3].lower() if len(parts) > 2 else ""
        return above if self.stems_repeat and above in _GROUP_FOLDERS else None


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
    listed = {}
    for file in chosen:
        with problems.collect():
            listed[file] = list(numbered_lines(file, comments=("#",)))
    paths = {_parts(written) for lines in listed.values() for _, written in lines}
    naming = _Naming(len({parts[-1] for parts in paths}) < len(paths), spec.speaker_folder)
    # A test list is often a part of the training list. Together they name the file once.
    by_file: dict[str, Utterance] = {}
    rejected: dict[str, str] = {}
    raw_rate = _stated_rate(folder)
    for file, lines in listed.items():
        files = keyed_table(
            file, ((n, naming.id(_parts(line)), line) for n, line in lines), problems
        )
        texts = None
        if transcripts and (transcription := file.with_suffix(".transcription")).exists():
            with problems.collect():
                texts = _read_transcription(transcription, lines, naming, problems)
                check_same_ids(files, texts, problems)
                rejected |= {
                    key: f"{lacks.path}: has no line for {key}. Add one."
                    for has, lacks in ((files, texts), (texts, files))
                    for key in has.values.keys() - lacks.values.keys()
                }
        by_file = _utterances(files, texts, fillers, naming, locator, raw_rate) | by_file
    utterances = tuple(by_file.values())
    warnings = _doubtful_speakers(path, paths, naming)
    if any(u.speaker == u.id for u in utterances):
        warnings.append(own_speakers(path, "Give each speaker a folder."))
    return Corpus(utterances, tuple(warnings), tuple(problems.found), rejected=rejected)


def _visible(folder: Path, suffix: str) -> list[Path]:
    return sorted(file for file in folder.glob(f"*{suffix}") if not file.name.startswith("."))


def _file_lists(path: Path) -> list[Path]:
    if path.suffix == ".fileids":
        return [path]
    return _visible(path / "etc", ".fileids") or _visible(path, ".fileids")


def _split_of(file_list: Path) -> str:
    return file_list.stem.rpartition("_")[2]


def _stated_rate(folder: Path) -> int | None:
    """The sample rate in SphinxTrain's own settings, which files without a header need."""
    for name in ("sphinx_train.cfg", "feat.params"):
        with suppress(UserError):
            if found := _SAMPLE_RATE.search(read_text(folder / name)):
                return int(found[1])
    return None


def _utterances(
    files: KeyedTable,
    texts: KeyedTable | None,
    fillers: set[str],
    naming: _Naming,
    locator: AudioLocator,
    raw_rate: int | None,
) -> dict[str, Utterance]:
    """The utterances, by the line of the file list that names them."""
    labels = {"split": _split_of(files.path)}
    speakers = {key: naming.speaker(_parts(line)) or key for key, line in files.values.items()}
    groups = _AN4_GROUPS if _follows_an4(speakers, files.path) else {}
    utterances = {}
    for key, written in files.values.items():
        words = None
        if texts:
            tokens = texts.values.get(key, "").split()
            words = tuple(token for token in tokens if without_variant(token) not in fillers)
        audio = locator.locate(written, suffixes=("",) if _has_suffix(written) else _SUFFIXES)
        group = groups.get(speakers[key][:1]) or naming.group(_parts(written))
        rate = raw_rate if audio.suffix.lower() in RAW_SUFFIXES else None
        utterances[written] = Utterance(
            key, speakers[key], audio, words, group, labels=labels, raw_rate=rate
        )
    return utterances


def _read_transcription(
    path: Path, listed: list[tuple[int, str]], naming: _Naming, problems: Problems
) -> KeyedTable:
    """Lines are matched by the id that ends them, or by position if that does not tell."""
    paths = [_parts(written) for _, written in listed]
    lines = list(numbered_lines(path, comments=("#",)))
    matches = [(number, _LINE_WITH_ID.fullmatch(line)) for number, line in lines]
    named = [(number, _parts(match[2].strip()), match[1]) for number, match in matches if match]
    if not named and len(lines) == len(paths):
        named = [(number, parts, line) for (number, line), parts in zip(lines, paths, strict=True)]
    else:
        for number in (number for number, match in matches if not match):
            problems.add(f"{path}, line {number}: no id at the end. Write `<words> (<id>)`.")
    if not naming.stems_repeat:
        return keyed_table(path, ((n, parts[-1], text) for n, parts, text in named), problems)
    # An id may be any end of the path. Files that it fits alike are taken in the list's order.
    fitting: dict[str, deque[str]] = defaultdict(deque)
    for parts in paths:
        for first in range(len(parts)):
            fitting[_unseparated(parts[first:])].append(naming.id(parts))
    written_ids = Counter(_unseparated(parts) for _, parts, _ in named)
    is_complete = {key: count == len(fitting[key]) for key, count in written_ids.items()}
    entries = [
        (number, fitting[key].popleft() if is_complete[key] else "_".join(parts), text)
        for number, parts, text in named
        for key in [_unseparated(parts)]
    ]
    return keyed_table(path, entries, problems)


def _unseparated(parts: Sequence[str]) -> str:
    """`man/ae/12a`, `man.ae.12a` and `man-ae-12a` are one id."""
    return re.sub(r"[-._]", "/", "/".join(parts))


def _has_suffix(written: str) -> bool:
    return written.lower().endswith(AUDIO_SUFFIXES)


def _parts(written: str) -> _Parts:
    *folders, name = written.replace("\\", "/").split("/")
    stem = id_from_stem(name.rpartition(".")[0] if _has_suffix(name) else name)
    return (*(folder for folder in folders if folder not in ("", ".", "..")), stem)


def _doubtful_speakers(path: Path, paths: Iterable[_Parts], naming: _Naming) -> list[str]:
    """A speaker's folder that lies in several others may be a chapter of several speakers."""
    folders: dict[str, set[str]] = defaultdict(set)
    for parts in paths:
        if len(parts) > 2 and naming.speaker(parts) == parts[-2]:
            folders[parts[-2]].add("/".join(parts[:-1]))
    merged = sorted(" and ".join(sorted(found)[:2]) for found in folders.values() if len(found) > 1)
    if naming.speaker_folder or not merged:
        return []
    return [
        f"{path}: folders of one name count as one speaker in {number_of(merged, 'case')}: "
        f"{examples(merged)}. If the folder above names the speaker, set `speaker_folder: 2`; "
        "if this is right, `speaker_folder: 1`."
    ]


def _follows_an4(speakers: dict[str, str], file_list: Path) -> bool:
    """Folders such as mary and fred look like AN4's too, so the files' names must agree."""
    is_an4 = file_list.name.lower().startswith("an4")
    return all(
        speaker != key
        and _AN4_SPEAKER.fullmatch(speaker)
        and (is_an4 or key.endswith(f"-{speaker}-b"))
        for key, speaker in speakers.items()
    )

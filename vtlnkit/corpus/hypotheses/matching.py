"""Give each utterance of a reference its hypothesis, from a file or a folder of another system."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from vtlnkit.corpus.folders import AUDIO_SUFFIXES
from vtlnkit.corpus.hypotheses.formats import Entry, read_entries
from vtlnkit.corpus.ids import id_from_stem
from vtlnkit.corpus.messages import examples, number_of, some_of
from vtlnkit.corpus.references import Reference
from vtlnkit.corpus.text import COLOUR_CODE, read_text
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.unused import say_unused

# A word may lie this many seconds outside an utterance, since neither side's times are exact.
_SLACK_SECONDS = 0.5
# Escapes in JSON can give what the reader of text files removes or refuses.
_NOT_TEXT = re.compile(rf"{COLOUR_CODE.pattern}|\x00")
_MOST_FOLDERS_MATCHED = 3
_SUFFIXES_IN_A_FOLDER = (".json", ".ctm", ".txt", ".lab")


@dataclass(frozen=True)
class Hypotheses:
    words: Mapping[str, tuple[str, ...]]
    """Maps each utterance that the file covers to its tokens, as they are written there."""
    warnings: tuple[str, ...]
    is_one_recording: bool = False
    """Whether the file is named after one recording, as each of Whisper's own files is."""


def read_hypotheses(path: Path, utterances: Sequence[Utterance], whole: Reference) -> Hypotheses:
    """Read a file in any known format, or a folder with a file for each recording.

    An entry names an utterance by its id or by its audio file. If that file holds several
    utterances, the entry's words are shared out by their times. The `utterances` are the part of
    the `whole` reference that is scored, and hypotheses for the rest of it are passed over.
    """
    index = _Index(whole.corpus.utterances, whole.recordings)
    if path.is_dir():
        return _matched(str(path), _folder_entries(path, index), index, utterances)
    entries = read_entries(path, index.knows)
    hypotheses = _matched(str(path), entries, index, utterances)
    return replace(hypotheses, is_one_recording=entries[0].is_whole_file)


def hypotheses_from_texts(
    source: str, texts: Mapping[str, str], utterances: Sequence[Utterance], whole: Reference
) -> Hypotheses:
    """Match texts, keyed by id, to the utterances. `source` names the texts in messages."""
    entries = [Entry(key, text, f"{source}, key {key!r}") for key, text in texts.items()]
    return _matched(source, entries, _Index(whole.corpus.utterances, whole.recordings), utterances)


def _matched(
    source: str, entries: Sequence[Entry], index: "_Index", utterances: Sequence[Utterance]
) -> Hypotheses:
    if not entries:
        raise UserError(f"{source}: there are no hypotheses in it. Check the recogniser's output.")
    words: dict[str, tuple[str, ...]] = {}
    places: dict[str, str] = {}
    unknown, outside = [], list[str]()
    for entry in entries:
        if not (found := index.find(entry.key)):
            unknown.append(entry.key)
        for name, text in _shared_out(entry, found, outside).items():
            if name in places:
                raise UserError(
                    f"{entry.place}: this is a second hypothesis for {name}, after the one at "
                    f"{places[name]}. Keep one, or give each system a file of its own."
                )
            words[name], places[name] = tuple(_NOT_TEXT.sub("", text).split()), entry.place
    words = {u.id: words[u.id] for u in utterances if u.id in words}
    if not words:
        raise UserError(
            f"{source}: none of its ids ({examples(repr(e.key[:40]) for e in entries)}) is in the "
            f"reference, which has {examples(repr(u.id) for u in utterances)}. Name each utterance "
            "by its id or its audio file, in Kaldi's `text`, trn, CTM, JSON, or a table with the "
            "headings `id` and `hypothesis`."
        )
    if len(words) > 1 and not any(words.values()):
        say_unused(source, "every hypothesis in it is empty", "Check that it is the right file.")
    missing = [utterance.id for utterance in utterances if utterance.id not in words]
    warnings = _warnings(source, missing, unknown, outside, len(utterances))
    return Hypotheses(words, tuple(warnings))


class _Index:
    """The utterances of a reference, under every name by which a recogniser may call them."""

    def __init__(self, utterances: Sequence[Utterance], recordings: Mapping[str, str]) -> None:
        self._by_id = {utterance.id: utterance for utterance in utterances}
        self._by_other_name: dict[str, list[Utterance]] = {}
        for utterance in utterances:
            names = {utterance.id, recordings.get(utterance.id, ""), *_path_names(utterance.path)}
            # sclite wants the speaker in front of each id.
            names |= {f"{utterance.speaker}{mark}{utterance.id}" for mark in "-_"}
            for name in {_folded(name) for name in names if name}:
                self._by_other_name.setdefault(name, []).append(utterance)

    def find(self, key: str) -> list[Utterance]:
        if key in self._by_id:
            return [self._by_id[key]]
        names = (key, unquote(key), *_path_names(PurePosixPath(key.replace("\\", "/"))))
        return next(filter(None, (self._by_other_name.get(_folded(name)) for name in names)), [])

    def knows(self, key: str) -> bool:
        return bool(self.find(key))


def _path_names(path: Path | PurePosixPath) -> Iterator[str]:
    """`a/b/c.wav` is known as a/b/c, b/c and c. The longest comes first, as it says most."""
    stem = path.stem if path.suffix.lower() in AUDIO_SUFFIXES else path.name
    folders = path.parts[:-1][-_MOST_FOLDERS_MATCHED:]
    if stem:
        yield from ("/".join([*folders[first:], stem]) for first in range(len(folders) + 1))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", id_from_stem(name)).casefold()


def _folder_entries(folder: Path, index: _Index) -> list[Entry]:
    """Whisper writes each recording in several formats, so only the first kind found is read."""
    visible = (file for file in sorted(folder.rglob("*")) if not file.name.startswith("."))
    files = [file for file in visible if file.is_file()]
    for suffix in _SUFFIXES_IN_A_FOLDER:
        entries = []
        for file in (file for file in files if file.suffix.lower() == suffix):
            key = file.relative_to(folder).with_suffix("").as_posix()
            if suffix in (".txt", ".lab"):
                entries.append(Entry(key, read_text(file), str(file)))
            else:
                found = read_entries(file, index.knows)
                entries += [replace(e, key=key) if e.is_whole_file else e for e in found]
        if entries:
            return entries
    raise UserError(
        f"{folder}: this folder has no {', '.join(_SUFFIXES_IN_A_FOLDER)} files. Give a file of "
        "hypotheses, or a folder with a file for each recording."
    )


def _shared_out(entry: Entry, found: Sequence[Utterance], outside: list[str]) -> dict[str, str]:
    """The entry's text by utterance. Words that belong to none are added to `outside`."""
    if len({utterance.channel for utterance in found}) > 1 and entry.channel is not None:
        found = [utterance for utterance in found if utterance.channel == entry.channel]
    if len(found) == 1 and (not entry.pieces or _is_named_alone(entry, found[0])):
        return {found[0].id: entry.text}
    if len({utterance.path for utterance in found}) > 1:
        raise UserError(
            f"{entry.place}: {entry.key!r} could be any of {some_of(u.id for u in found)}. "
            "Name the utterance by its id, or by its folder and file."
        )
    if found and entry.text.strip() and not entry.pieces:
        raise UserError(
            f"{entry.place}: the recording {entry.key!r} holds {number_of(found, 'utterance')}, "
            "and its words have no times. Give a hypothesis for each utterance, or a CTM."
        )
    texts: dict[str, list[str]] = {utterance.id: [] for utterance in found}
    for piece in entry.pieces if found else ():
        seconds, nearest = min((_seconds_outside(u, piece.middle), u.id) for u in found)
        (texts[nearest] if seconds <= _SLACK_SECONDS else outside).extend(piece.text.split())
    return {name: " ".join(words) for name, words in texts.items()}


def _is_named_alone(entry: Entry, utterance: Utterance) -> bool:
    """Whether the entry is of this utterance, and not of a longer recording that holds it."""
    is_whole_file = not utterance.start and utterance.end is None
    last = re.split(r"[/\\]", entry.key)[-1]
    return is_whole_file or (_folded(last) == _folded(utterance.id) != _folded(utterance.path.stem))


def _seconds_outside(utterance: Utterance, time: float) -> float:
    after = 0.0 if utterance.end is None else time - utterance.end
    return max(utterance.start - time, after, 0.0)


def _warnings(
    source: str, missing: Sequence[str], unknown: Sequence[str], outside: Sequence[str], total: int
) -> Iterator[str]:
    if missing:
        yield (
            f"{source}: has no hypothesis for {len(missing):,} of the {total:,} utterances, so all "
            f"their words count as deleted: {some_of(missing)}."
        )
    if unknown:
        yield (
            f"{source}: the reference lacks {number_of(unknown, 'id')} of this file, which "
            f"cannot be scored: {some_of(repr(key[:40]) for key in unknown)}."
        )
    if outside:
        yield (
            f"{source}: no utterance of the reference is near {number_of(outside, 'word')} "
            f"in time, so these are not scored: {some_of(outside)}."
        )

"""Two public corpora of read sentences, as OpenSLR publishes them."""

import re
from dataclasses import replace
from pathlib import Path

from vtlnkit.corpus.folders import AUDIO_SUFFIXES, AudioLocator, audio_below
from vtlnkit.corpus.groups import group_of
from vtlnkit.corpus.messages import no_such_split, some_of
from vtlnkit.corpus.readers import kaldi
from vtlnkit.corpus.readers.tables import read_keyed
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.text import numbered_lines
from vtlnkit.corpus.utterance import Corpus, Utterance, joined
from vtlnkit.errors import Problems, UserError

_CHAPTER_TRANSCRIPTS = "*/*/[0-9]*-[0-9]*.trans.txt"
_READER_LINE = re.compile(r"(\d+)\s*\|\s*([MF])\s*\|")
_SUFFIXES = (".flac", *AUDIO_SUFFIXES)


def is_librispeech(path: Path) -> bool:
    return bool(_librispeech_splits(path))


def read_librispeech(path: Path, spec: CorpusSpec, *, transcripts: bool) -> Corpus:
    """LibriSpeech (Panayotov et al. 2015): `<split>/<reader>/<chapter>/`, and SPEAKERS.TXT."""
    splits = _librispeech_splits(path)
    if not splits:
        raise UserError(
            f"{path}: no files such as train-clean-5/19/198/19-198.trans.txt, so this is not "
            "LibriSpeech. Check `path`; `vtlnkit corpus fetch librispeech` downloads it."
        )
    return joined(_librispeech_split(folder) for folder in _chosen(path, splits, spec.split))


def is_speechocean(path: Path) -> bool:
    return (path / "WAVE").is_dir() and bool(_speechocean_splits(path))


def read_speechocean(path: Path, spec: CorpusSpec, *, transcripts: bool) -> Corpus:
    """speechocean762 (Zhang et al. 2021): Kaldi directories `train` and `test` beside `WAVE`."""
    splits = _speechocean_splits(path)
    if not splits:
        raise UserError(
            f"{path}: no train/wav.scp, so this is not speechocean762. Check `path`; "
            "`vtlnkit corpus fetch speechocean` downloads it."
        )
    halves = []
    for folder in _chosen(path, splits, spec.split):
        half = kaldi.read(folder, spec.model_copy(update={"split": None}), transcripts=transcripts)
        labelled = (replace(u, labels={**u.labels, "split": folder.name}) for u in half.utterances)
        halves.append(replace(half, utterances=tuple(labelled)))
    return joined(halves)


def _chosen(path: Path, splits: list[Path], split: str | None) -> list[Path]:
    chosen = [folder for folder in splits if split is None or folder.name == split.lower()]
    if split is not None and not chosen:
        raise no_such_split(path, split, (folder.name for folder in splits))
    return chosen


def _speechocean_splits(path: Path) -> list[Path]:
    return [path / name for name in ("train", "test") if (path / name / "wav.scp").exists()]


def _librispeech_splits(path: Path) -> list[Path]:
    """The folders of the splits. `path` may be one of them itself."""
    if not path.is_dir():
        return []
    if any(path.glob(_CHAPTER_TRANSCRIPTS)):
        return [path]
    return [folder for folder in sorted(path.glob("*/")) if any(folder.glob(_CHAPTER_TRANSCRIPTS))]


def _librispeech_split(folder: Path) -> Corpus:
    problems, locator = Problems(), AudioLocator(folder)
    genders = _genders(folder.parent / "SPEAKERS.TXT")
    utterances = []
    for file in sorted(folder.glob(_CHAPTER_TRANSCRIPTS)):
        reader, chapter = file.parts[-3:-1]
        gender = genders.get(reader, "")
        labels = {"split": folder.name, "chapter": chapter} | ({"gender": gender} if gender else {})
        with problems.collect():
            for key, text in read_keyed(file, problems).values.items():
                audio = locator.locate(f"{reader}/{chapter}/{key}", suffixes=_SUFFIXES)
                words, group = tuple(text.split()), group_of(gender, "")
                utterances.append(Utterance(key, reader, audio, words, group, labels=labels))
    warnings = []
    if ungrouped := sorted({u.speaker for u in utterances if u.group is None}):
        warnings.append(
            f"{folder.parent / 'SPEAKERS.TXT'}: missing, or has no line for {some_of(ungrouped)}, "
            "so these readers have no group. Copy the file from LibriSpeech's archive."
        )
    listed = {utterance.id for utterance in utterances}
    rejected = {
        audio.stem: f"{audio}: has no line in its chapter's .trans.txt file. Add one."
        for audio in audio_below(folder)
        if audio.stem not in listed
    }
    if rejected:
        warnings.append(f"{folder}: left out audio that has no transcript: {some_of(rejected)}.")
    return Corpus(tuple(utterances), tuple(warnings), tuple(problems.found), rejected=rejected)


def _genders(table: Path) -> dict[str, str]:
    if not table.exists():
        return {}
    lines = (_READER_LINE.match(line) for _, line in numbered_lines(table, comments=(";",)))
    return {line[1]: line[2].lower() for line in lines if line}

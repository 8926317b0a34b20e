"""From corpora, folders and audio files to one set of speakers."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from vtlnkit.corpus.audio import find_audio
from vtlnkit.corpus.folders import AUDIO_SUFFIXES
from vtlnkit.corpus.ids import id_from_stem, id_problems
from vtlnkit.corpus.load import guess_corpus, load_corpus
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import Problems, UserError
from vtlnkit.experiment.audio_index import AudioIndex
from vtlnkit.experiment.dataset import Dataset, measure_corpus
from vtlnkit.recipe.schema import SetSpec

_TABLE_LAYOUTS = ("kaldi", "sphinx", "csv")


def read_speakers(
    paths: Sequence[Path], speakers: str | None, cache: Path, skipped: Sequence[Path] = ()
) -> Corpus:
    """The utterances of corpora, folders and audio files, without their transcripts.

    `speakers` is `file`, `folder` or `all`. Without it a corpus names its own, and other audio
    goes by folder, or by file if it is all in one folder. The `skipped` folders are left out where
    they lie inside a folder of `paths`.
    """
    problems, loose = Problems(), []
    utterances: list[Utterance] = []
    warnings: list[str] = []
    for path in dict.fromkeys(paths):
        with problems.collect():
            layout = _layout(path)
            # With `speakers`, a guess from the names of files has nothing to add.
            if layout is None or (speakers and layout not in _TABLE_LAYOUTS):
                loose += _audio_outside(path, skipped)
                continue
            spec = CorpusSpec.model_validate({"corpus": layout, "path": path})
            corpus = load_corpus(spec, cache=cache, transcripts=False)
            utterances += (replace(u, words=None) for u in corpus.utterances)
            warnings += corpus.warnings
    problems.raise_if_any()
    files = list(dict.fromkeys(Path(os.path.normpath(file)) for file in loose))
    names = _names(files)
    plain = [Utterance(id_from_stem(names[file]), "", file) for file in files]
    if speakers:
        utterances = _regrouped(utterances + plain, speakers)
    else:
        has_folders = len({file.parent for file in files}) > 1
        utterances += _regrouped(plain, "folder" if has_folders else "file")
    if not utterances:
        raise UserError(f"{paths[0]}: no audio. Name audio files, folders or a corpus.")
    _check_names(utterances)
    ordered = sorted(utterances, key=lambda u: (u.speaker, u.id))
    return Corpus(tuple(ordered), tuple(warnings))


def measured(name: str, corpus: Corpus, index: AudioIndex) -> Dataset:
    # The stages ask the spec only how to play the audio.
    return measure_corpus(name, SetSpec(corpus="csv", path=Path()), corpus, index)


def _audio_outside(path: Path, skipped: Sequence[Path]) -> list[Path]:
    inside = {folder for folder in map(Path.resolve, skipped) if path.resolve() in folder.parents}
    files = find_audio([path])
    return [file for file in files if not inside or inside.isdisjoint(file.resolve().parents)]


def _layout(path: Path) -> str | None:
    if path.suffix.lower() in AUDIO_SUFFIXES and not path.is_dir():
        return None
    try:
        layout = guess_corpus(path)
    except UserError:
        if any(path.glob("*/wav.scp")):
            raise
        return None
    # Transcripts beside the audio change nothing here, and files without one count too.
    return None if layout == "folder" else layout


def _names(files: Sequence[Path]) -> Mapping[Path, str]:
    """Each file's path below the folder that holds them all, without its suffix."""
    root = os.path.commonpath({file.parent for file in files}) if files else ""
    return {file: file.relative_to(root).with_suffix("").as_posix() for file in files}


def _regrouped(utterances: Sequence[Utterance], speakers: str) -> list[Utterance]:
    names = _names([utterance.path for utterance in utterances])

    def speaker(file: Path) -> str:
        folder = names[file].rpartition("/")[0] or file.parent.name or "all"
        return {"file": names[file], "folder": folder, "all": "all"}[speakers]

    return [replace(utterance, speaker=speaker(utterance.path)) for utterance in utterances]


def _check_names(utterances: Sequence[Utterance]) -> None:
    problems = Problems()
    by_id: dict[str, Utterance] = {}
    by_key: dict[str, str] = {}
    for utterance in utterances:
        for problem in id_problems(str(utterance.path), utterance.id, utterance.speaker):
            problems.add(problem)
        if (first := by_id.setdefault(utterance.id, utterance)) is not utterance:
            problems.add(
                f"{utterance.path}: has the id {utterance.id}, as has {first.path}. "
                "Rename or leave out one."
            )
        if (
            other := by_key.setdefault(id_from_stem(utterance.speaker), utterance.speaker)
        ) != utterance.speaker:
            problems.add(
                f"The speakers {other!r} and {utterance.speaker!r} would have the same name in "
                "spk2warp, where a space becomes `_`. Rename one."
            )
    problems.raise_if_any()

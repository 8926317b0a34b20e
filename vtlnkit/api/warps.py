"""`estimate_warps`."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from vtlnkit.api.arguments import PathLike, as_jobs, as_path, as_settings, commands_if, wrong_type
from vtlnkit.api.audio import Audio, listed, recordings
from vtlnkit.api.notices import LoggedProgress
from vtlnkit.commands.warp import run
from vtlnkit.corpus.ids import id_from_stem, id_problems
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import UserError
from vtlnkit.executors import local_executor
from vtlnkit.frontend.warps import Warp


def estimate_warps(
    audio: PathLike | Sequence[PathLike] | Mapping[str, Audio | Sequence[Audio]],
    *,
    sample_rate: float | None = None,
    speakers: Literal["file", "folder", "all"] | None = None,
    where: Mapping[str, Any] | None = None,
    reference: PathLike | None = None,
    reference_where: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    allow_commands: bool = False,
) -> dict[str, Warp]:
    """Each speaker's warp from audio alone, as `vtlnkit warp` finds it.

    Args:
        audio: Corpora, folders and files, or a dict of each speaker's files and arrays.
        sample_rate: Of the arrays, in Hz.
        speakers: Which files share a speaker. By default a corpus names its own, and other audio
            goes by folder, or by file if it is all in one folder.
        where: A part of a corpus, as in {"group": ["boy", "girl"]}.
        reference: A corpus or folder to train on, or an earlier `out`. By default the audio
            itself. Its mean speaker has alpha 1.
        reference_where: The part of the reference to train on.
        overrides: Settings by dotted key, as in {"search.step": 0.01}.
        out: A folder for the command's files. By default none is kept.
        jobs: Worker threads. By default one for each core.
        allow_commands: Run the commands in a Kaldi wav.scp. Only for a corpus that you trust.
    """
    if speakers not in (None, "file", "folder", "all"):
        raise ValueError(f"`speakers` is {speakers!r}. Choose from file, folder and all.")
    with TemporaryDirectory(prefix="vtlnkit-") as scratch, local_executor(as_jobs(jobs)) as workers:
        given: Corpus | list[Path]
        if not isinstance(audio, Mapping):
            given = _paths(audio, sample_rate)
        elif speakers:
            raise ValueError("The keys of `audio` name its speakers. Leave out `speakers`.")
        else:
            given = _corpus(audio, sample_rate, Path(scratch))
        request = run.WarpRequest(
            given,
            Path(scratch) if out is None else as_path("out", out),
            speakers,
            _conditions("where", where),
            None if reference is None else as_path("reference", reference),
            _conditions("reference_where", reference_where),
            [f"{key}={_text(value)}" for key, value in as_settings("overrides", overrides).items()],
            publish=out is not None,
        )
        with commands_if(allow_commands):
            return run.estimate_warps(request, workers, LoggedProgress()).warps


def _paths(audio: object, sample_rate: float | None) -> list[Path]:
    paths = listed(audio)
    if sample_rate is not None or any(hasattr(path, "dtype") for path in paths):
        raise TypeError('Give arrays, and their `sample_rate`, by speaker: {"anna": [array]}.')
    if not paths:
        raise ValueError("`audio` is empty. Name audio files, folders or a corpus.")
    return [as_path("audio", path) for path in paths]


def _corpus(audio: Mapping[Any, Any], sample_rate: float | None, scratch: Path) -> Corpus:
    """The stages read files, so arrays are written to `scratch`, without loss."""
    import soundfile

    if not audio:
        raise ValueError("`audio` is empty. Give it a speaker.")
    pairs = []
    for speaker, given in audio.items():
        if not isinstance(speaker, str):
            raise wrong_type("audio", speaker, "keyed by names")
        if not speaker:
            raise ValueError("A speaker's name is empty. Give it one.")
        if not (items := listed(given)):
            raise ValueError(f"The speaker {speaker!r} has no audio. Give some, or leave them out.")
        pairs += [(speaker, item) for item in items]
    if len(set(map(id_from_stem, audio))) < len(audio):
        raise ValueError("Two speakers' names differ only in spaces and `_`. Rename one.")
    found = recordings([item for _, item in pairs], sample_rate)
    utterances = []
    for number, ((speaker, _), recording) in enumerate(zip(pairs, found, strict=True)):
        name, path = f"{number:07}", recording.source
        if problems := id_problems("audio", name, speaker):
            raise UserError(*problems)
        if not isinstance(path, Path):
            path = scratch / f"{name}.wav"
            soundfile.write(path, recording.source, int(recording.rate), "FLOAT")
        utterances.append(Utterance(name, speaker, path.absolute()))
    return Corpus(tuple(sorted(utterances, key=lambda utterance: utterance.speaker)), ())


def _conditions(name: str, where: Mapping[str, Any] | None) -> dict[str, list[str]]:
    conditions = {}
    for field, given in as_settings(name, where).items():
        conditions[field] = list(map(_text, given if isinstance(given, list) else [given]))
        if not any(conditions[field]):
            raise UserError(f"`{name}` has no value for {field!r}. Give one, or a list.")
    return conditions


def _text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)

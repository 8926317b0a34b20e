"""Running `vtlnkit export`: see what the system has, and write it."""

import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.commands import names
from vtlnkit.commands.export import nist
from vtlnkit.commands.export.completed import CompletedStages, find_completed
from vtlnkit.commands.export.formats import FORMATS, Format
from vtlnkit.commands.export.warps import Warps, read_warps
from vtlnkit.commands.export.writers import Sides, SpeechWriter
from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.executors.local import Executor
from vtlnkit.experiment.shard_files import read_all, read_transcripts
from vtlnkit.experiment.vocabulary import true_transcripts
from vtlnkit.normalize.interface import ScoringNormalizer
from vtlnkit.progress import Progress
from vtlnkit.recipe.checks import replaces_features
from vtlnkit.report import kaldi
from vtlnkit.store.output_folder import OutputFolder

_FEATURES: tuple[Format, ...] = "ark", "htk"
_FROM_SPEECH: tuple[Format, ...] = *_FEATURES, "ctm", "textgrid"


@dataclass(frozen=True)
class ExportRequest:
    """The command's arguments."""

    experiment: Path
    system: str
    test: str | None
    """The name of the test to export, or None to export the training set."""
    out: Path
    formats: Sequence[Format] = ()
    """The formats to write. By default, all that apply to the system."""


def export(request: ExportRequest, executor: Executor, progress: Progress) -> list[str]:
    """Returns the files and folders that were written."""
    completed = find_completed(request.experiment, request.system, request.test)
    warps, sides = read_warps(completed), _sides(completed)
    formats = _formats(request, _lacking(completed, warps), progress)
    for warning in _warnings(completed, warps, formats):
        progress.warn(warning)
    origin = {"system": request.system, "test": request.test}
    stages = [stage.folder.name for stage in completed.stages]
    out = OutputFolder(request.out, origin | {"stages": stages})
    keys = names.speaker_keys(completed.data.utterances)
    speakers = {spoken.id: keys[spoken.speaker] for spoken in completed.data.utterances}
    try:
        if {*_FROM_SPEECH} & {*formats}:
            _write_speech(completed, formats, sides, out, executor, progress)
        if {"ark", "warps"} & {*formats}:
            for name, data in kaldi.speaker_tables(speakers).items():
                out.write(name, data)
        if warps and "warps" in formats:
            out.write(warps.file_name, kaldi.warp_table(warps.alphas(speakers)))
        if "trn" in formats:
            for side, data in nist.trn_files(sides, speakers):
                out.write(f"{side}.trn", data)
    finally:
        out.tell_of_kept(progress)
    return sorted(out.written)


def _sides(completed: CompletedStages) -> Sides:
    sides = {"ref": true_transcripts(completed.data)}
    if completed.hypotheses:
        sides["hyp"] = read_all(
            read_transcripts, completed.hypotheses.folder, completed.data.shards
        )
    return sides


def _lacking(completed: CompletedStages, warps: Warps | None) -> dict[Format, str]:
    """The formats that cannot be written, each with the reason."""
    lacking: dict[Format, str] = {}
    if not completed.training.passes[-1].hmms:
        lacking |= dict.fromkeys(_FROM_SPEECH, "hears the waveform, and has no states to align")
    elif completed.system.network or any(map(replaces_features, completed.system.normalize)):
        lacking |= dict.fromkeys(_FEATURES, "does not recognise the front end's features")
    if not warps:
        lacking["warps"] = f"estimates no warps for `{completed.data.name}`"
    return lacking


def _formats(
    request: ExportRequest, lacking: dict[Format, str], progress: Progress
) -> Collection[Format]:
    if refused := [name for name in lacking if name in request.formats]:
        remedy = "Leave it out, or choose another --system."
        raise UserError(
            *(f"--format {name}: `{request.system}` {lacking[name]}. {remedy}" for name in refused)
        )
    formats = request.formats or [name for name in FORMATS if name not in lacking]
    if "ark" in formats and len(str(request.out.absolute()).splitlines()) > 1:
        raise UserError("--out: feats.scp cannot hold a path with a line break. Choose another.")
    for reason in () if request.formats else dict.fromkeys(lacking.values()):
        left_out = ", ".join(name for name in lacking if lacking[name] == reason)
        progress.note(f"Left out: {left_out}, since `{request.system}` {reason}.")
    return formats


def _warnings(
    completed: CompletedStages, warps: Warps | None, formats: Collection[Format]
) -> Iterator[str]:
    system = completed.system
    if (
        warps
        and "warps" in formats
        and (differences := [*warps.differences(system.frontend, completed.data.spec.speed)])
    ):
        yield (
            f"{warps.file_name} will not mean the same in Kaldi: {'; '.join(differences)}. "
            "For that, use `include: [kaldi]`, and `grid` or `emss` alone with `shape: kaldi`."
        )
    for normalizer in system.normalize if {*_FEATURES} & {*formats} else ():
        if normalizer.adapts_model or isinstance(normalizer, ScoringNormalizer):
            name = normalizer.method
            yield f"`{name}` works in the model, so the features do not hold all its effect."


def _write_speech(
    completed: CompletedStages,
    formats: Collection[Format],
    sides: Sides,
    out: OutputFolder,
    executor: Executor,
    progress: Progress,
) -> None:
    title, started = f"export: {completed.training.name} on {completed.data.name}", time.monotonic()
    progress.begin(title, len(completed.data.shards))
    with ExitStack() as stack:
        writer = SpeechWriter(completed, formats, sides, out, stack)
        for prepared in executor.map(writer.prepare, completed.data.shards):
            writer.add(prepared)
            progress.advance()
        writer.finish()
    progress.end(title, time.monotonic() - started)
    for side, utterances in writer.unaligned.items():
        progress.warn(
            f"No `{side}` alignment for {some_of(utterances)}: the model lacks one of the words, "
            "or the audio is too short for them."
        )

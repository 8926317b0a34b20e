"""`vtlnkit transcribe`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from vtlnkit.cli.completers import complete_experiment_test, complete_trained_system
from vtlnkit.cli.progress import warn
from vtlnkit.cli.run import jobs_option
from vtlnkit.errors import Problems


@click.command(short_help="Recognise audio files with a trained system.")
@click.argument("experiment", type=click.Path(path_type=Path))
@click.argument("audio", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--system",
    metavar="NAME",
    shell_complete=complete_trained_system,
    help="Which of the experiment's systems to use.",
)
@click.option(
    "--test",
    metavar="NAME",
    shell_complete=complete_experiment_test,
    help="Use the grammar and decode settings of this test of the experiment.",
)
@click.option(
    "--speakers",
    type=click.Choice(["file", "folder", "all"]),
    default="file",
    show_default=True,
    help="Which files share a speaker, and so a mean and a warp. More speech gives better ones.",
)
@click.option("--loop", metavar="WORDS", help="Any number of these words, or of `all`.")
@click.option("--isolated", metavar="WORDS", help="Exactly one of these words, or of `all`.")
@click.option("--arpa", type=click.Path(path_type=Path), help="A language model.")
@click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change the search, as in decode.insertion_penalty=20.",
)
@click.option(
    "--language", metavar="CODE", help="What a pretrained Whisper is to write.  [default: en]"
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON lines, with times and warps.")
@click.option(
    "--textgrid",
    is_flag=True,
    help="Write a TextGrid of utterances beside each recording, to correct in Praat and then to "
    "align. A recording that has one is passed over.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="With --textgrid, write the TextGrids here and not beside the recordings.",
)
@jobs_option
def transcribe(
    experiment: Path,
    audio: tuple[Path, ...],
    system: str | None,
    test: str | None,
    speakers: str,
    loop: str | None,
    isolated: str | None,
    arpa: Path | None,
    overrides: tuple[str, ...],
    language: str | None,
    as_json: bool,
    textgrid: bool,
    out: Path | None,
    jobs: int | None,
) -> None:
    """Recognise AUDIO (files or folders) with a system from EXPERIMENT, through all its passes.

    Prints each file's path, a tab and its words. WORDS are separated by spaces or commas.
    EXPERIMENT may be a file from `vtlnkit pack`, or a pretrained Whisper or CTC model, by its
    folder or by a name such as openai/whisper-small. A long recording is cut at its pauses. A file
    that cannot be read is reported at the end, and the exit status is then 1.
    """
    from vtlnkit.commands.audio_files import by_speaker
    from vtlnkit.commands.transcribe import (
        SearchRequest,
        open_recognizer,
        transcribe_files,
        with_requested_search,
    )
    from vtlnkit.commands.utterance_grids import UtteranceGrids
    from vtlnkit.executors import local_executor

    if out and not textgrid:
        raise click.UsageError("--out is the folder for TextGrids. Add --textgrid.")
    request = SearchRequest(test, _grammar(loop, isolated, arpa), _decode_settings(overrides))
    trained = with_requested_search(*open_recognizer(experiment, system, language), request, warn)
    left_out = Problems()
    groups = by_speaker(
        audio,
        speakers,
        warn,
        needed_hz=trained.frontend.upper_edge,
        single_words=trained.hears_single_words,
        left_out=left_out,
    )
    grids = UtteranceGrids(groups, out) if textgrid else None
    if grids:
        groups = grids.lacking(groups, warn)
    with local_executor(jobs) as executor:
        for result in transcribe_files(trained, groups, executor, left_out, in_utterances=textgrid):
            path, found = result.path, result.transcript
            for warning in found.warnings:
                warn(f"{path}: {warning}.")
            record = {
                "path": str(path),
                "text": found.text,
                "words": [asdict(word) for word in found.words],
                "alpha": found.warp.alpha if found.warp else None,
                "kappa": found.warp.kappa if found.warp else None,
                "warnings": found.warnings,
            }
            if grids:
                record["textgrid"] = str(grids.write(result, warn))
            click.echo(
                json.dumps(record, ensure_ascii=False) if as_json else f"{path}\t{found.text}"
            )
    left_out.raise_if_any()


def _grammar(loop: str | None, isolated: str | None, arpa: Path | None) -> dict[str, Any] | None:
    lists = {"loop": loop, "isolated": isolated}
    given: dict[str, str | Path] = {
        kind: words.replace(",", " ").strip() for kind, words in lists.items() if words is not None
    }
    if arpa:
        given["arpa"] = arpa
    if len(given) > 1 or "" in given.values():
        raise click.UsageError("Give only one of --loop, --isolated and --arpa, and not empty.")
    return given or None


def _decode_settings(overrides: tuple[str, ...]) -> dict[str, str]:
    settings = {}
    for override in overrides:
        key, equals, value = override.partition("=")
        if not equals or not key.startswith("decode."):
            raise click.UsageError(
                f"--set {override}: write decode.KEY=VALUE. Other settings are fixed by training."
            )
        settings[key.removeprefix("decode.")] = value
    return settings

"""`vtlnkit transcribe`."""

import json
from dataclasses import asdict
from pathlib import Path

import click

from vtlnkit.cli.run import jobs_option


@click.command(short_help="Recognise audio files with a trained system.")
@click.argument("experiment", type=click.Path(path_type=Path))
@click.argument("audio", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--system", metavar="NAME", help="Which of the experiment's systems to use.")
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
@click.option("--json", "as_json", is_flag=True, help="Print JSON lines, with times and warps.")
@jobs_option
def transcribe(
    experiment: Path,
    audio: tuple[Path, ...],
    system: str | None,
    speakers: str,
    loop: str | None,
    isolated: str | None,
    arpa: Path | None,
    as_json: bool,
    jobs: int | None,
) -> None:
    """Recognise AUDIO (files or folders) with a system from EXPERIMENT, through all its passes.

    Prints each file's path, a tab and its words. WORDS are separated by spaces or commas.
    """
    from vtlnkit.pipeline.executors import local_executor
    from vtlnkit.pipeline.recipe.schema import Grammar
    from vtlnkit.pipeline.trained_system import load_system
    from vtlnkit.pipeline.transcribe import transcribe_files

    lists = {"loop": loop, "isolated": isolated}
    given: dict[str, str | Path] = {
        kind: words.replace(",", " ").strip() for kind, words in lists.items() if words is not None
    }
    if arpa:
        given["arpa"] = arpa
    if len(given) > 1 or "" in given.values():
        raise click.UsageError("Give only one of --loop, --isolated and --arpa, and not empty.")
    grammar = Grammar.model_validate(given) if given else None
    trained = load_system(experiment, system)

    def warn(text: str) -> None:
        click.echo(f"Warning: {text}", err=True)

    with local_executor(jobs) as executor:
        for path, found in transcribe_files(trained, audio, speakers, grammar, executor, warn):
            for warning in found.warnings:
                warn(f"{path}: {warning}.")
            record = {"path": str(path), "text": found.text, **asdict(found)}
            click.echo(
                json.dumps(record, ensure_ascii=False) if as_json else f"{path}\t{found.text}"
            )

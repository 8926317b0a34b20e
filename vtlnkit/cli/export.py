"""`vtlnkit export`."""

from pathlib import Path
from typing import Any

import click

from vtlnkit.cli.progress import shown_progress
from vtlnkit.cli.run import jobs_option
from vtlnkit.commands.export.formats import FORMATS

_PATH = click.Path(path_type=Path)


@click.command(short_help="Write a system's results for Kaldi, HTK, Praat and sclite.")
@click.argument("experiment", metavar="DIR", type=_PATH)
@click.option("--system", required=True, metavar="NAME", help="The system.")
@click.option("--test", metavar="NAME", help="The test.")
@click.option("--train", is_flag=True, help="The training set, in place of a test.")
@click.option("--out", required=True, type=_PATH, metavar="FOLDER", help="Where the files go.")
@click.option(
    "--format",
    "formats",
    multiple=True,
    type=click.Choice(FORMATS),
    help="Only this format; may be repeated.  [default: all that the system has]",
)
@jobs_option
def export(train: bool, jobs: int | None, **options: Any) -> None:
    """Write one system's features, warps, alignments and words from the experiment in DIR.

    Files named `hyp` are of the recognised words, and those named `ref` of the true transcripts.
    """
    if train == (options["test"] is not None):
        raise click.UsageError("Give either --test NAME or --train.")

    from vtlnkit.commands.export import run
    from vtlnkit.executors.local import local_executor

    with shown_progress() as progress, local_executor(jobs) as executor:
        written = run.export(run.ExportRequest(**options), executor, progress)
    click.echo(f"In {options['out']}: {', '.join(written)}")

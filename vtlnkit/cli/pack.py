"""`vtlnkit pack`."""

from pathlib import Path

import click

from vtlnkit.cli.completers import complete_trained_system
from vtlnkit.cli.progress import warn

system_option = click.option(
    "--system",
    metavar="NAME",
    shell_complete=complete_trained_system,
    help="Which of the experiment's systems to use.",
)


@click.command(short_help="Pack a trained system into one file.")
@click.argument("experiment", type=click.Path(path_type=Path))
@system_option
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="FILE", required=True, help="Where to write."
)
def pack(experiment: Path, system: str | None, out: Path) -> None:
    """Pack a system of EXPERIMENT into one file, which `align` and `transcribe` take in its place.

    The file holds the models and the lexicon. It holds no audio and no code.
    """
    from vtlnkit.commands.pack import pack_system

    pack_system(experiment, system, out, warn)
    click.echo(f"{out} ({out.stat().st_size / 1e6:.1f} MB)")

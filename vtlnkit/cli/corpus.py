"""`vtlnkit corpus`: getting the public corpora."""

import os
import shlex
from pathlib import Path

import click

from vtlnkit.errors import Problems, UserError


@click.group()
def corpus() -> None:
    """Get the public corpora that the shipped recipes use."""


@corpus.command()
@click.argument("names", metavar="[NAME]...", nargs=-1)
@click.option(
    "--to",
    "data",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    envvar="VTLNKIT_DATA",
    default="data",
    help="The data folder.  [default: $VTLNKIT_DATA, else ./data]",
)
@click.option(
    "--source",
    metavar="URL",
    help="A mirror to use in place of https://github.com: a URL or a folder that holds the "
    "repositories as OWNER/NAME.",
)
def fetch(names: tuple[str, ...], data: Path, source: str | None) -> None:
    """Download an4, fsdd and child_digits, or the named ones, with git.

    Each comes from a pinned commit and goes to DIR/NAME. A corpus that is there is left alone.
    """
    from vtlnkit.corpus.fetch import DOWNLOADS, GITHUB, fetch_corpus

    if unknown := [name for name in names if name not in DOWNLOADS]:
        raise UserError(
            f"Cannot fetch {', '.join(unknown)}. Choose from {', '.join(DOWNLOADS)}; "
            "docs/corpora.md says where the other corpora come from."
        )
    data = data.expanduser()
    problems = Problems()
    for name in dict.fromkeys(names or DOWNLOADS):
        download = DOWNLOADS[name]
        click.echo(f"{name}: {download.repository} at {download.commit[:10]} ({download.terms})")
        with problems.collect():
            is_new = fetch_corpus(name, data, source=source or GITHUB)
            outcome = "is ready" if is_new else "exists already and was left alone"
            click.echo(f"  {data / name} {outcome}")
    problems.raise_if_any()
    if Path(os.environ.get("VTLNKIT_DATA", "")) != data.absolute():
        folder = shlex.quote(str(data.absolute()))
        click.echo(f"For the recipes to find the data: export VTLNKIT_DATA={folder}")

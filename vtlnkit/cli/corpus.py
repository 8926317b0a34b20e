"""`vtlnkit corpus`: checking a corpus, and getting the public ones."""

import os
import shlex
from pathlib import Path

import click

from vtlnkit.cli.permissions import allow_commands_option
from vtlnkit.errors import Problems, UserError


@click.group()
def corpus() -> None:
    """Check a corpus, or get the public ones that the shipped recipes use."""


@corpus.command(short_help="List a corpus's problems, speakers, hours and sample rates.")
@click.argument("target", metavar="CORPUS_OR_RECIPE")
@click.option(
    "--lexicon",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also count the words that this lexicon lacks.  [default: a recipe's own]",
)
@click.option(
    "--aligner",
    type=click.Path(path_type=Path),
    metavar="SYSTEM",
    help="Also check the words and sample rates against this system, as `align` would.",
)
@click.option(
    "--audio-root",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where the audio is now, if it has moved since the tables were written.",
)
@click.option(
    "--raw-sample-rate",
    type=click.IntRange(1000, 768_000),
    metavar="HZ",
    help="The sample rate of .raw and .pcm files, which have no header.",
)
@allow_commands_option
@click.pass_context
def check(
    context: click.Context,
    /,
    target: str,
    lexicon: Path | None,
    aligner: Path | None,
    **keys: object,
) -> None:
    """Read all the tables and audio of a corpus, or of a recipe's training set and tests.

    Lists every problem and warning that `run` and `align` would give before they start to work,
    and counts the speakers, groups, hours and sample rates. The exit status is 1 if there are
    problems; warnings alone leave it 0.
    """
    from vtlnkit.commands import corpus_check
    from vtlnkit.report.text import counted

    problems = Problems()
    given = {key: value for key, value in keys.items() if value is not None}
    for title, survey in corpus_check.check(
        target, lexicon, problems, _echo_warning, given, aligner
    ):
        _echo_visibly(corpus_check.described(title, survey) + "\n")
    found = list(dict.fromkeys(problems.found))
    click.echo(f"{counted(len(found), 'problem')}:" if found else "No problems.")
    for problem in found:
        _echo_visibly(f"  - {problem}")
    context.exit(1 if found else 0)


def _echo_warning(text: str) -> None:
    _echo_visibly(f"Warning: {text}")


def _echo_visibly(text: str) -> None:
    """A faulty corpus may have control characters in its ids, or file names that are not UTF-8."""
    click.echo("".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text))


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
    help="A mirror, as a URL or a folder. In place of https://github.com it holds the repositories "
    "as OWNER/NAME, and in place of https://www.openslr.org/resources files such as "
    "31/train-clean-5.tar.gz.",
)
def fetch(names: tuple[str, ...], data: Path, source: str | None) -> None:
    """Download an4, fsdd and child_digits, or the named ones, which may also be librispeech
    and speechocean.

    The first three come from pinned commits, with git. The other two come from OpenSLR, with a
    lexicon and an n-gram in DIR/sentences, and resume if cut off. What is there is left alone.
    """
    from vtlnkit.cli.progress import shown_progress
    from vtlnkit.commands.sentence_corpora import OPENSLR, SENTENCE_CORPORA, fetch_sentences
    from vtlnkit.corpus.fetch import DOWNLOADS, GITHUB, fetch_corpus

    known = [*DOWNLOADS, *SENTENCE_CORPORA]
    if unknown := [name for name in names if name not in known]:
        raise UserError(
            f"Cannot fetch {', '.join(unknown)}. Choose from {', '.join(known)}; "
            "docs/corpora.md says where the other corpora come from."
        )
    data = data.expanduser()
    problems = Problems()
    for name in dict.fromkeys(names or DOWNLOADS):
        if name in SENTENCE_CORPORA:
            click.echo(f"{name}: {SENTENCE_CORPORA[name].about}")
            with problems.collect(), shown_progress() as progress:
                fetch_sentences(name, data, progress, source=source or OPENSLR)
            continue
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

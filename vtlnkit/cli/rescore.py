"""`vtlnkit rescore`."""

import math
from pathlib import Path
from typing import Any

import click

from vtlnkit.cli.progress import shown_progress
from vtlnkit.cli.run import jobs_option

_PATH = click.Path(path_type=Path)
_LARGEST = 1e6


def _numbers(_: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[float]:
    least = 0 if option.name == "language_weights" else -_LARGEST
    values = []
    for text in texts:
        try:
            values.append(float(text))
        except ValueError:
            values.append(math.nan)
        if not least <= values[-1] <= _LARGEST:
            raise click.BadParameter(
                f"{text!r} is no number from {least:g} to {_LARGEST:g}. "
                "For several values, repeat the option."
            )
    return list(dict.fromkeys(values))


@click.command(short_help="Try other weights or another n-gram on a test's lattices.")
@click.argument("experiment", metavar="DIR", type=_PATH)
@click.option("--system", required=True, metavar="NAME", help="The system.")
@click.option("--test", required=True, metavar="NAME", help="The test.")
@click.option(
    "--language-weight",
    "-w",
    "language_weights",
    multiple=True,
    metavar="NUMBER",
    callback=_numbers,
    help="May be repeated.  [default: that of the search]",
)
@click.option(
    "--insertion-penalty",
    "-p",
    "insertion_penalties",
    multiple=True,
    metavar="NATS",
    callback=_numbers,
    help="May be repeated.  [default: that of the search]",
)
@click.option("--arpa", type=_PATH, metavar="FILE", help="An n-gram in place of the search's.")
@click.option("--minimum-risk", is_flag=True, help="Take the words with fewest expected errors.")
@click.option("--out", type=_PATH, metavar="FOLDER", help="Write hyp.txt and HTK lattices here.")
@click.option(
    "--nbest", type=click.IntRange(1, 100_000), metavar="N", help="With --out, N-best lists too."
)
@jobs_option
def rescore(jobs: int | None, **options: Any) -> None:
    """Score the lattices of one system's last pass in DIR again, without a new search.

    Prints the word error for every pair of a language weight and an insertion penalty.
    """
    pairs = (len(options["language_weights"]) or 1) * (len(options["insertion_penalties"]) or 1)
    if options["out"] and pairs > 1:
        raise click.UsageError("With --out, give one language weight and one penalty at most.")
    if options["nbest"] and not options["out"]:
        raise click.UsageError("--nbest needs --out FOLDER.")

    from vtlnkit.commands import rescore as command
    from vtlnkit.executors.local import local_executor

    with shown_progress() as progress, local_executor(jobs) as executor:
        result = command.rescore(command.RescoreRequest(**options), executor, progress)
    click.echo(result.table())
    if pairs > 1:
        click.echo(
            "The best of these flatters the system, because it is chosen on the test. "
            "Choose weights on other speakers than those that you report."
        )
    if result.written:
        click.echo(f"In {options['out']}: {', '.join(result.written)}")

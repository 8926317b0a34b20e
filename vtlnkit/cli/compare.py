"""`vtlnkit compare`."""

from pathlib import Path
from typing import Any

import click

from vtlnkit.cli.conditions import parse_conditions
from vtlnkit.cli.progress import shown_progress
from vtlnkit.errors import UserError

_PATH = click.Path(path_type=Path)


@click.command(short_help="Score any recognisers' output, and compare them.")
@click.argument("reference", type=_PATH)
@click.argument("hypotheses", metavar="HYPOTHESES...", nargs=-1)
@click.option("--out", required=True, type=_PATH, metavar="DIR", help="Where the results go.")
@click.option(
    "--by",
    multiple=True,
    metavar="COLUMN[=EDGES]",
    help="Break the errors down by this column. age=8,10 starts new bands at 8 and 10, and "
    "age=each keeps all ages apart.  [default: columns with numbers or a few categories]",
)
@click.option(
    "--where",
    multiple=True,
    metavar="FIELD=VALUE",
    help="Only this part of the reference, as in split=test or age=6..10.",
)
@click.option(
    "--baseline",
    metavar="NAME",
    help="The system to test the others against.  [default: `baseline`, or else the first]",
)
@click.option("--lexicon", type=_PATH, help="Pronunciations, for the phone error rate.")
@click.option(
    "--system", "systems", multiple=True, metavar="NAME", help="Only this system of an experiment."
)
@click.option("--test", metavar="NAME", help="The test of an experiment, if several would fit.")
def compare(
    hypotheses: tuple[str, ...], by: tuple[str, ...], where: tuple[str, ...], **options: Any
) -> None:
    """Score HYPOTHESES against REFERENCE, and write results.json, a report, tables and figures.

    REFERENCE is a corpus, a Kaldi `text`, a trn file, a table with the columns id and text, or an
    experiment's folder, whose systems are then compared too.

    Each of HYPOTHESES is one system: Kaldi text, trn, CTM, JSON such as Whisper's, a table, or a
    folder with a file for each recording. NAME=PATH names it. An experiment's folder brings its
    systems.

    Both sides get the same text normalisation, so "2, 2, 8, 7." is four words. A number that a
    system writes in digits is read as suits the reference best. The words of a missing utterance
    count as deleted.
    """
    from rich.console import Console

    from vtlnkit.commands import compare as command
    from vtlnkit.report.table import results_table

    request = command.CompareRequest(
        hypotheses=[_named(given) for given in hypotheses],
        by=dict(map(_bands, by)),
        where=parse_conditions("--where", where),
        **options,
    )
    with shown_progress() as progress:
        summary = command.compare(request, progress)
    Console().print(results_table(summary))
    out, (test,) = request.out, summary["tests"]
    click.echo(f"\nResults: {out / 'results.json'}\nReport:  {out / 'report.html'}")
    click.echo(f"Tables:  {out / 'tables' / test}\nFigures: {out / 'figures' / test}")


def _named(given: str) -> tuple[str | None, Path]:
    """A path may itself hold an equals sign, as the points of a sweep do."""
    name, equals, path = given.partition("=")
    if equals and name and path and "/" not in name and not Path(given).exists():
        return name, Path(path).expanduser()
    return None, Path(given)


def _bands(given: str) -> tuple[str, Any]:
    from vtlnkit.recipe.report_spec import as_bands

    column, _, edges = given.partition("=")
    try:
        return column, as_bands(edges.split(",") if "," in edges else edges)
    except ValueError:
        raise UserError(
            f"--by {given}: give the numbers at which a new band starts, as in age=8,10, or `each`."
        ) from None

"""`vtlnkit vowels`."""

from pathlib import Path
from typing import Literal

import click

from vtlnkit.cli.progress import shown_progress
from vtlnkit.cli.run import jobs_option
from vtlnkit.normalize.vowels.names import NAMES


@click.command(short_help="Normalise a table of vowel formants.")
@click.argument("table", type=click.Path(path_type=Path))
@click.option("--method", type=click.Choice(NAMES), default="bayes", show_default=True)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    required=True,
    help="Where to write normalized.csv and speakers.csv.",
)
@click.option(
    "--reference",
    default="all",
    show_default=True,
    metavar="GROUP",
    help="Warp towards this group, such as man, woman or child.",
)
@click.option(
    "--kappa",
    type=click.Choice(["subject", "pooled"]),
    default="subject",
    show_default=True,
    help="A kappa for each speaker, or one for all.",
)
@click.option("--keep-missing", is_flag=True, help="Keep the speakers with missing formants.")
@click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, help="Seeds the sampler."
)
@click.option("--draws", type=click.IntRange(4), help="Draws to keep from each of its chains.")
@click.option("--burn-in", type=click.IntRange(0), help="Draws to throw away before those.")
@jobs_option
def vowels(
    table: Path,
    method: str,
    out: Path,
    reference: str,
    kappa: Literal["subject", "pooled"],
    keep_missing: bool,
    seed: int,
    draws: int | None,
    burn_in: int | None,
    jobs: int | None,
) -> None:
    """Normalise TABLE, and write the formants and each speaker's parameters.

    TABLE is Hillenbrand's vowdata.dat, or a table with a row for each token and the columns
    speaker, vowel, F1, F2 and F3, in Hz. Speakers with missing formants are left out and named.
    """
    from vtlnkit.commands.vowels import normalize_table
    from vtlnkit.executors import local_executor
    from vtlnkit.experiment.vowels.outputs import NORMALIZED, SPEAKERS
    from vtlnkit.normalize.affine.bayes import BayesSettings
    from vtlnkit.normalize.vowels.methods import METHODS, VowelSettings
    from vtlnkit.report.text import counted

    given = {"seed": seed, "draws": draws, "burn_in": burn_in}
    sampler = BayesSettings.model_validate({key: n for key, n in given.items() if n is not None})
    with shown_progress() as progress, local_executor(jobs) as workers:
        if reference != "all" and not METHODS[method].has_reference:
            progress.warn(f"`{method}` has no reference, so --reference changes nothing.")
        if kappa != "subject" and not METHODS[method].has_kappa:
            progress.warn(f"`{method}` has no kappa, so --kappa changes nothing.")
        data = normalize_table(
            table,
            out,
            method,
            VowelSettings(kappa=kappa, bayes=sampler),
            reference=reference,
            keep_missing=keep_missing,
            executor=workers,
            progress=progress,
        )
    click.echo(f"{counted(len(data.rows), 'token')} of {counted(len(data.speakers), 'speaker')}.")
    click.echo(f"Formants ({METHODS[method].unit}): {out / NORMALIZED}")
    click.echo(f"Parameters: {out / SPEAKERS}")

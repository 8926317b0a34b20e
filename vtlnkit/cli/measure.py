"""`vtlnkit measure`."""

from pathlib import Path

import click

from vtlnkit.cli.progress import shown_progress
from vtlnkit.cli.run import jobs_option


@click.command(short_help="Measure the formants of aligned vowels.")
@click.argument("aligned", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="TABLE.csv",
    required=True,
    help="The table to write. Its page goes beside it, as TABLE.html.",
)
@click.option(
    "--vowels",
    default="",
    metavar="LABELS",
    help="Phones to measure besides the vowels of ARPAbet and the IPA, between spaces or commas.",
)
@click.option(
    "--ceiling",
    type=click.FloatRange(3000, 10_000),
    metavar="HZ",
    help="The frequency below which five formants lie.  [default: chosen for each speaker]",
)
@click.option(
    "--drop-doubtful", is_flag=True, help="Leave out outliers, and vowels in doubtful stretches."
)
@click.option(
    "--audio",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where the recordings are, if they have moved since they were aligned.",
)
@click.option("--page/--no-page", default=True, help="Write the page.  [default: page]")
@jobs_option
def measure(
    aligned: Path,
    out: Path,
    vowels: str,
    ceiling: float | None,
    drop_doubtful: bool,
    audio: Path | None,
    page: bool,
    jobs: int | None,
) -> None:
    """Measure F1 to F3, pitch and duration of each vowel in ALIGNED, the --out of `vtlnkit align`.

    Where you have corrected a TextGrid in that folder, its times and labels are used.
    `vtlnkit vowels` reads the table as it is.
    """
    from vtlnkit.commands.measure.run import MeasureRequest, measure_folder
    from vtlnkit.executors import local_executor
    from vtlnkit.frontend.formants.settings import FormantSettings

    if ceiling != ceiling:
        raise click.UsageError("--ceiling must be a number of Hz.")
    settings, more_vowels = FormantSettings(ceiling=ceiling), vowels.replace(",", " ").split()
    request = MeasureRequest(aligned, out, settings, more_vowels, audio, drop_doubtful, page)
    with shown_progress() as progress, local_executor(jobs) as executor:
        summary = measure_folder(request, executor, progress)
    click.echo(f"{summary}\nTable: {out}")
    if page:
        click.echo(f"Page:  {request.page_path}")

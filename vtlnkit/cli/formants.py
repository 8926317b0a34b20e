"""`vtlnkit formants`."""

from pathlib import Path

import click

from vtlnkit.cli.progress import warn
from vtlnkit.cli.run import jobs_option


@click.command(short_help="Track the formants of audio files.")
@click.argument("audio", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--out", required=True, type=click.Path(path_type=Path), help="Folder for tables.")
@click.option(
    "--speakers",
    type=click.Choice(["file", "folder", "all"]),
    default="file",
    show_default=True,
    help="Which files share a speaker, and so a ceiling.",
)
@click.option(
    "--ceiling",
    type=float,
    metavar="HZ",
    help="Five formants lie below this.  [default: chosen from each speaker's audio]",
)
@click.option(
    "--step", default=0.01, show_default=True, metavar="SECONDS", help="Time between rows."
)
@jobs_option
def formants(
    audio: tuple[Path, ...],
    out: Path,
    speakers: str,
    ceiling: float | None,
    step: float,
    jobs: int | None,
) -> None:
    """Track F1 to F3 in AUDIO (files or folders), and write OUT/<stem>.csv for each file.

    The columns are time,f1,f2,f3 in seconds and Hz, and are empty where the speech is unvoiced.
    Prints each table's path, a tab and its ceiling.
    """
    from vtlnkit.commands.formants import write_formant_tables
    from vtlnkit.executors import local_executor
    from vtlnkit.frontend.formants.settings import CEILING_RANGE, STEP_RANGE_MS, FormantSettings

    if ceiling is not None:
        _require_within("--ceiling", ceiling, *CEILING_RANGE, "Hz")
    _require_within("--step", step, STEP_RANGE_MS[0] / 1000, STEP_RANGE_MS[1] / 1000, "seconds")
    settings = FormantSettings(ceiling=ceiling, step_ms=1000 * step)

    with local_executor(jobs) as executor:
        for table, used in write_formant_tables(audio, out, speakers, settings, executor, warn):
            click.echo(f"{table}\t{used:.0f}")


def _require_within(option: str, value: float, low: float, high: float, unit: str) -> None:
    # Unlike click's FloatRange, this refuses NaN and names the unit.
    if not low <= value <= high:
        raise click.BadParameter(f"give {low:g} to {high:g} {unit}.", param_hint=option)

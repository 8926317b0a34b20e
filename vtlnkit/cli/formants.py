"""`vtlnkit formants` and `vtlnkit vowels`: tracking formants, and normalising a table of them."""

from pathlib import Path
from typing import Any

import click

from vtlnkit.cli.progress import shown_progress, warn
from vtlnkit.cli.run import jobs_option
from vtlnkit.normalize.vowels.names import NAMES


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
    audio: tuple[Path, ...], out: Path, speakers: str, jobs: int | None, **options: Any
) -> None:
    """Track F1 to F3 in AUDIO (files or folders), and write OUT/<stem>.csv for each file.

    The columns are time,f1,f2,f3 in seconds and Hz, and are empty where the speech is unvoiced.
    Prints each table's path, a tab and its ceiling.
    """
    from vtlnkit.commands.formants import write_formant_tables
    from vtlnkit.executors import local_executor
    from vtlnkit.frontend.formants.settings import CEILING_RANGE, STEP_RANGE_MS, FormantSettings

    ceiling, step = options["ceiling"], options["step"]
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


def _headings(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs = [text.partition("=")[::2] for text in given]
    if not all(name and heading for name, heading in pairs):
        raise click.BadParameter("write NAME=HEADING, as in speaker=informant.")
    return dict(pairs)


@click.command(short_help="Normalise a table of vowel formants.")
@click.argument("table", type=click.Path(path_type=Path))
@click.option("--method", type=click.Choice(NAMES), default="bayes", show_default=True)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    required=True,
    help="Where to write normalized.csv, speakers.csv and the charts.",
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
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="NAME=HEADING",
    callback=_headings,
    help="The table's heading for speaker, vowel, f1, f2, f3, group, gender, age or excluded.",
)
@click.option(
    "--by", multiple=True, metavar="COLUMN", help="Give each value of this column a panel."
)
@click.option(
    "--color",
    "--colour",
    metavar="COLUMN",
    help="Give each value of this column a colour, a marker and a line.  [default: vowel]",
)
@click.option(
    "--show", default="", metavar="VOWELS", help="Chart only these vowels, as the table has them."
)
@click.option(
    "--ellipse",
    default=68.0,
    show_default=True,
    metavar="PERCENT",
    help="The share of a vowel's tokens that its ellipse should hold. 0 draws none.",
)
@click.option("--tokens", is_flag=True, help="Draw each token as a dot.")
@click.option(
    "--width",
    type=float,
    metavar="CM",
    help="The chart's width in print.  [default: 8.5, or more for many panels]",
)
@click.option("--grey", "--gray", is_flag=True, help="Draw without colour.")
@click.option("--keep-labels", is_flag=True, help="Do not put ARPAbet and SAMPA into the IPA.")
@click.option("--keep-missing", is_flag=True, help="Keep the speakers with missing formants.")
@click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, help="Seeds the sampler."
)
@click.option("--draws", type=click.IntRange(4), help="Draws to keep from each of its chains.")
@click.option("--burn-in", type=click.IntRange(0), help="Draws to throw away before those.")
@jobs_option
def vowels(table: Path, out: Path, method: str, jobs: int | None, **options: Any) -> None:
    """Normalise TABLE, and write the formants, each speaker's parameters and vowel charts.

    TABLE is Hillenbrand's vowdata.dat, or a table with a row for each token and the columns
    speaker, vowel, F1, F2 and F3, in Hz. F3 may be missing. A speaker with under 20 tokens and
    no F1 or F2 for one of their vowels is left out and named. So is a row with a reason in a
    column `excluded`. normalized.csv keeps every row and column all the same.
    """
    from vtlnkit.commands.vowels.charts import ChartRequest
    from vtlnkit.commands.vowels.run import CHART, normalize_table
    from vtlnkit.executors import local_executor
    from vtlnkit.experiment.vowels.dataset import NORMALIZED, SPEAKERS
    from vtlnkit.normalize.vowels.methods import METHODS, VowelSettings
    from vtlnkit.report.phonetics.print_chart import ChartStyle
    from vtlnkit.report.text import counted

    sampling = {key: options.pop(key) for key in ("seed", "draws", "burn_in")}
    sampler = {key: value for key, value in sampling.items() if value is not None}
    settings = VowelSettings.model_validate({"kappa": options.pop("kappa"), "bayes": sampler})
    ellipse, width = options.pop("ellipse"), options.pop("width")
    # A share such as 0.95 is what R's users type.
    ellipse = 100 * ellipse if 0 < ellipse < 1 else ellipse
    if ellipse != 0:
        _require_within("--ellipse", ellipse, 10, 99.9, "percent, or 0 for no ellipses")
    if width is not None:
        _require_within("--width", width, 5, 100, "cm")
    style = ChartStyle(width, ellipse / 100, options.pop("tokens"), options.pop("grey"))
    shown = options.pop("show").replace(",", " ").split()
    by, color, keep_labels = (options.pop(name) for name in ("by", "color", "keep_labels"))
    chart = ChartRequest(by, color, shown, keep_labels, style)
    with shown_progress() as progress, local_executor(jobs) as workers:
        data, pictures = normalize_table(
            table, out, method, settings, chart, workers, progress, **options
        )
    click.echo(f"{counted(len(data.rows), 'token')} of {counted(len(data.speakers), 'speaker')}.")
    click.echo(f"Formants ({METHODS[method].unit}): {out / NORMALIZED}")
    click.echo(f"Parameters: {out / SPEAKERS}")
    click.echo(f"Chart: {out / CHART}")
    for name in pictures:
        click.echo(f"For print: {out / name}.pdf, .svg and .png")

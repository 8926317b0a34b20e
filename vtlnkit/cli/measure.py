"""`vtlnkit measure`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from vtlnkit.cli.progress import shown_progress
from vtlnkit.cli.run import jobs_option

_NAMED_POINTS = {"steady": "steady", "fave": "fave", "middle": 0.5, "mid": 0.5, "third": 1 / 3}
_LONGEST_SECONDS = 5


def _labels(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> list[str]:
    return " ".join(given).replace(",", " ").split()


def _stresses(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> list[str]:
    stresses = _labels(context, option, given)
    if not all(len(stress) == 1 and stress.isdigit() for stress in stresses):
        raise click.BadParameter("list digits, as in 1,2: 1 is primary, 2 secondary and 0 none.")
    return stresses


def _seconds(_: click.Context, __: click.Parameter, given: float | None) -> float | None:
    if given is not None and not 0 <= given <= _LONGEST_SECONDS:
        raise click.BadParameter(f"give 0 to {_LONGEST_SECONDS} seconds, such as 0.05 for 50 ms.")
    return given


def _point(_: click.Context, __: click.Parameter, given: str | None) -> object:
    if given is None or given.casefold() in _NAMED_POINTS:
        return given and _NAMED_POINTS[given.casefold()]
    try:
        fraction = float(given.removesuffix("%")) / (100 if given.endswith("%") else 1)
    except ValueError:
        fraction = 0.0
    if not 0.1 <= fraction <= 0.9:
        raise click.BadParameter("give steady, fave, middle, third, or a fraction from 0.1 to 0.9.")
    return fraction


_list_option = partial(click.option, multiple=True, callback=_labels)


@click.command(short_help="Measure the formants of aligned vowels.")
@click.argument("aligned", metavar="FOLDER", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="TABLE.csv",
    required=True,
    help="The table to write. Its page goes beside it, as TABLE.html.",
)
@click.option(
    "--metadata",
    type=click.Path(path_type=Path),
    metavar="TABLE",
    help="Columns to add, such as gender, age and group, in a row for each speaker or file.",
)
@click.option(
    "--like-fave",
    is_flag=True,
    help="Short for --min-duration 0.05 --stop-words fave --skip-overlap --recode labov "
    "--point fave. Options that you give yourself win.",
)
@click.option(
    "--min-duration",
    type=float,
    callback=_seconds,
    metavar="SECONDS",
    help="Leave out shorter vowels.",
)
@click.option(
    "--max-duration",
    type=float,
    callback=_seconds,
    metavar="SECONDS",
    help="Leave out longer vowels.",
)
@_list_option(
    "--stress", metavar="DIGITS", callback=_stresses, help="Keep only this stress, as in 1 or 1,2."
)
@click.option("--stop-words", metavar="fave|FILE", help="Leave out the vowels of these words.")
@_list_option(
    "--skip-preceded-by",
    metavar="PHONES",
    help="Leave out vowels after these phones, or after any nasal, liquid, glide, voiceless, "
    "consonant or vowel. # is the edge of a word.",
)
@_list_option("--skip-followed-by", metavar="PHONES", help="The same, for the next phone.")
@click.option("--skip-overlap", is_flag=True, help="Leave out vowels that overlap another speaker.")
@click.option(
    "--skip-doubtful",
    is_flag=True,
    help="Leave out outliers, and vowels in doubtful stretches or mixed with another voice.",
)
@click.option(
    "--drop-doubtful", is_flag=True, help="As --skip-doubtful, and write no row for them."
)
@click.option("--drop-excluded", is_flag=True, help="Write no row for any vowel that is left out.")
@click.option(
    "--recode",
    multiple=True,
    metavar="labov|wells|ipa|RULES.csv",
    help="Name each vowel by its class. If repeated, the first that has a class for it decides.",
)
@click.option(
    "--point",
    callback=_point,
    metavar="steady|fave|middle|FRACTION",
    help="Where in a vowel to measure.  [default: steady]",
)
@_list_option(
    "--vowels",
    metavar="LABELS",
    help="Phones to measure besides the vowels of ARPAbet, the IPA and SAMPA.",
)
@click.option(
    "--ceiling",
    type=click.FloatRange(3000, 10_000),
    metavar="HZ",
    help="The frequency below which five formants lie.  [default: chosen for each speaker]",
)
@click.option(
    "--audio",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where the recordings are, if they have moved or are not beside their TextGrids.",
)
@click.option("--phone-tier", multiple=True, metavar="NAME", help="A tier of phones, by its name.")
@click.option("--word-tier", multiple=True, metavar="NAME", help="A tier of words, by its name.")
@click.option(
    "--trust-textgrids", is_flag=True, help="Measure TextGrids that seem not to fit their audio."
)
@click.option("--page/--no-page", default=True, help="Write the page.  [default: page]")
@jobs_option
def measure(like_fave: bool, jobs: int | None, **options: Any) -> None:
    """Measure F1 to F3, pitch and duration of each vowel in FOLDER.

    FOLDER is the --out of `vtlnkit align`, with any corrections that you have made to its
    TextGrids. Or it holds recordings with TextGrids of the same stems, from the Montreal Forced
    Aligner, FAVE, WebMAUS or your own hand.

    A vowel that is left out keeps its row, with the reason in the column `excluded`.
    `vtlnkit vowels` reads the table as it is.
    """
    from vtlnkit.commands.measure.run import MeasureRequest, measure_folder
    from vtlnkit.commands.measure.selection import FAVE_SHORTEST_SECONDS, Selection, read_stop_words
    from vtlnkit.commands.measure.textgrid_folder import TierNames
    from vtlnkit.executors import local_executor
    from vtlnkit.frontend.formants.settings import FormantSettings

    if like_fave:
        usual = {"min_duration": FAVE_SHORTEST_SECONDS, "stop_words": "fave", "point": "fave"}
        options |= {name: value for name, value in usual.items() if options[name] is None}
        options |= {"skip_overlap": True, "recode": options["recode"] or ("labov",)}
    if (ceiling := options.pop("ceiling")) != ceiling:
        raise click.UsageError("--ceiling must be a number of Hz.")
    shortest, longest = options.pop("min_duration"), options.pop("max_duration")
    if longest is not None and longest <= (shortest or 0):
        raise click.UsageError("--max-duration must be over --min-duration, and over 0.")
    stop_words = options.pop("stop_words")
    selection = Selection(
        shortest,
        longest,
        stresses=options.pop("stress"),
        stop_words=read_stop_words(stop_words) if stop_words else (),
        not_preceded_by=options.pop("skip_preceded_by"),
        not_followed_by=options.pop("skip_followed_by"),
        skips_overlap=options.pop("skip_overlap"),
        skips_doubtful=options.pop("skip_doubtful") or options["drop_doubtful"],
    )
    request = MeasureRequest(
        settings=FormantSettings(ceiling=ceiling),
        more_vowels=options.pop("vowels"),
        tiers=TierNames(options.pop("phone_tier"), options.pop("word_tier")),
        selection=selection,
        point=options.pop("point") or "steady",
        **options,
    )
    with shown_progress() as progress, local_executor(jobs) as executor:
        summary = measure_folder(request, executor, progress)
    click.echo(f"{summary}\nTable: {request.out}")
    if request.page:
        click.echo(f"Page:  {request.page_path}")

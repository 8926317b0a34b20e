"""`vtlnkit warp`."""

from pathlib import Path
from typing import Any

import click

from vtlnkit.cli.conditions import parse_conditions
from vtlnkit.cli.permissions import allow_commands_option
from vtlnkit.cli.progress import shown_progress
from vtlnkit.cli.run import jobs_option, set_option

_PATH = click.Path(path_type=Path)


@click.command(short_help="Estimate each speaker's warp from audio alone.")
@click.argument("paths", metavar="AUDIO_OR_CORPUS...", nargs=-1, required=True, type=_PATH)
@click.option("--out", required=True, type=_PATH, metavar="DIR", help="Where the results go.")
@click.option(
    "--speakers",
    type=click.Choice(["file", "folder", "all"]),
    help="Which files share a speaker.  [default: a corpus's own speakers; otherwise folder, "
    "or file if all the audio is in one folder]",
)
@click.option(
    "--where",
    multiple=True,
    metavar="FIELD=VALUE",
    help="""Only this part of the input, as in group=boy,girl or 'site="Leeds, UK"'.""",
)
@click.option(
    "--reference",
    type=_PATH,
    help="A corpus or folder to train the mixture on, or an earlier DIR.  [default: the input]",
)
@click.option(
    "--reference-where",
    multiple=True,
    metavar="FIELD=VALUE",
    help="Train on this part of the reference, as in group=man.",
)
@click.option("--features", is_flag=True, help="Also write the warped features, as .npy files.")
@click.option(
    "--audio",
    is_flag=True,
    help="Also write each utterance as a WAV file with its formants moved, at the same tempo.",
)
@set_option("search.step=0.01 or frontend.filters=23")
@jobs_option
@allow_commands_option
def warp(jobs: int | None, **options: Any) -> None:
    """Estimate each speaker's alpha in any language, without transcripts.

    Takes corpora, folders and audio files. Writes warps.tsv, a Kaldi spk2warp and a histogram.
    Alpha is 1 for the reference's mean speaker, and lower for a shorter vocal tract.
    """
    from vtlnkit.commands.warp.run import WarpRequest, estimate_warps
    from vtlnkit.executors import local_executor
    from vtlnkit.report.text import counted

    for name in ("where", "reference_where"):
        options[name] = parse_conditions(f"--{name.replace('_', '-')}", options[name])
    request = WarpRequest(**options)
    with shown_progress() as progress, local_executor(jobs) as executor:
        result = estimate_warps(request, executor, progress)
    alphas = list(result.alphas.values())
    click.echo(
        f"{counted(len(alphas), 'speaker')}: alpha from {min(alphas):g} to {max(alphas):g}, "
        f"mean {sum(alphas) / len(alphas):.3f}.\n"
        f"Alpha 1 is the mean of the {counted(result.reference_speakers, 'reference speaker')}.\n"
        f"In {request.out}: warps.tsv, spk2warp, histogram.png, mixture.json"
        + ", features/" * request.features
        + ", warped_audio/" * request.audio
    )

"""`vtlnkit segmentation`."""

from pathlib import Path

import click

from vtlnkit.cli.progress import warn


@click.command(short_help="Plot how an HMM2 system segments a spectrum.")
@click.argument("experiment", type=click.Path(path_type=Path))
@click.argument("audio", type=click.Path(path_type=Path))
@click.option("--out", required=True, type=click.Path(path_type=Path), help="The page to write.")
@click.option("--system", metavar="NAME", help="Which of the experiment's systems to use.")
@click.option(
    "--time",
    type=float,
    metavar="SECONDS",
    help="Show the frame of speech nearest to this time.  [default: the loudest]",
)
def segmentation(
    experiment: Path, audio: Path, out: Path, system: str | None, time: float | None
) -> None:
    """Recognise AUDIO with an HMM2 system from EXPERIMENT, and plot one frame's spectrum with the
    boundaries that the frequency HMMs find in it."""
    from vtlnkit.commands.segmentation import segmentation_page
    from vtlnkit.corpus.audio import probe_audio
    from vtlnkit.corpus.plausibility import audio_warnings
    from vtlnkit.experiment.system_files import load_system
    from vtlnkit.store.ownership import write_keeping_old

    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise click.BadParameter("give a file name that ends in .html.", param_hint="--out")
    trained = load_system(experiment, system)
    for warning in audio_warnings(
        {audio: probe_audio(audio)}, needed_hz=trained.frontend.upper_edge
    ):
        warn(warning)
    page = segmentation_page(trained, audio, time)
    write_keeping_old(out, page.encode(errors="backslashreplace"), warn)
    click.echo(out)

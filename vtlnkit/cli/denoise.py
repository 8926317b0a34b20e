"""`vtlnkit denoise`."""

from pathlib import Path

import click

from vtlnkit.cli.progress import warn
from vtlnkit.cli.run import jobs_option


@click.command(short_help="Remove noise from recordings of single words.")
@click.argument("experiment", type=click.Path(path_type=Path))
@click.argument("audio", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--out", type=click.Path(path_type=Path), required=True, metavar="DIR")
@click.option("--system", metavar="NAME", help="Which of the experiment's systems to use.")
@click.option("--word", help="What is said, if you know. By default it is recognised.")
@jobs_option
def denoise(
    experiment: Path,
    audio: tuple[Path, ...],
    out: Path,
    system: str | None,
    word: str | None,
    jobs: int | None,
) -> None:
    """Reconstruct the clean speech in AUDIO (files or folders) with an AR-SLDS from EXPERIMENT.

    Writes DIR/<stem>.denoised.wav, and DIR/<stem>.denoised.png with the state segmentation.
    """
    from vtlnkit.commands.denoise import denoise_files
    from vtlnkit.executors import local_executor
    from vtlnkit.experiment.system_files import load_system

    trained = load_system(experiment, system)
    with local_executor(jobs) as executor:
        for path, heard, snr in denoise_files(trained, audio, out, word, executor, warn):
            click.echo(f"{path}\t{heard}\testimated input SNR {snr:.1f} dB")

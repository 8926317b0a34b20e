"""`vtlnkit align`, and the two commands that give it a system."""

from pathlib import Path
from typing import Any

import click

from vtlnkit.cli.pack import system_option
from vtlnkit.cli.permissions import allow_commands_option
from vtlnkit.cli.progress import shown_progress
from vtlnkit.cli.run import executor_options, jobs_option, set_option
from vtlnkit.executors import ExecutorName, open_executor

_PATH = click.Path(path_type=Path)


@click.command(short_help="Align recordings with their transcripts.")
@click.argument("experiment", type=_PATH)
@click.argument("corpus", type=_PATH)
@system_option
@click.option(
    "--out", type=_PATH, metavar="DIR", required=True, help="Where to write TextGrids and tables."
)
@click.option(
    "--lexicon",
    type=_PATH,
    metavar="FILE",
    help="More words. For a word that the system has too, this file's pronunciations are used.",
)
@set_option("split=test or tiers=[anna,ben], for a key of the corpus")
@click.option(
    "--mfa-tiers",
    is_flag=True,
    help="Write only `words` and `phones` tiers, as the Montreal Forced Aligner does and new-fave "
    "expects. Otherwise your own tiers and `doubts` are there too.",
)
@click.option("--page/--no-page", default=True, help="Write alignment.html.  [default: page]")
@executor_options
@allow_commands_option
def align(
    experiment: Path,
    corpus: Path,
    system: str | None,
    out: Path,
    lexicon: Path | None,
    overrides: tuple[str, ...],
    mfa_tiers: bool,
    page: bool,
    executor: ExecutorName,
    cluster: Path | None,
    **options: Any,
) -> None:
    """Find the times of the words and phones in CORPUS, with a system from EXPERIMENT.

    EXPERIMENT is `english`, once `vtlnkit fetch-aligner` has made that. It may also be the folder
    of `vtlnkit train-aligner` or `vtlnkit run`, or a file from `vtlnkit pack`.

    CORPUS is a folder of audio with a transcript beside each file: a TextGrid, ELAN, CHAT, FAVE's
    columns, subtitles or plain text. It may also be any other corpus that vtlnkit reads.
    """
    from vtlnkit.commands import aligned_folder
    from vtlnkit.commands.align.english import system_path
    from vtlnkit.commands.align.preparation import AlignRequest, corpus_spec
    from vtlnkit.commands.align.run import align_corpus
    from vtlnkit.recipe.load import read_cluster_file

    experiment = system_path(experiment)
    request = AlignRequest(
        experiment, corpus_spec(corpus, overrides), out, system, lexicon, page, mfa_tiers
    )
    settings = read_cluster_file(executor, cluster)
    with (
        shown_progress() as progress,
        open_executor(executor, folder=out, cluster=settings, progress=progress, **options) as pool,
    ):
        outcome = align_corpus(request, pool, progress)
    click.echo(outcome.summary)
    if not outcome.aligned:
        raise click.ClickException(f"Nothing was aligned. {out / aligned_folder.FAILED} says why.")
    click.echo(f"Phones: {out / aligned_folder.PHONES}, with a TextGrid for each recording")
    if outcome.failed:
        click.echo(f"Failed: {out / aligned_folder.FAILED}")
    if page:
        click.echo(f"Page:   {out / aligned_folder.PAGE}")


@click.command("fetch-aligner", short_help="Get the aligner for English, once.")
@click.option(
    "--source",
    metavar="URL",
    help="A mirror, as a URL or a folder, with 31/train-clean-5.tar.gz from OpenSLR and the "
    "repository cmusphinx/cmudict.",
)
@click.option(
    "--data",
    type=_PATH,
    metavar="DIR",
    envvar="VTLNKIT_DATA",
    help="A data folder. If it has LibriSpeech/train-clean-5, that is not downloaded again.  "
    "[default: $VTLNKIT_DATA]",
)
@click.option(
    "--lexicon", type=_PATH, metavar="FILE", help="A copy of CMUdict, in place of the download."
)
@jobs_option
def fetch_aligner(
    source: str | None, data: Path | None, lexicon: Path | None, jobs: int | None
) -> None:
    """Make the aligner that `vtlnkit align english` uses, with CMUdict's phones and stress.

    It downloads five hours of LibriSpeech (330 MB) and CMUdict, and trains for some minutes. Only
    the aligner is kept, in $VTLNKIT_CACHE or else ~/.cache/vtlnkit. If the command is cut off, run
    it again, and it goes on where it stopped.
    """
    from vtlnkit.commands.align.english import Sources, aligner_file, fetch_english
    from vtlnkit.executors import local_executor

    with shown_progress() as progress, local_executor(jobs) as pool:
        is_new = fetch_english(Sources(source, data, lexicon), pool, progress)
    outcome = "is ready" if is_new else "exists already. To make it anew, remove it"
    click.echo(f"{aligner_file()} {outcome}.\nAlign with: vtlnkit align english CORPUS --out DIR")


@click.command("train-aligner", short_help="Train a system to align with, in any language.")
@click.argument("corpus", type=_PATH)
@click.option("--out", type=_PATH, metavar="DIR", required=True, help="The experiment folder.")
@click.option(
    "--lexicon",
    type=_PATH,
    metavar="FILE",
    help="Pronunciations. Without them, letters serve as phones.",
)
@set_option("model.drop_stress=true, or train.split=train for a key of the corpus")
@executor_options
@allow_commands_option
def train_aligner(
    corpus: Path,
    out: Path,
    lexicon: Path | None,
    overrides: tuple[str, ...],
    executor: ExecutorName,
    cluster: Path | None,
    **options: Any,
) -> None:
    """Train a system on CORPUS, which `vtlnkit align` can then use on the same recordings.

    It learns from the utterances of up to a minute, and says what it leaves out. Half an hour of
    them is a good start.
    """
    from vtlnkit.commands.align.training import train_on_corpus
    from vtlnkit.recipe.load import read_cluster_file

    settings = read_cluster_file(executor, cluster)
    with (
        shown_progress() as progress,
        open_executor(executor, folder=out, cluster=settings, progress=progress, **options) as pool,
    ):
        summary = train_on_corpus(corpus, out, lexicon, overrides, pool, progress)
    click.echo(f"{summary}\nAlign with: vtlnkit align {out} {corpus} --out DIR")

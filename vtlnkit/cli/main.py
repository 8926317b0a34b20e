"""The `vtlnkit` command. Subcommands import their work when they run, so that help is quick."""

import errno
import gc
from typing import Any

import click

from vtlnkit import __version__
from vtlnkit.cli.align import align, fetch_aligner, train_aligner
from vtlnkit.cli.compare import compare
from vtlnkit.cli.corpus import corpus
from vtlnkit.cli.denoise import denoise
from vtlnkit.cli.export import export
from vtlnkit.cli.flags import as_flag
from vtlnkit.cli.formants import formants, vowels
from vtlnkit.cli.lm import lm
from vtlnkit.cli.measure import measure
from vtlnkit.cli.memory import explaining_lack_of_memory
from vtlnkit.cli.pack import pack
from vtlnkit.cli.progress import warn
from vtlnkit.cli.recipes import completion, init, recipes, schema
from vtlnkit.cli.rescore import rescore
from vtlnkit.cli.run import run, step_command
from vtlnkit.cli.segmentation import segmentation
from vtlnkit.cli.status import clean, status
from vtlnkit.cli.stopping import stopping_on_signals
from vtlnkit.cli.transcribe import transcribe
from vtlnkit.cli.warp import warp
from vtlnkit.errors import UserError, settings_spelt
from vtlnkit.experiment.layout import STEPS
from vtlnkit.unused import reporting_unused


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            with (
                stopping_on_signals(),
                settings_spelt(as_flag),
                reporting_unused(warn),
                explaining_lack_of_memory(),
            ):
                return super().invoke(context)
        except UserError as error:
            raise click.ClickException(str(error)) from None
        except UnicodeEncodeError as error:
            if error.encoding == "utf-8":
                raise
            raise click.ClickException(
                f"This locale's encoding, {error.encoding}, cannot write "
                f"{error.object[error.start : error.end]!a}. Run again with PYTHONUTF8=1."
            ) from None
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise
            raise click.ClickException(_explain(error)) from None

    def list_commands(self, context: click.Context) -> list[str]:
        return list(self.commands)


def _explain(error: OSError) -> str:
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"{place}the disk is full. Free some space and run the same command again."
    if error.errno == errno.EFBIG:
        subject = place or "A file "
        return f"{subject}is too large to write. Raise `ulimit -f` and run the same command again."
    return f"{place}{error.strerror or error}. Check the path, its permissions and the disk."


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="vtlnkit")
def main() -> None:
    """Speech recognition experiments on speaker normalisation.

    Start with `vtlnkit run demo`, which needs no data.
    """
    # Loading libraries and corpora makes many objects and hardly any garbage.
    gc.set_threshold(50_000)


for command in (
    run,
    init,
    recipes,
    status,
    clean,
    compare,
    export,
    rescore,
    transcribe,
    denoise,
    warp,
    formants,
    segmentation,
    fetch_aligner,
    train_aligner,
    align,
    measure,
    vowels,
    lm,
    pack,
    corpus,
    schema,
    completion,
):
    main.add_command(command)
for step in STEPS:
    if step == "corpus":
        corpus.add_command(step_command(step), "prepare")
    else:
        main.add_command(step_command(step))

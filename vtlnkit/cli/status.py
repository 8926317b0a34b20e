"""`vtlnkit status` and `vtlnkit clean`."""

from collections import Counter
from pathlib import Path
from typing import get_args

import click

from vtlnkit.cli.progress import shown_progress
from vtlnkit.errors import UserError

_folder_argument = click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))


@click.command(short_help="Show which of an experiment's stages are done.")
@_folder_argument
def status(folder: Path) -> None:
    """List the stages of the latest recipe that was run in DIR, for all its systems and tests.

    Each is done, running, partial (stopped, and will resume), damaged (will be built again) or
    to do.
    """
    from vtlnkit.commands import inventory
    from vtlnkit.report.text import counted, printable
    from vtlnkit.store.locks import stages_in_use

    experiment = inventory.open_experiment(folder)
    try:
        if inventory.is_warp_folder(experiment):
            entries = inventory.entries_on_disk(experiment)
        else:
            entries = inventory.planned_entries(inventory.whole_run(experiment))
    except UserError as error:
        click.echo(f"Warning: {error}\nSo only the stages on disk are listed.", err=True)
        entries = inventory.entries_on_disk(experiment)
    for entry in entries:
        click.echo(f"{entry.state:<7}  {printable(entry.title)}")
    counts = Counter(entry.state for entry in entries)
    parts = [f"{counts[state]} {state}" for state in get_args(inventory.State) if counts[state]]
    click.echo(f"\n{counted(len(entries), 'stage')}{': ' * bool(parts)}{', '.join(parts)}.")
    if runs := stages_in_use(experiment.locks):
        click.echo(f"{counted(len(runs), 'run')} at work in this folder.")


@click.command(short_help="Remove the stages that nothing uses.")
@_folder_argument
@click.option("--dry-run", is_flag=True, help="List them, and remove nothing.")
def clean(folder: Path, dry_run: bool) -> None:
    """Remove the stages in DIR that neither its latest recipe nor a running job needs.

    Results, trained systems and files that vtlnkit did not write are kept. In a folder of
    `vtlnkit warp`, the stages behind its latest results are kept.
    """
    from rich.filesize import decimal

    from vtlnkit.commands.inventory import clean_stages, open_experiment
    from vtlnkit.report.text import counted, printable

    with shown_progress() as progress:
        unused = clean_stages(open_experiment(folder), progress, dry_run=dry_run)
    for stage in unused:
        click.echo(f"{decimal(stage.size):>10}  {printable(stage.title)}")
    size, stages = decimal(sum(stage.size for stage in unused)), counted(len(unused), "stage")
    done = f"Would remove {stages} and free" if dry_run else f"Removed {stages} and freed"
    click.echo(f"{done} {size}." if unused else "Nothing to remove.")

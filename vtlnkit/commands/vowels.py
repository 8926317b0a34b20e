"""Normalise one table with one method."""

from collections.abc import Mapping
from pathlib import Path

from vtlnkit.errors import UserError
from vtlnkit.executors import Executor
from vtlnkit.experiment.folder import ExperimentFolder
from vtlnkit.experiment.vowels.dataset import (
    NORMALIZED,
    SPEAKERS,
    VowelData,
    load_vowels,
    normalized_files,
)
from vtlnkit.normalize.vowels.methods import METHODS, Task, VowelSettings
from vtlnkit.progress import Progress
from vtlnkit.report.phonetics.pages import normalized_page

CHART = "chart.html"
_KEEP = "--keep-missing"


def normalize_table(
    table: Path,
    out: Path,
    method: str,
    settings: VowelSettings,
    executor: Executor,
    progress: Progress,
    *,
    reference: str,
    keep_missing: bool,
    columns: Mapping[str, str],
) -> VowelData:
    """Write normalized.csv, speakers.csv and a chart. `reference` is a group, or `all`."""
    chosen = METHODS[method]
    if reference != "all" and not chosen.has_reference:
        progress.warn(f"`{method}` has no reference, so --reference changes nothing.")
    if settings.kappa != "subject" and not chosen.has_kappa:
        progress.warn(f"`{method}` has no kappa, so --kappa changes nothing.")
    folder = ExperimentFolder(out)
    if table.resolve() in ((out / name).resolve() for name in (NORMALIZED, SPEAKERS)):
        raise UserError(f"{table}: the output would take its place. Choose another --out.")
    data = load_vowels(
        table,
        keep_missing=keep_missing,
        how_to_keep=_KEEP,
        is_scored=False,
        columns=columns,
        how_to_name="--column NAME=HEADING",
    )
    data.require_group(reference, "--reference")
    for warning in data.warnings(_KEEP):
        progress.warn(warning)
    if chosen.has_reference and len(data.speakers) < 2:
        raise UserError(
            f"{table}: `{method}` warps a speaker towards others, and there is only one. "
            "Add speakers, or use `lobanov` or `nearey`."
        )
    result = chosen.normalize(Task(data.tokens, data.members(reference), settings, executor.map))
    if not result.fitted.any():
        raise UserError(
            f"{table}: no speaker has enough values for `{method}`. Give each speaker several "
            "vowels, under the same labels as the others."
        )
    for warning in data.warnings_of(result):
        progress.warn(warning)
    chart = normalized_page(data.rows, result.formants, method, chosen.unit)
    folder.publish({**normalized_files(data, result), CHART: chart})
    return data

"""Normalise one table with one method."""

from collections.abc import Mapping
from pathlib import Path

from vtlnkit.commands.vowels.charts import PRINT_FILES, ChartRequest, chart_files, plan_chart
from vtlnkit.commands.vowels.latex_tables import SPEAKERS_TEX, speakers_latex
from vtlnkit.commands.vowels.table import normalize_rows, normalized_table
from vtlnkit.corpus.formant_table import read_whole_table
from vtlnkit.errors import UserError
from vtlnkit.executors import Executor
from vtlnkit.experiment.folder import ExperimentFolder
from vtlnkit.experiment.vowels.dataset import (
    NORMALIZED,
    SPEAKERS,
    VowelData,
    speakers_table,
    without_gaps,
)
from vtlnkit.normalize.vowels.methods import METHODS, Task, VowelSettings
from vtlnkit.progress import Progress
from vtlnkit.report.phonetics.pages import normalized_page
from vtlnkit.report.text import counted

CHART = "chart.html"
_KEEP = "--keep-missing"


def normalize_table(
    table: Path,
    out: Path,
    method: str,
    settings: VowelSettings,
    chart: ChartRequest,
    executor: Executor,
    progress: Progress,
    *,
    reference: str,
    keep_missing: bool,
    columns: Mapping[str, str],
) -> tuple[VowelData, list[str]]:
    """Write the tables and the charts. Return the tokens used, and the stems of the pictures.

    `reference` is a group, or `all`.
    """
    chosen = METHODS[method]
    if reference != "all" and not chosen.has_reference:
        progress.warn(f"`{method}` has no reference, so --reference changes nothing.")
    if settings.kappa != "subject" and not chosen.has_kappa:
        progress.warn(f"`{method}` has no kappa, so --kappa changes nothing.")
    folder = ExperimentFolder(out)
    if table.resolve() in ((out / name).resolve() for name in (NORMALIZED, SPEAKERS, *PRINT_FILES)):
        raise UserError(f"{table}: the output would take its place. Choose another --out.")
    whole = read_whole_table(table, columns, how_to_name="--column NAME=HEADING")
    if excluded := sum(whole.is_excluded):
        progress.note(
            f"The column `excluded` leaves {counted(excluded, 'row')} out of the speakers' "
            "parameters and the charts."
        )
    data = without_gaps(table, whole.kept, keep_missing, _KEEP, is_scored=False)
    plan = plan_chart(whole, data.speakers.keys(), chart)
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
    rows = normalize_rows(whole, list(data.speakers), chosen, result)
    charts = chart_files(plan, rows, chosen.unit, progress)
    files = {
        NORMALIZED: normalized_table(whole, rows),
        SPEAKERS: speakers_table(data, result),
        CHART: normalized_page(data.rows, result.formants, method, chosen.unit),
        **charts,
    }
    if result.parameters:
        files[SPEAKERS_TEX] = speakers_latex(data, result.parameters, method)
    # A picture or a table of an earlier run must not pass for this one's.
    for name in PRINT_FILES - files.keys():
        folder.publish({}, replacing_all_in=name)
    folder.publish(files)
    folder.tell_of_kept(progress)
    return data, [name.removesuffix(".pdf") for name in charts if name.endswith(".pdf")]

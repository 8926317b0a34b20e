"""The files that go beside a report: each table as CSV and LaTeX, and each chart as PDF and PNG."""

from collections.abc import Sequence

from vtlnkit.report.figures import Panel
from vtlnkit.report.latex import latex_table
from vtlnkit.report.sheet import Sheet, distinct_names

TABLES, FIGURES = "tables", "figures"
"""The folders that hold the files."""


def exported_files(sheets: Sequence[Sheet], panels: Sequence[Panel]) -> dict[str, bytes]:
    """Return the files by their paths, which are relative to the report's folder."""
    files = {}
    for name, sheet in zip(distinct_names(s.name for s in sheets), sheets, strict=True):
        files[f"{TABLES}/{name}.csv"] = sheet.csv().encode(errors="replace")
        files[f"{TABLES}/{name}.tex"] = latex_table(sheet).encode()
    for name, panel in zip(distinct_names(p.name for p in panels), panels, strict=True):
        files |= {f"{FIGURES}/{name}.{suffix}": data for suffix, data in panel.files.items()}
    return files

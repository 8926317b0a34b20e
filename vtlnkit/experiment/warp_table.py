"""Warps that come from a table, such as the one that `vtlnkit warp` writes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.table import parse_number, read_table
from vtlnkit.errors import Problems, UserError
from vtlnkit.experiment import shard_files
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate
from vtlnkit.store.job import Job
from vtlnkit.store.keys import digest
from vtlnkit.store.stages import Stage, Store
from vtlnkit.unused import Unused

_COLUMNS = {"speaker": ("speaker", "id"), "alpha": ("alpha",), "kappa": ("kappa",)}
_LOWEST_ALPHA, _HIGHEST_ALPHA = 0.3, 3.0


@dataclass(frozen=True)
class WarpTable:
    path: Path
    warps: Mapping[str, Warp]
    """The warps by the name in the column `speaker` or `id`."""
    lines: Mapping[str, int]
    """The line on which each name first stands."""


def read_warp_table(path: Path) -> WarpTable:
    problems, warps, lines = Problems(), dict[str, Warp](), dict[str, int]()
    for row in read_table(path, known=_COLUMNS, required=("speaker", "alpha")).rows:
        place, name, cells = f"{path}, line {row.line}", row.cells["speaker"], row.cells
        lines.setdefault(name, row.line)
        alpha, kappa = parse_number(cells["alpha"]), parse_number(cells.get("kappa") or "0")
        if not name:
            problems.add(f"{place}: names nobody. Fill in the speaker, or remove the row.")
        elif alpha is None or kappa is None or not _LOWEST_ALPHA <= alpha <= _HIGHEST_ALPHA:
            problems.add(
                f"{place}: is no warp. Give an alpha from {_LOWEST_ALPHA} to {_HIGHEST_ALPHA:g}, "
                "and a kappa in Hz or none."
            )
        elif warps.setdefault(name, warp := Warp(alpha, kappa)) != warp:
            problems.add(f"{place}: gives {name} a second warp. Keep one row for each speaker.")
    problems.raise_if_any()
    return WarpTable(path, warps, lines)


def say_unused_rows(
    table: WarpTable, tests: Iterable[Dataset], training_sets: Iterable[Dataset]
) -> None:
    """Report the rows that have no effect on any of the `tests`, which are all that it serves.

    Rows about the training sets are expected, since one table is often made for a whole corpus.
    """
    tested = [one for data in tests for one in data.utterances]
    expected = {one.speaker if one.speaker in table.warps else one.id for one in tested}
    for data in training_sets:
        expected.update(name for one in data.utterances for name in (one.speaker, one.id))
    ids = {one.id for one in tested}
    with Unused(table.path) as unused:
        for name, line in table.lines.items():
            if name in expected:
                continue
            if name in ids:
                cause = "is an utterance whose speaker has a row too, so its own warp is not used"
                remedy = "Keep either the speaker's row or a row for each of their utterances."
            else:
                cause = "is no speaker or utterance of the tests, so its warp is not used"
                remedy = "Write the name as the corpus has it, or remove the row."
            unused.add(cause, remedy, line=line, value=name)


def warp_table_stage(store: Store, data: Dataset, table: WarpTable, label: str) -> Stage:
    """An utterance takes its speaker's row, or else one with its own id."""
    given = table.warps
    warps = {one.id: given.get(one.speaker) or given.get(one.id) for one in data.utterances}
    if lacking := sorted({one.speaker for one in data.utterances if not warps[one.id]}):
        raise UserError(
            f"{table.path}: has no warp for {some_of(lacking)} of the test `{data.name}`. Add "
            "their rows, under the names that the corpus gives them."
        )

    def build(job: Job) -> None:
        estimates = {warp: Estimate(Adaptation(warp), warp) for warp in warps.values()}
        for shard in data.shards:
            own = {one.id: estimates[warps[one.id]] for one in shard.recordings}
            shard_files.write_estimates(job.folder, shard, own)

    settings = {"audio": data.audio_digest, "warps": digest(list(map(repr, warps.values())))}
    return store.stage(
        "features", "warps", label, version=1, settings=settings, inputs={}, build=build, size=0
    )

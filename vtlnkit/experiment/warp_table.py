"""Warps that come from a table, such as the one that `vtlnkit warp` writes."""

from pathlib import Path

from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.table import parse_number, read_table
from vtlnkit.errors import Problems
from vtlnkit.experiment import shard_files
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate
from vtlnkit.store.job import Job
from vtlnkit.store.keys import digest
from vtlnkit.store.stages import Stage, Store

_COLUMNS = {"speaker": ("speaker", "id"), "alpha": ("alpha",), "kappa": ("kappa",)}
_LOWEST_ALPHA, _HIGHEST_ALPHA = 0.3, 3.0


def read_warp_table(path: Path) -> dict[str, Warp]:
    """Read a table of warps, keyed by the name in its column `speaker` or `id`."""
    problems, warps = Problems(), dict[str, Warp]()
    for row in read_table(path, known=_COLUMNS, required=("speaker", "alpha")).rows:
        place, name, cells = f"{path}, line {row.line}", row.cells["speaker"], row.cells
        alpha, kappa = parse_number(cells["alpha"]), parse_number(cells.get("kappa") or "0")
        if alpha is None or kappa is None or not _LOWEST_ALPHA <= alpha <= _HIGHEST_ALPHA:
            problems.add(
                f"{place}: is no warp. Give an alpha from {_LOWEST_ALPHA} to {_HIGHEST_ALPHA:g}, "
                "and a kappa in Hz or none."
            )
        elif warps.setdefault(name, warp := Warp(alpha, kappa)) != warp:
            problems.add(f"{place}: gives {name} a second warp. Keep one row for each speaker.")
    problems.raise_if_any()
    return warps


def warp_table_stage(store: Store, data: Dataset, path: Path, label: str) -> Stage:
    """An utterance takes its speaker's row, or else one with its own id."""
    table, problems = read_warp_table(path), Problems()
    warps = {one.id: table.get(one.speaker) or table.get(one.id) for one in data.utterances}
    if lacking := sorted({one.speaker for one in data.utterances if not warps[one.id]}):
        problems.add(
            f"{path}: has no warp for {some_of(lacking)} of the test `{data.name}`. Add their "
            "rows, under the names that the corpus gives them."
        )
    problems.raise_if_any()

    def build(job: Job) -> None:
        estimates = {warp: Estimate(Adaptation(warp), warp) for warp in warps.values()}
        for shard in data.shards:
            own = {one.id: estimates[warps[one.id]] for one in shard.recordings}
            shard_files.write_estimates(job.folder, shard, own)

    settings = {"audio": data.audio_digest, "warps": digest(list(map(repr, warps.values())))}
    return store.stage(
        "features", "warps", label, version=1, settings=settings, inputs={}, build=build, size=0
    )

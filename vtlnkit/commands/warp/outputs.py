"""The files that `vtlnkit warp` leaves for its user."""

from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

from vtlnkit.commands.export.kaldi import warp_table
from vtlnkit.corpus.ids import id_from_stem
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.normalize.vtln.blind import Alphas, BlindSearch
from vtlnkit.report.delimited import delimited
from vtlnkit.store.atomic import write_bytes
from vtlnkit.store.output_folder import ExperimentFolder
from vtlnkit.store.stages import Job, Stage, Store

FEATURES = "features"
_FILES_AT_ONCE = 500


def tables(alphas: Alphas, search: BlindSearch) -> dict[str, bytes]:
    rows = [(speaker, alpha, search.kappa) for speaker, alpha in alphas.items()]
    keyed = {id_from_stem(speaker): alpha for speaker, alpha in alphas.items()}
    return {
        "warps.tsv": delimited(("id", "alpha", "kappa"), rows, separator="\t").encode(),
        "spk2warp": warp_table(keyed),
    }


def histogram_stage(store: Store, data: Dataset, alphas: Alphas, step: float) -> Stage:
    groups: dict[str, list[float]] = {}
    for speaker, group in {each.speaker: each.group for each in data.utterances}.items():
        groups.setdefault(group or "no group", []).append(alphas[speaker])

    def build(job: Job) -> None:
        from vtlnkit.report.warp_histogram import histogram_png

        write_bytes(job.folder / "histogram.png", histogram_png(groups, step))

    settings = {"groups": groups, "step": step}
    return store.stage(
        "report",
        "histogram",
        data.name,
        version=1,
        settings=settings,
        inputs={},
        build=build,
        size=0,
    )


class _FilesOnDisk(Mapping[str, bytes]):
    """Read when asked for, as a corpus's features need not fit in memory."""

    def __init__(self, paths: Mapping[str, Path]) -> None:
        self._paths = paths

    def __getitem__(self, name: str) -> bytes:
        return self._paths[name].read_bytes()

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


def publish_features(folder: ExperimentFolder, stage: Stage) -> None:
    """If the stage is not built, features of other warps are removed."""
    record = stage.record() or {"files": ()}
    files = _FilesOnDisk({f"{FEATURES}/{name}": stage.folder / name for name in record["files"]})
    remaining = iter(files.items())
    while batch := dict(islice(remaining, _FILES_AT_ONCE)):
        folder.publish(batch)
    folder.publish(files, replacing_all_in=FEATURES)

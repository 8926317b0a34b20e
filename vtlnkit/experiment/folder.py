"""The experiment folder, and the publishing of a run's results in it."""

import platform
from contextlib import AbstractContextManager
from importlib import metadata

from vtlnkit import __version__
from vtlnkit.executors import Executor
from vtlnkit.experiment.audio_index import AudioIndex
from vtlnkit.experiment.layout import REPORT, SYSTEMS
from vtlnkit.progress import Progress
from vtlnkit.store.output_folder import OutputFolder, files_in
from vtlnkit.store.stages import Stage, Store

_PACKAGES = ("numpy", "scipy", "numba", "soundfile", "soxr", "hmmlearn")


class ExperimentFolder(OutputFolder):
    def audio_index(self, progress: Progress | None = None) -> AudioIndex:
        return AudioIndex(self.cache / "audio.json", progress)

    def results_lock(self, progress: Progress) -> AbstractContextManager[None]:
        """Runs gather and publish results in turn, so that the last one sees those of all."""
        return self.locks.held("results", progress, "writing the results")


def publish_results(
    folder: ExperimentFolder,
    store: Store,
    score: Stage,
    report: Stage,
    executor: Executor,
    progress: Progress,
    until: str,
) -> None:
    """Call it inside the `results_lock` block in which the stages were described."""
    store.build(score, executor, progress)
    folder.publish(files_in(score.folder), replacing_all_in=SYSTEMS)
    if until == "report":
        store.build(report, executor, progress)
    # A report of other results must not lie beside these.
    folder.publish(files_in(report.folder) if report.record() else {}, replacing_all_in=REPORT)


def package_versions() -> dict[str, str]:
    versions = {"vtlnkit": __version__, "python": platform.python_version()}
    return versions | {name: metadata.version(name) for name in _PACKAGES}

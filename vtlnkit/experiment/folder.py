"""The experiment folder: an output folder that also has an audio index and a lock on results."""

import platform
from contextlib import AbstractContextManager
from importlib import metadata

from vtlnkit import __version__
from vtlnkit.experiment.audio_index import AudioIndex
from vtlnkit.progress import Progress
from vtlnkit.store.output_folder import OutputFolder

_PACKAGES = ("numpy", "scipy", "numba", "soundfile", "soxr", "hmmlearn")


class ExperimentFolder(OutputFolder):
    def audio_index(self, progress: Progress | None = None) -> AudioIndex:
        return AudioIndex(self.cache / "audio.json", progress)

    def results_lock(self, progress: Progress) -> AbstractContextManager[None]:
        """Runs gather and publish results in turn, so that the last one sees those of all."""
        return self.locks.held("results", progress, "writing the results")


def package_versions() -> dict[str, str]:
    versions = {"vtlnkit": __version__, "python": platform.python_version()}
    return versions | {name: metadata.version(name) for name in _PACKAGES}

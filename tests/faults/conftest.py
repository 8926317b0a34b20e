import pytest
from experiment.fixtures import bench, finished, fresh  # noqa: F401
from faults.processes import Process


@pytest.fixture
def start():
    """Starts `vtlnkit score` on a bench. No process outlives its test."""
    started = []

    def started_on(bench, *flags, **options):  # noqa: F811
        started.append(Process("score", bench.recipe, "--out", bench.out, *flags, **options))
        return started[-1]

    yield started_on
    for process in started:
        process.close()

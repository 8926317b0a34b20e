import pytest
from experiment.faults.processes import Process


@pytest.fixture
def start():
    """Starts `vtlnkit score` on a bench. No process outlives its test."""
    started = []

    def started_on(bench, *flags, **options):
        started.append(Process("score", bench.recipe, "--out", bench.out, *flags, **options))
        return started[-1]

    yield started_on
    for process in started:
        process.close()

"""Fixtures that the tests of the pipeline and of the command line share."""

import pytest
from experiment.workbench import finished_bench


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A finished experiment, to read only."""
    return finished_bench(tmp_path_factory.getbasetemp())


@pytest.fixture
def bench(finished, tmp_path):
    """A copy of it, to change."""
    return finished.copy(tmp_path / "my bench")


@pytest.fixture
def fresh(finished, tmp_path):
    """Its corpora and recipe, not yet run."""
    return finished.copy(tmp_path / "fresh bench", without=["out"])

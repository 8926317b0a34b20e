import pytest
from commands.export.tones import tone_experiment
from experiment.fixtures import finished  # noqa: F401


@pytest.fixture(scope="session")
def tones(tmp_path_factory):
    return tone_experiment(tmp_path_factory.mktemp("tones"))

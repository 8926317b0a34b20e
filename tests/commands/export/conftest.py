import pytest
from commands.export.tones import tone_experiment


@pytest.fixture(scope="session")
def tones(tmp_path_factory):
    return tone_experiment(tmp_path_factory.mktemp("tones"))

import os
from pathlib import Path

import pytest
from hypothesis import Phase, settings

from vtlnkit.unused import reporting_unused

# Shrinking a failure can take minutes, so it is reported as it was found.
settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real corpora."""
    folder = os.environ.get("VTLNKIT_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real speech: set VTLNKIT_DATA to the data folder (docs/corpora.md)")
    return Path(folder).resolve()


@pytest.fixture
def unused():
    """The messages about what was given and not used, as they are said during the test."""
    said = []
    with reporting_unused(said.append):
        yield said

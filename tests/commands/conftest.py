from types import SimpleNamespace

import pytest
from commands.align.voices import write_speakers
from corpus.conftest import load, tree  # noqa: F401
from experiment.fixtures import bench, finished, fresh  # noqa: F401
from experiment.workbench import vtlnkit


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """An aligner, trained without a lexicon on the synthetic language."""
    root = tmp_path_factory.mktemp("trained")
    voices = {"ann": (1.06, 170), "bob": (0.95, 105), "cy": (1.0, 130)}
    write_speakers(root / "corpus", voices, 12)
    vtlnkit("train-aligner", root / "corpus", "--out", root / "exp", "--jobs", 1)
    return root / "exp"


@pytest.fixture(scope="session")
def aligned(trained, tmp_path_factory):
    """Two new speakers, one of them with a child's vocal tract. No test may change it."""
    root = tmp_path_factory.mktemp("aligned")
    voices = {"kid": (1.2, 220), "man": (1.0, 110)}
    said = write_speakers(root / "corpus", voices, 5, seed=100)
    vtlnkit("align", trained, root / "corpus", "--out", root / "out", "--jobs", 1)
    return SimpleNamespace(corpus=root / "corpus", out=root / "out", said=said, voices=voices)

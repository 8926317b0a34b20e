import pytest
from neural.tiny import tiny_whisper

from vtlnkit.corpus.audio import read_audio_file


@pytest.fixture(scope="session")
def tiny():
    return tiny_whisper()


@pytest.fixture(scope="session")
def spoken(real_data):
    """Three of one man's utterances, at 16 kHz."""
    paths = sorted((real_data / "an4").rglob("cen[1-3]-mblw-b.*"))
    if len(paths) != 3:
        pytest.skip("needs AN4 in VTLNKIT_DATA (docs/corpora.md)")
    return [read_audio_file(path, 16000) for path in paths]

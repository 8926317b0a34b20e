import sys

import numpy as np
import pytest
from corpus.shorten_encoder import shorten_sphere

from vtlnkit.corpus.audio import AudioInfo, probe_audio, read_audio
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError

RATE = 8000
SAMPLES = np.random.default_rng(0).integers(-300, 300, (2000, 2)).cumsum(axis=0)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a.wav").write_bytes(shorten_sphere(SAMPLES, RATE))
    return tmp_path / "a.wav"


def test_the_samples_come_back_exactly(path):
    assert path.stat().st_size < 2 * SAMPLES.size
    assert probe_audio(path) == AudioInfo(RATE, 2000, 2)
    stretch = Utterance("a", "s", path, start=0.1, channel=1)
    np.testing.assert_array_equal(read_audio(stretch, RATE) * 32768, SAMPLES[800:, 1])


def test_a_replaced_file_is_decoded_again(path):
    probe_audio(path)
    path.write_bytes(shorten_sphere(SAMPLES[:300, 0], RATE))
    assert probe_audio(path) == AudioInfo(RATE, 300, 1)


def test_damage_is_found_by_the_probe(path):
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(UserError, match=r"a\.wav: the shorten data is damaged"):
        probe_audio(path)
    path.write_bytes(shorten_sphere(SAMPLES[:, 0], RATE, stated_count=3000))
    with pytest.raises(UserError, match=r"damaged.*2000 samples"):
        probe_audio(path)


def test_without_the_extra(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "desphere", None)
    with pytest.raises(UserError, match=r"a\.wav: .*pip install 'vtlnkit\[sphere\]'"):
        probe_audio(path)

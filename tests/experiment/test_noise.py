import numpy as np
import pytest
import soundfile

from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.experiment.audio_source import AudioSource, Shard
from vtlnkit.recipe.schema import SetSpec

RATE = 8000


@pytest.fixture
def play(tmp_path):
    def write(name, samples):
        soundfile.write(tmp_path / name, samples, RATE, subtype="FLOAT")
        return tmp_path / name

    speech = write("speech.wav", 0.1 * np.sin(0.3 * np.arange(RATE)))

    def played(recording=None, name="a", **keys):
        files = () if recording is None else ((write("n.wav", recording), len(recording) / RATE),)
        playback = AudioSource(SetSpec(corpus="csv", path=tmp_path, **keys), files)
        return playback.waveforms(Shard(0, ((Utterance(name, "s", speech),),)), RATE)[0]

    return played


def snr(clean, noisy):
    return 10 * np.log10(np.square(clean).sum() / np.square(noisy - clean).sum())


@pytest.mark.parametrize("wanted", [-30, 0, 20])
def test_white_noise_has_the_stated_snr_and_is_not_clipped(play, wanted):
    noisy = play(noise={"snr": wanted})
    assert snr(play(), noisy) == pytest.approx(wanted, abs=0.01)
    noise = noisy - play()
    assert abs(np.corrcoef(noise[1:], noise[:-1])[0, 1]) < 0.05


def test_the_noise_follows_the_seed_and_not_the_name(play):
    first = play(noise={"snr": 5})
    assert np.array_equal(first, play(name="b", noise={"snr": 5}))
    assert not np.allclose(first, play(noise={"snr": 5, "seed": 1}))


@pytest.mark.parametrize("seconds", [0.25, 3])
def test_recorded_noise_is_cut_or_repeated_to_fit(play, seconds):
    hum = np.sin(2 * np.pi * 100 * np.arange(int(seconds * RATE)) / RATE)
    noisy = play(hum, noise={"snr": 10})
    assert snr(play(), noisy) == pytest.approx(10, abs=0.01)
    assert np.abs(np.fft.rfft(noisy - play())).argmax() == 100


def test_silent_noise_is_refused(play):
    with pytest.raises(UserError, match="digital silence"):
        play(np.zeros(RATE), noise={"snr": 10})


def test_gain_scales_speech_and_noise_alike(play):
    assert np.allclose(play(noise={"snr": 5}, gain_db=40), 100 * play(noise={"snr": 5}))

"""The `kaldi` config and warp shape, against kaldi-native-fbank."""

import kaldi_native_fbank as knf
import numpy as np
import pytest
import soundfile
import yaml
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from vtlnkit.frontend.filterbank import mel_filterbank
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.vtln.blind import BlindSearch
from vtlnkit.normalize.vtln.emss import EmSufficientStatistics
from vtlnkit.normalize.vtln.grid import GridSearch
from vtlnkit.recipe.shipped import shipped


def kaldi_config(rate=16000):
    keys = yaml.safe_load(shipped("configs")["kaldi"].read_text("utf-8"))["frontend"]
    other_rate = {} if rate == 16000 else {"sample_rate": rate, "high_hz": rate / 2}
    return FrontendSettings(**keys | other_rate | {"dither": 0})


def kaldi_options(rate):
    options = knf.MfccOptions()
    options.frame_opts.samp_freq, options.frame_opts.dither = rate, 0
    return options


def differences(samples, rate):
    """`samples` are 16-bit."""
    computer = knf.OnlineMfcc(kaldi_options(rate))
    computer.accept_waveform(rate, samples.astype(float).tolist())
    computer.input_finished()
    theirs = np.array([computer.get_frame(t) for t in range(computer.num_frames_ready)])
    settings = kaldi_config(rate)
    ours = Speech(compute_spectra([samples / 32768], settings), settings).features()
    assert ours.shape == theirs.shape
    return np.abs(ours - theirs)


@pytest.mark.parametrize("rate", [8000, 16000])
def test_mfccs_of_synthetic_audio(rate):
    random = np.random.default_rng(0)
    buzz = lfilter([3000], [1, -1.6, 0.9], np.arange(rate // 2) % 71 == 0)
    # The silence is whole frames long: a frame with one sample of sound holds mostly rounding.
    silence = np.zeros(rate // 10)
    parts = [buzz + random.normal(300, 20, len(buzz)), silence, random.normal(0, 3000, 2345)]
    assert differences(np.concatenate(parts).round(), rate).max() < 1e-3


def test_mfccs_of_real_speech(real_data):
    paths = sorted(real_data.glob("an4/wav/an4test_clstk/*/*.wav"))[::10]
    if not paths:
        pytest.skip("needs AN4 in VTLNKIT_DATA (docs/corpora.md)")
    for path in paths:
        assert differences(*soundfile.read(path, dtype="int16")).max() < 1e-3, path


@pytest.mark.parametrize("rate", [8000, 16000])
@pytest.mark.parametrize("alpha", [0.64, 0.86, 1, 1.12, 1.4])
def test_alpha_is_kaldis_warp_factor(rate, alpha):
    options = kaldi_options(rate)
    theirs = knf.MelBanks(options.mel_opts, options.frame_opts, alpha).get_matrix()
    assert_allclose(
        mel_filterbank(kaldi_config(rate), Warp(alpha, shape="kaldi")).T, theirs, atol=5e-5
    )


@pytest.mark.parametrize(
    "search",
    [
        GridSearch(method="grid", shape="kaldi"),
        EmSufficientStatistics(method="emss", shape="kaldi"),
        BlindSearch(shape="kaldi"),
    ],
)
def test_every_search_takes_the_shape(search):
    assert search.check(kaldi_config()) == []
    assert {warp.shape for warp in search.warps} == {"kaldi"}

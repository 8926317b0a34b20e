import librosa
import numpy as np
import pytest
from numpy.testing import assert_allclose
from stated_settings import frontend

from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import Warp


@pytest.fixture(scope="module")
def spectra():
    rng = np.random.default_rng(0)
    waveforms = [level * rng.normal(size=size) for level, size in [(0.2, 6000), (0.01, 4000)]]
    return compute_spectra(waveforms, frontend())


@pytest.mark.parametrize("window", [1, 3])
def test_deltas_match_librosa_within_each_utterance(spectra, window):
    speech = Speech(spectra, frontend(mean="none", deltas=3, delta_window=window))
    for rows in speech.split(speech.features()):
        below = librosa.feature.delta(rows[:, :39], width=2 * window + 1, axis=0, mode="nearest")
        assert_allclose(rows[:, 13:], below, atol=1e-4)


@pytest.mark.parametrize("variance", [False, True])
@pytest.mark.parametrize("mean", ["utterance", "speaker"])
def test_normalisation_uses_the_moments_of_the_warped_speech(spectra, mean, variance):
    plain, warp = Speech(spectra, frontend(mean="none", deltas=0)), Warp(0.8)
    raw = plain.features(warp).astype(float)
    parts = plain.split(raw) if mean == "utterance" else [raw]
    expected = [(x - x.mean(axis=0)) / (x.std(axis=0) if variance else 1) for x in parts]
    found = Speech(spectra, frontend(mean=mean, variance=variance, deltas=0)).features(warp)
    assert_allclose(found, np.concatenate(expected), atol=1e-3)


@pytest.mark.parametrize("mean", ["utterance", "speaker"])
def test_a_part_has_the_features_that_it_has_in_the_whole(spectra, mean):
    speech = Speech(spectra, frontend(mean=mean, variance=True, energy="normalized"))
    for warp in (Warp(0.8), Warp(1.1)):
        for index, rows in enumerate(speech.split(speech.features(warp))):
            assert_allclose(speech.utterance(index).features(warp), rows, atol=1e-3)
            assert_allclose(speech.utterance(index).utterance(0).features(warp), rows, atol=1e-3)


@pytest.mark.parametrize("samples", [1, 8000])
@pytest.mark.parametrize("energy", ["c0", "log", "normalized"])
def test_digital_silence_normalises_to_zero(samples, energy):
    settings = frontend(dither=0, variance=True, energy=energy)
    speech = Speech(compute_spectra([np.zeros(samples)], settings), settings)
    assert_allclose(speech.features(Warp(0.8)), 0, atol=0.1)

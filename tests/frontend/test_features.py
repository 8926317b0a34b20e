import librosa
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.fft import dct
from stated_settings import frontend

from vtlnkit.frontend.features import static_features
from vtlnkit.frontend.filterbank import has_empty_filter, mel_filterbank
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.warps import NO_WARP, Warp

SHAPES = [Warp(0.7), Warp(1.25, 200, "affine"), Warp(0.8, shape="bilinear")]
PEAKS = librosa.mel_frequencies(28, fmin=100, fmax=6000, htk=True)[1:-1]


@pytest.fixture(scope="module")
def spectra():
    rng = np.random.default_rng(0)
    fading = rng.normal(size=8000) * np.geomspace(0.2, 1e-4, 8000)
    return compute_spectra([fading, 0.01 * rng.normal(size=3000)], frontend())


def test_the_filterbank_matches_librosa():
    expected = librosa.filters.mel(
        sr=16000, n_fft=512, n_mels=26, fmin=100, fmax=6000, htk=True, norm=None
    )
    # The sides are straight in mel here and in Hz there, which differ by up to 0.01.
    assert_allclose(mel_filterbank(frontend()).T, expected, atol=0.012)


@pytest.mark.parametrize("warp", SHAPES)
def test_a_flat_spectrum_looks_the_same_under_every_warp(warp):
    warped, plain = mel_filterbank(frontend(), warp), mel_filterbank(frontend())
    assert_allclose(warped.sum(axis=0), plain.sum(axis=0), rtol=1e-5)


def test_a_filter_squeezed_between_two_bins_still_reads_something():
    settings, warp = frontend(filters=80), Warp(2.0)
    assert not has_empty_filter(settings)
    assert has_empty_filter(settings, warp)
    assert (mel_filterbank(settings, warp).sum(axis=0) > 0).all()


@pytest.mark.parametrize(("alpha", "kappa"), [(0.75, 0), (1, 0), (1.2, 0), (0.8, 600)])
@pytest.mark.parametrize("index", [6, 13, 20])
def test_a_tone_moves_to_the_filter_at_its_warped_frequency(alpha, kappa, index):
    hertz = (PEAKS[index] - kappa * (alpha - 1)) / alpha
    settings = frontend(kind="fbank", energy="none")
    tone = compute_spectra([0.5 * np.sin(2 * np.pi * hertz * np.arange(800) / 16000)], settings)
    outputs = static_features(tone, settings, Warp(alpha, kappa, "affine", knee=0.9))
    assert (outputs.argmax(axis=1) == index).all()


@pytest.mark.parametrize("lifter", [0, 22])
def test_cepstra_are_the_dct_of_the_log_filterbank(spectra, lifter):
    settings = frontend(lifter=lifter)
    logs = np.log(spectra.power.astype(float) @ mel_filterbank(settings))
    expected = dct(logs, norm="ortho")[:, :13]
    if lifter:
        expected *= 1 + 11 * np.sin(np.pi * np.arange(13) / 22)
    assert_allclose(static_features(spectra, settings, NO_WARP), expected, atol=1e-3)


def test_fbank_is_c0_and_the_log_filterbank(spectra):
    settings = frontend(kind="fbank")
    logs = np.log(spectra.power.astype(float) @ mel_filterbank(settings))
    expected = np.column_stack([logs.sum(axis=1) / np.sqrt(26), logs])
    assert_allclose(static_features(spectra, settings, NO_WARP), expected, atol=1e-3)


def test_the_energy_setting_changes_only_the_first_feature(spectra):
    c0, log, normalized, none = (
        static_features(spectra, frontend(energy=energy), Warp(0.8))
        for energy in ("c0", "log", "normalized", "none")
    )
    for features in (c0, log, normalized):
        assert_allclose(features[:, 1:], none, atol=1e-4)
    assert_allclose(log[:, 0], spectra.log_energy)
    decibels = np.split(10 / np.log(10) * spectra.log_energy, spectra.offsets[1:-1])
    relative = np.concatenate([each - each.max() for each in decibels])
    assert relative.min() < -50
    assert_allclose(10 / np.log(10) * normalized[:, 0], np.maximum(relative, -50), atol=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"high_hz": 9000}, "Nyquist"),
        ({"low_hz": 6000}, "low_hz"),
        ({"cepstra": 27}, "at most 26"),
        ({"fft_size": 256}, "shorter than a frame"),
    ],
)
def test_inconsistent_settings_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        frontend(**changes)

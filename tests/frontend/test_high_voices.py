"""The keys of the front end that serve high voices."""

import numpy as np
import pytest
import scipy.ndimage
import scipy.signal
import scipy.special
from numpy.testing import assert_allclose, assert_array_equal
from stated_settings import frontend

from vtlnkit.frontend.features import static_features
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.speech import CmvnPrior, Speech
from vtlnkit.frontend.warps import NO_WARP, Warp


def vowel(pitch):
    """Synthetic: pulses through the three resonances of a neutral vowel."""
    pulses = np.zeros(4000)
    pulses[:: 16000 // pitch] = 0.01
    poles = 0.96 * np.exp(2j * np.pi * np.array([500, 1500, 2500]) / 16000)
    return scipy.signal.lfilter([1], np.poly([*poles, *poles.conj()]).real, pulses)


def cepstra(samples, **keys):
    settings = frontend(**keys)
    return static_features(compute_spectra([samples], settings), settings, NO_WARP)


@pytest.mark.parametrize(("hertz", "bins"), [(20, 1), (200, 7), (2000, 65)])
def test_the_envelope_is_a_running_maximum_and_leaves_the_energy(hertz, bins):
    waveforms = [np.random.default_rng(0).normal(0, 0.1, 2000), vowel(200)]
    plain = compute_spectra(waveforms, frontend())
    raised = compute_spectra(waveforms, frontend(envelope_hz=hertz))
    assert_array_equal(raised.power, scipy.ndimage.maximum_filter1d(plain.power, bins, axis=1))
    assert_array_equal(raised.log_energy, plain.log_energy)


def test_the_envelope_brings_a_high_voice_nearer_to_a_low_one():
    def distance(**keys):
        low, high = (cepstra(vowel(pitch), **keys)[:, 1:].mean(axis=0) for pitch in (100, 320))
        return np.linalg.norm(high - low)

    assert distance(envelope_hz=250) < 0.5 * distance()


def test_a_root_is_the_box_cox_transform_of_the_filters():
    logs = cepstra(vowel(200), kind="fbank", energy="none")
    roots = cepstra(vowel(200), kind="fbank", energy="none", root=0.1)
    assert_allclose(roots, scipy.special.boxcox(np.exp(logs.astype(float)), 0.1), rtol=1e-4)


@pytest.mark.parametrize("short", [False, True])
def test_variance_normalisation_takes_the_gain_out_of_root_cepstra(short):
    settings = frontend(root=0.1, mean="speaker", variance=True)
    samples = np.concatenate([vowel(100), np.random.default_rng(0).normal(0, 0.01, 4000)])
    trained = Speech(compute_spectra([vowel(150)], settings), settings).moments()
    prior = CmvnPrior(*trained) if short else None
    loud, soft = (
        Speech(compute_spectra([gain * samples], settings), settings, prior=prior).features()
        for gain in (1, 0.05)
    )
    assert_allclose(soft, loud, atol=0.01)


def test_linear_prediction_refuses_a_root():
    with pytest.raises(ValueError, match="acts on mel filters"):
        frontend(kind="lpcc", root=0.1)


@pytest.mark.parametrize("rate", [8000, 16000])
def test_the_band_of_the_lowest_alpha_ends_at_that_warps_bend(rate):
    settings = frontend(sample_rate=rate, high_hz=None, lowest_alpha=0.7)
    edge = np.array([1, 1.02]) * settings.upper_edge
    inside, beyond = Warp(0.7).to_speaker(edge, settings.nyquist) / edge
    assert inside == pytest.approx(1 / 0.7)
    assert beyond < 0.99 / 0.7
    with pytest.raises(ValueError, match="remove one"):
        frontend(high_hz=3000, lowest_alpha=0.7)

"""The search without transcripts."""

import numpy as np
import pytest
from scipy.stats import norm

from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.normalize.vtln.blind import BlindSearch, is_speech, speech_only

FRONTEND = FrontendSettings()


def noise(*utterances):
    """Each utterance is a second of noise at each of its levels."""
    random = np.random.default_rng(0)
    waveforms = [random.normal(0, np.repeat(levels, 16000)) for levels in utterances]
    return Speech(compute_spectra(waveforms, FRONTEND), FRONTEND)


def test_pauses_and_faint_utterances_are_not_speech():
    kept = is_speech(noise([0.002, 0.1, 0.002], [0.0003]), 25)
    assert kept[100:198].all()
    assert not kept[:98].any()
    assert not kept[200:].any()


def test_long_speech_is_thinned():
    heard = speech_only(noise([0.001, *[0.1] * 9]), 25, 300)
    assert heard
    assert 250 < heard.frames <= 300
    assert len(heard) == 3


def test_nearby_pauses_count_in_the_mean_but_are_not_scored():
    speech = noise([0.001, 0.001, 0.1, 0.001, 0.001])
    alone, with_pauses = (speech_only(speech, 25, 6000, frames) for frames in (0, 50))
    assert alone.frames == with_pauses.frames
    # With as much pause as speech, the level of the speech is one deviation above the mean.
    assert alone.static()[:, 0].mean() == pytest.approx(0, abs=0.01)
    assert with_pauses.static()[:, 0].mean() == pytest.approx(1, abs=0.05)


def test_scores_are_mean_log_likelihoods():
    random, search = np.random.default_rng(1), BlindSearch(min_alpha=0.9, max_alpha=0.9)
    means = random.normal(0, 0.2, (1, 2, FRONTEND.size))
    mixture = Mixtures(np.array([[0.3, 0.7]]), means, np.full(means.shape, 4.0))
    speech = noise([0.001, 0.1, 0.1])
    heard = search.heard(speech)
    assert heard
    each = norm.pdf(heard.features(search.warp(0.9))[:, None], means, 2).prod(axis=2)
    expected = np.log(each @ [0.3, 0.7]).mean()
    assert search.estimate(mixture, speech).scores == pytest.approx([expected], abs=1e-3)


def test_the_error_is_large_where_the_likelihood_is_flat():
    flat = Mixtures(np.ones((1, 1)), np.zeros((1, 1, 39)), np.full((1, 1, 39), 1e4))
    found = BlindSearch(min_alpha=0.7, max_alpha=1.3).estimate(flat, noise([0.001, 0.1, 0.1]))
    assert found.warp.alpha == 1
    assert found.standard_error > 0.6 / 12**0.5
    assert "standard error above" in found.warning


def buzz(pitch):
    """A second of silence, and two of a sawtooth at this pitch."""
    samples = np.concatenate([np.zeros(16000), 0.2 * (np.arange(32000) * pitch / 16000 % 1 - 0.5)])
    return Speech(compute_spectra([samples], FRONTEND), FRONTEND, waveforms=[samples])


@pytest.mark.parametrize("pitch", [90, 120, 240])
def test_the_pitch_decides_where_the_likelihood_is_flat(pitch):
    flat = Mixtures(np.ones((1, 1)), np.zeros((1, 1, 39)), np.full((1, 1, 39), 1e4))
    found = BlindSearch().estimate(flat, buzz(pitch), reference_pitch=120)
    assert found.warp.alpha == pytest.approx((120 / pitch) ** (1 / 3), abs=0.02)
    assert "give more speech" in found.warning
    without = BlindSearch(pitch_prior=False).estimate(flat, buzz(pitch), reference_pitch=120)
    assert without.warp.alpha == 1.02


def test_a_biased_search_does_not_drift():
    search, speech, used = BlindSearch(gaussians=6), noise([0.001, 0.1]), []

    def moments(mixture, alphas):
        used.append(alphas)
        return search.moments(mixture, speech, 1.0)

    search.train(FRONTEND.size, moments, lambda _: {"a": 0.72, "b": 0.88})
    assert used[-1] == pytest.approx({"a": 0.9, "b": 1.1})
    assert len(used) + len(search.sizes) == search.passes

"""Whisper's features, against the feature extractor of transformers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from vtlnkit import compute_features

RATE = 16000


@pytest.mark.parametrize(("config", "filters"), [("whisper", 80), ("whisper128", 128)])
@pytest.mark.parametrize("length", [RATE, 12345])
def test_they_equal_those_of_transformers_at_alpha_1(config, filters, length):
    transformers = pytest.importorskip("transformers")
    samples = lfilter([0.02], [1, -1.6, 0.9], np.random.default_rng(0).normal(size=length))
    samples[3000:6000] = 0  # Silence meets the floor, 80 dB below the loudest value.
    extractor = transformers.WhisperFeatureExtractor(feature_size=filters)
    (theirs,) = extractor(samples, sampling_rate=RATE, padding="longest").input_features
    ours = compute_features(samples, sample_rate=RATE, config=config, warp=1.0)
    assert_allclose(ours, theirs.T, atol=1e-4)
    (padded,) = extractor(samples, sampling_rate=RATE).input_features
    window = np.pad(samples, (0, 30 * RATE - length))
    assert_allclose(compute_features(window, sample_rate=RATE, config=config), padded.T, atol=1e-4)


def test_a_warp_moves_a_tone_to_the_filter_of_the_references_frequency():
    def loudest(hertz, warp):
        tone = 0.3 * np.sin(2 * np.pi * hertz * np.arange(RATE // 4) / RATE)
        return compute_features(tone, sample_rate=RATE, config="whisper", warp=warp)[5].argmax()

    assert loudest(2500, 0.8) == loudest(2000, 1) < loudest(2500, 1)


def test_they_take_no_settings():
    with pytest.raises(ValueError, match="Leave out `frontend`"):
        compute_features(np.zeros(900), sample_rate=RATE, config="whisper", frontend={"deltas": 1})

import numpy as np

from vtlnkit.frontend.compression import compress, decompress


def test_each_bin_within_90_db_of_its_peak_is_kept_to_a_third_of_a_decibel():
    random = np.random.default_rng(0)
    power = 10 ** (random.uniform(0, 9, (50, 257)) + random.uniform(-5, 8, (50, 1)))
    error = 10 * np.log10(decompress(*compress(power)) / power)
    assert np.abs(error).max() < 0.3
    assert abs(error.mean()) < 0.01


def test_digital_silence_stays_zero():
    assert not decompress(*compress(np.zeros((3, 9), np.float32))).any()

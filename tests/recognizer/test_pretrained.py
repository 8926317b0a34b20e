import numpy as np
import pytest
from commands.align.voices import VOWELS, vowel
from scipy.signal import lfilter

from vtlnkit.recognizer.pretrained import may_hold_speech, without_loops

NOISE = np.random.default_rng(0).normal(0, 0.01, 160_000)


@pytest.mark.parametrize(
    ("text", "is_cut_off", "kept"),
    [
        ("two two two two eight", False, "two two two two eight"),
        ("so " + "I know, " * 9 + "that", False, "so I know, that"),
        ("Go. " + "go " * 12, False, "Go."),
        ("he said it was it was it was it w", True, "he said it was"),
        ("a sentence that was cut sho", True, "a sentence that was cut sho"),
        ("", False, ""),
    ],
)
def test_a_loop_is_kept_once(text, is_cut_off, kept):
    words = text.split()
    assert [words[i] for i in without_loops(words, is_cut_off=is_cut_off)] == kept.split()


def test_silence_and_steady_noise_hold_no_speech():
    hum = 0.1 * np.sin(2 * np.pi * 50 * np.arange(len(NOISE)) / 16000) + NOISE / 100
    rumble = lfilter([1], [1, -0.98], NOISE)
    assert not any(map(may_hold_speech, [0 * NOISE, NOISE, hum, rumble, np.zeros(10)]))


def test_one_syllable_no_louder_than_the_noise_may_be_speech():
    syllable = vowel(VOWELS["a"], 3000)
    noisy = NOISE.copy()
    noisy[50_000:53_000] += syllable * NOISE.std() / syllable.std()
    assert may_hold_speech(noisy)

"""Altered copies, measured on a synthetic vowel whose pitch and resonance are known."""

import numpy as np
import pytest
import scipy.signal
from pydantic import ValidationError

from vtlnkit.frontend.augmentation import AugmentSettings, room_response

RATE, PITCH, RESONANCE = 16000, 125, 1500


def vowel(seconds=1.0):
    pulses = np.zeros(round(RATE * seconds))
    pulses[:: RATE // PITCH] = 1
    pole = 0.93 * np.exp(2j * np.pi * RESONANCE / RATE)
    samples = scipy.signal.lfilter([1], np.poly([pole, pole.conjugate()]).real, pulses)
    return (0.1 * samples).astype(np.float32)


def pitch_of(samples):
    correlation = scipy.signal.correlate(samples, samples)[len(samples) - 1 :][:200]
    return RATE / (40 + correlation[40:].argmax())


def resonance_of(samples):
    hertz, power = scipy.signal.welch(samples, RATE, nperseg=1024)
    return np.average(hertz, weights=power**2)


def copy_with(samples, **values):
    settings = AugmentSettings(**{key: (value, value) for key, value in values.items()})
    return settings.apply(samples, RATE, 1, "anna")


@pytest.mark.parametrize(
    ("values", "duration", "pitch", "resonance"),
    [
        ({"speed": 1.25}, 0.8, 1.25, 1.25),
        ({"tempo": 0.5}, 2, 1, 1),
        ({"pitch": 1.6}, 1, 1.6, 1),
        ({"vocal_tract": 1.25}, 1, 1, 1.25),
        ({"speed": 1.25, "tempo": 0.5, "pitch": 1.28}, 1.6, 1.6, 1.25),
    ],
)
def test_each_alteration_moves_what_it_names_and_no_more(values, duration, pitch, resonance):
    altered = copy_with(vowel(), **values)
    assert len(altered) == round(duration * RATE)
    assert pitch_of(altered) == pytest.approx(pitch * PITCH, rel=0.02)
    assert resonance_of(altered) == pytest.approx(resonance * RESONANCE, rel=0.05)


def test_noise_is_as_far_below_the_speech_as_asked():
    noise = copy_with(vowel(), snr=12) - vowel()
    assert 20 * np.log10(vowel().std() / noise.std()) == pytest.approx(12, abs=0.1)


def test_a_room_has_its_reverberation_time_and_its_direct_sound():
    response = room_response(RATE, 0.4, 6, np.random.default_rng(0))
    assert 10 * np.log10(response[0] ** 2 / (response[1:] ** 2).sum()) == pytest.approx(6, abs=0.01)
    # Schroeder's backward integration: half the time takes half of the 60 dB.
    remaining = 10 * np.log10(np.cumsum(response[:0:-1] ** 2)[::-1])
    assert remaining[0] - remaining[RATE // 5] == pytest.approx(30, abs=1.5)


def test_an_echo_fills_the_pause_after_the_speech_and_not_the_one_before():
    heard = copy_with(np.pad(vowel(0.2), 1600), reverberation=0.5, direct_db=0)
    assert heard[:1600].std() < 1e-6
    assert heard[-1600:].std() > 0.1 * vowel().std()


@pytest.mark.parametrize("length", [0, 1, 7, 300, 4001])
@pytest.mark.parametrize("level", [0, 1])
def test_the_length_is_known_beforehand_and_nothing_clips(length, level):
    settings = AugmentSettings(
        copies=2, speed=(0.8, 3), tempo=(0.5, 2), pitch=(1, 2), reverberation=(0.1, 1), snr=(0, 9)
    )
    samples = level * np.random.default_rng(0).uniform(-1, 1, length)
    for copy in (1, 2):
        altered = settings.apply(samples, RATE, copy, "anna")
        assert (altered.dtype, len(altered)) == (np.float32, settings.length(length, copy, "anna"))
        assert (np.abs(altered) <= level).all()


def test_a_copy_depends_on_the_seed_the_number_and_the_speaker_alone():
    def copy(seed=0, number=1, speaker="anna"):
        settings = AugmentSettings(copies=2, reverberation=(0.1, 0.5), snr=(10, 30), seed=seed)
        return settings.apply(vowel(0.2), RATE, number, speaker)

    assert np.array_equal(copy(), copy())
    for other in (copy(seed=1), copy(number=2), copy(speaker="ben")):
        assert not np.allclose(copy(), other, atol=1e-4)


def test_a_speakers_copies_spread_over_the_range_whatever_else_is_altered():
    alone = AugmentSettings(copies=4, speed=(0.8, 1.2))
    speeds = [alone.alteration(copy, "anna").speed for copy in range(1, 5)]
    assert np.histogram(speeds, 4, (0.8, 1.2))[0].tolist() == [1, 1, 1, 1]
    noisy = AugmentSettings(copies=4, speed=(0.8, 1.2), snr=(0, 10))
    assert noisy.alteration(3, "anna").speed == speeds[2]


@pytest.mark.parametrize(
    ("given", "message"),
    [({"copies": 2}, "would equal the original"), ({"tempo": (1.2, 0.8)}, "swap them")],
)
def test_settings_that_cannot_be_meant_are_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        AugmentSettings(**given)

"""`compute_features`, and the audio that every function takes."""

import numpy as np
import pytest
import soundfile

import vtlnkit
from vtlnkit import UserError, Warp, compute_features

RATE = 16000
RAW = {"kind": "fbank", "mean": "none", "deltas": 0, "energy": "none", "filters": 40}


def tone(hertz, rate=RATE):
    return 0.3 * np.sin(2 * np.pi * hertz * np.arange(rate // 2) / rate)


def loudest_filter(samples, rate=RATE, **options):
    features = compute_features(samples, sample_rate=rate, frontend=RAW, **options)
    return features.mean(axis=0).argmax()


def test_a_warp_maps_the_speakers_frequency_to_the_references():
    assert loudest_filter(tone(2500), warp=0.8) == loudest_filter(tone(2000))
    assert loudest_filter(tone(2500)) > loudest_filter(tone(2000))
    affine = Warp(0.8, 1000.0, "affine")
    assert loudest_filter(tone(2500), warp=affine) == loudest_filter(tone(1800))


@pytest.mark.parametrize("rate", [RATE, 44100])
@pytest.mark.parametrize("dtype", ["float64", "float32", "int16", "int32"])
def test_an_array_equals_its_file(tmp_path, rate, dtype):
    path = tmp_path / "stereo.wav"
    soundfile.write(path, np.stack([tone(440, rate), tone(900, rate)], axis=1), rate)
    samples, _ = soundfile.read(path, dtype=dtype)
    before, features = samples.copy(), compute_features(str(path))
    assert (features.shape, features.dtype) == ((48, 39), np.float32)
    assert np.array_equal(compute_features(samples, sample_rate=rate), features)
    assert np.array_equal(samples, before)


def test_recordings_stand_alone_unless_they_share_a_speaker():
    pair = [tone(500), tone(3000)]
    alone = compute_features(pair, sample_rate=RATE)
    assert np.array_equal(alone[1], compute_features(pair[1], sample_rate=RATE))
    first, second = compute_features(pair, sample_rate=RATE, same_speaker=True)
    assert np.abs(first[:, :13].mean(axis=0)).max() > 0.5
    assert np.abs(np.concatenate([first, second])[:, :13].mean(axis=0)).max() < 1e-3
    assert compute_features([], same_speaker=True) == []


def test_a_config_by_name_or_path_with_changes(tmp_path):
    def size(**options):
        return compute_features(tone(500), sample_rate=RATE, **options).shape[1]

    own = tmp_path / "own.yaml"
    own.write_text("include: shift_paper\nfrontend: {deltas: 1}\n")
    assert size(config="shift_paper") == 28
    assert size(config=own) == 56
    assert size(config=own, frontend={"filters": np.int64(20)}) == 42
    own.write_text("frontend:\n  delta: 1\n")
    with pytest.raises(UserError, match=r"own.yaml, line 2: delta: .* `deltas`"):
        size(config=own)


def test_a_plain_alpha_takes_kaldis_shape_on_kaldis_front_end():
    def features(warp, config="kaldi"):
        return compute_features(tone(7000), sample_rate=RATE, warp=warp, config=config)

    assert np.array_equal(features(0.8), features(Warp(0.8, shape="kaldi")))
    assert not np.allclose(features(0.8), features(Warp(0.8)), atol=0.1)
    assert np.array_equal(features(0.8, "mfcc39"), features(Warp(0.8), "mfcc39"))


def test_narrow_audio_gets_a_warning_at_the_callers_line():
    with pytest.warns(UserWarning, match="8000 Hz") as caught:
        vtlnkit.compute_features(tone(500, 8000), sample_rate=8000)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("changes", "kind", "cause"),
    [
        ({"sample_rate": None}, TypeError, "needs its `sample_rate`"),
        ({"sample_rate": 16}, ValueError, "whole Hz"),
        ({"sample_rate": "16k"}, TypeError, "a number"),
        ({"audio": "a.wav"}, ValueError, "is for arrays"),
        ({"audio": ["a.wav", "b.wav"], "sample_rate": None}, UserError, "2 problems"),
        ({"audio": [0.1, 0.2]}, TypeError, "holds a float"),
        ({"audio": (tone(500), RATE)}, TypeError, "rate as `sample_rate`"),
        ({"audio": None}, TypeError, "not NoneType"),
        ({"audio": np.zeros(0)}, ValueError, "at least one sample"),
        ({"audio": np.zeros((2, 900))}, ValueError, "Transpose"),
        ({"audio": np.full(900, np.nan)}, ValueError, "NaN"),
        ({"audio": np.full(900, 9000.0)}, ValueError, "divide them by 32768"),
        ({"audio": np.zeros(900, np.int64)}, TypeError, "int16"),
        ({"audio": np.broadcast_to(0.0, RATE * 10**5)}, ValueError, "the limit"),
        ({"warp": 0}, ValueError, "in order"),
        ({"warp": float("inf")}, ValueError, "finite"),
        ({"warp": "0.9"}, TypeError, "an alpha"),
        ({"warp": True}, TypeError, "an alpha"),
        ({"warp": Warp(0.9, shape="linear")}, ValueError, "Choose from piecewise"),
        ({"config": "mfcc93"}, UserError, "Did you mean `mfcc39`"),
        ({"config": "vowels"}, UserError, "has no `frontend`"),
        ({"frontend": "mfcc39"}, TypeError, "a dict"),
        ({"frontend": {"filters": 250}}, UserError, "between two FFT bins"),
        ({"frontend": {"high_hz": 9000}}, UserError, "above the Nyquist"),
    ],
)
def test_refusals(changes, kind, cause):
    with pytest.raises(kind, match=cause):
        compute_features(**{"audio": tone(500), "sample_rate": RATE} | changes)

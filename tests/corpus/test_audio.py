import numpy as np
import pytest
import soundfile

from vtlnkit.corpus.audio import AudioInfo, find_audio, probe_audio, read_audio
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError

RATE = 8000
TONE = 0.5 * np.sin(2 * np.pi * 440 * np.arange(RATE) / RATE)


@pytest.fixture
def save(tmp_path):
    def save(samples=TONE, format="WAV", subtype="PCM_16"):
        path = tmp_path / "a sound.WAV"
        soundfile.write(path, samples, RATE, format=format, subtype=subtype)
        return path

    return save


def read(path, rate=RATE, speed=1.0, **fields):
    return read_audio(Utterance("u", "s", path, **fields), rate, speed=speed)


@pytest.mark.parametrize(
    ("format", "subtype"),
    [("WAV", "PCM_24"), ("WAV", "FLOAT"), ("FLAC", "PCM_16"), ("NIST", "PCM_16")],
)
def test_formats_are_known_by_content(save, format, subtype):
    path = save(TONE, format, subtype)
    assert probe_audio(path) == AudioInfo(RATE, RATE, 1)
    assert read(path).dtype == np.float32
    np.testing.assert_allclose(read(path), TONE, atol=1e-4)


def test_segment_and_channel(save):
    ramp = np.linspace(0, 1, RATE)
    path = save(np.c_[TONE, ramp], subtype="FLOAT")
    np.testing.assert_allclose(read(path, start=0.25, end=0.5, channel=1), ramp[2000:4000], 1e-6)
    np.testing.assert_allclose(read(path), (TONE + ramp) / 2, atol=1e-6)
    assert len(read(path, start=0.5, end=1.01)) == 4000


@pytest.mark.parametrize("fields", [{"start": 1.0}, {"end": 2.0}, {"channel": 1}])
def test_a_stretch_outside_the_file_is_refused(save, fields):
    with pytest.raises(UserError, match="utterance u"):
        read(save(), **fields)


@pytest.mark.parametrize(("rate", "speed"), [(16000, 1.0), (8000, 1.2), (16000, 0.8)])
def test_speed_scales_frequency_and_duration(save, rate, speed):
    samples = read(save(), rate, speed)
    peak = np.abs(np.fft.rfft(samples)).argmax() * rate / len(samples)
    assert peak == pytest.approx(440 * speed, abs=1)
    assert len(samples) == pytest.approx(rate / speed, abs=1)


@pytest.mark.parametrize(("gain", "expected"), [(32768, 1), (4, 2)])
def test_loud_float_audio_is_scaled_and_not_clipped(save, gain, expected):
    np.testing.assert_allclose(read(save(gain * TONE, subtype="FLOAT")), expected * TONE, atol=1e-5)


def test_non_finite_samples(save):
    with pytest.raises(UserError, match="NaN"):
        read(save(np.r_[TONE, np.nan], subtype="FLOAT"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"<html>Not found</html>", "not audio"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (
            b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\n",
            "shorten data is damaged",
        ),
    ],
)
def test_unusable_files_are_explained(tree, content, cause):
    with pytest.raises(UserError, match=f"a.wav: .*{cause}"):
        probe_audio(tree({"a.wav": content}) / "a.wav")


def test_no_file_and_no_samples(save, tmp_path):
    with pytest.raises(UserError, match="no such audio file"):
        probe_audio(tmp_path / "absent.wav")
    with pytest.raises(UserError, match="folder"):
        probe_audio(tmp_path)
    with pytest.raises(UserError, match="no samples"):
        probe_audio(save(TONE[:0]))


def test_find_audio(tree):
    root = tree(dict.fromkeys(["d/b.WAV", "d/a/c.flac", "d/._b.WAV", "d/notes.txt", "odd.x"], ""))
    (root / "d/a/loop").symlink_to(root / "d")
    found = find_audio([root / "d", root / "odd.x", root / "d/b.WAV", root / "d/._b.WAV"])
    assert found == [root / "d/a/c.flac", root / "d/b.WAV", root / "odd.x"]


def test_find_audio_reports_every_fruitless_path(tmp_path):
    with pytest.raises(UserError, match=r"(?s)no audio files.*no such file"):
        find_audio([tmp_path, tmp_path / "absent"])

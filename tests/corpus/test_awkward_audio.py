"""Files whose header is wrong or absent, and formats that libsndfile does not read."""

import io
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import soxr
from corpus.shorten_encoder import shorten_sphere
from scipy import signal

from vtlnkit.corpus import audio, decoding
from vtlnkit.corpus.audio import find_audio, probe_audio, read_audio, read_audio_file
from vtlnkit.corpus.commands import commands_allowed
from vtlnkit.corpus.plausibility import audio_warnings
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError

RATE = 16000
TIMES = np.arange(2 * RATE) / RATE
SWEEP = 0.5 * np.sin(2 * np.pi * (200 + 100 * TIMES) * TIMES)
needs_ffmpeg = pytest.mark.skipif(shutil.which("ffmpeg") is None, reason="needs ffmpeg")


def encoded(samples=SWEEP, format="WAV", subtype=None, rate=RATE, **options):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, subtype, format=format, **options)
    return file.getvalue()


def assert_is_the_sweep(path, *, least=0.99, seconds=2.0):
    """Lossy codecs delay the sound a little, and pad its end."""
    samples = read_audio_file(path, RATE)
    assert len(samples) / RATE == pytest.approx(seconds, abs=0.15)
    size = 4 * len(SWEEP)
    spectra = np.fft.rfft(samples[: len(SWEEP) + 3000], size) * np.fft.rfft(SWEEP, size).conj()
    assert np.fft.irfft(spectra).max() / (SWEEP @ SWEEP) == pytest.approx(1, abs=1 - least)


@pytest.fixture
def no_ffmpeg(monkeypatch):
    monkeypatch.setattr(decoding, "_has_pyav", lambda: False)
    monkeypatch.setattr(decoding.shutil, "which", lambda name: None)


@pytest.fixture(params=["pyav", "program"])
def ffmpeg(request, monkeypatch):
    """Makes a file with ffmpeg, and has it read in one of the two ways."""
    if request.param == "pyav":
        pytest.importorskip("av")
    monkeypatch.setattr(decoding, "_has_pyav", lambda: request.param == "pyav")

    def convert(path, *options):
        command = ["ffmpeg", "-v", "error", "-i", "-", *options, path]
        subprocess.run(command, input=encoded(), check=True)
        return path

    return convert


def without_first_frame(mp3):
    """As an encoder writes to a pipe: with no Xing frame."""
    return mp3[mp3.index(mp3[:2], mp3.index(b"LAME")) :]


@pytest.mark.parametrize(("rate", "channels"), [(16000, 1), (44100, 2), (8000, 1)])
def test_an_mp3_that_states_no_length(tree, no_ffmpeg, rate, channels):
    # The first frames are large, so that a guess from them is short.
    noise = np.random.default_rng(0).normal(0, 0.2, rate // 4)
    samples = np.tile(np.r_[noise, np.zeros(3 * rate), noise][:, None], channels)
    piped = (
        b"ID3\4\0\0\0\0\1\0" + bytes(128) + without_first_frame(encoded(samples, "MP3", rate=rate))
    )
    path = tree({"a.mp3": piped}) / "a.mp3"
    assert soundfile.info(path).duration < 3
    info = probe_audio(path)
    assert (info.frames / rate, info.stated_frames) == (pytest.approx(3.6, abs=0.15), 0)
    assert read_audio(Utterance("u", "s", path, start=3.35, end=3.5), rate).std() > 0.08


ID3_TAG = b"ID3\4\0\0\0\0\1\0" + b"\xff\xfb\x90\x00" * 32


@pytest.mark.parametrize(
    "between", [b"", ID3_TAG, b"TAG".ljust(128) + ID3_TAG], ids=["bare", "a tag", "two tags"]
)
def test_joined_mp3_files_keep_their_times_and_say_nothing(tree, no_ffmpeg, capfd, between):
    one = encoded(format="MP3")
    root = tree({"one.mp3": one, "two.mp3": one + between + one})
    whole = soundfile.read(root / "one.mp3", dtype="float32")[0]
    assert len(whole) == len(SWEEP)
    np.testing.assert_allclose(read_audio_file(root / "one.mp3", RATE), whole, atol=1e-6)
    twice = read_audio_file(root / "two.mp3", RATE)
    np.testing.assert_allclose(twice, np.tile(whole, 2), atol=1e-6)
    assert capfd.readouterr().err == ""


def test_joined_mp3_files_may_differ_in_rate_channels_and_header(tree, no_ffmpeg):
    times = np.arange(2 * 44100) / 44100
    stereo = np.tile(0.5 * np.sin(2 * np.pi * (200 + 100 * times) * times)[:, None], 2)
    one, other = encoded(format="MP3"), encoded(stereo, "MP3", rate=44100)
    path = tree({"a.mp3": one + other + one + without_first_frame(one)}) / "a.mp3"
    samples = read_audio_file(path, RATE)
    assert len(samples) / RATE == pytest.approx(8.05, abs=0.1)
    assert (samples[: 6 * RATE] - np.tile(SWEEP, 3)).std() < 0.02


def test_flac_that_states_no_length(tree, no_ffmpeg):
    flac = bytearray(encoded(format="FLAC"))
    flac[22:42] = bytes(20)
    path = tree({"a.flac": bytes(flac)}) / "a.flac"
    np.testing.assert_allclose(read_audio_file(path, RATE), SWEEP, atol=1e-4)
    assert probe_audio(path).stated_frames == 0
    path.write_bytes(flac[: len(flac) // 2])
    with pytest.raises(UserError, match="truncated"):
        probe_audio(path)


@pytest.mark.parametrize("subtype", ["GSM610", "G721_32"])
def test_codecs_that_cannot_seek(tree, no_ffmpeg, subtype):
    path = tree({"a.wav": encoded(subtype=subtype)}) / "a.wav"
    assert_is_the_sweep(path, least=0.9)
    stretch = read_audio(Utterance("u", "s", path, start=0.5, end=1), RATE)
    np.testing.assert_array_equal(stretch, read_audio_file(path, RATE)[8000:16000])


@pytest.mark.parametrize("stated", [0, 1000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wav_whose_length_was_not_written_last(tree, no_ffmpeg, stated):
    wav, length = encoded(), stated.to_bytes(4, "little")
    path = tree({"a.wav": wav[:4] + length + wav[8:40] + length + wav[44:]}) / "a.wav"
    np.testing.assert_allclose(read_audio_file(path, RATE), SWEEP, atol=1e-4)
    assert audio_warnings({path: probe_audio(path)}) == []


def test_an_rf64_file_whose_length_was_never_written(tree, no_ffmpeg):
    rf64 = encoded(format="RF64")
    path = tree({"a.wav": rf64[:20] + bytes(24) + rf64[44:]}) / "a.wav"
    np.testing.assert_allclose(read_audio_file(path, RATE), SWEEP, atol=1e-4)


def test_tags_after_the_samples_are_not_sound(tree):
    path = tree({"a.wav": encoded() + b"LIST" + (9000).to_bytes(4, "little") + b"x" * 9000})
    assert probe_audio(path / "a.wav").frames == len(SWEEP)


@pytest.mark.parametrize("format", ["WAV", "FLAC", "NIST", "AIFF", "MP3"])
def test_a_file_that_is_cut_short_is_read_with_both_lengths(tree, no_ffmpeg, format):
    whole = encoded(format=format)
    path = tree({"a.wav": whole[: len(whole) * 6 // 10]}) / "a.wav"
    info, samples = probe_audio(path), read_audio_file(path, RATE)
    assert 0.7 < info.frames / RATE < 1.4
    np.testing.assert_allclose(samples, SWEEP[: info.frames], atol=0.1 if format == "MP3" else 1e-4)
    (warning,) = audio_warnings({path: info})
    assert f"{path} ({info.frames / RATE:.2f} s of 2.00 s)" in warning


@needs_ffmpeg
@pytest.mark.parametrize("name", ["a.m4a", "a.aac", "a.webm", "a.wma"])
def test_formats_of_phones(ffmpeg, tmp_path, name):
    path = ffmpeg(tmp_path / name, "-ac", "2")
    assert find_audio([tmp_path]) == [path]
    assert (probe_audio(path).channels, probe_audio(path).stated_frames) == (2, 0)
    # ffmpeg may spread one channel's power over two.
    assert_is_the_sweep(path, least=0.6)


@needs_ffmpeg
def test_the_sound_of_a_video_and_one_without(ffmpeg, tmp_path):
    picture = "-f", "lavfi", "-i", "color=s=16x16:d=3:r=2", "-c:v", "mpeg4"
    assert_is_the_sweep(ffmpeg(tmp_path / "a.mp4", *picture), least=0.9)
    with pytest.raises(UserError, match=r"b\.mp4: .*not audio"):
        probe_audio(ffmpeg(tmp_path / "b.mp4", *picture, "-an"))


def sweep_starts(samples, first, last):
    """The time in the samples at which the sweep's stretch from `first` to `last` seconds is."""
    stretch = SWEEP[int(first * RATE) : int(last * RATE)]
    return signal.correlate(samples, stretch, "valid").argmax() / RATE


PICTURE = "-f", "lavfi", "-i", "color=s=32x32:d=5:r=25"


@needs_ffmpeg
@pytest.mark.parametrize("name", ["a.mkv", "a.mp4", "a.mts"])
def test_sound_that_starts_late_keeps_the_times_of_its_video(ffmpeg, tmp_path, name):
    path = ffmpeg(tmp_path / name, *PICTURE, "-af", "asetpts=PTS+1.5/TB", "-c:v", "mpeg2video")
    assert sweep_starts(read_audio_file(path, RATE), 0.5, 1.5) == pytest.approx(2, abs=0.02)
    assert audio_warnings({path: probe_audio(path)}) == []


@needs_ffmpeg
@pytest.mark.parametrize("picture", [PICTURE, ()])
def test_a_gap_in_the_sound_is_silence(ffmpeg, tmp_path, picture):
    gap = "-af", "asetpts='PTS+gte(T,1)*2/TB'", "-c:a", "pcm_s16le", "-c:v", "mpeg4"
    samples = read_audio_file(ffmpeg(tmp_path / "a.mkv", *picture, *gap), RATE)
    assert sweep_starts(samples, 0.2, 0.8) == pytest.approx(0.2, abs=0.002)
    assert sweep_starts(samples, 1.3, 1.9) == pytest.approx(3.3, abs=0.002)
    assert not samples[int(1.3 * RATE) : int(2.9 * RATE)].any()


@needs_ffmpeg
def test_sound_without_a_picture_starts_with_its_first_sample(ffmpeg, tmp_path):
    samples = read_audio_file(ffmpeg(tmp_path / "a.mka", "-c:a", "libvorbis"), RATE)
    assert sweep_starts(samples, 0.5, 1.5) == pytest.approx(0.5, abs=0.002)


@needs_ffmpeg
def test_joined_videos_whose_clock_starts_again_lose_no_sound(ffmpeg, tmp_path):
    path = ffmpeg(tmp_path / "a.mts", *PICTURE, "-shortest", "-c:v", "mpeg2video")
    path.write_bytes(2 * path.read_bytes())
    info = probe_audio(path)
    assert info.frames / info.sample_rate == pytest.approx(4.1, abs=0.2)


@needs_ffmpeg
def test_a_second_sound_track_is_reported(ffmpeg, tmp_path):
    path = ffmpeg(tmp_path / "a.mkv", "-map", "0:a", "-map", "0:a", "-c:a", "flac")
    (warning,) = audio_warnings({path: probe_audio(path)})
    assert "first of several sound tracks" in warning
    assert f"{path} (2)" in warning


@needs_ffmpeg
def test_an_m4a_that_is_cut_short(ffmpeg, tmp_path):
    path = ffmpeg(tmp_path / "a.m4a", "-movflags", "faststart")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    info = probe_audio(path)
    assert info.frames < 1.3 * RATE < 1.9 * RATE < info.stated_frames < 2.1 * RATE


@needs_ffmpeg
def test_a_playlist_is_not_followed(ffmpeg, tree):
    root = tree({"b.wav": encoded(), "a.m4a": "ffconcat version 1.0\nfile b.wav\n"})
    with pytest.raises(UserError, match="not audio"):
        probe_audio(root / "a.m4a")


def test_without_ffmpeg_the_remedy_is_named(tree, no_ffmpeg):
    with pytest.raises(UserError, match=r"a\.m4a: .*Install ffmpeg.*vtlnkit\[media\]"):
        probe_audio(tree({"a.m4a": b"\0\0\0\x1cftypM4A " + bytes(99)}) / "a.m4a")


def test_a_limit_on_what_is_decoded_whole(tree, monkeypatch):
    monkeypatch.setattr(decoding, "MOST_DECODED_SAMPLES", RATE)
    with pytest.raises(UserError, match="over 16,000 samples"):
        probe_audio(tree({"a.wav": encoded(subtype="GSM610")}) / "a.wav")


@pytest.mark.parametrize(("gains", "expected"), [((1, -1), 1), ((1, -0.5), 0.75), ((0, -1), -0.5)])
def test_channels_in_opposite_phase_do_not_cancel(tree, gains, expected):
    path = tree({"a.wav": encoded(np.outer(SWEEP, gains))}) / "a.wav"
    np.testing.assert_allclose(read_audio_file(path, RATE), expected * SWEEP, atol=1e-4)


@pytest.mark.parametrize("order", "<>")
def test_raw_files_in_a_sphinx_corpus(tree, load, order):
    raw = (SWEEP * 32768).astype(f"{order}i2").tobytes()
    root = tree({"etc/a_train.fileids": "s/u\ns/v\n", "wav/s/u.raw": raw, "wav/s/v.raw": encoded()})
    unstated, with_header = load("sphinx", root).utterances
    with pytest.raises(UserError, match=r"u\.raw: .*`raw_sample_rate`"):
        read_audio(unstated, RATE)
    np.testing.assert_allclose(read_audio(with_header, RATE), SWEEP, atol=1e-4)
    tree({"etc/sphinx_train.cfg": "$CFG_WAVFILE_SRATE = 16000.0;\n"})
    np.testing.assert_allclose(
        read_audio(load("sphinx", root).utterances[0], RATE), SWEEP, atol=1e-4
    )
    slower = load("sphinx", root, raw_sample_rate=8000).utterances[0]
    assert len(read_audio(slower, RATE)) == 2 * len(SWEEP)


def version_1_of_shorten():
    """With no running mean, the two versions code a block alike."""
    samples = np.random.default_rng(0).integers(-300, 300, 2048).cumsum()
    return samples, shorten_sphere(samples, RATE).replace(b"ajkg\2", b"ajkg\1")


@needs_ffmpeg
def test_version_1_of_shorten(ffmpeg, tree):
    samples, sphere = version_1_of_shorten()
    path = tree({"a.sph": sphere}) / "a.sph"
    np.testing.assert_array_equal(read_audio_file(path, RATE) * 32768, samples)


@pytest.mark.skipif(sys.platform == "win32", reason="runs a shell script")
def test_without_ffmpeg_sph2pipe_is_run_for_version_1(tree, load, no_ffmpeg):
    root = tree({"a.sph": version_1_of_shorten()[1], "plain.wav": encoded()})
    tree(
        {
            "sph2pipe": f"#!/bin/sh\ncat {root}/plain.wav\n",
            "wav.scp": f"u {root}/sph2pipe -f wav a.sph |",
        }
    )
    (root / "sph2pipe").chmod(0o755)
    with pytest.raises(UserError, match="`allow_commands=True`"):
        load("kaldi", root)
    with commands_allowed():
        assert_is_the_sweep(load("kaldi", root).utterances[0].path)


@pytest.mark.parametrize("rate", [RATE, 11025, 44100])
def test_a_long_recording_is_read_in_blocks_with_the_same_result(tree, monkeypatch, rate):
    # Only the last block is too loud, and only the whole shows the phase.
    channels = np.outer(SWEEP * np.where(TIMES > 1.9, 4, 1), (1, -0.5))
    path = tree({"a.wav": encoded(channels, subtype="FLOAT")}) / "a.wav"
    mixed = (0.75 * channels[:, 0] / np.abs(channels).max()).astype(np.float32)
    monkeypatch.setattr(audio, "_BLOCK_FRAMES", 3000)
    expected = mixed if rate == RATE else soxr.resample(mixed, RATE, rate)
    np.testing.assert_allclose(read_audio_file(path, rate), expected, atol=1e-6)

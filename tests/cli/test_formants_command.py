import numpy as np
import pytest
import soundfile
from click.testing import CliRunner
from scipy.signal import lfilter

from vtlnkit import compute_features
from vtlnkit.cli.formants import formants
from vtlnkit.errors import UserError


def write_vowel(path, scale=1.0):
    """A synthetic neutral vowel of 0.3 s, and then as much silence."""
    samples = lfilter([1], [1, -0.95], np.arange(4800) % 128 == 0)
    for frequency in np.arange(500 * scale, 8000, 1000 * scale):
        pole = np.exp(np.pi * (2j * frequency - 100) / 16000)
        samples = lfilter([1], [1, -2 * pole.real, abs(pole) ** 2], samples)
    path.parent.mkdir(exist_ok=True)
    soundfile.write(path, np.pad(0.5 * samples / np.abs(samples).max(), (0, 4800)), 16000)
    return path


def run(*arguments):
    return CliRunner().invoke(formants, [str(argument) for argument in arguments])


def test_table_has_seconds_and_hertz_and_gaps(tmp_path):
    result = run(write_vowel(tmp_path / "a.1.wav"), "--out", tmp_path / "out", "--step", 0.05)
    assert result.exit_code == 0
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["a.1.csv"]
    lines = (tmp_path / "out/a.1.csv").read_text().splitlines()
    assert (lines[0], lines[-1], len(lines)) == ("time,f1,f2,f3", "0.55,,,", 13)
    row = [float(cell) for cell in lines[4].split(",")]
    assert row == pytest.approx([0.15, 500, 1500, 2500], rel=0.05)


@pytest.mark.parametrize(("speakers", "ceilings"), [("file", 3), ("folder", 2), ("all", 1)])
def test_a_speakers_files_share_a_ceiling(tmp_path, speakers, ceilings):
    for name, scale in {"x/a.wav": 1.0, "x/b.wav": 1.15, "y/c.wav": 1.4}.items():
        write_vowel(tmp_path / name, scale)
    result = run(tmp_path, "--out", tmp_path / "out", "--speakers", speakers)
    assert len({line.split("\t")[1] for line in result.stdout.splitlines()}) == ceilings


def test_clashing_stems_are_refused_before_any_writing(tmp_path):
    audio = write_vowel(tmp_path / "x/a.wav"), write_vowel(tmp_path / "y/A.flac")
    result = run(*audio, "--out", tmp_path / "out")
    assert isinstance(result.exception, UserError)
    assert all(str(path) in str(result.exception) for path in audio)
    assert not (tmp_path / "out").exists()


def test_a_different_table_is_kept_and_named(tmp_path):
    arguments = write_vowel(tmp_path / "a.wav"), "--out", tmp_path
    (tmp_path / "a.csv").write_text("corrected")
    result = run(*arguments)
    (kept,) = tmp_path.glob("*.yours-*")
    assert kept.read_text() == "corrected"
    assert kept.name in result.stderr
    assert run(*arguments).stderr == ""


def test_silence_gets_a_warning(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(10), 8000)
    assert "no voiced speech" in run(tmp_path / "a.wav", "--out", tmp_path).stderr
    assert (tmp_path / "a.csv").read_text() == "time,f1,f2,f3\n0,,,\n"


@pytest.mark.parametrize("option", [("--step", 10), ("--step", "nan"), ("--ceiling", 5.5)])
def test_numbers_in_the_wrong_unit_are_refused(tmp_path, option):
    result = run("a.wav", "--out", tmp_path, *option)
    assert result.exit_code == 2
    assert option[0] in result.stderr


def test_telephone_audio_gets_one_warning(tmp_path):
    wide = write_vowel(tmp_path / "wide.wav")
    assert not run(wide, "--out", tmp_path / "out").stderr
    for name in "ab":
        soundfile.write(tmp_path / f"{name}.wav", soundfile.read(wide)[0][::2], 8000)
    (warning,) = run(tmp_path, "--out", tmp_path / "out").stderr.splitlines()
    assert "at 8000 Hz" in warning
    assert "b.wav" in warning
    assert "wide.wav" not in warning


def test_a_file_that_is_cut_short_gets_a_warning(tmp_path):
    path = write_vowel(tmp_path / "cut.wav")
    path.write_bytes(path.read_bytes()[:9644])
    assert "0.30 s of 0.60 s" in run(path, "--out", tmp_path / "out").stderr
    with pytest.warns(UserWarning, match="0.30 s of 0.60 s"):
        compute_features(path)

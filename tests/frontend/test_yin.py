"""YIN, against planted pitches and against librosa's."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import vtlnkit
from vtlnkit.frontend.yin import frame_offsets, yin

LIBROSA = """\
import sys, librosa, numpy as np

frames = np.load(sys.argv[1])
found = librosa.yin(frames, fmin=60, fmax=600, sr=16000, frame_length=800, center=False)
np.save(sys.argv[1], found[:, 0])
"""


def voices(pitches, rate, noise=0.0):
    """A frame of six harmonics for each pitch, which fall by about 6 dB an octave."""
    random = np.random.default_rng(0)
    turns = np.multiply.outer(np.outer(pitches, np.arange(1, 7)), frame_offsets(rate) / rate)
    levels, phases = random.uniform(0.3, 1, (2, len(pitches), 6, 1))
    levels /= np.arange(1, 7)[:, None]
    frames = (levels * np.sin(2 * np.pi * (turns + phases))).sum(axis=1)
    return (frames + noise * random.standard_normal(frames.shape)).astype(np.float32)


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_planted_pitches_are_found(rate):
    pitches = np.geomspace(70, 500, 300)
    assert yin(voices(pitches, rate), rate) == pytest.approx(pitches, rel=0.01)


def test_the_search_keeps_to_its_range():
    assert yin(voices([400], 16000), 16000, 150, 300) == pytest.approx([200], rel=0.005)


@pytest.mark.filterwarnings("error")
def test_silence_and_no_frames_give_no_warning():
    assert np.isfinite(yin(np.zeros((2, 800), np.float32), 16000)).all()
    assert yin(np.zeros((0, 800), np.float32), 16000).shape == (0,)


def test_noisy_voices_get_the_pitches_that_librosa_finds(tmp_path):
    pitches = np.geomspace(55, 650, 200)
    frames = np.concatenate([voices(pitches, 16000, noise) for noise in (0, 0.15, 0.5)])
    np.save(path := tmp_path / "frames.npy", frames)
    # The shared cache may have been spoilt by other tests that loaded librosa together.
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", LIBROSA, path], env=environment, check=True)
    assert yin(frames, 16000) == pytest.approx(np.load(path), rel=1e-4)


def test_the_source_calls_only_those_parts_of_librosa_that_run_no_cached_gufunc():
    sources = (path.read_text("utf-8") for path in Path(vtlnkit.__file__).parent.rglob("*.py"))
    called = {name for text in sources for name in re.findall(r"\blibrosa\.([\w.]+)\(", text)}
    assert called == {"amplitude_to_db", "istft", "phase_vocoder", "stft"}

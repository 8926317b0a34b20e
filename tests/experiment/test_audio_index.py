"""The check of a corpus's audio before a run."""

import threading

import numpy as np
import pytest
import soundfile

from vtlnkit.commands.audio_files import by_speaker
from vtlnkit.corpus.audio import probe_audio
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import Problems
from vtlnkit.experiment import audio_index
from vtlnkit.experiment.audio_index import AudioIndex
from vtlnkit.progress import Progress


@pytest.fixture
def utterances(tmp_path):
    for n in range(4):
        soundfile.write(tmp_path / f"{n}.wav", np.full(800, n / 10), 8000)
    return [Utterance(f"u{n}", "s", tmp_path / f"{n}.wav") for n in range(9)]


def test_missing_files_get_one_message_and_a_cut_one_a_warning(utterances, tmp_path):
    utterances[0].path.write_bytes(utterances[0].path.read_bytes()[:844])
    problems, said = Problems(), []
    checked = AudioIndex(tmp_path / "index").check(utterances, problems, source="m")
    (missing,) = problems.found
    assert "(5 are missing)" in missing
    assert checked.spans == {"u0": (0, 400), "u1": (0, 800), "u2": (0, 800), "u3": (0, 800)}
    assert "0.wav (0.05 s of 0.10 s)" in checked.warnings[0]
    by_speaker([tmp_path], "all", said.append, needed_hz=8000)
    assert said[0] == checked.warnings[0]
    assert "too low in 4 files" in said[1]
    assert not (tmp_path / "index").exists()


@pytest.mark.parametrize("bound", ["_FILES_WORTH_SAVING", "_SECONDS_BETWEEN_SAVES"])
def test_a_long_check_is_kept_although_no_run_follows(utterances, tmp_path, monkeypatch, bound):
    monkeypatch.setattr(audio_index, bound, -1)
    progress, notes = Progress(), []
    progress.note = notes.append
    first = AudioIndex(tmp_path / "index", progress).check(utterances, Problems(), source="m")
    assert notes[-1:] == ["Checked 4 of 4 audio files"] * ("SECONDS" in bound)
    monkeypatch.setattr(audio_index, "probe_audio", None)
    assert AudioIndex(tmp_path / "index").check(utterances, Problems(), source="m") == first


def test_files_are_checked_at_the_same_time(utterances, tmp_path, monkeypatch):
    pair = threading.Barrier(2, timeout=30)

    def probe_in_pairs(path, raw_rate):
        pair.wait()
        return probe_audio(path, raw_rate)

    monkeypatch.setattr(audio_index.os, "cpu_count", lambda: 2)
    monkeypatch.setattr(audio_index, "probe_audio", probe_in_pairs)
    assert len(AudioIndex(tmp_path / "index").examine(u.path for u in utterances[:4])) == 4

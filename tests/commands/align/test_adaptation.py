"""The aligner leaves out MLLR, but not a shift, for a speaker with little speech."""

from dataclasses import replace

import pytest
from commands.align.voices import RATE, Speech

from vtlnkit.corpus.audio import read_audio_file
from vtlnkit.experiment.system_files import load_system
from vtlnkit.normalize.model_adaptation import Mllr
from vtlnkit.normalize.registry import find_normalizer
from vtlnkit.recognizer.aligning.aligner import Aligner, Transcribed

MLLR, BIAS = Mllr(method="mllr"), find_normalizer("bias")(method="bias", voicing="none")


@pytest.mark.parametrize(
    ("normalizer", "copies", "is_moved"), [(MLLR, 1, False), (MLLR, 12, True), (BIAS, 1, True)]
)
def test_only_mllr_needs_some_speech(trained, tmp_path, normalizer, copies, is_moved):
    system = load_system(trained)
    last = replace(system.passes[-1], normalizer=normalizer)
    aligner = Aligner.of(replace(system, passes=(*system.passes, last)), trained)
    words = tuple(word for word in system.words if word.islower() and word.isalpha())[:3]
    Speech(1).say(words).write(tmp_path / "a.wav")
    said = Transcribed(read_audio_file(tmp_path / "a.wav", RATE), words)
    adapted = aligner.adapted([said] * copies)
    assert adapted.sample.adaptations[0].changes_model == is_moved
    assert [word.index_in_transcript for word in adapted.align(said).words] == [0, 1, 2]

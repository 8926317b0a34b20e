"""A user's own normaliser in a run: its source is in the stages' keys, and it hears the audio."""

import sys

import numpy as np
import parselmouth
import pytest
from experiment.workbench import built

PLUGIN = """\
import numpy as np
from vtlnkit import Adaptation, Estimate, Normalizer, Warp

HEARD = []

class ByPitch(Normalizer):
    def estimate(self, evidence):
        pitch = evidence.pitch()
        assert len(pitch) == len(evidence.features())
        HEARD.append((np.concatenate(evidence.waveforms), evidence.sample_rate, pitch))
        warp = Warp(0.8)
        return Estimate(Adaptation(warp), warp)
"""


def test_an_edited_plugin_runs_again_and_gets_the_pitch_that_praat_finds(bench, monkeypatch):
    monkeypatch.syspath_prepend(bench.root)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    bench.add_system("mine: {normalize: [{method: 'by_pitch:ByPitch', training_rounds: 0}]}")

    def run(source):
        (bench.root / "by_pitch.py").write_text(source)
        sys.modules.pop("by_pitch", None)
        stages = built(bench.run("--system", "mine", "--test", "women"))
        return stages, set(bench.warps("mine", "women").values())

    assert run(PLUGIN)[1] == {0.8}
    assert run(PLUGIN)[0] == set()
    assert run(PLUGIN.replace("0.8", "0.9"))[1] == {0.9}
    heard = sys.modules.pop("by_pitch").HEARD
    assert len(heard) == 3
    for samples, rate, pitch in heard:
        praat = (
            parselmouth.Sound(samples.astype(float), rate).to_pitch().selected_array["frequency"]
        )
        assert np.nanmedian(pitch) == pytest.approx(np.median(praat[praat > 0]), rel=0.02)
        assert np.isfinite(pitch).mean() == pytest.approx(np.mean(praat > 0), abs=0.1)

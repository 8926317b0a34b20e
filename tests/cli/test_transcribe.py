"""`vtlnkit transcribe`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from experiment.workbench import SYSTEMS, vtlnkit

from vtlnkit.corpus.textgrid import read_tiers


def transcribe(*arguments):
    lines = vtlnkit("transcribe", *arguments).stdout.splitlines()
    return {Path(path).stem: words for path, words in (line.split("\t") for line in lines)}


@pytest.mark.parametrize("system", SYSTEMS)
def test_it_equals_the_run(finished, system):
    audio = finished.root / "children"
    heard = transcribe(finished.out, audio, "--system", system, "--speakers", "folder")
    assert heard == finished.hypotheses(system, "children")


def test_a_copied_system_needs_nothing_else(finished, bench, tmp_path):
    copied = shutil.copytree(bench.out / "models/emss", tmp_path / "my model")
    shutil.rmtree(bench.root)
    heard = transcribe(copied, finished.root / "women", "--speakers", "folder")
    assert heard == finished.hypotheses("emss", "women")


def test_json_has_times_and_the_warp(finished):
    speaker, alpha = next(iter(finished.warps("grid", "women").items()))
    flags = "--system", "grid", "--speakers", "all", "--json"
    result = vtlnkit("transcribe", finished.out, finished.root / "women" / speaker, *flags)
    records = list(map(json.loads, result.stdout.splitlines()))
    assert [record["alpha"] for record in records] == [alpha] * 4
    for record in records:
        assert record["text"] == " ".join(word["word"] for word in record["words"])
        times = [word[edge] for word in record["words"] for edge in ("start", "end")]
        assert times == sorted(times)
        assert 0 <= times[0] < times[-1] <= soundfile.info(record["path"]).duration


def test_too_little_speech_for_a_mean_is_warned_of(finished, tmp_path):
    samples, rate = soundfile.read(next((finished.root / "women").rglob("*.wav")))
    for number in range(6):
        soundfile.write(tmp_path / f"{number}.wav", samples[: rate // 2], rate)
    given = "transcribe", finished.out / "models/baseline", tmp_path
    assert "mean comes from only 0.5 s" in vtlnkit(*given).stderr
    assert not vtlnkit(*given, "--speakers", "all").stderr


def test_another_grammar(finished):
    given = finished.out / "models/baseline", finished.root / "women"
    assert set(transcribe(*given, "--isolated", "one,two").values()) <= {"ONE", "TWO"}
    assert set(" ".join(transcribe(*given, "--loop", "SIX").values()).split()) == {"SIX"}
    assert "cannot say TEN" in vtlnkit("transcribe", *given, "--loop", "TEN", status=1).stderr
    vtlnkit("transcribe", *given, "--loop", "all", "--isolated", "all", status=2)


def test_refusals(bench):
    def refusal(*arguments):
        return vtlnkit("transcribe", *arguments, status=1).stderr

    audio, grid = bench.root / "women", bench.out / "models/grid"
    assert "Choose one with --system: baseline, emss, grid" in refusal(bench.out, audio)
    assert "holds no trained system" in refusal(audio, audio)
    assert "gone.wav: no such file" in refusal(grid, bench.root / "gone.wav")
    assert "tiny.yaml" in refusal(grid, bench.recipe)
    (grid / "pass2/model.npz").write_bytes(b"PK")
    assert "damaged or incomplete" in refusal(grid, audio)
    bench.edit("out/models/emss/system.json", '"format": 2', '"format": 99')
    assert "Upgrade vtlnkit" in refusal(bench.out / "models/emss", audio)


def test_bad_files_and_digital_silence_spoil_no_other_file(finished, tmp_path):
    good = next((finished.root / "women").rglob("*.wav"))
    shutil.copy(good, tmp_path / "z.wav")
    (tmp_path / "html.wav").write_text("<html>")
    soundfile.write(tmp_path / "nan.wav", np.full(8000, np.nan), 16000, "FLOAT")
    soundfile.write(tmp_path / "silent.wav", np.zeros(32000), 16000)
    system = finished.out / "models/baseline"
    result = vtlnkit("transcribe", system, tmp_path, "--speakers", "all", status=1)
    assert result.stdout.splitlines() == [
        f"{tmp_path / 'silent.wav'}\t",
        f"{tmp_path / 'z.wav'}\t{transcribe(system, good)[good.stem]}",
    ]
    for cause in ("html.wav", "nan.wav: some samples are NaN", "silent.wav: it is digital silence"):
        assert cause in result.stderr


def test_a_long_recording_gets_a_textgrid_of_its_utterances(finished, tmp_path):
    files = sorted(min((finished.root / "women").glob("*/")).glob("*.wav"))
    system, parts, middles = finished.out / "models/baseline", [], []
    for file in files:
        samples, rate = soundfile.read(file)
        middles.append((sum(map(len, parts)) + len(samples) / 2) / rate)
        parts += [samples, np.resize(samples[: rate // 50], rate)]
    soundfile.write(talk := tmp_path / "talk.wav", np.concatenate(parts), rate)
    vtlnkit("transcribe", system, talk, "--textgrid")
    (tier,) = read_tiers(grid := tmp_path / "talk.TextGrid")
    alone = transcribe(system, *files, "--speakers", "all")
    assert [interval.text for interval in tier.intervals] == list(alone.values())
    assert all(i.start < middle < i.end for i, middle in zip(tier.intervals, middles, strict=True))

    grid.write_text("corrected")
    assert "exists already" in vtlnkit("transcribe", system, talk, "--textgrid").stderr
    vtlnkit("transcribe", system, talk, "--textgrid", "--out", tmp_path / "new")
    assert grid.read_text() == "corrected"
    assert read_tiers(tmp_path / "new/talk.TextGrid") == [tier]

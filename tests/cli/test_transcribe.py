"""`vtlnkit transcribe`."""

import json
import shutil
from pathlib import Path

import pytest
import soundfile
from experiment.workbench import SYSTEMS, vtlnkit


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

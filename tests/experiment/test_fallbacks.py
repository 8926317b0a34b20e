"""Input that is short of something still runs, and says what was done."""

import csv
import json

import numpy as np
import pytest
import soundfile
from experiment.kaldi_dirs import FEW, as_kaldi, outcome
from experiment.workbench import vtlnkit


def test_without_speaker_ids_each_utterance_gets_a_warp(bench):
    (as_kaldi(bench, "women") / "utt2spk").unlink()
    assert "each count as a speaker of their own" in bench.run(*FEW).stderr
    hypotheses, warps = outcome(bench)
    assert warps.keys() == hypotheses.keys()
    assert len(warps) == 12
    assert np.median(list(warps.values())) < 0.95


def test_a_speaker_with_one_short_utterance_and_one_with_silence(bench):
    rows = bench.rows("women")
    samples, rate = soundfile.read(bench.root / rows[0]["path"])
    soundfile.write(bench.root / "brief.wav", samples[: rate // 2], rate)
    soundfile.write(bench.root / "mute.wav", np.zeros(rate), rate)
    extra = [rows[0] | {"path": f"{name}.wav", "speaker": name} for name in ("brief", "mute")]
    before = outcome(bench)[1]
    bench.write_rows("women", rows + extra)
    bench.run(*FEW)
    hypotheses, warps = outcome(bench)
    assert {"brief", "mute"} < hypotheses.keys()
    assert 0.64 <= warps.pop("brief") <= 1.12
    assert warps == before | {"mute": 1}


def test_an_empty_first_pass_leaves_speakers_unwarped_and_is_scored(bench):
    bench.run(*FEW, "--set", "decode.insertion_penalty=100000")
    hypotheses, warps = outcome(bench)
    assert set(hypotheses.values()) == {""}
    assert set(warps.values()) == {1}
    result = bench.results()["grid"]["women"]
    assert result["deletions"] == result["words"] > 0


def test_digital_silence_in_training_harms_no_model(bench):
    rows = bench.rows("train")
    soundfile.write(bench.root / "mute.wav", np.zeros(32000), 16000)
    bench.write_rows("train", [*rows, rows[0] | {"path": "mute.wav", "speaker": "mute"}])
    bench.run(*FEW)
    stored = list(bench.out.glob("models/grid/**/*.npz"))
    assert stored
    for path in stored:
        with np.load(path) as arrays:
            assert all(np.isfinite(each).all() for each in arrays.values())
    assert all(outcome(bench)[0].values())


def test_ids_and_words_stay_text_in_every_output(bench):
    rows = bench.rows("women")
    names = ["=1+1", "../../up", "<b>$(x)</b>"]
    speakers = dict(zip(dict.fromkeys(row["speaker"] for row in rows), names, strict=True))
    for number, row in enumerate(rows):
        name = speakers[row["speaker"]]
        row |= {"speaker": name, "id": f"{name}{number}", "text": row["text"] + " a<i>b"}
    bench.write_rows("women", rows)
    outside = {path for path in bench.root.parent.rglob("*") if bench.out not in path.parents}
    bench.run(*FEW, command="run")
    assert outside == {p for p in bench.root.parent.rglob("*") if bench.out not in p.parents}
    assert outcome(bench)[0].keys() == {row["id"] for row in rows}
    assert outcome(bench)[1].keys() == {"'=1+1", *names[1:]}
    page = (bench.out / "report.html").read_text("utf-8")
    assert "&lt;b&gt;$(x)" in page
    assert "<b>$(x)" not in page
    assert "a<i>b" not in page.lower()
    for path in bench.out.glob("**/*.[ct]sv"):
        lines = path.read_text("utf-8").splitlines()
        table = csv.reader(lines, delimiter="," if path.suffix == ".csv" else "\t")
        assert not any(cell.startswith("=") for row in table for cell in row), path
    assert json.loads((bench.out / "results.json").read_text("utf-8"))


@pytest.mark.parametrize("text", [b"", b"x A\nx B\n", b"caf\xe9"])
@pytest.mark.parametrize("layout", ["kaldi", "sphinx"])
def test_warp_reads_no_transcripts(fresh, layout, text):
    if layout == "kaldi":
        folder = as_kaldi(fresh, "women")
        (folder / "text").write_bytes(text)
    else:
        folder = fresh.root / "women"
        listed = (row["path"].removeprefix("women/") for row in fresh.rows("women"))
        (folder / "all.fileids").write_text("\n".join(listed))
        (folder / "all.transcription").write_bytes(text)
    vtlnkit("corpus", "check", folder, status=1)
    # The first thing to fail comes after the corpus has been read and its audio checked.
    result = vtlnkit("warp", folder, "--out", fresh.out, "--set", "no_such=1", status=1)
    assert "no_such" in result.stderr

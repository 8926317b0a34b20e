"""What `vtlnkit export` refuses, leaves out and keeps."""

import shutil
from pathlib import Path

import pytest
from commands.export.tones import TEST_IDS
from experiment.workbench import Bench, vtlnkit
from hypothesis import given
from hypothesis import strategies as st

from vtlnkit.commands import names
from vtlnkit.corpus.utterance import Utterance


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_users_files_are_kept_and_a_second_export_changes_nothing(tones, tmp_path):
    (tmp_path / "feats.ark").write_text("mine")
    assert "kept as feats.yours-" in tones.export(tmp_path, "kaldi").stderr
    assert [path.read_text() for path in tmp_path.glob("*.yours-*")] == ["mine"]
    first = contents(tmp_path)
    assert "Warning" not in tones.export(tmp_path, "kaldi").stderr
    assert "another system" in tones.export(tmp_path, "baseline", status=1).stderr
    assert contents(tmp_path) == first


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["kalid"], 1, "Did you mean `kaldi`?"),
        (["kaldi", "--test", "tlak"], 1, "Did you mean `talk`?"),
        (["each", "--test", "fast"], 1, "--system each --test fast`"),
        (["baseline", "--format", "warps"], 1, "estimates no warps"),
        (["each", "--train", "--format", "warps"], 1, "estimates no warps for `train`"),
        (["kaldi", "--train", "--test", "talk"], 2, "either --test NAME or --train"),
    ],
)
def test_refusals_write_nothing(tones, tmp_path, arguments, status, message):
    assert message in tones.export(tmp_path / "new", *arguments, status=status).stderr
    assert not list(tmp_path.iterdir())


def test_a_kaldi_corpus_is_no_place_for_an_export(finished, tmp_path):
    (tmp_path / "wav.scp").touch()
    flags = "--system", "grid", "--test", "women", "--out", tmp_path
    assert "is a Kaldi corpus" in vtlnkit("export", finished.out, *flags, status=1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["wav.scp"]


def test_folders_that_will_not_do(tones, tmp_path):
    result = vtlnkit("export", tmp_path, "--system=a", "--train", "--out", tmp_path, status=1)
    assert "not an experiment" in result.stderr
    assert "this is a file" in tones.export(tones.root / "talk.csv", "kaldi", status=1).stderr
    assert "line break" in tones.export(tmp_path / "a\nb", "kaldi", status=1).stderr


def test_transcripts_that_cannot_be_aligned_and_a_model_of_the_waveform(tones, tmp_path):
    bench, out = Bench(shutil.copytree(tones.root, tmp_path / "copy")), tmp_path / "export"
    rows = bench.rows("talk")
    rows[0]["text"], rows[1]["text"], rows[2]["text"] = "unheard", "été " * 99, "<sil>"
    rows[3]["text"] = rows[3]["text"].upper()
    bench.write_rows("talk", rows)
    bench.run("--jobs", 1, "--system", "baseline", "--test", "talk")
    result = vtlnkit("export", bench.out, "--system=baseline", "--test=talk", "--out", out)
    assert f"No `ref` alignment for {TEST_IDS[0]}, {TEST_IDS[1]}:" in result.stderr
    assert "Left out: warps" in result.stderr
    assert [len(list(out.glob(f"textgrid/{side}/*"))) for side in ("ref", "hyp")] == [4, 6]
    assert " ÉTÉ\n" in (out / "ref.words.ctm").read_text("utf-8")

    bench.write_rows("train", [row | {"text": "été"} for row in bench.rows("train")[:2]])
    bench.add_system("sar: {waveform: {type: sar-hmm, states: 2, order: 2}}")
    bench.run("--jobs", 1, "--system", "sar", command="train")
    result = vtlnkit("export", bench.out, "--system=sar", "--train", "--out", tmp_path / "sar")
    assert "hears the waveform" in result.stderr
    assert result.stdout.endswith(": export.json, ref.trn\n")


@given(st.sets(st.text("aA-2/._% é", min_size=1, max_size=4), max_size=12))
def test_names_stay_apart(texts):
    utterances = [Utterance(t, t, Path(str(n), "x.wav"), start=1) for n, t in enumerate(texts)]
    stems, keys = names.file_stems(utterances), names.speaker_keys(utterances)
    assert len({stem.casefold() for stem in stems.values()}) == len(texts)
    assert not any("/" in stem or stem.startswith(".") for stem in stems.values())
    assert len({*keys.values()}) == len({*names.recording_names(utterances).values()}) == len(texts)
    assert all(key == text if " " not in text else " " not in key for text, key in keys.items())

"""`vtlnkit align` on synthetic speech whose true times are known."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from commands.align.voices import RATE, Speech, edge_errors, rows
from commands.export.readers import praat_tiers
from experiment.workbench import vtlnkit

from vtlnkit.corpus.textgrid import read_tiers
from vtlnkit.report.textgrid import Tier, textgrid_bytes


def align(trained, corpus, out, *flags, status=0):
    return vtlnkit("align", trained, corpus, "--out", out, "--no-page", *flags, status=status)


def results(folder):
    kept = (path for path in folder.rglob("*") if path.is_file() and "stages" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in kept}


def test_phones_are_where_they_were_said(aligned):
    found = rows(aligned.out / "phones.tsv")
    assert list(found[0]) == ["id", "speaker", "word", "phone", "start", "end", "score"]
    errors = np.concatenate(
        [
            edge_errors([row for row in found if row["id"] == name], speech.phones)
            for name, speech in aligned.said.items()
        ]
    )
    assert np.mean(np.abs(errors) < 0.025) > 0.97
    # Times by the start of a frame would be 7.5 ms early.
    assert abs(errors.mean()) < 0.004
    assert found[0]["word"] == aligned.said["kid0"].words[0][2].capitalize()
    assert not rows(aligned.out / "failed.tsv")
    warps = {row["speaker"]: float(row["alpha"]) for row in rows(aligned.out / "speakers.tsv")}
    assert warps["kid"] / warps["man"] == pytest.approx(1 / 1.2, abs=0.05)


def test_praat_opens_the_textgrids_and_finds_the_table(aligned):
    tiers = praat_tiers(aligned.out / "kid/kid2.TextGrid")
    table = [row for row in rows(aligned.out / "phones.tsv") if row["id"] == "kid2"]
    assert [phone for phone in tiers["phones"] if phone[2]] == [
        (float(row["start"]), float(row["end"]), row["phone"]) for row in table
    ]
    assert (tiers["words"][0][0], tiers["words"][-1][1]) == pytest.approx(
        (0, aligned.said["kid2"].now), abs=1e-6
    )


@pytest.mark.parametrize("flags", [("--jobs", 2), ("--executor", "dask", "--jobs", 1)])
def test_the_output_does_not_depend_on_the_workers(trained, aligned, tmp_path, flags):
    vtlnkit("align", trained, aligned.corpus, "--out", tmp_path, *flags)
    assert results(tmp_path) == results(aligned.out)


def test_a_run_that_died_while_writing_is_completed_by_the_next(trained, aligned, tmp_path):
    dying = """
import os
from vtlnkit.cli.main import main
from vtlnkit.store import output_folder
write = output_folder.keeping_old
output_folder.keeping_old = lambda p, kept: os._exit(9) if p.stem == "man2" else write(p, kept)
main()
"""
    command = "align", trained, aligned.corpus, "--out", tmp_path
    died = subprocess.run([sys.executable, "-c", dying, *command, "--no-page"], check=False)
    assert (died.returncode, len(list(tmp_path.rglob("*.TextGrid")))) == (9, 7)
    vtlnkit(*command)
    assert results(tmp_path) == results(aligned.out)


def test_narrow_audio_and_an_implausible_transcript_are_warned_of(trained, aligned, tmp_path):
    corpus = shutil.copytree(aligned.corpus / "man", tmp_path / "corpus/man")
    soundfile.write(corpus / "man0.wav", soundfile.read(corpus / "man0.wav")[0][::2], RATE // 2)
    (corpus / "man1.txt").write_text("sofa " * 200)
    warnings = align(trained, corpus.parent, tmp_path / "out").stderr
    assert "man0.wav (8000 Hz)" in warnings
    assert "too long" in warnings
    measured = vtlnkit("measure", tmp_path / "out", "--out", tmp_path / "v.csv", "--no-page")
    assert "under 11025 Hz in man0.wav" in measured.stderr


def test_every_file_is_aligned_or_fails_with_its_reason(trained, aligned, tmp_path):
    corpus = tmp_path / "corpus"
    shutil.copytree(aligned.corpus / "man", corpus / "man")
    (corpus / "man/man0.txt").unlink()
    (corpus / "man/man1.wav").write_bytes(b"RIFF not audio")
    (corpus / "man/man2.txt").write_text("1984")
    Speech(0).write(corpus / "man/silent.wav", "sasa fifi huhu xoxo")
    soundfile.write(corpus / "man/click.wav", np.full(5, 0.1), RATE)
    (corpus / "man/click.txt").write_text("sasa")
    result = align(trained, corpus, tmp_path / "out")
    reasons = {row["id"]: row["reason"] for row in rows(tmp_path / "out/failed.tsv")}
    assert reasons.keys() == {"man0", "man1", "man2", "silent", "click"}
    assert "no transcript" in reasons["man0"]
    assert "pronunciation: 1984" in reasons["man2"]
    assert "too little speech" in reasons["silent"]
    assert {row["id"] for row in rows(tmp_path / "out/phones.tsv")} == {"man3", "man4"}
    assert "2 utterances" in result.output
    assert "5 failed" in result.output


def test_faults_in_a_long_transcript_spoil_only_their_own_stretches(trained, tmp_path, monkeypatch):
    # The longer omission is then too large to search as a whole.
    monkeypatch.setattr("vtlnkit.recognizer.aligning.anchors._LONGEST_SEARCH", 1000)
    speech, written, kept, left_out = Speech(7, 1.1, 180), [], [], []
    for number in range(60):
        words, first, start = speech.sentence(7), len(speech.phones), speech.now
        speech.say(words)
        if number in (0, 20, 21, 22):
            left_out.append((start, speech.now))
            continue
        if number == 35:
            # More words than one window of the search holds.
            never_said, skipped_at = speech.sentence(400), start
            written += never_said
        written += words
        kept += speech.phones[first:]
    speech.write(tmp_path / "corpus/long.wav", " ".join(written))
    align(trained, tmp_path / "corpus", tmp_path / "out")
    errors = edge_errors(rows(tmp_path / "out/phones.tsv"), kept)
    assert np.abs(errors).max() < 0.06
    doubts = [row for row in rows(tmp_path / "out/doubtful.tsv") if row["cause"] != "poor fit"]
    assert [row["cause"] for row in doubts] == ["not said", *["not in the transcript"] * 2]
    assert doubts[0]["words"].split() == never_said
    spans = [(float(row["start"]), float(row["end"])) for row in doubts]
    expected = [(skipped_at, skipped_at), (left_out[1][0], left_out[3][1]), left_out[0]]
    np.testing.assert_allclose(spans, expected, atol=0.35)


def test_the_users_words_are_used_and_others_are_listed(trained, aligned, tmp_path):
    corpus, speech = tmp_path / "corpus", Speech(3)
    shutil.copytree(aligned.corpus / "man", corpus / "man")
    speech.say(["sofa", "xixi", "hufe", "sesese", "fohi"])
    speech.write(corpus / "man/new.wav", "Couch, xixi 42 “sesese” fohi!")
    (tmp_path / "my.dic").write_text("couch s o1 f a0\n")
    align(trained, corpus, tmp_path / "out", "--lexicon", tmp_path / "my.dic")
    found = [row for row in rows(tmp_path / "out/phones.tsv") if row["id"] == "new"]
    assert [row["phone"] for row in found[:4]] == ["s", "o1", "f", "a0"]
    assert np.abs(edge_errors(found[4:], speech.phones[4:8] + speech.phones[12:])).max() < 0.05
    listed = (tmp_path / "out/unknown_words.txt").read_text()
    assert "sesese\ts e s e s e" in listed
    assert "Couch" not in listed
    (doubt,) = (row for row in rows(tmp_path / "out/doubtful.tsv") if row["words"] == "42")
    assert doubt["cause"] == "no pronunciation"
    assert float(doubt["start"]) == pytest.approx(speech.words[2][0], abs=0.05)

    (tmp_path / "my.dic").write_text("couch K AW CH\n")
    refused = align(trained, corpus, tmp_path / "out", "--lexicon", tmp_path / "my.dic", status=1)
    assert "has no phone AW, CH" in refused.output


def test_a_wrong_word_has_the_lowest_scores(trained, aligned, tmp_path):
    shutil.copytree(aligned.corpus / "man", tmp_path / "corpus/man")
    Speech(1).say(["sofa", "xixi", "hufe"]).write(tmp_path / "corpus/man/bad.wav", "sofa haha hufe")
    align(trained, tmp_path / "corpus", tmp_path / "out")
    worst = min(rows(tmp_path / "out/phones.tsv"), key=lambda row: float(row["score"]))
    assert (worst["id"], worst["word"]) == ("bad", "haha")
    assert "haha" in rows(tmp_path / "out/doubtful.tsv")[0]["words"]


def test_a_tier_for_each_speaker_and_the_users_tiers_are_kept(trained, tmp_path):
    speech, turns = Speech(5), {"Zoë": [], "<b>": []}
    phones = {name: [] for name in turns}
    for name in [*turns] * 3:
        words, start, first = speech.sentence(), speech.now - 0.15, len(speech.phones)
        turns[name].append((start, speech.say(words).now - 0.15, " ".join(words)))
        phones[name] += speech.phones[first:]
    tiers = [Tier(*turn) for turn in turns.items()]
    tiers += [Tier("notes", [(0.5, 1.25, 'a "cough"')]), Tier("tones", [(0.75, "H*")], True)]
    tiers += [Tier("cuts", [(0.2, 0.4, "")]), Tier("bursts", [(0.7, "")], True)]
    speech.write(tmp_path / "corpus/talk.wav")
    original = textgrid_bytes(tiers, 0, speech.now)
    (tmp_path / "corpus/talk.TextGrid").write_bytes(original)
    align(trained, tmp_path / "corpus", tmp_path / "out")
    written = read_tiers(tmp_path / "out/talk.TextGrid", unlabelled=True)
    assert written[:6] == read_tiers(tmp_path / "corpus/talk.TextGrid", unlabelled=True)
    assert [len(tier.intervals) for tier in written[4:6]] == [3, 1]
    assert {"Zoë - words", "Zoë - phones", "<b> - phones"} < {tier.name for tier in written}
    for name in turns:
        found = [row for row in rows(tmp_path / "out/phones.tsv") if row["speaker"] == name]
        assert np.median(np.abs(edge_errors(found, phones[name]))) < 0.01

    assert "folder of its own" in align(trained, *[tmp_path / "corpus"] * 2, status=1).output
    assert (tmp_path / "corpus/talk.TextGrid").read_bytes() == original


def test_a_tier_of_annotations_does_not_replace_the_transcript(trained, tmp_path):
    speech = Speech(1).say(["sofa", "xixi", "hufe"])
    speech.write(tmp_path / "corpus/a.wav", "sofa xixi hufe")
    grid = textgrid_bytes([Tier("target", [(0.3, 0.5, "focus")])], 0, speech.now)
    (tmp_path / "corpus/a.TextGrid").write_bytes(grid)
    assert "not read as speech" in align(trained, tmp_path / "corpus", tmp_path / "out").output
    tiers = {tier.name: tier.intervals for tier in read_tiers(tmp_path / "out/a.TextGrid")}
    assert [word.text for word in tiers["words"]] == ["sofa", "xixi", "hufe"]
    assert [label.text for label in tiers["target"]] == ["focus"]


def test_words_that_are_placed_in_noise_are_doubted(trained, aligned, tmp_path):
    corpus = shutil.copytree(aligned.corpus / "man", tmp_path / "corpus/man")
    soundfile.write(corpus / "hiss.wav", np.random.default_rng(0).normal(0, 0.1, 2 * RATE), RATE)
    (corpus / "hiss.txt").write_text("sasa fifi")
    align(trained, tmp_path / "corpus", tmp_path / "out")
    doubted = {
        word
        for row in rows(tmp_path / "out/doubtful.tsv")
        for word in row["words"].split()
        if row["id"] == "hiss"
    }
    assert doubted == {"sasa", "fifi"} or rows(tmp_path / "out/failed.tsv")[0]["id"] == "hiss"


def test_a_second_run_keeps_a_corrected_textgrid_and_removes_a_stale_one(
    trained, aligned, tmp_path
):
    corpus, out = tmp_path / "corpus", tmp_path / "out"
    shutil.copytree(aligned.corpus / "man", corpus)
    align(trained, corpus, out)
    corrected = (out / "man0.TextGrid").read_text().replace('"s"', '"z"') + "\n"
    (out / "man0.TextGrid").write_text(corrected)
    (corpus / "man1.txt").unlink()
    result = align(trained, corpus, out)
    (kept,) = out.glob("man0.yours-*.TextGrid")
    assert kept.read_text() == corrected
    assert kept.name in result.output
    assert not (out / "man1.TextGrid").exists()


def test_training_says_what_to_do_with_long_recordings_alone(tmp_path):
    speech = Speech(0)
    speech.pause(61)
    speech.write(tmp_path / "corpus/long.wav", "sofa")
    result = vtlnkit("train-aligner", tmp_path / "corpus", "--out", tmp_path / "exp", status=1)
    assert "mark sentences in a TextGrid" in result.output

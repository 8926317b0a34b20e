"""Interviews: several speakers, numbers, and speech that is broken off or unclear."""

import json
import shutil

import numpy as np
import pytest
import soxr
from commands.align.test_align import align
from commands.align.voices import RATE, Speech, edge_errors, rows
from corpus.transcripts.samples import eaf
from soundfile import read, write

from vtlnkit.commands.align.audio import SamplesInFile
from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.textgrid import read_tiers
from vtlnkit.corpus.utterance import Utterance

# English words, as the synthetic language says them.
NUMBER_WORDS = {
    **{"one": "sa", "two": "xi", "three": "fo", "four": "hu", "five": "se", "six": "xo"},
    **{"seven": "fi", "eight": "ha", "nine": "su", "nineteen": "sufe", "eighty": "haxu"},
    **{"forty": "huso", "thousand": "fafi", "hundred": "hexa"},
    **{"may": "fuhe", "fourth": "huxe", "fe-": "fexosi"},
    **{"million": "sixe", "dollars": "fahosu"},
}


def conversation(path):
    """Returns the (speaker, start, end, text) of each turn, and each speaker's phones."""
    speech, turns, phones = Speech(5), [], {"Zoe": [], "Al": []}
    for name in [*phones] * 3:
        speech.scale, speech.pitch = (1.12, 200) if name == "Zoe" else (0.97, 110)
        words, start, first = speech.sentence(), speech.now - 0.15, len(speech.phones)
        turns.append((name, start, speech.say(words).now - 0.15, " ".join(words)))
        phones[name] += speech.phones[first:]
    speech.write(path)
    return turns, phones


def assert_each_speaker_has_their_phones(out, phones):
    for name, expected in phones.items():
        found = [row for row in rows(out / "phones.tsv") if row["speaker"] == name]
        assert np.abs(edge_errors(found, expected)).max() < 0.05


def test_elan_tiers_keep_their_order_and_can_be_left_out(trained, tmp_path):
    turns, phones = conversation(tmp_path / "in/talk.wav")
    tiers = [({"TIER_ID": n}, [turn[1:] for turn in turns if turn[0] == n]) for n in phones]
    tiers.append(({"TIER_ID": "English", "PARENT_REF": "Zoe"}, [(0, "hello")]))
    tiers.append(({"TIER_ID": "Cy"}, [(0.3, 0.5, "\u03c9")]))
    (tmp_path / "in/talk.eaf").write_text(eaf(tiers), "utf-8")
    aligned_tiers = [f"{name} - {kind}" for name in phones for kind in ("words", "phones")]
    for flags, own in (((), ["Zoe", "Al", "English", "Cy"]), (["--mfa-tiers"], [])):
        align(trained, tmp_path / "in", tmp_path / "out", *flags)
        names = [tier.name for tier in read_tiers(tmp_path / "out/talk.TextGrid")]
        assert [name for name in names if flags or "doubts" not in name] == own + aligned_tiers
    assert_each_speaker_has_their_phones(tmp_path / "out", phones)
    (recording,) = json.loads((tmp_path / "out/recordings.json").read_text())["recordings"]
    assert ["Cy", 0.3, 0.5] in recording["turns"]


def test_turns_without_times_go_to_their_speakers(trained, tmp_path):
    turns, phones = conversation(tmp_path / "in/talk.wav")
    (tmp_path / "in/talk.txt").write_text("".join(f"{turn[0]}: {turn[3]}\n" for turn in turns))
    align(trained, tmp_path / "in", tmp_path / "out")
    assert_each_speaker_has_their_phones(tmp_path / "out", phones)
    assert read_tiers(tmp_path / "out/talk.TextGrid")[0].name == "Zoe - words"
    warps = {row["speaker"]: float(row["alpha"]) for row in rows(tmp_path / "out/speakers.tsv")}
    assert warps["Zoe"] < warps["Al"] - 0.05


def test_the_audio_chooses_the_reading_of_a_number(trained, aligned, tmp_path):
    corpus = shutil.copytree(aligned.corpus / "man", tmp_path / "in/man")
    said = {
        "year": ("sofa 1984 xixi", "sofa nineteen eighty four xixi"),
        "digits": ("sofa 1984, 42", "sofa one nine eight four forty two"),
        "count": ("1984", "one thousand nine hundred eighty four"),
        "false start": ("sofa fe- 1984 xixi", "sofa fe- nineteen eighty four xixi"),
        "date": ("may 4, sofa 4", "may fourth sofa four"),
        "sum": ("sofa $5 million, xixi", "sofa five million dollars xixi"),
        "bare sum": ("sofa $5 million xixi", "sofa five million xixi"),
        "small sum": ("sofa $5. Million xixi", "sofa five dollars Million xixi"),
    }
    for seed, (name, (written, words)) in enumerate(said.items()):
        sounds = [NUMBER_WORDS.get(word, word) for word in words.lower().split()]
        Speech(seed).say(sounds).write(corpus / f"{name}.wav", written)
    lexicon = tmp_path / "numbers.dic"
    whole = {word: sounds for word, sounds in NUMBER_WORDS.items() if word.isalpha()}
    lexicon.write_text("".join(f"{word} {' '.join(sounds)}\n" for word, sounds in whole.items()))
    align(trained, corpus.parent, tmp_path / "out", "--lexicon", lexicon, "--mfa-tiers")
    for name, (_, words) in said.items():
        found = read_tiers(tmp_path / f"out/{name}.TextGrid")[0]
        assert " ".join(word.text for word in found.intervals) == words


def test_unclear_speech_keeps_its_time_and_has_no_vowel(trained, aligned, tmp_path):
    corpus, speech = shutil.copytree(aligned.corpus / "man", tmp_path / "in/man"), Speech(2)
    speech.say(["sofa", "xi"]).say(["xihe", "fuhu", "sesi", "hahoxo"])
    speech.write(corpus / "new.wav", "sofa xi- xihe <cutoff> sesi xxx.")
    Speech(3).say(["fefe"]).write(corpus / "only.wav", "xxx")
    assert "0 failed" in align(trained, corpus.parent, tmp_path / "out", "--page").output
    found = [row for row in rows(tmp_path / "out/phones.tsv") if row["phone"] == "spn"]
    assert [row["word"] for row in found] == ["xi-", "<cutoff>", "xxx", "xxx"]
    spans = [(float(row["start"]), float(row["end"])) for row in found[:3]]
    np.testing.assert_allclose(spans, [word[:2] for word in speech.words[1::2]], atol=0.06)
    assert "xxx" not in (tmp_path / "out/unknown_words.txt").read_text()


def test_a_recording_in_windows_is_aligned_as_a_whole_one(trained, tmp_path, monkeypatch):
    speech = Speech(4)
    text = " ".join(" ".join(w) for w in (speech.sentence() for _ in range(12)) if speech.say(w))
    speech.write(tmp_path / "in/long.wav", text)
    align(trained, tmp_path / "in", tmp_path / "whole")
    monkeypatch.setattr("vtlnkit.commands.align.audio._LONGEST_HELD_SECONDS", 5)
    monkeypatch.setattr("vtlnkit.recognizer.aligning.windows._WINDOW_FRAMES", 300)
    align(trained, tmp_path / "in", tmp_path / "windows")
    whole = rows(tmp_path / "whole/phones.tsv")
    phones = [(float(row["start"]), float(row["end"]), row["phone"]) for row in whole]
    assert np.abs(edge_errors(rows(tmp_path / "windows/phones.tsv"), phones)).max() < 0.011


@pytest.mark.parametrize("span", [slice(0, 100), slice(20_001, 50_000), slice(60_000, 99_999)])
def test_a_slice_from_the_file_equals_that_of_the_whole(aligned, tmp_path, span):
    samples = np.tile(read(aligned.corpus / "man/man0.wav")[0], 3)
    write(tmp_path / "a.wav", soxr.resample(samples, RATE, 44100), 44100)
    utterance = Utterance("a", "a", tmp_path / "a.wav", start=0.4, end=4.9)
    expected = read_audio(utterance, RATE)[span]
    np.testing.assert_allclose(SamplesInFile(utterance, 4.5, RATE)[span], expected, atol=1e-5)


def test_digital_silence_is_not_aligned(trained, tmp_path):
    (tmp_path / "in").mkdir()
    write(tmp_path / "in/a.wav", np.zeros(2 * RATE), RATE)
    (tmp_path / "in/a.txt").write_text("sa")
    align(trained, tmp_path / "in", tmp_path / "out", status=1)
    assert "digital silence" in rows(tmp_path / "out/failed.tsv")[0]["reason"]


def test_a_manifests_own_columns_reach_the_index(trained, aligned, tmp_path):
    text = " ".join(word for *_, word in aligned.said["man0"].words)
    row = f"{aligned.corpus / 'man/man0.wav'},{text},casual,2"
    (tmp_path / "m.csv").write_text(f"path,text,style,tier\n{row}\n")
    align(trained, tmp_path / "m.csv", tmp_path / "out")
    (recording,) = json.loads((tmp_path / "out/recordings.json").read_text())["recordings"]
    assert recording["utterances"][0]["labels"] == {"style": "casual", "tier": "2"}

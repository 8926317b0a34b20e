"""`measure` on TextGrids from elsewhere, including those that do not fit their recordings."""

import numpy as np
import pytest
import soundfile
from commands.align.voices import RATE, VOWELS
from commands.measure.marked_speech import measured, recorded, relabelled, write_grid

from vtlnkit.commands.measure.tiers import speaker_tiers
from vtlnkit.corpus.textgrid import Interval, Tier

ARPABET = dict(
    zip("aeiousxfh", ("AA1", "EH0", "IY1", "AO1", "UW2", "S", "SH", "F", "HH"), strict=True)
)
SAMPA = dict(zip("aeioux", ("A:", "E", "i:", "O:", "}:", "S"), strict=True))


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "in"


def formants(rows):
    return [(row["f1"], row["f2"], row["f3"]) for row in rows]


def test_each_aligners_layout_gives_the_planted_formants(folder):
    speech = recorded(folder / "a.wav")
    expected, _ = measured(folder)
    assert len(expected) == 32
    assert all(abs(float(r["f2"]) / VOWELS[r["vowel"]][1] - 1) < 0.08 for r in expected)
    words, first = speech.words, speech.phones[0][0]
    fave = [(0, first, "sp"), *relabelled(speech.phones, ARPABET)]
    maus = [(0, first, "<p:>"), *relabelled(speech.phones, SAMPA)]
    keywords = {"a": "PALM", "e": "my e", "i": "1", "o": "oh", "u": "Tuw"}
    by_hand = relabelled([phone for phone in speech.phones if phone[2] in VOWELS], keywords)
    for speaker, tiers in (
        ("Ann Lee", [("Ann Lee - phone", fave), ("Ann Lee - word", words)]),
        ("a", [("ORT-MAU", words), ("KAN-MAU", words), ("MAU", maus)]),
        ("a", [("Word", words), ("Vowel", by_hand)]),
    ):
        write_grid(folder / "a.TextGrid", tiers, speech.now)
        rows, said = measured(folder)
        assert "Warning" not in said
        assert formants(rows) == formants(expected)
        assert [(r["speaker"], r["word"], r["after"] == "#") for r in rows] == [
            (speaker, r["word"], r["after"] == "#") for r in expected
        ]


def test_alphabets_may_be_mixed_in_one_folder(folder):
    for name, labels, tier in (("a", ARPABET, "phones"), ("b", SAMPA, "MAU")):
        speech = recorded(folder / f"{name}.wav")
        write_grid(
            folder / f"{name}.TextGrid", [(tier, relabelled(speech.phones, labels))], speech.now
        )
    assert "ARPAbet and SAMPA" in measured(folder)[1]
    names = [row["vowel"] for row in measured(folder, "--recode", "wells")[0]]
    assert names[:32] == names[32:]
    assert set(names) == {"LOT", "DRESS", "FLEECE", "THOUGHT", "GOOSE"}


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("words|phones|doubts", [("", 1, 0)]),
        ("b - words|b - phones|a-b - words|a-b - phones", [("b", 1, 0), ("a-b", 3, 2)]),
        ("phone|word|phone|word", [("1", 0, 1), ("2", 2, 3)]),
        ("Phon@ben|words@ben|ann_segments", [("ben", 0, 1), ("ann", 2, None)]),
        ("words|phones|words 2|phones 2", [("", 1, 0), ("", 3, 2)]),
        ("vowels|phones|ben - words", [("ben", 1, 2)]),
        ("Mary", [("", 0, None)]),
        ("Mary|John", []),
    ],
)
def test_tiers_are_paired_by_speaker(names, expected):
    tiers = [Tier(name, (Interval(n, n + 1, "a"),)) for n, name in enumerate(names.split("|"))]
    found = [
        (speaker, tiers.index(phones), words and tiers.index(words))
        for speaker, phones, words, *_ in speaker_tiers(tiers, (), ())
    ]
    assert found == expected


def test_tiers_of_other_names_are_chosen_by_the_user(folder):
    speech = recorded(folder / "a.wav")
    tiers = [("mots", speech.words), ("zoe", speech.phones[:8]), ("luc", speech.phones[8:])]
    write_grid(folder / "a.TextGrid", tiers, speech.now)
    assert "'mots', 'zoe', 'luc'" in measured(folder, status=1)[1]
    rows, _ = measured(folder, "--phone-tier", "zoe", "--phone-tier", "luc")
    assert [row["speaker"] for row in rows] == ["luc"] * 28 + ["zoe"] * 4
    assert measured(folder, "--phone-tier", "zoe", "--word-tier", "mots")[0][0]["word"]
    assert (
        "no TextGrid has a tier x"
        in measured(folder, "--phone-tier", "zoe", "--word-tier", "x", status=1)[1]
    )


def test_files_and_labels_that_cannot_be_used_are_named_and_the_rest_is_measured(folder):
    speech = recorded(folder / "a.wav")
    phones = relabelled(speech.phones, ARPABET | {"a": "AEN1"})
    write_grid(folder / "a.TextGrid", [("phones", phones)], speech.now)
    write_grid(folder / "lone.TextGrid", [("phones", phones)], speech.now)
    speech.write(folder / "unmarked.wav").write(folder / "broken.wav")
    (folder / "broken.TextGrid").write_text("File type")
    rows, said = measured(folder)
    assert len(rows) == sum(label in "eiou" for *_, label in speech.phones)
    assert all(name in said for name in ("'AEN1'", "lone.TextGrid", "unmarked.wav", "broken.Text"))
    assert len(measured(folder, "--vowels", "AEN")[0]) == 32


def test_a_textgrid_of_another_take_keeps_its_rows_but_gets_no_formants(folder):
    recorded(folder / "good.wav")
    speech = recorded(folder / "late.wav", seed=1, words=24)
    write_grid(
        folder / "late.TextGrid", [("phones", relabelled(speech.phones, shift=0.09))], speech.now
    )
    rows, said = measured(folder)
    assert "late.TextGrid: does not fit its recording" in said
    assert {(row["id"], bool(row["f1"]), row["excluded"]) for row in rows} == {
        ("good", True, ""),
        ("late", False, "TextGrid does not fit"),
    }
    assert all(row["f1"] for row in measured(folder, "--trust-textgrids")[0])


def test_if_no_textgrid_fits_nothing_is_written(folder):
    recorded(folder / "a.wav")
    recorded(folder.parent / "other.wav", seed=2, words=8).write(folder / "a.wav")
    rows, said = measured(folder, status=1)
    assert rows is None
    assert all(text in said for text in ("a.TextGrid: does not fit", "but a.wav lasts"))


def test_a_recording_that_lost_its_end_is_measured_as_far_as_it_goes(folder):
    speech = recorded(folder / "a.wav")
    samples, _ = soundfile.read(folder / "a.wav")
    soundfile.write(folder / "a.wav", samples[: round(speech.words[12][0] * RATE)], RATE)
    rows, said = measured(folder)
    assert [row["excluded"] for row in rows] == [""] * 24 + ["outside the recording"] * 8
    assert "except 8 outside the audio" in said


def test_all_that_follows_a_cut_in_the_audio_is_found(folder):
    speech = recorded(folder / "a.wav", words=48)
    samples, cut = soundfile.read(folder / "a.wav")[0], round(speech.words[24][0] * RATE)
    soundfile.write(folder / "a.wav", np.delete(samples, np.s_[cut : cut + RATE // 11]), RATE)
    rows, said = measured(folder)
    assert all(row["f1"] for row in rows[:46])
    assert not any(row["f1"] for row in rows[52:])
    assert f"to {float(rows[-1]['start']):.1f} s, without formants" in said


def test_an_excerpt_with_preserved_times(folder):
    speech = recorded(folder / "a.wav")
    expected, _ = measured(folder)
    tiers = [("phones", relabelled(speech.phones, shift=14))]
    write_grid(folder / "a.TextGrid", tiers, 14 + speech.now, start=14)
    rows, said = measured(folder)
    assert "preserved times" in said
    for row, twin in zip(rows, expected, strict=True):
        assert float(row["f2"]) == pytest.approx(float(twin["f2"]), rel=0.01)
        assert float(row["start"]) == pytest.approx(float(twin["start"]) + 14, abs=1e-5)


def test_overlap_is_flagged_from_the_other_speakers_phones_or_words(folder):
    speech = recorded(folder / "a.wav")
    tiers = [
        ("ann - phones", speech.phones),
        ("ben - phones", [(*speech.words[1][:2], "spn"), (*speech.words[2][:2], "sp")]),
        ("cy - words", [speech.words[4]]),
    ]
    write_grid(folder / "a.TextGrid", tiers, speech.now)
    rows, _ = measured(folder, "--skip-overlap")
    for column, mark in (("overlap", "1"), ("doubtful", "1"), ("excluded", "overlap")):
        assert [n for n, row in enumerate(rows) if row[column] == mark] == [2, 3, 8, 9]


def test_metadata_joins_by_speaker_or_by_file(folder):
    for name in ("s1_list", "s1_talk", "s2"):
        recorded(folder / f"{name}.wav", words=2)
    table = folder.parent / "people.csv"
    table.write_text(
        "file,speaker,sex,age,style\ns1_list.wav,zoe,,,list\ns1_talk,zoe,,,talk\n"
        ",Zoe,f,5;06,\n,nobody,m,40,\n"
    )
    rows, said = measured(folder, "--metadata", table)
    assert {tuple(row[c] for c in ("speaker", "group", "age", "style")) for row in rows} == {
        ("s2", "", "", ""),
        ("zoe", "girl", "5.5", "list"),
        ("zoe", "girl", "5.5", "talk"),
    }
    assert all(text in said for text in ("no row for s2", "line 5: 'nobody'"))
    table.write_text("speaker,age\ns2,4\ns2,40\n")
    assert "line 3: the age of s2" in measured(folder, "--metadata", table, status=1)[1]


def test_a_speakers_number_may_be_written_as_pandas_writes_it(folder):
    speech = recorded(folder / "a.wav")
    tiers = [("x - phones", speech.phones[:8]), ("y - phones", speech.phones[8:])]
    write_grid(folder / "a.TextGrid", tiers, speech.now)
    table = folder.parent / "people.csv"
    table.write_text("file,speaker_num,speaker\na,1.0,zoe\na,2.0,luc\n")
    rows, _ = measured(folder, "--metadata", table)
    assert sorted(row["speaker"] for row in rows) == ["luc"] * 28 + ["zoe"] * 4

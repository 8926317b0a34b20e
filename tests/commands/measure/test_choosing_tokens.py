"""Selections, recoding and the point of measurement."""

# ruff: noqa: RUF001

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile
from commands.align.voices import RATE, vowel
from commands.measure.marked_speech import measured, write_grid

from vtlnkit.commands.aligned_folder import AlignedSpeech
from vtlnkit.commands.measure.context import vowels_of
from vtlnkit.commands.measure.recoding import read_rules, recoded
from vtlnkit.commands.measure.recording import AlignedRecording, phones_in_words
from vtlnkit.commands.measure.vowel_labels import vowels_among
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.unused import reporting_unused

SENTENCE = "The=DH AH0|ban,=B AE1 N|see=S IY1|see=S IY1|eons=IY1 AA2 N Z"


def tiers_of(text):
    """`text` is WORD=PHONES between bars. A schwa lasts 40 ms, and any other phone 50 ms."""
    words, phones, now = [], [], 0.0
    for word, _, labels in (entry.partition("=") for entry in text.split("|")):
        start = now
        for label in labels.split():
            phones.append((now, now := now + (0.04 if label == "AH0" else 0.05), label))
        words.append((start, now, word))
    return words, phones


def classes(text, *sources, alphabet="ARPAbet"):
    words, phones = tiers_of(text)
    speech = AlignedSpeech(Utterance("u", "s", Path()), phones_in_words(phones, words), words)
    recording = AlignedRecording("u.wav", Path(), [speech], alphabet)
    vowels = list(vowels_of(recording, vowels_among(recording.labels, (), alphabet)))
    return " ".join(recoded(vowels, [read_rules(str(source)) for source in sources]))


@pytest.fixture
def folder(tmp_path):
    words, phones = tiers_of(SENTENCE)
    write_grid(tmp_path / "in/a.TextGrid", [("words", words), ("phones", phones)], 0.64)
    soundfile.write(tmp_path / "in/a.wav", vowel((500, 1500, 2500), round(0.64 * RATE)), RATE)
    return tmp_path / "in"


def test_neighbours_have_no_stress_and_stop_at_the_edge_of_a_word(folder):
    columns = "before", "vowel", "after", "previous_phone", "next_phone", "next_word"
    assert [" ".join(map(row.get, columns)) for row in measured(folder)[0]] == [
        "DH AH # DH B ban,",
        "B AE N B N see",
        "S IY # S S see",
        "S IY # S IY eons",
        "# IY AA IY AA ",
        "IY AA N IY N ",
    ]


@pytest.mark.parametrize(
    ("flags", "reason", "expected"),
    [
        ("--min-duration 0.05", "short", [0]),
        ("--max-duration 0.04", "long", [1, 2, 3, 4, 5]),
        ("--stress 1", "stress", [0, 5]),
        ("--stop-words fave", "stop word", [0]),
        ("--skip-followed-by nasal", "phone after", [1, 5]),
        ("--skip-followed-by S,vowel", "phone after", [2, 3, 4]),
        ("--skip-preceded-by #", "phone before", [4]),
    ],
)
def test_a_selection_marks_and_counts_what_it_leaves_out(folder, flags, reason, expected):
    rows, said = measured(folder, *flags.split())
    assert [row["excluded"] for row in rows] == [reason * (n in expected) for n in range(6)]
    assert f"{reason} ({len(expected)})" in said
    assert len(measured(folder, *flags.split(), "--drop-excluded")[0]) == 6 - len(expected)


def test_faves_settings_with_the_users_own_stop_words(folder):
    (folder / "stop.txt").write_text("# mine\nTHE, ban\n")
    rows, _ = measured(folder, "--like-fave", "--stop-words", folder / "stop.txt")
    assert [(row["vowel"], row["excluded"]) for row in rows[:3]] == [
        ("ə", "short; stop word"),
        ("ae", "stop word"),
        ("iyF", ""),
    ]


def test_a_selection_without_effect_is_reported(folder):
    assert "no vowel has n on that side" in measured(folder, "--skip-followed-by", "n")[1]
    assert "such as 0.05" in measured(folder, "--min-duration", 50, status=2)[1]


def test_labovs_classes():
    words = (
        "say=S EY1|save=S EY1 V|ride=R AY1 D|right=R AY1 T|two=T UW1|boot=B UW1 T|"
        "father=F AA1 DH ER0|cot=K AA1 T|car=K AA1 R|law=L AO1|ring=R IH1 NG|sofa=S OW1 F AH0"
    )
    assert classes(words, "labov") == "eyF ey ay ay0 Tuw uw ah *hr o ahr oh i ow ə"


def test_each_of_wells_keywords_is_in_its_own_set():
    words = (
        "KIT=K IH1 T|DRESS=D R EH1 S|TRAP=T R AE1 P|LOT=L AA1 T|STRUT=S T R AH1 T|FOOT=F UH1 T|"
        "BATH=B AE1 TH|CLOTH=K L AO1 TH|NURSE=N ER1 S|FLEECE=F L IY1 S|FACE=F EY1 S|"
        "PALM=P AA1 M|THOUGHT=TH AO1 T|GOAT=G OW1 T|GOOSE=G UW1 S|PRICE=P R AY1 S|"
        "CHOICE=CH OY1 S|MOUTH=M AW1 TH|NEAR=N IH1 R|SQUARE=S K W EH1 R|START=S T AA1 R T|"
        "NORTH=N AO1 R TH|FORCE=F AO1 R S|CURE=K Y UH1 R"
    )
    assert classes(words, "wells").split() == [w.partition("=")[0] for w in words.split("|")]
    weak = "happy=HH AE1 P IY0|letter=L EH1 T ER0|comma=K AA1 M AH0"
    assert classes(weak, "wells") == "TRAP happY DRESS lettER LOT commA"
    british = "start=s t A: t|near=n I@|lot=l Q t|bath=b A: T|goat=g @U t|letter=l e t @"
    assert classes(british, "wells", alphabet="SAMPA") == "START NEAR LOT BATH GOAT DRESS lettER"
    aligners = "thought=θ ɒ t|price=p ɹ aj s|strut=s t ɹ ɐ t|goose=ɡ ʉː s|north=n ɒ ɹ θ"
    assert classes(aligners, "wells", alphabet="IPA") == "THOUGHT PRICE STRUT GOOSE NORTH"


def test_the_users_rules_come_before_the_next_set_and_idle_ones_are_named(tmp_path):
    path, said = tmp_path / "rules.csv", []
    path.write_text("class;vowel;after;word\nBAN;AE;nasal !NG;\nx;OY;;\nsee;IY1;#;S*E\n")
    with reporting_unused(said.append):
        assert classes(f"{SENTENCE}|bang=B AE1 NG", path, "ipa") == "ə BAN see see i ɑ æ"
    assert [text.partition(". ")[0] for text in said] == [
        f"{path}, line 3: the rule decides no vowel"
    ]
    path.write_text("class,vowel,stress,after\nstressed,NA,1.0,NA\n")
    assert classes("eons=IY1 AA2 N Z", path) == "stressed AA"
    path.write_text("class,stress\nstressed,primary\n")
    with pytest.raises(UserError, match="line 2: the stress is 'primary'"):
        read_rules(str(path))
    path.write_text("class,vowel,aftre\nBAN,AE,N\n")
    with pytest.raises(UserError, match="Did you mean `after`"):
        read_rules(str(path))


@pytest.mark.parametrize(
    ("point", "label", "fraction"),
    [
        ("middle", "AY1", 0.5),
        ("0.7", "AY1", 0.7),
        ("fave", "AE1", 1 / 3),
        ("fave", "AY1", 0.4),
        ("fave", "AW1", 0.2),
    ],
)
def test_the_point_of_measurement(tmp_path, point, label, fraction):
    def planted(at):
        return np.interp(at, (0, 0.4, 1), (450, 850, 400)), 1200 + 900 * at, 2700

    edges = np.linspace(0, 1, 26)
    samples = [vowel(planted((a + b) / 2), RATE // 40) for a, b in pairwise(edges)]
    write_grid(tmp_path / "in/a.TextGrid", [("phones", [(0, 0.625, label)])], 0.625)
    soundfile.write(tmp_path / "in/a.wav", np.concatenate(samples), RATE)
    (row,), _ = measured(tmp_path / "in", "--point", point)
    assert float(row["time"]) / 0.625 == pytest.approx(fraction, abs=0.045)
    assert [float(row["f1"]), float(row["f2"])] == pytest.approx(planted(fraction)[:2], rel=0.07)

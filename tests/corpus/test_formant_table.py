import math

import pytest

from vtlnkit.corpus.formant_table import incomplete_speakers, read_formant_table, split_repeats
from vtlnkit.errors import UserError

HEADER = "speaker,vowel,f1,f2,f3\n"
REST = " 0" * 10


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return read_formant_table(tmp_path / "t.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "007,NA,300.5,2200,3000",
        "My vowels\n\nSpeaker;Vowel;F1 (Hz);F2 (Hz);F3 (Hz)\r\n007;NA;300,5;2 200;3000\r\n",
        "F3_Hz\tF2_Hz\tF1_Hz\tphoneme\ttalker\n3000\t2200\t300.5\tNA\t007\n",
        "speaker,vowel,F1 (kHz),F2 (kHz),F3 (kHz)\n007,NA,0.3005,2.2,3\n",
    ],
)
def test_spellings_of_one_table(read, text):
    (token,) = read(text)
    assert (token.speaker, token.vowel) == ("007", "NA")
    assert token.formants == pytest.approx((300.5, 2200, 3000))


@pytest.mark.parametrize("missing", ["0", "0.0", "", "NA", "--undefined--"])
def test_missing_values(read, missing):
    tokens = read(f"{HEADER}a,i,300,2200,3000\nb,i,310,{missing},3100\n")
    assert math.isnan(tokens[1].formants[1])
    assert incomplete_speakers(tokens) == ["b"]


def test_a_table_without_f3_is_complete(read):
    assert read(HEADER + "a,i,300,2200,\n")[0].formants == (300, 2200)


def test_vowdata_gives_the_steady_state(read):
    (token,) = read(f"Notes, in prose\n 1 2 3\ng07uw 250 200 450 1200 3100{REST}\n")
    assert (token.speaker, token.vowel, token.group) == ("g07", "uw", "girl")
    assert token.formants == (450, 1200, 3100)


def test_praat_types_and_repeats(read):
    rows = (
        "c,m,70,iy,i,250,300,3000,3600\nc,m,70,iy,i,250,310,3100,3700\nm,m,1,iy,i,99,240,2200,2800"
    )
    tokens = split_repeats(read(f"Type,Sex,Speaker,Vowel,IPA,F0,F1,F2,F3\n{rows}"))
    assert [(t.speaker, t.person, t.group) for t in tokens] == [
        ("70/1", "70", "child"),
        ("70/2", "70", "child"),
        ("1/1", "1", "man"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER, "no rows"),
        (HEADER + "a,i,300,2.200,3000", "line 2: F2 is '2.200', outside"),
        (HEADER + "a,i,high,2200,3000", "line 2: F1 is 'high'"),
        (HEADER + ",i,300,2200,3000", "line 2: the speaker is empty"),
        ("speaker,vowel,F1 (mel),F2 (mel)\na,i,400,1500", "not in Hz"),
        ("speaker,sex,vowel,f1,f2\n1,m,i,300,2200\n1,f,i,350,2600", "name of their own"),
        (f"m01ae 1 99 600 1800 2500{REST}\nm02ae 1 99 600", "line 2: expected"),
    ],
)
def test_bad_tables(read, text, message):
    with pytest.raises(UserError, match=message):
        read(text)


def test_a_label_that_was_guarded_from_spreadsheets_is_read_as_it_was(read):
    tokens = read(HEADER + "'-ann,'@,500,1500,2500\n'bo,a',700,1200,2500")
    assert [(token.speaker, token.vowel) for token in tokens] == [("-ann", "@"), ("'bo", "a'")]

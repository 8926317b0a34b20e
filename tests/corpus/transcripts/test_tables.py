"""Transcripts in tables: without times, in milliseconds, and with line breaks in their cells."""

import re

import numpy as np
import pytest
import soundfile
from corpus.test_folder import wav

from vtlnkit.corpus.load import guess_corpus
from vtlnkit.errors import UserError

TURNS = [("Anna", "one two"), ("Ben", "three"), ("Anna", "four")]
TIMED = [(0, 1.5, "one two"), (1.5, 2.9, "three")]


@pytest.fixture
def read(tree, load):
    return lambda text: load("folder", tree({"kim/talk.wav": wav(), "kim/talk.txt": text}))


def turns(corpus):
    (whole,) = corpus.utterances
    return [(turn.speaker, " ".join(turn.words)) for turn in whole.turns or [whole]]


def timed(corpus):
    return sorted((u.start, u.end, " ".join(u.words)) for u in corpus.utterances)


@pytest.mark.parametrize(
    "row", ["{};{}", "{}; {}", "{},{}", "{}|{}", '"{}"\t"{}"', '{}\t"{}"', '"{}\t{}"', '"{}","{}"']
)
def test_a_table_of_speaker_and_text_gives_turns_only_under_headings(read, row):
    text = "\n".join(row.format(*cells) for cells in TURNS)
    corpus = read(f"{row.format('Speaker', 'Text')}\n{text}")
    assert (turns(corpus), corpus.warnings) == (TURNS, ())
    corpus = read(text)
    assert turns(corpus) == [("kim", "Anna one two Ben three Anna four")]
    assert "line 1: 'Anna' may be a speaker" in corpus.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "Anna,one, two\nBen,three\nAnna,four",
        'Anna,"one,\n\ntwo"\nBen,three\nAnna,four',
        'Anna;"one two\nBen;three"\nAnna;four',
        "Anna;one\ntwo\nBen;three\nAnna;four",
        "0:01\tAnna\tone two\n0:02\tBen\tthree\n0:03\tAnna\tfour",
        "Anna;0:01;one two\nBen;0:02;three\nAnna;0:03;four",
        "1;Anna;one two\n2;Ben;three\n3;Anna;four",
    ],
)
def test_the_headings_that_the_warning_gives_make_a_table(read, text):
    warning = next(w for w in read(text).warnings if "may be a speaker" in w)
    headings = warning.split("`")[1].replace("<tab>", "\t")
    assert turns(read(f"{headings}\n{text}")) == TURNS


@pytest.mark.parametrize(
    "text",
    [
        "heed\thid\thead\nhad\thod\thawed\nheed\thood\twho'd",
        "ba\tba\tba\nda\tda\tda\nba\tba\tba",
        "Heed,hid,head\nHad,hod,hood\nHeed,hid,head",
        "Red; green; blue\nOne; two; three\nRed; yellow; pink",
        "so | we went home\nand | it rained\nand | we got wet",
        "HEED\tHID\nHAD\tHOD\nHEED\tHOOD",
        "Pat,bat\nPin,bin\nPat,pad",
        '"Pat","bat"\n"Pin","bin"',
        "Name, address, text, and so on.\nThat is all we need.",
        "Name, address, text, and so on.\nThat, I think, is all, really.",
        "Name,address,text\nThat is all we need.",
        "start, stop, text",
        "go,stop,begin,end,label",
        "name, words",
    ],
)
def test_lists_keep_every_word_and_the_doubt_is_said(read, text):
    corpus = read(text)
    assert turns(corpus) == [("kim", " ".join(re.findall(r"[\w']+", text)))]
    assert "talk.txt, line 1: " in corpus.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "text;speaker\none;Anna\ntwo;\nthree;Ben\nfour;Anna",
        "speaker,text\nAnna:,one, two\nBen,three\nspeaker,text\nAnna,four",
    ],
)
def test_tables_as_people_type_them(read, text):
    corpus = read(text)
    assert (turns(corpus), corpus.warnings) == (TURNS, ())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("speaker,text\n1,one\nthe boy,1,000", [("1", "one"), ("the boy", "1,000")]),
        ("id,text\nu1,one\nu2,two", [("kim", "one two")]),
    ],
)
def test_names_that_need_more_than_their_form(read, text, expected):
    assert turns(read(text)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Anna;one\nBen;two",
        "Anna,one\nBen,two",
        "Anna\tone\nBen\ttwo",
        "Anna,one\nAnna,two",
        "Anna, one\nBen, two\nAnna, six\nBen, ten",
    ],
)
def test_what_may_be_a_table_is_prose_with_a_warning_whose_remedy_works(read, text):
    corpus = read(f"\n{text}")
    assert corpus.utterances[0].words[:2] == ("Anna", "one")
    (warning,) = corpus.warnings
    assert "talk.txt, line 2: 'Anna' may be a speaker" in warning
    headings = warning.split("`")[1].replace("<tab>", "\t")
    assert turns(read(f"{headings}\n{text}"))[0][0] == "Anna"


@pytest.mark.parametrize(
    "text",
    [
        "Well, I think so.\nYes, it is.\nWell, no.\nYes, yes.",
        "Yes,I do\nNo,I don't\nYes,I will",
        "Anna, come here.\nBen, sit down.\nAnna, stop.",
        "Dear Anna,\nBest wishes,\nDear Anna,",
        '"Anna," he said.\n"Ben," she said.',
        '"Anna, come here."\n"Ben, sit down."',
        "Paris, London and Rome",
        "Red,green,blue",
        "It rained; we left.\nIt cleared; we came back.",
        "Stop; look\nListen; go",
        "Write it down\nname, words, and all",
    ],
)
def test_prose_stays_prose_without_a_warning(read, text):
    corpus = read(text)
    ((speaker, said),) = turns(corpus)
    assert speaker == "kim"
    assert not [warning for warning in corpus.warnings if "talk.txt" in warning]
    assert [*filter(str.isalpha, said)] == [*filter(str.isalpha, text)]


def test_codes_that_do_not_return_are_prose_with_a_warning(read):
    assert "'spk1' may be a speaker" in read("spk1;one\nspk2;two").warnings[0]


def test_what_a_table_with_headings_does_not_use_is_said(read):
    corpus = read("Visit two\nspeaker;text;note\nAnna;one;loud\nBen;two;six;soft\nBen;ten;")
    assert turns(corpus) == [("Anna", "one"), ("Ben", "ten")]
    said = "\n".join(corpus.warnings)
    for expected in ("line 1: 'Visit two'", "line 2: 'note'", "line 4: 'Ben two six soft'"):
        assert expected in said


def test_headings_alone_are_refused(read):
    with pytest.raises(UserError, match="has headings, but no text"):
        read("speaker;text\n")


@pytest.mark.parametrize(
    "headings",
    [
        "start\tend",
        "start (ms)\tend (ms)",
        "start_ms\tend_ms",
        "startMs\tend",
        "Start time [milliseconds]\tEnd time [milliseconds]",
        "Begin Time - msec\tEnd Time - msec",
    ],
)
def test_milliseconds_that_the_headings_show(read, headings):
    corpus = read(f"{headings}\ttext\n0\t1500\tone two\n1500\t2900\tthree\n")
    assert (timed(corpus), corpus.warnings) == (TIMED, ())


def test_stated_milliseconds_may_be_grouped_or_have_decimals(read):
    assert timed(read("start_ms;end_ms;text\n0;1,500;one two\n1500.0;2 900;three")) == TIMED


def test_milliseconds_without_headings_are_read_with_a_warning(read):
    corpus = read("A\tAnna\t0\t1500\tone two\nB\tBen\t1500\t2900\tthree\n")
    assert timed(corpus) == TIMED
    assert "read as milliseconds" in corpus.warnings[0]


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("start\tend\ttext\n0\t2\tone", 2),
        ("start\tend\ttext\n0\t90.5\tone", 90.5),
        ("start\tend\ttext\n0:00\t1:30\tone", 90),
        ("start (s)\tend (s)\ttext\n0\t90\tone", 90),
        ("start (s.ms)\tend (s.ms)\ttext\n0\t2.500\tone", 2.5),
        ("start (sec.ms)\tend (sec.ms)\ttext\n0\t2.500\tone", 2.5),
        ("start_s_ms\tend_s_ms\ttext\n0\t2.500\tone", 2.5),
        ("start (min)\tend (min)\ttext\n0:00\t0:02\tone", 2),
        ("start_sample,end_sample,start_time,end_time,text\n0,32000,0.0,2.0,one", 2),
        ("start_frame\tend_frame\tstart\tend\ttext\n0\t200\t0\t2\tone", 2),
        ("start (min)\tend (min)\tstart (s)\tend (s)\ttext\n0\t0.05\t0\t3\tone", 3),
        ("A\tAnna\t0:00\t0\t0:02\t2\tone", 2),
        ("Begin Time - ss.msec\tEnd Time - ss.msec\ttext\n0\t90\tone", 90),
    ],
)
def test_seconds_stay_seconds(read, text, end):
    assert timed(read(text)) == [(0, end, "one")]


@pytest.mark.parametrize("headings", ["", "start\tend\ttext\n"])
def test_long_stretches_that_fit_the_audio_stay_seconds_with_a_warning(tree, load, headings):
    root = tree({"kim/talk.txt": f"{headings}0\t90\tone\n"})
    soundfile.write(root / "kim/talk.wav", np.zeros(100 * 8000), 8000)
    corpus = load("folder", root)
    assert timed(corpus) == [(0, 90, "one")]
    assert "may be milliseconds" in corpus.warnings[0]


def test_milliseconds_that_leave_most_of_the_audio_empty_are_said(read):
    corpus = read("start\tend\ttext\n0\t90\tone")
    assert timed(corpus) == [(0, 0.09, "one")]
    assert "read as milliseconds" in corpus.warnings[0]


def test_a_text_may_be_the_number_of_its_end(read):
    corpus = read("A\tAnna\t00:00:01.0\t00:00:02.0\t2\nA\tAnna\t00:00:02.0\t00:00:03.0\tsix")
    assert timed(corpus) == [(1, 2, "2"), (2, 3, "six")]


@pytest.mark.parametrize("unit", ["min", "min.sec"])
def test_minutes_without_a_colon_are_refused(read, unit):
    with pytest.raises(UserError, match="in a unit that is not read"):
        read(f"start ({unit})\tend ({unit})\ttext\n0\t1.30\tone")


@pytest.mark.parametrize("suffix", ["tsv", "csv"])
def test_a_table_beside_its_audio_is_asked_to_be_renamed(tree, suffix):
    root = tree({"talk.wav": wav(), f"talk.{suffix}": "start,end,text\n0,1.5,one"})
    with pytest.raises(UserError, match=rf"such as talk\.{suffix}, has to be named \.txt"):
        guess_corpus(root)
    (root / "talk.wav").rename(root / "other.wav")
    with pytest.raises(UserError, match="Expected a Kaldi directory"):
        guess_corpus(root)


def test_other_units_are_refused(read):
    with pytest.raises(UserError, match=r"talk.txt, line 1: the times under 'start \(samples\)'"):
        read("start (samples)\tend (samples)\ttext\n0\t8000\tone")


@pytest.mark.parametrize(
    "text",
    [
        'A\tAnna\t0\t1.5\t"one\ntwo"\nB\tBen\t1.5\t2.9\tthree',
        'A,Anna,0,1.5,"one,\n\ntwo"\nB,Ben,1.5,2.9,three',
        'text\tstart\tend\n"one\ntwo"\t0\t1.5\nthree\t1.5\t2.9',
        'A\tAnna\t0\t1.5\t"one two\nB\tBen\t1.5\t2.9\tthree"',
    ],
)
def test_a_quoted_cell_goes_over_a_line_break_but_not_over_another_row(read, text):
    corpus = read(text)
    assert (timed(corpus), corpus.warnings) == (TIMED, ())


def test_lines_keep_their_numbers_below_a_cell_with_a_line_break(read):
    corpus = read('A\tAnna\t0\t1.5\t"one\ntwo"\nB\tBen\t1.5\t2.9\tthree\nlost')
    assert "line 4: 'lost'" in corpus.warnings[0]

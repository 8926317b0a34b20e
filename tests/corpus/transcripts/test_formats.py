"""Transcripts beside recordings, read through the folder layout."""

import pytest
from corpus.test_folder import textgrid, wav
from corpus.transcripts.samples import SAMPLES, TALK, eaf

from vtlnkit.corpus.load import guess_corpus, load_leniently
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.transcripts.tier_names import parse_tier_name
from vtlnkit.errors import UserError


def said(utterances):
    ordered = sorted(utterances, key=lambda u: u.id)
    return [(u.speaker, u.start, u.end, " ".join(u.words)) for u in ordered]


@pytest.fixture
def read(tree, load):
    return lambda name, text, **keys: load("folder", tree({"talk.wav": wav(), name: text}), **keys)


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_gives_the_same_speakers_times_and_words(read, name):
    corpus = read(name, SAMPLES[name])
    assert said(corpus.utterances) == TALK
    assert guess_corpus(corpus.utterances[0].path.parent) == "folder"
    assert not [warning for warning in corpus.warnings if "left out." in warning]


@pytest.mark.parametrize("name", ["talk.cha", "talk.vtt", "talk.en.srt"])
def test_a_text_file_is_known_by_its_content(read, name):
    assert said(read("talk.txt", SAMPLES[name]).utterances) == TALK


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("", '"x{0}","{0}","{1}","{2}","{3}"'),
        ("", "x{0};{0};{1:e};{2};{3}"),
        ("", "x{0}\t{0}\t{1}\t{2}\t{4}\t{3}"),
        ("", "{0}\t{1}\t{2}\t{3}\tchecked"),
        ("", "{0}\t\t0:{1}\t{1}\t0:{2}\t{2}\t0:{4}\t{4}\t{3}"),
        ("Text\tTier\tBegin Time - ss.msec\tEnd Time - ss.msec", "{3}\t{0}\t{1}\t{2}"),
        ("Line\tSpkr\tStTime\tContent\tEnTime", "7\t{0}\t{1}\t{3}\t{2}"),
    ],
)
def test_columns_as_other_programs_write_them(read, heading, row):
    lines = [heading, *(row.format(*turn, turn[2] - turn[1]) for turn in TALK)]
    assert said(read("talk.txt", "\n".join(lines)).utterances) == TALK


@pytest.mark.parametrize("start", ["1,203.5", "1.203,5", "1\u00a0203,50"])
def test_times_late_in_an_interview_may_have_their_thousands_grouped(read, start):
    corpus = read("talk.txt", f"B\tBen\t1,203\t2\tone\nA\tAnna\t{start}\t10,204.5\ttwo\n")
    assert said(corpus.utterances) == [("Ben", 1.203, 2, "one"), ("Anna", 1203.5, 10204.5, "two")]


def test_numbers_between_commas_are_prose(read):
    (whole,) = read("talk.txt", "ready, set, 1, 2, 3, go").utterances
    assert whole.words == ("ready", "set", "1", "2", "3", "go")


@pytest.mark.parametrize(
    ("name", "speaker", "role"),
    [
        ("Anna Lee", "Anna Lee", "unstated"),
        ("MB", "MB", "unstated"),
        ("transcription@ben", "ben", "sentences"),
        ("tx@mb", "mb", "sentences"),
        ("ben@tx", "ben", "sentences"),
        ("ben_tx", "ben", "sentences"),
        ("BenTranscription", "Ben", "sentences"),
        ("Speaker 1 (text)", "Speaker 1", "sentences"),
        ("A_phrase-txt-qaa", "A", "sentences"),
        ("tier 2", "", "sentences"),
        ("Mary-Jo - words", "Mary-Jo", "words"),
        ("ORT-MAU", "", "words"),
        ("A_phrase-gls-en", "A", "annotation"),
        ("ft@ben", "ben", "annotation"),
        ("Phrase Free Translation", "", "annotation"),
    ],
)
def test_tier_names(name, speaker, role):
    assert parse_tier_name(name) == (speaker, role)


def test_a_tier_with_the_times_of_another_is_no_speaker(read):
    times = [(0, 1), (1, 3)]
    tiers = {name: [(*span, name) for span in times] for name in ("English", "ben_tx")}
    corpus = read("talk.TextGrid", textgrid(tiers))
    assert {u.speaker for u in corpus.utterances} == {"ben"}
    assert "English are not read as speech" in corpus.warnings[0]
    chosen = read("talk.TextGrid", textgrid(tiers), tiers=["English", "Welsh"])
    assert {u.speaker for u in chosen.utterances} == {"English"}
    assert "tier Welsh" in chosen.warnings[0]


def test_elan_text_below_a_tier_of_references_in_the_time_of_the_recording(read):
    tiers = [
        ({"TIER_ID": "ref@ben"}, [(0, 1, "story.001"), (1, None, "2"), (None, 2, "3")]),
        ({"TIER_ID": "tx@ben", "PARENT_REF": "ref@ben"}, [(0, "one"), (1, "two"), (2, "three")]),
        ({"TIER_ID": "ft@ben", "PARENT_REF": "ref@ben"}, [(0, "un")]),
        ({"TIER_ID": "anna"}, [(None, None, "sometime")]),
    ]
    media = '<MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/x/talk.mp4"/>'
    media += '<MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/x/talk.wav" TIME_ORIGIN="500"/>'
    corpus = read("talk.eaf", eaf(tiers, media=media))
    assert said(corpus.utterances) == [("ben", 0.5, 1.5, "one"), ("ben", 1.5, 2.5, "two three")]
    assert "without a time, such as 'sometime'" in corpus.warnings[0]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("talk.eaf", SAMPLES["talk.eaf"][:300], r"line \d+: the XML is damaged"),
        ("talk.eaf", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        ("talk.eaf", "<html/>", "not an annotation file"),
        ("talk.cha", "one two", "has no line such as"),
        ("talk.srt", "one two", "has no line such as"),
        ("talk.txt", "1\tBen\t0.5\tone two\t1.5\n", "not in an order that is known"),
        ("talk.txt", "Name\tStart\tEnd\tText\n", "has headings, but no rows"),
    ],
)
def test_a_file_that_is_not_of_its_format_is_refused(read, name, text, cause):
    with pytest.raises(UserError, match=cause):
        read(name, text)


@pytest.mark.parametrize(
    ("name", "old", "new", "line"),
    [
        ("talk.txt", "\t1,25\t", "\tsoon\t", 3),
        ("talk.cha", "*Anna:\t0is", "Anna 0is", 8),
        ("talk.en.srt", "00:00:01,250", "00:00:0x,250", 7),
    ],
)
def test_a_faulty_line_is_named_and_the_others_are_read(read, name, old, new, line):
    corpus = read(name, SAMPLES[name].replace(old, new))
    assert said(corpus.utterances) == TALK[::2]
    assert f"{name}, line {line}: " in corpus.warnings[0]


def test_chat_gives_groups_and_its_codes_do_not_join_the_children_of_two_files(tree, load):
    files = {f"{stem}.cha": SAMPLES["talk.cha"].replace("Ben", "CHI") for stem in "ab"}
    corpus = load("folder", tree(files | {"a.wav": wav(), "b.wav": wav()}))
    children = {(u.speaker, u.labels["age"]) for u in corpus.utterances if u.group == "boy"}
    assert children == {("a_CHI", "5.5"), ("b_CHI", "5.5")}


def test_chat_lines_without_bullets_lie_between_those_with(read):
    text = "*A:\tone . \x150_1000\x15\n*B:\t&+tw two .\n*A:\txxx .\n*B:\t&-um . \x152000_3000\x15\n"
    between = next(u for u in read("talk.cha", text).utterances if u.turns)
    assert said(between.turns) == [("B", 1, 2, "tw two"), ("A", 1, 2, "xxx")]


@pytest.mark.parametrize(
    "text",
    [
        "Anna: one\ntwo.\nDr. Lee: three\nAnna: four",
        "[00:01] Anna:\none two\n\n[00:02] Dr. Lee:\nthree\n[00:03] Anna:\nfour",
        "Anna: one two\nDr. Lee: three. Anna: four",
        "Anna\u00a0: one two\nDr.\u00a0Lee\u202f: three\nAnna\u00a0: four",
        "\x1b[1;32mAnna:\x1b[0m one two\nDr. Lee: \x1b[38;5;71mthree\x1b[0m\nAnna: four",
        "Anna  0:01\none two\n\nDr. Lee  0:02\nthree\n\nAnna  1:03\nfour",
        "00:00:01 Anna\none\ntwo\n00:00:02 Dr. Lee\nthree\n00:00:03 Anna\nfour",
    ],
)
def test_labels_name_the_speakers_of_turns(read, text):
    (whole,) = read("talk.txt", text).utterances
    assert whole.words == ("one", "two", "three", "four")
    turns = [(turn.speaker, turn.words) for turn in whole.turns]
    assert turns == [("Anna", ("one", "two")), ("Dr. Lee", ("three",)), ("Anna", ("four",))]


@pytest.mark.parametrize("text", ["Warning: wet paint", "He said: go\nShe said: stop", "a:\na:"])
def test_a_colon_in_prose_is_no_label(read, text):
    (whole,) = read("talk.txt", text).utterances
    assert (whole.speaker, whole.words) == ("talk", tuple(text.replace(":", "").split()))


@pytest.mark.parametrize(
    ("labels", "speakers"),
    [
        (["Anna:", "Ben van Dijk (he/him):", "Anna [laughs]:"], ["Anna", "Ben van Dijk", "Anna"]),
        (["[Anna]", "[Ben]", "[Anna]"], ["Anna", "Ben", "Anna"]),
        (["[Music]", "", "", "[Applause]", "[Music]", ""], ["talk"] * 6),
    ],
)
def test_labels_as_video_calls_and_subtitlers_write_them(read, labels, speakers):
    cues = (f"00:00:00,{n}00 --> 00:00:00,{n}99\n{label} one\n\n" for n, label in enumerate(labels))
    found = sorted(read("talk.srt", "".join(cues)).utterances, key=lambda u: u.start)
    assert [(u.speaker, u.words) for u in found] == [(name, ("one",)) for name in speakers]


@pytest.mark.parametrize("name", ["non-speech", "ben_NonVerbal", "laughter", "Kommentar"])
def test_a_tier_of_events_or_remarks_is_no_speaker(read, name):
    corpus = read("talk.TextGrid", textgrid({"ben": [(0.5, 1, "one")], name: [(1.5, 2, "cough")]}))
    assert said(corpus.utterances) == [("ben", 0.5, 1, "one")]
    assert name in corpus.warnings[0]


def test_captions_that_roll_up_are_read_once(read):
    text = (
        "WEBVTT\n\n00:00.000 --> 00:01.000\n \none<00:00.500><c> two</c>\n\n"
        "00:01.000 --> 00:01.010\none two\n \n\n00:01.010 --> 00:02.000\none two\nthree\n"
    )
    assert [u.words for u in read("talk.vtt", text).utterances] == [("one", "two"), ("three",)]


def test_a_transcript_that_is_passed_over_is_named(tree, load):
    root = tree({"talk.wav": wav(), "talk.eaf": SAMPLES["talk.eaf"], "talk.txt": b"\xff"})
    assert "and not talk.txt" in load("folder", root).warnings[0]


def test_an_excerpt_with_preserved_times_is_moved_and_a_grid_that_cannot_fit_refused(read):
    grid = textgrid({"ben": [(10.5, 12, "one")]}).replace("xmin = 0 ", "xmin = 10 ")
    corpus = read("talk.TextGrid", grid.replace("xmax = 3 ", "xmax = 13 "))
    assert said(corpus.utterances) == [("ben", 0.5, 2, "one")]
    assert "preserve times" in corpus.warnings[0]
    with pytest.raises(UserError, match="from 10 to 20 s, but its recording lasts 3 s"):
        read("talk.TextGrid", grid.replace("xmax = 3 ", "xmax = 20 "))


def test_an_aligner_is_told_of_unclear_speech(tree):
    text = (
        "di- well-to-do, <cutoff> [talks di- fast] so -- xxx. (( )) [inaudible 00:12] th[e]- x-ray"
    )
    root = tree({"talk.wav": wav(), "talk.txt": text})
    corpus, _ = load_leniently(CorpusSpec(corpus="folder", path=root), cache=root)
    kept = "di- well-to-do <cutoff> so xxx (()) [inaudible_00:12] th[e]- x-ray"
    assert corpus.utterances[0].words == tuple(kept.split())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0:01\none two\n0:05\nat 3:45", "one two at 3:45"),
        ("00:00:01 Yes\n00:00:02 No\n00:00:03 Yes", "Yes No Yes"),
        ("[00:00.000 --> 00:02.000] one\n[00:02.000 --> 00:04.000] two", "one two"),
        ("3:45\n4:15 sharp", "3:45 4:15 sharp"),
        ("John 3:16\none\nMark 4:12\ntwo", "John 3:16 one Mark 4:12 two"),
        ("Red\tone\nBlue\ttwo", "Red one Blue two"),
    ],
)
def test_time_stamps_are_dropped_and_what_only_looks_like_a_label_is_kept(read, text, words):
    (whole,) = read("talk.txt", text).utterances
    assert (whole.speaker, " ".join(whole.words)) == ("talk", words)


@pytest.mark.parametrize("arrow", ["\u2014>", "\u2192"])
def test_subtitles_that_went_through_a_word_processor(read, arrow):
    text = SAMPLES["talk.en.srt"].replace("-->", arrow)
    assert said(read("talk.srt", text).utterances) == TALK


@pytest.mark.parametrize("mark", ["<br>", "\\N"])
def test_a_line_break_in_a_cue_parts_words_and_turns(read, mark):
    text = f"00:00:00,100 --> 00:00:00,900\nAnna: one{mark}two{mark}Ben: three"
    (whole,) = read("talk.srt", text).utterances
    assert [(u.speaker, u.words) for u in whole.turns] == [
        ("Anna", ("one", "two")),
        ("Ben", ("three",)),
    ]


def test_an_answer_that_ends_in_a_time_is_no_heading(read):
    (whole,) = read(
        "talk.txt", "Anna  0:01\nwhen\nBen  0:03\nAround 3:45\nAnna  0:06\nfine"
    ).utterances
    assert (whole.turns[1].speaker, whole.turns[1].words) == ("Ben", ("Around", "3:45"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Okay. 00:03\nI went. 00:07\nYeah. 00:09\nHome. 00:12", "Okay I went Yeah Home"),
        ("0:00 Okay.\nSo we start\n0:05 Right.\nand go on", "Okay So we start Right and go on"),
        ("Fine. 0:01\none\nGood. 0:02\ntwo\nFine. 0:03\nsix", "Fine one Good two Fine six"),
        ("0:01 Yeah\none\n0:02 Mhm\ntwo\n0:03 Yeah\nsix", "Yeah one Mhm two Yeah six"),
        ("Genau 0:01\neins 0:02\nGenau 0:03\nzwei 0:04", "Genau eins Genau zwei"),
        ("0:01 Great\none\n0:02 Exactly\ntwo", "Great one Exactly two"),
    ],
)
def test_a_short_reply_beside_a_time_stamp_is_speech(read, text, words):
    corpus = read("talk.txt", f"\n{text}")
    (whole,) = corpus.utterances
    assert (whole.speaker, whole.turns) == ("talk", ())
    assert [word for word in whole.words if word.isalpha()] == words.split()
    assert f"talk.txt, line 2: '{words.split()[0]}" in corpus.warnings[0]


def test_placeholders_beside_time_stamps_need_not_return(read):
    (whole,) = read("talk.txt", "Speaker 1  0:01\none\nSpeaker 2  0:02\ntwo").utterances
    assert [turn.words for turn in whole.turns] == [("one",), ("two",)]


@pytest.mark.parametrize(
    ("text", "words", "cause"),
    [
        ("00:15 is late\n12:30 is lunch", "is late is lunch", "is taken for a time stamp"),
        ("00:15 one\n12:30 two\n3:45 six", "00:15 one 12:30 two 3:45 six", "may be a time stamp"),
    ],
)
def test_times_that_may_have_been_said_are_named(read, text, words, cause):
    corpus = read("talk.txt", f"\n{text}")
    assert " ".join(corpus.utterances[0].words) == words
    assert f"talk.txt, line 2: '00:15' {cause}" in corpus.warnings[0]


@pytest.mark.parametrize("text", ["[0:01] one\n[0:02] two", "0:01 Anna: one\n0:02 Ben: two"])
def test_stamps_in_brackets_or_before_labels_go_without_a_warning(read, text):
    corpus = read("talk.txt", text)
    assert corpus.utterances[0].words == ("one", "two")
    assert not [warning for warning in corpus.warnings if "talk.txt" in warning]


def test_chat_repeats_what_it_counts(read):
    (line,) = read("talk.cha", "*CHI:\tno [x 3] <my turn> [x 2] now .\n").utterances
    assert " ".join(line.words) == "no no no my turn my turn now"

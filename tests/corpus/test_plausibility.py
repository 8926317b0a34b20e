from pathlib import Path

from vtlnkit.corpus.audio import AudioInfo
from vtlnkit.corpus.messages import one_for_each_cause
from vtlnkit.corpus.plausibility import audio_warnings, corpus_warnings, lexicon_warnings
from vtlnkit.corpus.utterance import Utterance


def warnings_of(rows, **options):
    """`rows` are (file, text, seconds)."""
    utterances = [
        Utterance(f"u{n}", "s", Path(file), tuple(text.split()))
        for n, (file, text, _) in enumerate(rows)
    ]
    seconds = {f"u{n}": length for n, (_, _, length) in enumerate(rows)}
    return corpus_warnings(utterances, seconds, source="m", **options)


def test_ordinary_speech_gets_none():
    rows = [("a", "WE'RE WERE BOYS' BOYS", 1), ("b", "NO", 5), ("c", "七" * 60, 20), ("d", "", 99)]
    assert warnings_of(rows) == []


def test_transcripts_far_too_long_or_short():
    rows = [(f"{n}", "go " * 30, 1) for n in range(9)] + [("x", "go", 60)]
    too_long, too_short = warnings_of(rows)
    assert "too long for the audio in 9 utterances: u0 (30 words in 1.0 s), u1 " in too_long
    assert too_long.count(" s)") == 3
    assert "too short for the audio in 1 utterance: u9 (1 word in 60.0 s)." in too_short


def test_rows_with_the_same_audio():
    rows = [("a", "go", 1), ("a", "on", 1), ("b", "go", 1)]
    assert "2 utterances have the same audio as another: u1 as u0." in warnings_of(rows)[0]
    assert "3 utterances" in warnings_of(rows, digests={Path("a"): "x", Path("b"): "x"})[0]


def test_words_that_differ_only_by_punctuation_or_case():
    rows = [("a", "one one. Two two dr. dr", 2)]
    by_marks, by_case = warnings_of(rows, known_words={"dr.", "dr"})
    assert "by punctuation in 1 case: 'one' and 'one.'" in by_marks
    assert "by letter case in 1 case: 'Two' and 'two'" in by_case


def test_phones_that_look_like_numbers():
    lexicon = {"a": [("AH0",)], "b": [("0.5", "B")], "c": [("K", "1")]}
    assert "2 cases: 0.5 (in b), 1 (in c)." in lexicon_warnings(lexicon, source="dic")[0]
    julius = {"a": [("@-0.3", "a")], "b": [("@1", "@")]}
    assert "1 case: @-0.3 (in a)." in lexicon_warnings(julius, source="dic")[0]


def test_speakers_that_differ_only_by_case_or_spaces(tree, load):
    root = tree({"m.csv": "path,speaker\na,anna\nb,ANNA\nc,anna \nd,ben lee\ne,benlee\n"})
    corpus = load("csv", root)
    spaces, spellings = corpus.warnings
    assert "trailing space, which counts as one person: 'anna'." in spaces
    assert "2 cases" in spellings
    assert "'ANNA' and 'anna', 'ben lee' and 'benlee'" in spellings
    assert [u.speaker for u in corpus.utterances].count("anna") == 2


def test_telephone_audio_for_a_wideband_model():
    files = {Path("a"): AudioInfo(8000, 9, 1), Path("b"): AudioInfo(16000, 9, 1)}
    assert "too low in 1 file" in audio_warnings(files, needed_hz=7600)[0]
    assert audio_warnings(files, needed_hz=4000) == []


def test_one_cause_gets_one_message():
    late = [f"f{n}: utterance u{n}x runs from {n} to 9 s. Correct the times." for n in range(40)]
    empty = "g: the file is empty. Replace it."
    assert one_for_each_cause([*late, empty]) == [
        f"{late[0]} There are 40 such cases, also at f1 and f2.",
        empty,
    ]

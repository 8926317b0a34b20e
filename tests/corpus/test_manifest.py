import pytest

from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError


def test_a_spreadsheet_export_with_synonyms(tree, load):
    text = (
        "Recordings, spring term\r\n\r\n"
        "Audio File;Speaker ID;Transcript;Sex;Age (years);Start (s);End (s);Room\r\n"
        "clips\\take 1.wav;Ann Lee;no 007;F;7;0,5;1,25;lab\r\n"
    )
    root = tree({"list.csv": text.encode("utf-16")})
    labels = {"gender": "F", "age": "7", "room": "lab"}
    path = root / "clips/take 1.wav"
    expected = Utterance("take_1", "Ann Lee", path, ("no", "007"), "girl", 0.5, 1.25, None, labels)
    assert load("csv", root / "list.csv").utterances == (expected,)
    assert load("csv", root).utterances == (expected,)


def test_only_paths(tree, load):
    corpus = load("csv", tree({"m.csv": "path\na.wav\n"}))
    assert [(u.id, u.speaker, u.words) for u in corpus.utterances] == [("a", "a", None)]
    assert "speaker column" in corpus.warnings[0]


def test_groups_and_splits(tree, load):
    root = tree({"m.csv": "path,group,split\na,Women.,train\nb,Teens,Train\nc,man,test\n"})
    assert [u.group for u in load("csv", root, split="train").utterances] == ["woman", "Teens"]


def test_doubtful_rows_are_warned_about(tree, load):
    root = tree({"m.csv": "path,speaker,text,group\na,s,ONE,boy\nb,s,,girl\n"})
    torn, blank = load("csv", root).warnings
    assert "speaker s disagree" in torn
    assert "empty on line 3" in blank


def test_all_problems_come_in_one_error(tree, load):
    root = tree({"m.csv": "id,path,end (ms)\n,x/a.wav,\n,y/a.wav,\nb c,b.wav,\nd,,\ne,e.wav,n/a\n"})
    with pytest.raises(UserError) as error:
        load("csv", root)
    for expected in (
        "must be in seconds",
        "line 3: duplicate id a",
        "line 4: the id 'b c'",
        "line 5: the path is empty",
        "line 6: 'n/a' is not a time",
    ):
        assert expected in str(error.value)


def test_a_quotation_over_two_rows_of_a_tsv(tree, load):
    rows = ["path\tsentence\tspeaker", 'a\t"One\ts', 'b\ttwo"\ts', '"c"\t"say ""x"""\ts']
    corpus = load("csv", tree({"m.tsv": "\n".join(rows)}), clean_transcripts=False)
    assert [(u.id, u.words) for u in corpus.utterances] == [
        ("a", ('"One',)),
        ("b", ('two"',)),
        ("c", ("say", '"x"')),
    ]


def test_a_spreadsheet_may_quote_a_tab_in_a_tsv(tree, load):
    (found,) = load("csv", tree({"m.tsv": 'path\ttext\tspeaker\na\t"one\ttwo"\ts\n'})).utterances
    assert (found.words, found.speaker) == (("one", "two"), "s")


def test_a_quotation_that_takes_in_rows_of_a_csv_is_refused(tree, load):
    with pytest.raises(UserError, match="line 2: a double quote that opens here"):
        load("csv", tree({"m.csv": 'path,text\na.wav,"one\nb.wav,two"\n'}))


@pytest.mark.parametrize(
    "table",
    [
        "path,offset,duration\na.wav,0,1.5\na.wav,61.5,2\n",
        "path,tmin,tmax\na.wav,0,1.5\na.wav,61.5,63.5\n",
        "path,offset,duration\na.wav,0.0E+00,+1.5\na.wav,6.15E+01,+2\n",
        "path,Onset (s),Offset (s)\na.wav,0,1.5\na.wav,61.5,63.5\n",
        "path,start,dur\na.wav,0:00,1.5\na.wav,00:01:01.5,2\n",
        "path,start,end,duration\na.wav,0,1.5,1.5\na.wav,61.5,63.5,2\n",
        "path,start,end,duration (ms)\na.wav,0,1.5,1500\na.wav,61.5,63.5,2000\n",
        '{"audio_filepath": "a.wav", "duration": 1.5}\n'
        '{"audio_filepath": "a.wav", "offset": 61.5, "duration": 2}\n',
    ],
)
def test_columns_of_times(tree, load, table):
    corpus = load("csv", tree({"m.csv": table}))
    found = [(u.id, u.start, u.end) for u in corpus.utterances]
    assert found == [("a-0001", 0, 1.5), ("a-0002", 61.5, 63.5)]
    assert not any("look like times" in warning for warning in corpus.warnings)


def test_times_that_are_not_used_get_a_warning(tree, load):
    table = "path,speaker,start_ms,seg_end,time_of_day,take\na.wav,s,1500,2.5,noon,3\n"
    (warning,) = load("csv", tree({"m.csv": table})).warnings
    assert "'start_ms', 'seg_end' look like times" in warning
    with pytest.raises(UserError, match=r"'duration \(ms\)' must be in seconds"):
        load("csv", tree({"m.csv": "path,offset,duration (ms)\na.wav,0,1500\n"}))


@pytest.mark.parametrize(
    ("columns", "cells", "warnings"),
    [
        ("onset,offset", "b,t", 0),
        ("onset", "0.4", 1),
        ("xmax", "0.4", 1),
        ("duration", "2", 1),
        ("tbeg", "1", 1),
        ("segstart", "1", 1),
    ],
)
def test_a_label_or_half_a_pair_of_times_cuts_nothing(tree, load, columns, cells, warnings):
    corpus = load("csv", tree({"m.csv": f"path,speaker,{columns}\na.wav,s,{cells}\n"}))
    assert [(u.start, u.end) for u in corpus.utterances] == [(0, None)]
    assert ["look like times" in warning for warning in corpus.warnings] == [True] * warnings


def test_common_voice_as_published(tree, load):
    head = "client_id\tpath\tsentence_id\tsentence\tup_votes\tage\tgender\tsegment\n"
    man = "c1\tcv_1.mp3\t9f\tHello, you.\t2\ttwenties\tmale_masculine\t\n"
    woman = 'c2\tcv_2.mp3\t8e\t"Bye\t2\t\tfemale_feminine\t\n'
    tables = {
        "train.tsv": head + man,
        "test.tsv": head + woman,
        "validated.tsv": head + man + woman,
    }
    root = tree(tables | {"clips/cv_1.mp3": "", "clips/cv_2.mp3": ""})
    both = load("csv", root).utterances
    assert [(u.speaker, u.group, u.words, u.path) for u in both] == [
        ("c1", "man", ("Hello", "you"), root / "clips/cv_1.mp3"),
        ("c2", "woman", ("Bye",), root / "clips/cv_2.mp3"),
    ]
    assert load("csv", root, split="test").utterances == both[1:]
    assert load("csv", root / "train.tsv").utterances == both[:1]


def test_moved_audio_is_not_mistaken_for_a_namesake(tree, load):
    table = "id,path\na,C:\\old\\anna\\1.wav\nb,/old/ben/1.wav\n"
    root = tree({"m.csv": table, "new/anna/1.wav": "", "new/ben/2.wav": "", "new/1.wav": ""})
    found = [u.path for u in load("csv", root, audio_root=root / "new").utterances]
    assert found == [root / "new/anna/1.wav", root / "new/ben/1.wav"]


def test_a_channel_may_be_written_as_pandas_writes_it(tree, load):
    rows = "path,channel\na.wav,1.0\nb.wav,\n"
    assert [u.channel for u in load("csv", tree({"m.csv": rows}) / "m.csv").utterances] == [1, None]

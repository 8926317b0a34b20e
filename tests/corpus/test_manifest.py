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

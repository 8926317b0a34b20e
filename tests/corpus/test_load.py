from collections import Counter

import pytest
from pydantic import ValidationError

from vtlnkit.corpus.load import guess_corpus
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.errors import UserError

PEOPLE = """path,speaker,group,take
a,001,man,4
b,1,woman,5
c,2,boy,10
d,3,girl,49.0
e,4,child,50
"""


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ({"group": "child"}, "cde"),
        ({"group": "Adults"}, "ab"),
        ({"group": ["man", "girl"]}, "ad"),
        ({"take": "5..49"}, "bcd"),
        ({"take": ["..4", "50.."]}, "ae"),
        ({"take": 49}, "d"),
        ({"speaker": 1}, "b"),
        ({"group": "child", "Take": "..10"}, "c"),
    ],
)
def test_where(tree, load, where, ids):
    corpus = load("csv", tree({"m.csv": PEOPLE}), where=where)
    assert "".join(u.id for u in corpus.utterances) == ids
    assert corpus.warnings == ()


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ({"group": "male"}, "selects nobody.*boy, child, girl, man, woman"),
        ({"speakers": "1"}, "unknown field 'speakers'. Did you mean 'speaker'"),
        ({"group": "man", "take": "5"}, "no utterance matches all of"),
    ],
)
def test_a_fruitless_filter_says_what_exists(tree, load, where, cause):
    with pytest.raises(UserError, match=cause):
        load("csv", tree({"m.csv": PEOPLE}), where=where)


def test_a_misspelt_value_in_a_list_is_a_warning(tree, load):
    corpus = load("csv", tree({"m.csv": PEOPLE}), where={"group": ["man", "gril"]})
    assert "no utterance has group gril" in corpus.warnings[0]


def test_folds_partition_the_selected_speakers_and_balance_the_groups(tree, load):
    groups = ["man", "woman", "man", "boy"] * 3
    rows = [f"u{n}_{take},s{n:02},{group}" for n, group in enumerate(groups) for take in (1, 2)]
    root = tree({"m.csv": "\n".join(["path,speaker,group", *rows])})

    def speakers(fold, part, of=3):
        holdout = {"fold": str(fold), "of": str(of), "part": part}
        corpus = load("csv", root, where={"group": "adult"}, holdout=holdout)
        return {u.speaker: u.group for u in corpus.utterances}

    folds = [speakers(fold, "held") for fold in (1, 2, 3)]
    assert all(Counter(fold.values()) == {"man": 2, "woman": 1} for fold in folds)
    assert len(folds[0] | folds[1] | folds[2]) == 9
    assert speakers(1, "rest") == folds[1] | folds[2]
    with pytest.raises(UserError, match="10 folds of 9"):
        speakers(1, "held", of=10)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"corpus": "kaldi"}, "needs `path`"),
        ({"corpus": "synthetic"}, "needs `voices`"),
        ({"corpus": "synthetic", "path": "x"}, "remove `path`"),
        ({"corpus": "csv", "path": "x", "voices": {"men": 1}}, "only for"),
        ({"corpus": "hillenbrand", "path": "x", "split": "train"}, "no splits"),
        ({"corpus": "csv", "path": "x", "where": {"group": []}}, "needs a value"),
        ({"corpus": "csv", "path": "x", "holdout": {"fold": 5, "part": "held"}}, "no fold 5"),
    ],
)
def test_contradictory_settings(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        CorpusSpec(**settings)


def test_synthetic_voices_can_be_selected(load):
    voices = {"men": 1, "children": 1, "utterances": 1}
    (utterance,) = load("synthetic", voices=voices, where={"group": "child"}).utterances
    assert utterance.path.is_file()


LAYOUTS = {
    "kaldi": {"wav.scp": "a 7_theo_1.wav", "7_theo_1.wav": ""},
    "sphinx": {"etc/x_train.fileids": "s/a"},
    "csv": {"list.tsv": "wav\ttext\na.wav\tA", "scores.csv": "a,b\n1,2"},
    "hillenbrand": {"men/m01ae.wav": "", "formants.csv": "f1,f2\n1,2"},
    "fsdd": {"recordings/7_theo_1.wav": ""},
    "tidigits": {"cd/train/man/ae/1a.wav": ""},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_guessed_and_the_others_refuse_it(tree, load, layout):
    root = tree(LAYOUTS[layout])
    assert guess_corpus(root) == layout
    assert len(load(layout, root).utterances) == 1
    for other in LAYOUTS.keys() - {layout, "fsdd"}:
        with pytest.raises(UserError):
            load(other, root)


def test_nothing_to_guess(tree):
    root = tree({"talk.wav": ""})
    for path in (root, root / "talk.wav"):
        with pytest.raises(UserError, match="no known corpus layout"):
            guess_corpus(path)
    with pytest.raises(UserError, match="no such file or folder"):
        guess_corpus(root / "absent")


@pytest.mark.parametrize(
    ("folder", "settings", "utterances", "speakers"),
    [
        ("an4", {"split": "train", "where": {"group": "man"}}, 680, 53),
        ("an4", {"where": {"group": "woman"}}, 307, 24),
        ("an4", {"split": "test"}, 130, 10),
        ("child_digits", {"where": {"group": "child"}}, 76, 25),
        ("hillenbrand", {"where": {"group": "child"}}, 552, 46),
        ("fsdd", {"split": "train"}, 2700, 6),
    ],
)
def test_real_corpora(real_data, load, folder, settings, utterances, speakers):
    corpus = load(guess_corpus(real_data / folder), real_data / folder, **settings)
    assert len(corpus.utterances) == utterances
    assert len({u.speaker for u in corpus.utterances}) == speakers
    assert all(u.words and u.path.is_file() for u in corpus.utterances)
    assert corpus.warnings == ()

"""What a corpus gives and a reader does not use is among the corpus's warnings, once."""

import pytest

from vtlnkit.corpus.load import guess_corpus

KALDI = {"wav.scp": "a a.wav\nb b.wav\n", "utt2spk": "a s\nb s\n"}
SEGMENTED = {"segments": "a a 0 1\nb a 1 2\n"}


@pytest.mark.parametrize(
    ("files", "keys", "expected"),
    [
        ({"m.csv": "a.wav,s\npath,speaker\nb.wav,s\n"}, {}, "line 1: 'a.wav,s' is above the head"),
        ({"m.csv": "path,,speaker\na.wav,girl,s\n"}, {}, "line 2: 'girl' is in column 2"),
        (
            {"m.csv": "path,speaker,split\na.wav,s,train\nb.wav,s,\n"},
            {"split": "train"},
            "the split is empty for b",
        ),
        (KALDI | {"text.txt": "a go\nb go\n"}, {}, "text.txt: is not read"),
        (KALDI | {"utt2age": "a 7\nb 7\n"}, {}, "this table is spk2age"),
        (KALDI | SEGMENTED, {}, "wav.scp, line 2: 'b' is in no line of `segments`"),
        (KALDI, {"raw_sample_rate": 8000}, "`raw_sample_rate` has no effect"),
    ],
)
def test_it_is_said_once(tree, load, unused, files, keys, expected):
    root = tree(files)
    (warning,) = load(guess_corpus(root), root, **keys).warnings
    assert expected in warning
    assert unused == []


def test_an_audio_root_that_holds_none_of_the_audio(tree, load):
    root = tree(KALDI | {"a.wav": "", "b.wav": "", "moved/c.wav": ""})
    (warning,) = load("kaldi", root, audio_root=root / "moved").warnings
    assert "`audio_root` has no effect" in warning


def test_titles_and_row_numbers_are_not_worth_a_word(tree, load):
    root = tree({"m.csv": "My corpus,,\n# made, by, hand\n,path,speaker\n0,a.wav,s\n"})
    assert load("csv", root).warnings == ()

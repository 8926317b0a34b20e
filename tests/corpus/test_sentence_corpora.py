import pytest

from vtlnkit.corpus.load import guess_corpus
from vtlnkit.errors import UserError

LIBRISPEECH = {
    "SPEAKERS.TXT": ";ID |SEX| SUBSET\n19   | F | train-clean-100 | 25.19 | A B\n"
    "60   | M | train-clean-100 | 20.18 | |CBW|C\n",
    "train-clean-5/19/198/19-198.trans.txt": "19-198-0001 THE BOYS' HAT\n19-198-0000 BOYS\n",
    "train-clean-5/19/198/19-198-0000.flac": "",
    "train-clean-5/19/198/19-198-0001.flac": "",
    "train-clean-5/60/7/60-7.trans.txt": "60-7-0000 GO\n",
    "train-clean-5/60/7/60-7-0000.flac": "",
    "test-clean/61/8/61-8.trans.txt": "61-8-0000 STOP\n",
    "test-clean/61/8/61-8-0000.flac": "",
    "test-clean/61/8/61-8-0001.flac": "",
}
SPEECHOCEAN = {
    "WAVE/SPEAKER0001/000010011.WAV": "",
    "train/wav.scp": "000010011\tWAVE/SPEAKER0001/000010011.WAV\n010270001\tWAVE/S/b.WAV\n",
    "train/text": "000010011\tWE CALL\n010270001\tIT\n",
    "train/utt2spk": "000010011 0001\n010270001 1027\n",
    "train/spk2age": "1027\t37\n0001\t6\n",
    "train/spk2gender": "0001\tm\n1027\tf\n",
}


def test_librispeech_as_published(tree, load):
    root = tree(LIBRISPEECH)
    assert guess_corpus(root) == guess_corpus(root / "test-clean") == "librispeech"
    corpus = load("librispeech", root, split="train-clean-5")
    assert [(u.id, u.speaker, u.group, u.words) for u in corpus.utterances] == [
        ("19-198-0000", "19", "woman", ("BOYS",)),
        ("19-198-0001", "19", "woman", ("THE", "BOYS'", "HAT")),
        ("60-7-0000", "60", "man", ("GO",)),
    ]
    assert corpus.utterances[2].path == root / "train-clean-5/60/7/60-7-0000.flac"
    assert corpus.warnings == ()
    assert load("librispeech", root / "train-clean-5") == corpus


def test_what_a_copy_of_librispeech_lacks_is_named(tree, load):
    no_group, no_text = load("librispeech", tree(LIBRISPEECH), split="test-clean").warnings
    assert "no line for 61" in no_group
    assert "no transcript: 61-8-0001" in no_text
    with pytest.raises(UserError, match="Choose from test-clean, train-clean-5"):
        load("librispeech", tree({}), split="dev-clean")


def test_speechocean_as_published(tree, load):
    root = tree(SPEECHOCEAN)
    assert guess_corpus(root) == "speechocean"
    boy, woman = load("speechocean", root, split="train").utterances
    assert (boy.group, boy.labels["age"], boy.words) == ("boy", "6", ("WE", "CALL"))
    assert (boy.path, woman.group) == (root / "WAVE/SPEAKER0001/000010011.WAV", "woman")


def test_the_first_utterances_of_each_speaker(tree, load):
    corpus = load("librispeech", tree(LIBRISPEECH), utterances_per_speaker=1)
    assert [u.id for u in corpus.utterances] == ["19-198-0000", "60-7-0000", "61-8-0000"]


def test_speakers_listed_in_a_file(tree, load):
    root = tree(LIBRISPEECH | {"some": "# readers\n60 M\n99\n", "none": "060\n"})
    corpus = load("librispeech", root, speakers_in=root / "some")
    assert [u.speaker for u in corpus.utterances] == ["60"]
    assert corpus.warnings[-1].endswith(": 99.")
    with pytest.raises(UserError, match=r"selects nobody.*19, 60, 61"):
        load("librispeech", root, speakers_in=root / "none")

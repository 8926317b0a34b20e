import unicodedata

import pytest

from vtlnkit.errors import UserError


def test_unsorted_tables_with_segments_and_groups(tree, load):
    root = tree(
        {
            "wav.scp": "r\tmy audio/r.wav \r\nunused x.wav",
            "segments": "1_4 r 2 -1\n13_1 r 1 2 1\n1_2 r 0 1.5\n",
            "text": "# checked\n13_1\n1_2 <s> NO(2) [noise] 007</s>\n1_4 ON\n",
            "utt2spk": "1_2 zoe\n1_4 zoe\n13_1 al\n",
            "spk2gender": "zoe f\nal m\n",
            "spk2age": "zoe 7\nal 40\n",
            "spk2warp": "zoe 0.8\n",
        }
    )
    corpus = load("kaldi", root)
    assert [(u.id, u.group, u.words, u.start, u.end, u.channel) for u in corpus.utterances] == [
        ("13_1", "man", (), 1, 2, 1),
        ("1_2", "girl", ("NO", "007"), 0, 1.5, None),
        ("1_4", "girl", ("ON",), 2, None, None),
    ]
    assert corpus.utterances[1].labels == {"gender": "f", "age": "7"}
    assert corpus.utterances[1].path == root / "my audio/r.wav"
    (warning,) = corpus.warnings
    assert "'unused' is in no line of `segments`" in warning


def test_bare_wav_scp(tree, load):
    corpus = load("kaldi", tree({"wav.scp": "a a.wav\nb b.wav\n"}))
    assert [(u.speaker, u.words) for u in corpus.utterances] == [("a", None), ("b", None)]
    assert "utt2spk" in corpus.warnings[0]


def test_spk2utt_stands_in_and_a_missing_gender_is_a_warning(tree, load):
    root = tree({"wav.scp": "a a.wav\nb b.wav\n", "spk2utt": "s a b\n", "spk2gender": "t m\n"})
    corpus = load("kaldi", root)
    assert [(u.speaker, u.group) for u in corpus.utterances] == [("s", None)] * 2
    assert "no usable gender for s" in corpus.warnings[0]


def test_relative_paths_try_directory_then_parent_then_cwd(tree, load, monkeypatch):
    expected = ["data/train/a.wav", "data/b.wav", "cwd/c.wav"]
    root = tree(dict.fromkeys([*expected, "data/a.wav", "cwd/b.wav"], ""))
    tree({"data/train/wav.scp": "a a.wav\nb b.wav\nc c.wav\n"})
    monkeypatch.chdir(root / "cwd")
    corpus = load("kaldi", "../data", split="train")
    assert [u.path for u in corpus.utterances] == [root / path for path in expected]
    with pytest.raises(UserError, match="Set `split` to one of train"):
        load("kaldi", "../data")


def test_decomposed_file_names_are_found(tree, load):
    name = unicodedata.normalize("NFD", "José/été.wav")
    (utterance,) = load("kaldi", tree({name: "", "wav.scp": f"a {name}"})).utterances
    assert utterance.path.exists()


@pytest.mark.parametrize(
    ("entry", "channel"),
    [
        ("$KALDI_ROOT/tools/sph2pipe -f wav -p -c 2 'a b.x' |", 1),
        ('flac -c -d -s "a b.x" |', None),
        (r"cat a\ b.x|", None),
    ],
)
def test_usual_pipes_are_read_directly(tree, load, entry, channel):
    root = tree({"wav.scp": f"u {entry}"})
    (utterance,) = load("kaldi", root).utterances
    assert (utterance.path, utterance.channel) == (root / "a b.x", channel)


@pytest.mark.parametrize(
    "entry",
    [
        "touch ran |",
        "cat a.wav; touch ran |",
        "cat a.wav b.wav |",
        "flac -cds a.flac | sox - -t wav - speed 1.1 |",
        "sph2pipe -f wav -t 1:2 a.sph |",
    ],
)
def test_other_commands_are_refused_and_not_run(tree, load, monkeypatch, entry):
    root = tree({"wav.scp": f"u {entry}"})
    monkeypatch.chdir(root)
    with pytest.raises(UserError, match=r"wav.scp, line 1: .*never run"):
        load("kaldi", root)
    assert not (root / "ran").exists()


def test_all_problems_come_in_one_error(tree, load):
    root = tree(
        {
            "wav.scp": "r r.wav\nr again.wav\n",
            "segments": "a r 2 1\nb lost 0 1\nc r 0 soon\n",
            "text": "a X\nb X\nd X\n",
            "utt2spk": "a s\nb\nc s\n",
        }
    )
    with pytest.raises(UserError) as error:
        load("kaldi", root)
    for expected in (
        "wav.scp, line 2: duplicate id r",
        "segments, line 1: the segment runs from 2 to 1",
        "segments, line 2: wav.scp has no recording lost",
        "segments, line 3: 'soon' is not a time",
        "segments, line 3: text has no line for c",
        "text, line 3: segments has no line for d",
        "utt2spk, line 2",
    ):
        assert expected in str(error.value)


def test_an_empty_table_is_named_as_the_cause(tree, load):
    with pytest.raises(UserError, match="text: the file is empty"):
        load("kaldi", tree({"wav.scp": "a a.wav", "text": "\n"}))


def test_control_character_in_an_id(tree, load):
    with pytest.raises(UserError, match=r"line 1: the id .* control character"):
        load("kaldi", tree({"wav.scp": "a\x07 a.wav"}))

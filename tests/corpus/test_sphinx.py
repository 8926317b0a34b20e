import pytest

from vtlnkit.errors import UserError

CENSUS = {
    "etc/c_train.fileids": "all/mabc/an1-mabc-b\nall/fxyz2/an2-fxyz2-b\n",
    "etc/c_train.transcription": (
        "<s> A(2) ++UM++ <sil> COUGH B </s>(an2-fxyz2-b)\n<s> GO </s> (mabc/an1-mabc-b)\n"
    ),
    "etc/c_test.fileids": "all/fnew/an3-fnew-b\nall/mabc/an1-mabc-b\n",
    "etc/c_test.transcription": "NO (an3-fnew-b)\nGO (an1-mabc-b)\n",
    "etc/c.filler": "COUGH +COUGH+\n",
    "etc/._c_train.fileids": b"\0\5\x16\7",
    "wav/all/fxyz2/an2-fxyz2-b.sph": "",
}


def test_one_split(tree, load):
    root = tree(CENSUS)
    woman, man = load("sphinx", root, split="train").utterances
    assert (woman.id, woman.speaker, woman.group) == ("an2-fxyz2-b", "fxyz2", "woman")
    assert (woman.words, woman.path) == (("A", "B"), root / "wav/all/fxyz2/an2-fxyz2-b.sph")
    assert (man.words, man.group) == (("GO",), "man")


def test_no_split_means_all_of_them_with_each_file_once(tree, load):
    labels = [u.labels["split"] for u in load("sphinx", tree(CENSUS)).utterances]
    assert len(labels) == 3
    assert set(labels) == {"train", "test"}


def test_unknown_split(tree, load):
    with pytest.raises(UserError, match="Choose from test, train"):
        load("sphinx", tree(CENSUS), split="dev")


def test_groups_are_not_invented_from_first_names(tree, load):
    corpus = load("sphinx", tree({"etc/c_train.fileids": "mary/u1\nfred/u2\n"}))
    assert [(u.group, u.words) for u in corpus.utterances] == [(None, None)] * 2


def test_flat_folder_with_transcripts_by_position(tree, load):
    corpus = load("sphinx", tree({"a.fileids": "u2\nu 1\n", "a.transcription": "B(2)\nA\n"}))
    assert [(u.id, u.words) for u in corpus.utterances] == [("u2", ("B",)), ("u_1", ("A",))]
    assert "speaker" in corpus.warnings[0]


def test_lists_that_disagree(tree, load):
    root = tree({"a.fileids": "s/u1\ns/u2\ns/u1\n", "a.transcription": "A (u1)\nB\nC (u9)\n"})
    with pytest.raises(UserError) as error:
        load("sphinx", root)
    for expected in ("line 3: duplicate id u1", "line 2: no id", "line for u2", "line for u9"):
        assert expected in str(error.value)


@pytest.mark.parametrize(
    "transcription",
    [
        "A (1a)\nB (1a)\nC (2a)\n",
        "C (woman/ae/2a)\nB (woman/ae/1a)\nA (man/ae/1a)\n",
        "B (woman.ae.1a)\nA (man.ae.1a)\nC (ae-2a)\n",
        "A\nB\nC\n",
    ],
)
def test_a_stem_that_repeats_in_several_folders(tree, load, transcription):
    files = "man/ae/1a\nwoman/ae/1a\nwoman/ae/2a\n"
    corpus = load("sphinx", tree({"a.fileids": files, "a.transcription": transcription}))
    assert [(u.id, u.speaker, u.group, u.words) for u in corpus.utterances] == [
        ("man_ae_1a", "man_ae", "man", ("A",)),
        ("woman_ae_1a", "woman_ae", "woman", ("B",)),
        ("woman_ae_2a", "woman_ae", "woman", ("C",)),
    ]


def test_a_repeated_stem_with_a_line_missing_is_not_guessed(tree, load):
    with pytest.raises(UserError, match="no line for s_u, t_u"):
        load("sphinx", tree({"a.fileids": "s/u\nt/u\n", "a.transcription": "A (u)\n"}))


def test_a_last_folder_that_is_a_chapter(tree, load):
    files = "dev/19/198/19-198-0000\ndev/19/227/19-227-0000\nanna/chapter1/x\nben/wav/y\n"
    corpus = load("sphinx", tree({"a.fileids": files}))
    assert [u.speaker for u in corpus.utterances] == ["19", "19", "anna", "ben"]


def test_a_last_folder_that_may_be_a_chapter(tree, load):
    root = tree({"a.fileids": "anna/emma/x\nben/emma/y\n"})
    assert "anna/emma and ben/emma" in load("sphinx", root).warnings[0]
    corpus = load("sphinx", root, speaker_folder=2)
    assert ([u.speaker for u in corpus.utterances], corpus.warnings) == (["anna", "ben"], ())

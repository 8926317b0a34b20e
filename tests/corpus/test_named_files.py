"""The layouts whose file names say everything: Hillenbrand, FSDD and TIDIGITS."""

import numpy as np
import pytest

from vtlnkit.corpus.audio import read_audio
from vtlnkit.errors import UserError


def sphere(samples):
    header = (
        "NIST_1A\n   1024\nchannel_count -i 1\nsample_rate -i 20000\nsample_n_bytes -i 2\n"
        f"sample_count -i {len(samples)}\nsample_byte_format -s2 10\nend_head\n"
    )
    return header.encode().ljust(1024) + samples.astype(">i2").tobytes()


def test_hillenbrand(tree, load):
    names = ["men/m01ae.wav", "men/._m01ae.wav", "kids/g18eh.WAV", "men/calibration.wav"]
    corpus = load("hillenbrand", tree(dict.fromkeys(names, "")))
    assert [(u.id, u.speaker, u.group, u.words) for u in corpus.utterances] == [
        ("g18eh", "g18", "girl", ("eh",)),
        ("m01ae", "m01", "man", ("ae",)),
    ]
    assert corpus.warnings[0].endswith(": men/calibration.wav.")


def test_two_copies_of_a_file_are_duplicate_ids(tree, load):
    with pytest.raises(UserError, match="duplicate id m01ae"):
        load("hillenbrand", tree({"a/m01ae.wav": "", "b/m01ae.wav": ""}))


def test_fsdd_splits_at_take_five(tree, load):
    root = tree({"recordings/7_theo_4.wav": "", "recordings/0_mary_jo_5.wav": ""})
    (test,) = load("fsdd", root, split="test").utterances
    (train,) = load("fsdd", root, split="train").utterances
    assert (test.id, test.words, test.group, test.labels["take"]) == (
        "7_theo_4",
        ("7",),
        "man",
        "4",
    )
    assert (train.speaker, train.group) == ("mary_jo", None)
    with pytest.raises(UserError, match="Choose from test, train"):
        load("fsdd", root, split="dev")


def test_tidigits_on_a_generated_tree_of_sphere_files(tree, load):
    samples = np.arange(-1000, 1000)
    names = [
        "disc1/TIDIGITS/TRAIN/MAN/AE/1ZO9A.WAV",
        "data/children/train/boy/ae/1zo9a.wav",
        "data/adults/test/woman/bc/7b.wav",
    ]
    root = tree(dict.fromkeys(names, sphere(samples)))
    boy, man = load("tidigits", root, split="train").utterances
    assert (boy.id, boy.group, man.speaker) == ("boy_ae_1zo9a", "boy", "man_ae")
    assert man.words == ("ONE", "ZERO", "OH", "NINE")
    np.testing.assert_array_equal(read_audio(man, 20000) * 32768, samples)
    assert len(load("tidigits", root).utterances) == 3
    assert len(load("tidigits", root / "data/adults/test").utterances) == 1

"""Exported transcripts, and our word error, against sclite."""

import pytest
from commands.export.readers import sclite
from experiment.workbench import vtlnkit

from vtlnkit.commands.export.nist import trn_files
from vtlnkit.report.alignment import count_errors


def scored(folder, references, hypotheses):
    sides = {"ref": references, "hyp": hypotheses}
    for side, data in trn_files(sides, dict.fromkeys(references, "s")):
        (folder / f"{side}.trn").write_bytes(data)
    return sclite(folder)["Sum"]


@pytest.mark.parametrize("test", ["women", "children"])
@pytest.mark.parametrize("system", ["baseline", "grid"])
def test_word_error_is_sclites(finished, tmp_path, system, test):
    vtlnkit(
        "export",
        finished.out,
        "--system",
        system,
        "--test",
        test,
        "--out",
        tmp_path,
        "--format=trn",
    )
    _, words, errors = sclite(tmp_path)["Sum"]
    assert 100 * errors / words == pytest.approx(finished.results()[system][test]["wer"], abs=0.01)


def test_sclite_finds_every_speaker_utterance_and_word(tones, tmp_path):
    tones.export(tmp_path, "kaldi", "--format", "trn")
    assert sclite(tmp_path) == {"Zoë_O'Neil": (3, 9, 0), "a%2Db/c": (3, 9, 0), "Sum": (6, 18, 0)}


def test_words_that_look_like_sclites_syntax_count_as_they_do_here(tmp_path):
    pairs = [
        (";;a b", ";;c b"),
        ("**a e* q\\", "**a e q"),
        ("{ x / y } @", "x"),
        ("a;b (uh) %3B", "a;c ;"),
        ("ÉTÉ Straße", "été STRASSE"),
        ("", "extra"),
        ("lost", ""),
    ]
    references, hypotheses = (
        {f"u{number}": pair[side].split() for number, pair in enumerate(pairs)} for side in (0, 1)
    )
    ours = [count_errors(references[each], hypotheses[each]) for each in references]
    expected = len(pairs), sum(each.words for each in ours), sum(each.errors for each in ours)
    assert scored(tmp_path, references, hypotheses) == expected


def test_sclite_may_count_more_than_the_fewest_errors(tmp_path):
    said, heard = ["a", "b", "c", "x", "y"], ["x", "y", "p", "q", "r"]
    assert count_errors(said, heard).errors == 5
    assert scored(tmp_path, {"u": said}, {"u": heard}) == (1, 5, 6)

"""Exported alignments, read by Praat and sctk and held against the true times."""

from itertools import pairwise

import numpy as np
import pytest
from commands.export.readers import index, praat_tiers, sclite, sctk
from experiment.workbench import vtlnkit
from numpy.testing import assert_allclose

from vtlnkit.hmm.search import BestPath, Segment
from vtlnkit.hmm.segments import phone_segments
from vtlnkit.hmm.topology import Topology

WINDOW = 0.025
"""A frame that a boundary crosses may go to either side."""


def assert_near(found, truth):
    assert [each[2] for each in found] == [each[2] for each in truth]
    late = np.array([each[:2] for each in found]) - [each[:2] for each in truth]
    assert_allclose(late, 0, atol=WINDOW)
    return late


@pytest.mark.parametrize(
    ("system", "test"),
    [("kaldi", "talk"), ("kaldi", "fast"), ("other", "talk"), ("hmm2", "talk"), ("across", "talk")],
)
def test_times_are_those_of_the_recording(tones, tmp_path, system, test):
    tones.export(tmp_path, system, "--test", test)
    for name, said in tones.said.items():
        tiers = praat_tiers(tmp_path / "textgrid/ref" / f"{index(tmp_path)[name]['file']}.TextGrid")
        assert list(tiers) == ["words", "phones"]
        for tier, intervals in tiers.items():
            assert (intervals[0][0], intervals[-1][1]) == pytest.approx((said.start, said.end))
            assert all(first[1] == second[0] for first, second in pairwise(intervals))
            assert_near([each for each in intervals if each[2]], getattr(said, tier))
    in_order = sorted(tones.said.values(), key=lambda said: (said.channel, said.start))
    for tier in ("words", "phones"):
        text = (tmp_path / f"ref.{tier}.ctm").read_text("utf-8")
        lines = [line.split() for line in text.splitlines()]
        sources = [["a_talk", str(s.channel + 1)] for s in in_order for _ in getattr(s, tier)]
        assert [line[:2] for line in lines] == sources
        found = [(float(at), float(at) + float(length), label) for *_, at, length, label in lines]
        late = assert_near(found, [each for said in in_order for each in getattr(said, tier)])
        # Timing a frame by the start of its window would put the mean at -3 ms or earlier.
        assert -0.001 < late.mean() < 0.007


def test_nists_tools_validate_and_score_the_ctm(finished, tmp_path):
    vtlnkit("export", finished.out, "--system=baseline", "--test=children", "--out", tmp_path)
    for side in ("hyp", "ref"):
        assert "Validated" in sctk("ctmValidator", "-i", f"{side}.words.ctm", folder=tmp_path)
    assert not list(tmp_path.glob("*.phones.ctm"))
    heard, rows = finished.hypotheses("baseline", "children"), index(tmp_path)
    said = {row["path"].split("/")[-1]: row["text"] for row in finished.rows("children")}
    stm = []
    for name, row in sorted(rows.items()):
        (words,) = praat_tiers(tmp_path / "textgrid/hyp" / f"{row['file']}.TextGrid").values()
        assert " ".join(label for *_, label in words if label) == heard[name]
        stm.append(f"{name} 1 all 0 {row['end']} {said[row['audio'].split('/')[-1]]}\n")
    (tmp_path / "ref.stm").write_text("".join(stm))
    by_time = sclite(tmp_path, ("-r", "ref.stm", "stm", "-h", "hyp.words.ctm", "ctm"))["Sum"]
    assert by_time == sclite(tmp_path)["Sum"]
    assert by_time[2] > 0


def test_phones_follow_the_pronunciation_that_was_taken():
    lexicon = {"w": (("a", "b"), ("a", "b", "b"), ("b", "b", "a"))}
    topology = Topology(lexicon, {"a": (0,), "b": (1,)}, (2,), (), (0, 1, 2))
    path = BestPath(0, (Segment("w", 1, 7),), np.array([2, 1, 1, 1, 1, 0, 0, 2]))
    assert list(phone_segments(topology, path)) == [("b", 1, 3), ("b", 3, 5), ("a", 5, 7)]

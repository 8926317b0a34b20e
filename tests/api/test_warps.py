"""`estimate_warps`, on synthetic voices."""

import numpy as np
import pytest
import soundfile
from experiment.workbench import vtlnkit

from vtlnkit import UserError, estimate_warps

pytestmark = pytest.mark.filterwarnings("ignore:speaker:UserWarning")


@pytest.fixture(scope="module")
def reference(finished, tmp_path_factory):
    out = tmp_path_factory.mktemp("men")
    estimate_warps(finished.root / "train.csv", out=out, overrides={"search.step": 0.04})
    return out


def test_it_equals_the_command_for_corpora_files_and_arrays(finished, reference, tmp_path):
    corpus = finished.root / "women.csv"
    vtlnkit("warp", corpus, "--reference", reference, "--out", tmp_path)
    warps = estimate_warps(corpus, reference=reference)
    written = dict(map(str.split, (tmp_path / "spk2warp").read_text().splitlines()))
    assert {name: f"{warp.alpha:g}" for name, warp in warps.items()} == written
    truth = {row["speaker"]: float(row["alpha"]) for row in finished.rows("women")}
    assert np.allclose([warps[name].alpha for name in truth], list(truth.values()), atol=0.08)

    audio = {name: sorted((finished.root / "women" / name).iterdir()) for name in warps}
    first = min(audio)
    audio[first] = [soundfile.read(path)[0] for path in audio[first]]
    assert estimate_warps(audio, sample_rate=16000, reference=reference) == warps


def test_a_part_and_a_shape_and_no_files_left(finished, reference, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    speakers = sorted({row["speaker"] for row in finished.rows("women")})[:2]
    warps = estimate_warps(
        [finished.root / "women.csv"],
        where={"speaker": speakers},
        reference=reference,
        overrides={"search.shape": "bilinear"},
    )
    assert {name: warp.shape for name, warp in warps.items()} == dict.fromkeys(speakers, "bilinear")
    assert not list(tmp_path.iterdir())


def test_silence_gets_a_warning(reference):
    with pytest.warns(UserWarning, match="speaker ../quiet one"):
        silence = {"../quiet one": np.zeros(16000)}
        warps = estimate_warps(silence, sample_rate=16000, reference=reference)
    assert warps["../quiet one"].alpha == 1


@pytest.mark.parametrize(
    ("audio", "options", "kind", "cause"),
    [
        (np.zeros(900), {}, TypeError, "by speaker"),
        ([], {}, ValueError, "is empty"),
        ({"anna": []}, {}, ValueError, "has no audio"),
        ({1: "a.wav"}, {}, TypeError, "keyed by names"),
        ({"": "a.wav"}, {}, ValueError, "name is empty"),
        ({"a b": "a.wav", "a_b": "b.wav"}, {}, ValueError, "Rename one"),
        ({"anna": "a.wav"}, {"speakers": "all"}, ValueError, "Leave out `speakers`"),
        ("a.wav", {"speakers": "each"}, ValueError, "Choose from"),
        ("a.wav", {"jobs": 0}, ValueError, "1 or more"),
        ("gone.wav", {}, UserError, "no such file"),
    ],
)
def test_refusals(audio, options, kind, cause):
    with pytest.raises(kind, match=cause):
        estimate_warps(audio, **options)


def test_a_value_with_a_comma_is_one_value(finished, reference, tmp_path):
    rows = finished.rows("women")
    first, second, *_ = sorted({row["speaker"] for row in rows})
    sites = {first: "Leeds, UK", second: "Leeds"}
    lines = [
        f'{finished.root / row["path"]},{row["speaker"]},"{sites.get(row["speaker"], "UK")}"\n'
        for row in rows
    ]
    corpus = tmp_path / "sites.csv"
    corpus.write_text("path,speaker,site\n" + "".join(lines))
    assert [*estimate_warps(corpus, where={"site": "Leeds, UK"}, reference=reference)] == [first]
    listed = estimate_warps(corpus, where={"speaker": f"{first},{second}"}, reference=reference)
    assert [*listed] == [first, second]
    where = "--where", 'site="Leeds, UK", Leeds'
    vtlnkit("warp", corpus, *where, "--reference", reference, "--out", tmp_path / "out")
    assert (tmp_path / "out/spk2warp").read_text().split()[::2] == [first, second]

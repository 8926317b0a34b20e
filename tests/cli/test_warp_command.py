"""`vtlnkit warp`, on synthetic speakers whose true alphas are known."""

import csv
import json
import shutil

import numpy as np
import pytest
import soundfile
from experiment.workbench import built, vtlnkit

from vtlnkit import warp_audio
from vtlnkit.commands.names import file_stems
from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.synthetic.speakers import Voices
from vtlnkit.corpus.synthetic.write import write_corpus
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import Warp

QUICK = "--set", "search.gaussians=16"


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def alphas(out):
    return {row["id"]: float(row["alpha"]) for row in rows(out / "warps.tsv")}


@pytest.fixture(scope="module")
def spoken(tmp_path_factory):
    voices = Voices(men=3, women=2, children=2, utterances=6)
    return write_corpus(voices, tmp_path_factory.mktemp("voices"))


@pytest.fixture(scope="module")
def manifest(spoken, tmp_path_factory):
    path = tmp_path_factory.mktemp("corpus") / "all.csv"
    lines = [f"{each.id},{each.path},{each.speaker},{each.group}\n" for each in spoken]
    path.write_text("id,path,speaker,group\n" + "".join(lines))
    return path


@pytest.fixture(scope="module")
def trained(manifest):
    vtlnkit("warp", manifest, "--out", manifest.parent / "out", *QUICK)
    return manifest.parent / "out"


def test_it_finds_the_true_alphas_around_a_mean_of_one(spoken, trained):
    truth = {each.speaker: float(each.labels["true_alpha"]) for each in spoken}
    found, true = [alphas(trained)[name] for name in truth], np.array(list(truth.values()))
    assert found == pytest.approx(true / true.mean(), abs=0.04)
    assert np.mean(found) == pytest.approx(1, abs=0.015)
    assert all(0.01 < float(row["alpha_error"]) < 0.05 for row in rows(trained / "warps.tsv"))
    assert (trained / "histogram.png").read_bytes().startswith(b"\x89PNG")


def test_the_references_pitch_is_saved_and_used(manifest, trained, tmp_path):
    saved = json.loads((trained / "mixture.json").read_text())
    assert 130 < saved["pitch"] < 220
    (tmp_path / "mixture.json").write_text(json.dumps(saved | {"pitch": saved["pitch"] * 1.5}))
    vtlnkit("warp", manifest, "--out", tmp_path / "out", "--reference", tmp_path / "mixture.json")
    assert sum(alphas(tmp_path / "out").values()) > sum(alphas(trained).values())


def test_a_group_as_the_reference(spoken, manifest, tmp_path):
    vtlnkit("warp", manifest, "--out", tmp_path, "--reference-where", "group=man", *QUICK)
    truth = {each.speaker: float(each.labels["true_alpha"]) for each in spoken}
    assert alphas(tmp_path) == pytest.approx(truth, abs=0.05)


def test_nothing_is_computed_twice(manifest, trained, tmp_path):
    assert not built(vtlnkit("warp", manifest, "--out", trained, *QUICK))
    result = vtlnkit("warp", manifest, "--out", tmp_path, "--reference", trained, "--jobs", 1)
    assert built(result) == {"spectra: speech", "warps: speech", "histogram: speech"}
    assert alphas(tmp_path) == alphas(trained)


def test_folders_with_spaces_and_features(spoken, trained, tmp_path):
    audio, out = tmp_path / "audio", tmp_path / "out"
    for folder, each in {"a b": spoken[0], "a-c": spoken[-1]}.items():
        (audio / folder).mkdir(parents=True)
        shutil.copy(each.path, audio / folder / "Take 1.wav")
    vtlnkit("warp", audio, "--out", out, "--reference", trained, "--features")
    found = alphas(out)
    assert (out / "spk2warp").read_text() == f"a-c {found['a-c']:g}\na_b {found['a b']:g}\n"
    row, frontend = rows(out / "features/index.tsv")[0], FrontendSettings()
    samples = read_audio(Utterance("", "", spoken[0].path), frontend.sample_rate)
    expected = Speech(compute_spectra([samples], frontend), frontend).features(Warp(found["a b"]))
    np.testing.assert_allclose(np.load(out / "features" / row["file"]), expected, atol=1e-4)
    vtlnkit("warp", audio, "--out", out, "--reference", trained, "--speakers", "all")
    assert list(alphas(out)) == ["all"]
    assert not (out / "features").exists()


def test_warped_audio_has_alpha_1_and_is_not_read_again(spoken, trained, tmp_path):
    child = [each for each in spoken if each.speaker == spoken[-1].speaker]
    for each in child:
        shutil.copy(each.path, tmp_path)
    out, options = tmp_path / "out", ("--reference", trained, "--speakers", "all")
    vtlnkit("warp", tmp_path, "--out", out, *options, "--audio")
    alpha, written = alphas(out)["all"], rows(out / "warped_audio/index.tsv")
    assert alpha < 0.92
    assert len(written) == len(child)
    samples, _ = soundfile.read(out / "warped_audio" / written[0]["path"])
    np.testing.assert_allclose(samples, warp_audio(child[0].path, alpha), atol=1e-4)
    assert not built(vtlnkit("warp", tmp_path, "--out", out, *options, "--audio"))
    assert "Nothing to remove" in vtlnkit("clean", out).stdout
    vtlnkit("warp", out / "warped_audio/index.tsv", "--out", tmp_path / "again", *options)
    assert alphas(tmp_path / "again")["all"] == pytest.approx(1, abs=0.045)


def test_a_mixture_from_before_high_voices_and_pitch_still_serves(manifest, tmp_path):
    old = tmp_path / "old"
    plain = "--set", "search.high_voices=false", "--set", "search.pitch_prior=false"
    vtlnkit("warp", manifest, "--out", old, "--set", "search.gaussians=4", *plain)
    saved = json.loads((old / "mixture.json").read_text())
    search = saved["settings"]["search"]
    del search["high_voices"], search["pitch_prior"], saved["pitch"]
    (tmp_path / "mixture.json").write_text(json.dumps(saved))
    vtlnkit("warp", manifest, "--out", tmp_path / "new", "--reference", tmp_path / "mixture.json")
    assert alphas(tmp_path / "new") == alphas(old)


def test_doubts_and_the_sample_rate(spoken, tmp_path):
    soundfile.write(tmp_path / "silent.wav", np.zeros(8000), 8000)
    soundfile.write(tmp_path / "short.wav", read_audio(spoken[0], 8000)[:7000], 8000)
    out = tmp_path / "out"
    assert "is silence" in vtlnkit("warp", tmp_path / "silent.wav", "--out", out, status=1).stderr
    said = vtlnkit("warp", tmp_path, "--out", out).stderr
    assert "speaker silent: left unwarped" in said
    assert "speaker short: alpha rests on under 1 s" in said
    assert "has heard one speaker" in said
    saved = json.loads((out / "mixture.json").read_text())
    assert saved["settings"]["frontend"]["sample_rate"] == 8000


def test_refusals(manifest, trained, tmp_path):
    def refusal(*options):
        return vtlnkit("warp", manifest, "--out", tmp_path / "out", *options, status=1).stderr

    assert "Did you mean `step`" in refusal("--set", "search.stepp=1")
    assert "selects nobody" in refusal("--reference-where", "group=elf")
    assert "gone: no such file" in refusal("--reference", tmp_path / "gone")
    assert "another front end" in refusal("--reference", trained, "--set", "frontend.filters=20")
    saved = json.loads((trained / "mixture.json").read_text())
    damaged = [(change, "damaged") for change in ({"means": [1]}, {"pitch": -1}, {"pitch": "a"})]
    for change, cause in [({"format": 99}, "Upgrade"), *damaged]:
        (tmp_path / "mixture.json").write_text(json.dumps(saved | change))
        assert cause in refusal("--reference", tmp_path)


def test_feature_files_are_safe_and_distinct():
    ids = ["a", "A", "../a", "nul", "=a", "é" * 300, "é" * 301]
    stems = file_stems([Utterance(each, "", None) for each in ids])
    assert [stems[each] for each in ids[:5]] == ["a-2", "A", "%2E.%2Fa", "%6Eul", "%3Da"]
    assert len({stem.lower() for stem in stems.values()}) == len(ids)
    assert max(len(stem.encode()) for stem in stems.values()) < 200


def test_clean_keeps_the_stages_of_the_latest_warps_and_no_others(manifest, trained, tmp_path):
    out = shutil.copytree(trained, tmp_path / "out")
    vtlnkit("warp", manifest, "--out", out, *QUICK, "--features")
    latest = "warp", manifest, "--out", out, *QUICK, "--features", "--set", "search.step=0.03"
    vtlnkit(*latest)
    assert "Removed 4 stages" in vtlnkit("clean", out).stdout
    assert "Nothing to remove" in vtlnkit("clean", out).stdout
    assert not vtlnkit("status", out).stderr
    assert not built(vtlnkit(*latest))


def test_narrow_audio_against_a_wide_mixture_gets_a_warning(spoken, trained, tmp_path):
    soundfile.write(tmp_path / "phone.wav", read_audio(spoken[0], 8000), 8000)
    result = vtlnkit(
        "warp", tmp_path / "phone.wav", "--reference", trained, "--out", tmp_path / "o"
    )
    assert "at 8000 Hz, below the front end's 16000 Hz" in result.stderr

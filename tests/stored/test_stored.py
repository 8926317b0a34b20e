"""Experiments that earlier formats stored still open. Never write these folders again: add one.

Their models are trained on the synthesiser's voices, and on no real speech.
"""

import json
import shutil
from pathlib import Path

import pytest
from experiment.workbench import vtlnkit as command
from stored.tones import write_tones

import vtlnkit
from vtlnkit.corpus.synthetic.speakers import Voices
from vtlnkit.corpus.synthetic.write import write_corpus
from vtlnkit.store.versions import FORMAT


@pytest.fixture(params=range(1, FORMAT + 1))
def stored(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(f"format{request.param}"), tmp_path / "old")


def test_its_system_recognises_what_it_did(stored, tmp_path):
    speech = write_corpus(Voices(women=1, utterances=3, seed=2), tmp_path / "voices")
    heard = vtlnkit.load_system(stored).transcribe([x.path for x in speech], same_speaker=True)
    lines = [f"{each.id} {found.text}" for each, found in zip(speech, heard, strict=True)]
    assert lines == (stored / "systems/stack/women/hyp.txt").read_text().splitlines()
    assert f"\t{heard[0].warp.alpha:g}\t" in (stored / "systems/stack/women/warps.tsv").read_text()


def test_its_recipe_runs_again_in_place(stored):
    def result():
        return json.loads((stored / "results.json").read_text())["results"]["stack"]["women"]

    before = result()
    assert "to do" in command("status", stored).stdout
    command("score", stored / "recipe.resolved.yaml", "--out", stored)
    assert result().keys() >= before.keys()
    assert result()["words"] == before["words"]
    assert not list(stored.rglob("*.yours-*"))


@pytest.fixture
def whole(tmp_path):
    """A folder of the first release with all its stages, beside the corpus that it was made on."""
    write_tones(tmp_path)
    folder = shutil.copytree(Path(__file__).with_name("format1_with_stages"), tmp_path / "old")
    recipe = folder / "recipe.resolved.yaml"
    recipe.write_text(recipe.read_text().replace("/corpus", str(tmp_path)))
    return folder


def test_the_status_of_a_whole_folder_knows_its_stages(whole):
    lines = {" ".join(line.split()) for line in command("status", whole).stdout.splitlines()}
    assert {"done model: baseline", "done first-pass: baseline on test"} <= lines
    # EM-SS estimates differently now, so a new run would fit its matrices again.
    assert "to do reference: by-matrix" in lines


@pytest.mark.parametrize("system", ["baseline", "emss", "by-matrix"])
def test_a_whole_folder_exports_what_it_recognised(whole, tmp_path, system):
    command("export", whole, "--system", system, "--test", "test", "--out", tmp_path / "export")
    stored = (whole / "systems" / system / "test/hyp.txt").read_text().splitlines()
    exported = (tmp_path / "export/hyp.trn").read_text().splitlines()
    assert [line.split()[:-1] for line in exported] == [line.split()[1:] for line in stored]
    assert (tmp_path / "export/hyp.words.ctm").stat().st_size
    assert (tmp_path / "export/spk2warp").exists() == (system != "baseline")

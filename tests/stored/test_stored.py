"""Experiments that earlier formats stored still open. Never write these folders again: add one.

Their models are trained on the synthesiser's voices, and on no real speech.
"""

import json
import shutil
from pathlib import Path

import pytest
from experiment.workbench import vtlnkit as command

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

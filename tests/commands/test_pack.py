"""A packed system does what its folder does, and nothing else."""

import io
import json
import zipfile

import numpy as np
import pytest
from experiment.workbench import vtlnkit

from vtlnkit.commands import pack
from vtlnkit.errors import UserError


@pytest.fixture(scope="module")
def packed(trained, tmp_path_factory):
    path = tmp_path_factory.mktemp("packed") / "letters.vtlnkit"
    vtlnkit("pack", trained, "--out", path)
    return path


def altered(packed, path, changes):
    with zipfile.ZipFile(packed) as source, zipfile.ZipFile(path, "w") as target:
        members = {name: source.read(name) for name in source.namelist()}
        for name, data in (members | changes).items():
            target.writestr(name, data)
    return path


def refusal(path):
    with pytest.raises(UserError) as caught, pack.opened_system(path, None) as folder:
        pack.load_system(folder)
    assert str(path) in str(caught.value)
    return str(caught.value)


def test_the_file_aligns_and_transcribes_as_the_experiment_does(trained, packed, aligned, tmp_path):
    vtlnkit("align", packed, aligned.corpus, "--out", tmp_path, "--no-page")
    assert (tmp_path / "phones.tsv").read_bytes() == (aligned.out / "phones.tsv").read_bytes()
    audio = aligned.corpus / "man/man0.wav"
    heard = [vtlnkit("transcribe", system, audio, "--json").stdout for system in (trained, packed)]
    assert heard[0] == heard[1]
    vtlnkit("pack", trained, "--out", tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == packed.read_bytes()


@pytest.mark.parametrize("name", ["../up.json", "pass1/../../up.json", "{}/up.json", "code.py"])
def test_a_member_with_another_name_is_refused(packed, tmp_path, monkeypatch, name):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    path = altered(packed, tmp_path / "bad.zip", {name.format(tmp_path): b"{}"})
    assert "does not write" in refusal(path)
    assert list(tmp_path.iterdir()) == [path]


def test_a_named_normaliser_is_not_imported(packed, tmp_path, monkeypatch):
    (tmp_path / "visitor.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    monkeypatch.syspath_prepend(tmp_path)
    with zipfile.ZipFile(packed) as archive:
        settings = json.loads(archive.read("system.json"))
    settings["system"]["normalize"][0] = {"method": "visitor:Method"}
    path = altered(packed, tmp_path / "bad.zip", {"system.json": json.dumps(settings)})
    assert "may not run code" in refusal(path)
    assert not (tmp_path / "ran").exists()


def test_pickles_and_sizes_past_the_limits_are_refused(packed, tmp_path, monkeypatch):
    pickled, vast = io.BytesIO(), io.BytesIO()
    np.savez(pickled, means=np.array([{}], object))
    with zipfile.ZipFile(vast, "w") as archive, archive.open("means.npy", "w") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    for data, cause in ((pickled, "pickle"), (vast, "MB of arrays")):
        changes = {"pass1/model.npz": data.getvalue()}
        assert cause in refusal(altered(packed, tmp_path / "bad.zip", changes))
    monkeypatch.setattr(pack, "MOST_BYTES", 1000)
    assert "unpacked" in refusal(packed)


def test_damage_is_named(packed, tmp_path):
    path = tmp_path / "cut.zip"
    path.write_bytes(packed.read_bytes()[:-50])
    assert "damaged" in refusal(path)
    assert "damaged" in refusal(altered(packed, path, {"pass1/model.json": b"[1"}))

import os
import subprocess
from dataclasses import replace

import pytest
from click.testing import CliRunner

from vtlnkit.cli.corpus import corpus
from vtlnkit.corpus.fetch import DOWNLOADS
from vtlnkit.errors import UserError

AN4 = [
    "LICENSE",
    "wav/an4_clstk/fash/an1-fash-b.wav",
    *(f"etc/an4.{kind}" for kind in ("dic", "filler", "lm", "phone")),
    *(f"etc/an4_{s}.{kind}" for s in ("train", "test") for kind in ("fileids", "transcription")),
]
UPSTREAM = {
    "an4": dict.fromkeys([*AN4, "README.md"], "pinned\n"),
    "fsdd": {"recordings/7_theo_0.wav": "pinned\n", "utils/trim.py": ""},
    "child_digits": {
        "train/text": "u2\tTWO ZERO\nu1\tONE\nu3\tONE BEAR\nu4\tSIX\n",
        "train/utt2spk": "u1 kid\nu2 kid\nu3 kid\nu4 teen\n",
        "train/wav.scp": "".join(f"u{n}\tWAVE/SPEAKER/u{n}.WAV\n" for n in range(1, 5)),
        "train/spk2age": "teen\t11\nkid\t10\n",
        "train/spk2gender": "teen\tm\nkid\tf\n",
        **{f"WAVE/SPEAKER/u{n}.WAV": f"audio {n}" for n in range(1, 5)},
    },
}


def git(folder, *arguments):
    command = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org", *arguments]
    environment = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).strip()


def commit(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    git(folder, "add", ".")
    git(folder, "commit", "-m", "Change")
    return git(folder, "rev-parse", "HEAD")


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_text() for file in files}


@pytest.fixture(scope="module")
def mirror(tmp_path_factory):
    """Local repositories that have moved on since their pinned commits."""
    root = tmp_path_factory.mktemp("a mirror")
    pins = {}
    for name, files in UPSTREAM.items():
        folder = root / DOWNLOADS[name].repository
        folder.mkdir(parents=True)
        git(folder, "init", "--quiet")
        # Like GitHub, two of them send files on demand. The third sends everything.
        git(folder, "config", "uploadpack.allowFilter", str(name != "fsdd"))
        pins[name] = commit(folder, files)
        commit(folder, dict.fromkeys(files, "later"))
    return root, pins


@pytest.fixture
def fetch(mirror, monkeypatch, tmp_path):
    root, pins = mirror
    for name, pin in pins.items():
        monkeypatch.setitem(DOWNLOADS, name, replace(DOWNLOADS[name], commit=pin))
    monkeypatch.delenv("VTLNKIT_DATA", raising=False)
    monkeypatch.setenv("GIT_ALLOW_PROTOCOL", "file")
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (
        CliRunner()
        .invoke(corpus, ["fetch", "--source", str(root), *arguments], catch_exceptions=False)
        .output
    )


def test_everything_arrives_from_the_pinned_commits(fetch, tmp_path):
    assert "export VTLNKIT_DATA=" in fetch()
    data = tmp_path / "data"
    assert sorted(path.name for path in data.iterdir()) == ["an4", "child_digits", "fsdd"]
    assert contents(data / "an4") == dict.fromkeys(AN4, "pinned\n")
    assert contents(data / "fsdd") == {"recordings/7_theo_0.wav": "pinned\n"}
    assert contents(data / "child_digits") == {
        "text": "u1 ONE\nu2 TWO ZERO\n",
        "utt2spk": "u1 kid\nu2 kid\n",
        "wav.scp": "u1 wav/u1.WAV\nu2 wav/u2.WAV\n",
        "spk2age": "kid 10\n",
        "spk2gender": "kid f\n",
        "wav/u1.WAV": "audio 1",
        "wav/u2.WAV": "audio 2",
    }


def test_what_is_there_is_left_alone(fetch, tmp_path, monkeypatch):
    (tmp_path / "mine/fsdd").mkdir(parents=True)
    (tmp_path / "mine/fsdd/notes").write_text("keep")
    monkeypatch.setenv("VTLNKIT_DATA", str(tmp_path / "mine"))
    assert "left alone" in fetch("fsdd")
    assert contents(tmp_path) == {"mine/fsdd/notes": "keep"}


def test_a_failure_leaves_nothing_and_does_not_stop_the_others(fetch, tmp_path, monkeypatch):
    monkeypatch.setitem(DOWNLOADS, "an4", replace(DOWNLOADS["an4"], commit="1" * 40))
    with pytest.raises(UserError, match=r"could not get commit 1111.*--source"):
        fetch("an4", "fsdd", "--to", "there")
    assert [path.name for path in (tmp_path / "there").iterdir()] == ["fsdd"]


def test_unknown_name(fetch):
    with pytest.raises(UserError, match="Choose from an4, fsdd, child_digits"):
        fetch("tidigits")


def test_without_git(fetch, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(UserError, match="needs git"):
        fetch("an4")

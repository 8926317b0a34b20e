"""`vtlnkit fetch-aligner`, from a mirror that holds synthetic speech in LibriSpeech's layout."""

import hashlib
import subprocess
import tarfile
from itertools import islice, product

import pytest
from commands.align.voices import NOISES, VOWELS, Speech, rows
from experiment.workbench import vtlnkit

from vtlnkit.commands.align import english
from vtlnkit.commands.sentence_corpora import FILES
from vtlnkit.corpus.downloads import RemoteFile
from vtlnkit.corpus.limits import MOST_GRAMMAR_WORDS


def lexicon_text():
    """More words than a grammar may have. The first vowel is stressed."""
    syllables = ["".join(pair) for pair in product(NOISES, VOWELS)]
    words = [
        *product(syllables, repeat=2),
        *islice(product(syllables, repeat=4), MOST_GRAMMAR_WORDS),
    ]
    return "".join(
        f"{''.join(word)} {' '.join(f'{c} {v}{int(not n)}' for n, (c, v) in enumerate(word))}\n"
        for word in words
    )


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    for reader in range(3):
        chapter, lines = tmp_path / f"LibriSpeech/train-clean-5/{reader}/1", []
        for number in range(8):
            speech, name = Speech(10 * reader + number, 0.95 + reader / 20), f"{reader}-1-{number}"
            lines.append(f"{name} {' '.join(words := speech.sentence()).upper()}\n")
            speech.say(words).write(chapter / f"{name}.flac")
        (chapter / f"{reader}-1.trans.txt").write_text("".join(lines))
    archive = tmp_path / "mirror/31/train-clean-5.tar.gz"
    archive.parent.mkdir(parents=True)
    with tarfile.open(archive, "w:gz") as packed:
        packed.add(tmp_path / "LibriSpeech", "LibriSpeech")
    checksum = f"sha256:{hashlib.sha256(archive.read_bytes()).hexdigest()}"
    monkeypatch.setitem(FILES, "train-clean-5", RemoteFile("31/" + archive.name, checksum, 10**8))

    repository = tmp_path / "mirror" / english.CMUDICT_REPOSITORY
    repository.mkdir(parents=True)
    (repository / "cmudict.dict").write_text(lexicon_text())
    git = "git", "-C", repository, "-c", "user.name=x", "-c", "user.email=x@example.org"
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "x"]):
        subprocess.run([*git, *arguments], check=True)
    commit = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
    monkeypatch.setattr(english, "CMUDICT_COMMIT", commit)
    return tmp_path / "mirror"


def test_one_command_leaves_an_aligner_with_stress_in_the_cache(mirror, tmp_path, monkeypatch):
    monkeypatch.setenv("VTLNKIT_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("VTLNKIT_DATA", raising=False)
    monkeypatch.chdir(tmp_path)
    Speech(99).say(["sofa", "xihu"]).write(tmp_path / "english/a.wav", "sofa mine")
    (tmp_path / "mine.dic").write_text("mine x i h u\n")
    aligning = "align", "english", "english", "--out", "out", "--no-page", "--lexicon", "mine.dic"
    assert "vtlnkit fetch-aligner" in vtlnkit(*aligning, status=1).output

    vtlnkit("fetch-aligner", "--source", mirror, "--jobs", 1)
    assert [path.name for path in tmp_path.glob("cache/[!.]*")] == ["english.vtlnkit"]
    assert "exists already" in vtlnkit("fetch-aligner", "--source", tmp_path / "out").output
    vtlnkit(*aligning)
    phones = [row["phone"] for row in rows(tmp_path / "out/phones.tsv")]
    assert phones == ["s", "o1", "f", "a0", "x", "i", "h", "u"]


def test_a_trained_aligner_has_no_test_and_cannot_be_scored(trained, tmp_path):
    refused = vtlnkit("run", trained / "recipe.resolved.yaml", "--out", tmp_path, status=1)
    assert "nothing to recognise" in refused.output

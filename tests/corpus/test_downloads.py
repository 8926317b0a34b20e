"""`corpus fetch` of the sentence corpora, from a server that the test starts."""

import gzip
import hashlib
import io
import tarfile
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from click.testing import CliRunner

from vtlnkit.cli.corpus import corpus
from vtlnkit.commands.sentence_corpora import FILES
from vtlnkit.corpus import downloads
from vtlnkit.errors import UserError


def archive(files, *odd_members):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:gz") as tar:
        for member in odd_members:
            tar.addfile(member)
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size, member.mode = len(text), 0o4755
            tar.addfile(member, io.BytesIO(text.encode()))
    return data.getvalue()


def split(name, reader):
    chapter = f"LibriSpeech/{name}/{reader}/1/{reader}-1"
    files = {f"{chapter}.trans.txt": f"{reader}-1-0000 GO\n", f"{chapter}-0000.flac": "audio"}
    return archive(files | {"LibriSpeech/SPEAKERS.TXT": "19 | F | a\n61 | M | b\n"})


SPEAKERS = {"a": (6, "SECRET"), "b": (7, "WE GO"), "c": (10, "SECRET"), "d": (30, "WE STOP")}
OCEAN = {
    "resource/lexicon.txt": "WE\tW IY0\n",
    "WAVE/a.WAV": "audio",
    "train/wav.scp": "".join(f"{s}1 WAVE/{s}.WAV\n" for s in SPEAKERS),
    "train/utt2spk": "".join(f"{s}1 {s}\n" for s in SPEAKERS),
    "train/spk2age": "".join(f"{s} {age}\n" for s, (age, _) in SPEAKERS.items()),
    "train/text": "".join(f"{s}1 {text}\n" for s, (_, text) in SPEAKERS.items()),
}
CONTENTS = {
    "train-clean-5": split("train-clean-5", 19),
    "test-clean": split("test-clean", 61),
    "books.lexicon": b"GO G OW1\n" * 100,
    "books.arpa.gz": gzip.compress(b"an n-gram"),
    "speechocean762": archive({f"speechocean762/{name}": text for name, text in OCEAN.items()}),
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, asked = self.server, self.headers["Range"]
        server.requests.append((self.path, asked))
        if self.path not in server.files:
            return self.send_error(404)
        start = int(asked[6:-1]) if asked and server.resumes else 0
        body = server.files[self.path][start:]
        if not body:
            return self.send_error(416)
        self.send_response(206 if start else 200)
        if server.states_length:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: server.budgets.pop(0) if server.budgets else None])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    """`budgets` are the bytes after which the next answers break off."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.requests, server.budgets = {}, [], []
        server.resumes = server.states_length = True
        for name, content in CONTENTS.items():
            algorithm = FILES[name].checksum.partition(":")[0]
            checksum = f"{algorithm}:{hashlib.new(algorithm, content).hexdigest()}"
            monkeypatch.setitem(FILES, name, replace(FILES[name], checksum=checksum))
            server.files[f"/{FILES[name].path}"] = content
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(downloads, "_PAUSE_SECONDS", 0)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def fetch(server, tmp_path):
    def fetch(name):
        options = ["--source", f"http://127.0.0.1:{server.server_port}", "--to", str(tmp_path)]
        return CliRunner().invoke(corpus, ["fetch", name, *options], catch_exceptions=False).output

    return fetch


def test_librispeech_arrives_as_the_recipe_needs_it(fetch, server, tmp_path, load):
    assert "downloading test-clean.tar.gz" in fetch("librispeech")
    found = load("librispeech", tmp_path / "LibriSpeech").utterances
    assert [(u.labels["split"], u.group) for u in found] == [
        ("train-clean-5", "woman"),
        ("test-clean", "man"),
    ]
    assert not found[0].path.stat().st_mode & 0o4111
    for name in ("books.lexicon", "books.arpa.gz"):
        assert (tmp_path / "sentences" / name).read_bytes() == CONTENTS[name]
    assert not list(tmp_path.rglob("*.tar.gz*"))
    assert fetch("librispeech").count("left alone") == len(server.requests) == 4


def test_the_users_own_lexicon_stays(fetch, tree):
    lexicon = tree({"sentences/books.lexicon": "mine"}) / "sentences/books.lexicon"
    fetch("librispeech")
    assert lexicon.read_text() == "mine"


def test_speechocean_gets_a_trigram_without_the_tests_text(fetch, tmp_path):
    fetch("speechocean")
    sentences = tmp_path / "sentences"
    assert (sentences / "ocean_children.txt").read_text() == "a\nc\n"
    assert (sentences / "ocean.lexicon").read_text() == OCEAN["resource/lexicon.txt"]
    ngrams = gzip.decompress((sentences / "ocean.arpa.gz").read_bytes()).decode()
    assert "WE STOP" in ngrams
    assert "SECRET" not in ngrams


@pytest.mark.parametrize("resumes", [True, False])
def test_a_broken_download_goes_on_where_it_stopped(fetch, server, tmp_path, resumes):
    server.budgets = [50, 20, 0, 0, 0]
    with pytest.raises(UserError, match="closed after 70 of"):
        fetch("librispeech")
    assert not (tmp_path / "LibriSpeech").exists()
    server.resumes = resumes
    fetch("librispeech")
    assert [asked for _, asked in server.requests[:6]] == [None, "bytes=50-", *["bytes=70-"] * 4]
    assert (tmp_path / "LibriSpeech/train-clean-5/19/1/19-1-0000.flac").read_text() == "audio"


def test_a_whole_file_that_was_not_yet_checked_is_used(fetch, tree):
    root = tree({".downloads/train-clean-5.tar.gz.part": CONTENTS["train-clean-5"]})
    fetch("librispeech")
    assert (root / "LibriSpeech/train-clean-5/19").is_dir()


def test_another_file_is_discarded(fetch, server, tmp_path):
    server.files["/31/train-clean-5.tar.gz"] = CONTENTS["test-clean"]
    with pytest.raises(UserError, match="has the checksum md5:"):
        fetch("librispeech")
    del server.files["/31/train-clean-5.tar.gz"]
    with pytest.raises(UserError, match=r"404.*--source"):
        fetch("librispeech")
    assert not (tmp_path / "LibriSpeech").exists()


@pytest.mark.parametrize("states_length", [True, False])
def test_a_file_past_its_size_is_refused(fetch, server, monkeypatch, tmp_path, states_length):
    server.states_length = states_length
    monkeypatch.setitem(FILES, "train-clean-5", replace(FILES["train-clean-5"], most_bytes=100))
    with pytest.raises(UserError, match="is larger than"):
        fetch("librispeech")
    assert not list(tmp_path.rglob("*.part"))


@pytest.mark.parametrize("kind", ["up", "absolute", tarfile.SYMTYPE, tarfile.LNKTYPE])
def test_an_archive_cannot_write_outside_its_folder(tree, tmp_path, kind):
    if isinstance(kind, str):
        content = archive({"a/../../out" if kind == "up" else str(tmp_path / "out"): "x"})
    else:
        link = tarfile.TarInfo("a")
        link.type, link.linkname = kind, str(tmp_path)
        content = archive({"a/out": "x"}, link)
    with pytest.raises(UserError, match=r"outside its folder|is a link"):
        downloads.unpack(tree({"a.tar.gz": content}) / "a.tar.gz", tmp_path / "in")
    assert not (tmp_path / "out").exists()


def test_an_archive_that_is_too_large_or_cut_short(tree, monkeypatch):
    root = tree({"big": archive({"a": "x" * 999}), "cut": CONTENTS["speechocean762"][:-99]})
    with pytest.raises(UserError, match="cut: cannot be unpacked"):
        downloads.unpack(root / "cut", root / "one")
    monkeypatch.setattr(downloads, "MOST_UNPACKED_BYTES", 998)
    with pytest.raises(UserError, match="it holds over"):
        downloads.unpack(root / "big", root / "two")
    assert not (root / "two").exists()

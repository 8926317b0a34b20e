"""`vtlnkit corpus fetch` for LibriSpeech and speechocean762: the audio, and `sentences/`."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from vtlnkit.corpus.downloads import RemoteFile, download, unpack
from vtlnkit.corpus.fetch import is_taken, source_address
from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.text import read_text
from vtlnkit.errors import UserError
from vtlnkit.progress import Progress
from vtlnkit.store.atomic import replacing, write_text
from vtlnkit.store.locks import Locks

OPENSLR = "https://www.openslr.org/resources"

_MB = 1_000_000
# The SHA-256 of test-clean is the one that torchaudio checks. OpenSLR publishes none for
# speechocean762, so that is the digest on which several projects that use the archive agree.
# The MD5 sums are those that other download scripts check.
FILES = {
    "train-clean-5": RemoteFile(
        "31/train-clean-5.tar.gz", "md5:5df7d4e78065366204ca6845bb08f490", 350 * _MB
    ),
    "test-clean": RemoteFile(
        "12/test-clean.tar.gz",
        "sha256:39fde525e59672dc6d1551919b1478f724438a95aa55f874b576be21967e6c23",
        360 * _MB,
    ),
    "books.lexicon": RemoteFile(
        "11/librispeech-lexicon.txt", "md5:28f72663f6bfed7cd346283c064c315b", 20 * _MB
    ),
    "books.arpa.gz": RemoteFile(
        "11/3-gram.pruned.3e-7.arpa.gz", "md5:8f67ec741827742eee05799ab7605b50", 50 * _MB
    ),
    "speechocean762": RemoteFile(
        "101/speechocean762.tar.gz",
        "sha256:876c34b828c2ebcc35ba2ff1ba5947d50e6b0162fc4a4af91db0942422b3bdd5",
        540 * _MB,
    ),
}
_OLDEST_TEST_CHILD = 10


@dataclass(frozen=True)
class _Fetch:
    data: Path
    server: str
    progress: Progress

    @property
    def downloads(self) -> Path:
        return self.data / ".downloads"

    def is_missing(self, name: str) -> bool:
        if taken := is_taken(self.data / name):
            self.progress.note(f"  {self.data / name} exists already and was left alone")
        return not taken

    def made(self, name: str, origin: str) -> None:
        self.progress.note(f"  {self.data / name} is ready: {origin}")

    def file(self, name: str) -> None:
        if self.is_missing(name):
            remote = FILES[Path(name).name]
            (self.data / name).parent.mkdir(exist_ok=True)
            shutil.move(
                download(remote, self.server, self.downloads, self.progress), self.data / name
            )
            self.made(name, f"OpenSLR {remote.path}")

    def folder(self, name: str) -> None:
        """Make the folder whole or not at all, from an archive that has it under that name."""
        if not self.is_missing(name):
            return
        remote, target = FILES[Path(name).name], self.data / name
        archive = download(remote, self.server, self.downloads, self.progress)
        scratch = self.downloads / "unpacked"
        shutil.rmtree(scratch, ignore_errors=True)
        try:
            unpack(archive, scratch)
            if not (scratch / name).is_dir():
                raise UserError(f"{archive}: has no folder {name}. Try another --source.")
            target.parent.mkdir(exist_ok=True)
            # SPEAKERS.TXT and the licence lie beside LibriSpeech's splits.
            for file in (scratch / name).parent.glob("*.TXT"):
                if not is_taken(target.parent / file.name):
                    shutil.move(file, target.parent / file.name)
            shutil.move(scratch / name, self._emptied(target))
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        archive.unlink()
        self.made(name, f"OpenSLR {remote.path}")

    @staticmethod
    def _emptied(target: Path) -> Path:
        """`shutil.move` would put the new folder inside an empty one of its name."""
        with suppress(FileNotFoundError):
            target.rmdir()
        return target


def _librispeech(fetch: _Fetch) -> None:
    fetch.folder("LibriSpeech/train-clean-5")
    fetch.folder("LibriSpeech/test-clean")
    fetch.file("sentences/books.lexicon")
    fetch.file("sentences/books.arpa.gz")


def _speechocean(fetch: _Fetch) -> None:
    """The test is every second young child of the `train` half. The others give the trigram."""
    from vtlnkit.language.arpa_writing import write_arpa
    from vtlnkit.language.training import NgramSettings, train_table

    fetch.folder("speechocean762")
    root = fetch.data / "speechocean762"
    half = CorpusSpec(corpus="speechocean", path=root, split="train")

    def selected(**keys: object) -> set[str]:
        corpus = load_corpus(half.model_copy(update=keys), cache=fetch.downloads)
        return {utterance.speaker for utterance in corpus.utterances}

    if fetch.is_missing(lexicon := "sentences/ocean.lexicon"):
        write_text(fetch.data / lexicon, read_text(root / "resource" / "lexicon.txt"))
        fetch.made(lexicon, "the corpus's own")
    if fetch.is_missing(children := "sentences/ocean_children.txt"):
        young = sorted(selected(where={"age": (f"..{_OLDEST_TEST_CHILD}",)}))
        write_text(fetch.data / children, "".join(f"{child}\n" for child in young[::2]))
        fetch.made(children, f"every second speaker up to the age of {_OLDEST_TEST_CHILD}")
    if fetch.is_missing(ngrams := "sentences/ocean.arpa.gz"):
        tested = selected(speakers_in=fetch.data / children)
        utterances = load_corpus(half, cache=fetch.downloads).utterances
        lines = (" ".join(u.words or ()) + "\n" for u in utterances if u.speaker not in tested)
        with TemporaryDirectory(prefix="vtlnkit-") as scratch:
            write_text(text := Path(scratch, "speechocean762.txt"), "".join(lines))
            table = train_table([text], NgramSettings(order=3), Progress())
        with replacing(fetch.data / ngrams) as file:
            write_arpa(table, file, compressed=True)
        fetch.made(ngrams, "a Kneser-Ney trigram of the text of all but the test's speakers")


@dataclass(frozen=True)
class SentenceCorpus:
    about: str
    build: Callable[[_Fetch], None]


SENTENCE_CORPORA = {
    "librispeech": SentenceCorpus(
        "train-clean-5, test-clean, a lexicon and a trigram, 0.7 GB (LibriSpeech, CC BY 4.0)",
        _librispeech,
    ),
    "speechocean": SentenceCorpus("speechocean762, 0.5 GB (CC BY 4.0)", _speechocean),
}


def fetch_sentences(name: str, data: Path, progress: Progress, *, source: str = OPENSLR) -> None:
    """Add to `data` what the recipe of that name needs and `data` lacks.

    `source` is a URL or a folder that holds the files as `31/train-clean-5.tar.gz`. A download that
    is cut off stays in `data/.downloads`, and the next call goes on with it.
    """
    _build(SENTENCE_CORPORA[name].build, data, progress, source)


def fetch_librispeech_split(split: str, data: Path, progress: Progress, *, source: str) -> None:
    """Add the audio of one split of LibriSpeech to `data`. `source` is as in `fetch_sentences`."""
    _build(lambda fetch: fetch.folder(f"LibriSpeech/{split}"), data, progress, source)


def _build(build: Callable[[_Fetch], None], data: Path, progress: Progress, source: str) -> None:
    fetch = _Fetch(data.absolute(), source_address(source), progress)
    try:
        fetch.downloads.mkdir(parents=True, exist_ok=True)
        with Locks(fetch.downloads).held("fetch", progress, "fetching a corpus"):
            build(fetch)
    except OSError as error:
        raise UserError(
            f"{error.filename or data}: cannot be written ({error.strerror}). Make room, or "
            "choose another folder with --to."
        ) from None

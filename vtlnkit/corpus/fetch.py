"""Downloading the public corpora that the shipped recipes use, at pinned commits."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.corpus.checkout import Checkout
from vtlnkit.corpus.readers.tables import read_keyed
from vtlnkit.errors import Problems, UserError

GITHUB = "https://github.com"

_AN4_TABLES = (
    *("an4.dic", "an4.filler", "an4.lm", "an4.phone"),
    *("an4_train.fileids", "an4_train.transcription"),
    *("an4_test.fileids", "an4_test.transcription"),
)
_DIGITS = {"ZERO", "OH", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"}
_OLDEST_CHILD = 10


@dataclass(frozen=True)
class Download:
    repository: str
    """`owner/name` on GitHub."""
    commit: str
    build: Callable[[Checkout, Path], None]
    """Fills the corpus's empty folder from the repository."""
    terms: str


def fetch_corpus(name: str, data: Path, *, source: str = GITHUB) -> bool:
    """Make `data / name`, whole or not at all. False if it was there, and so left untouched.

    `source` is a URL or a folder that holds the repositories as `owner/name`.
    """
    download, target = DOWNLOADS[name], data.absolute() / name
    base = source_address(source)
    try:
        if is_taken(target):
            return False
        data.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f".{name}-", dir=target.parent) as scratch:
            built = Path(scratch, name)
            built.mkdir()
            url = f"{base}/{download.repository}"
            download.build(Checkout(Path(scratch, "git"), url, download.commit), built)
            # Another fetch may have finished in the meantime.
            if is_taken(target):
                return False
            built.rename(target)
    except OSError as error:
        raise UserError(
            f"{target}: cannot be written ({error.strerror}). Choose another folder with --to."
        ) from None
    return True


def source_address(source: str) -> str:
    """The URL of a mirror, which may be given as a folder."""
    mirror = Path(source).expanduser()
    # git runs in another folder, and it makes shallow copies of local repositories only by URL.
    return mirror.resolve().as_uri() if mirror.is_dir() else source.rstrip("/")


def is_taken(target: Path) -> bool:
    """An empty folder holds nothing to lose, and a rename replaces it."""
    if target.is_symlink() or target.is_file():
        return True
    return target.exists() and any(target.iterdir())


def _move(checkout: Checkout, folder: Path, new_names: dict[str, str]) -> None:
    checkout.add(new_names)
    for old, new in new_names.items():
        (folder / new).parent.mkdir(exist_ok=True)
        (checkout.folder / old).rename(folder / new)


def _build_an4(checkout: Checkout, folder: Path) -> None:
    paths = ["LICENSE", "wav", *(f"etc/{table}" for table in _AN4_TABLES)]
    _move(checkout, folder, {path: path for path in paths})


def _build_fsdd(checkout: Checkout, folder: Path) -> None:
    _move(checkout, folder, {"recordings": "recordings"})


def _build_child_digits(checkout: Checkout, folder: Path) -> None:
    """The all-digit utterances of the youngest speakers in speechocean762's training half."""
    names = ("text", "utt2spk", "wav.scp", "spk2age", "spk2gender")
    checkout.add(f"train/{name}" for name in names)
    problems = Problems()
    text, speaker, audio, age, gender = (
        read_keyed(checkout.folder / "train" / name, problems).values for name in names
    )
    problems.raise_if_any()
    ids = [
        key
        for key, words in sorted(text.items())
        if words and _DIGITS.issuperset(words.split()) and int(age[speaker[key]]) <= _OLDEST_CHILD
    ]
    speakers = sorted({speaker[key] for key in ids})
    files = {key: f"wav/{Path(audio[key]).name}" for key in ids}
    _move(checkout, folder, {audio[key]: files[key] for key in ids})
    for name, keys, values in (
        ("text", ids, text),
        ("utt2spk", ids, speaker),
        ("wav.scp", ids, files),
        ("spk2age", speakers, age),
        ("spk2gender", speakers, gender),
    ):
        lines = "".join(f"{key} {values[key]}\n" for key in keys)
        (folder / name).write_text(lines, encoding="utf-8", newline="\n")


DOWNLOADS = {
    "an4": Download(
        "cmusphinx/an4",
        "b567d132f43304e70a2b2eca6077f22255311812",
        _build_an4,
        "Carnegie Mellon University; see its LICENSE file",
    ),
    "fsdd": Download(
        "Jakobovski/free-spoken-digit-dataset",
        "26eb9aaf76e81b692f806f9140c2d2777410d7a1",
        _build_fsdd,
        "Free Spoken Digit Dataset, CC BY-SA 4.0",
    ),
    "child_digits": Download(
        "jimbozhang/speechocean762",
        "613968e3b0b789fc33936fb5eba1973176ba7d11",
        _build_child_digits,
        "part of speechocean762, free for commercial and other use",
    ),
}

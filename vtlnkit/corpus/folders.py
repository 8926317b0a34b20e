"""Finding audio files from folder listings, which is far cheaper than a look at each file."""

import os
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from vtlnkit.errors import UserError

AUDIO_SUFFIXES = (".wav", ".flac", ".sph", ".nist", ".aif", ".aiff", ".au", ".ogg", ".opus", ".mp3")


def audio_below(folder: Path) -> Iterator[Path]:
    """Audio files at any depth, less hidden ones such as macOS's `._name.wav`."""
    visited = set()
    for name, subfolders, files in os.walk(folder, followlinks=True, onerror=_refuse_unreadable):
        parent = Path(name)
        # Corpora are often put together from links, and links can form a loop.
        if (real := parent.resolve()) in visited:
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = sorted(s for s in subfolders if s[0] != "." and s != "lost+found")
        for file in sorted(files):
            if file[0] != "." and file.lower().endswith(AUDIO_SUFFIXES):
                yield parent / file


def _refuse_unreadable(error: OSError) -> None:
    raise UserError(
        f"{error.filename}: cannot be listed ({error.strerror}). Name a folder that you can read."
    )


class AudioLocator:
    """Turns the paths that a table names into absolute ones, trying each base folder in turn.

    A file that is nowhere gets the likeliest path, and is reported when the audio is probed.
    """

    def __init__(self, *bases: Path) -> None:
        self._bases = bases
        self._listings: dict[str, list[tuple[Path, dict[str, str]]]] = {}

    def locate(self, written: str, *, suffixes: Sequence[str] = ("",)) -> Path:
        """`suffixes` are tried in turn, for tables that leave the suffix out."""
        folder, slash, name = written.replace("\\", "/").rpartition("/")
        folder += slash
        if folder not in self._listings:
            self._listings[folder] = self._list(folder)
        listings = self._listings[folder]
        for parent, files in listings:
            for suffix in suffixes:
                if on_disk := files.get(name + suffix):
                    return parent / on_disk
        return listings[0][0] / (name + suffixes[0])

    def _list(self, folder: str) -> list[tuple[Path, dict[str, str]]]:
        """The places that `folder` may mean, with their files. Never empty."""
        if folder.startswith("~/"):
            folder = str(Path(folder).expanduser())
        # Tables are read as NFC, but names made on macOS are decomposed on disk.
        spellings = (folder, unicodedata.normalize("NFD", folder))
        places = [base / spelling for base in self._bases for spelling in dict.fromkeys(spellings)]
        listings = [(place, files) for place in places if (files := _files_by_name(place))]
        return listings or [(self._bases[0] / folder, {})]


def _files_by_name(folder: Path) -> dict[str, str]:
    """The names on disk, by their NFC form."""
    try:
        names = os.listdir(folder)  # noqa: PTH208 - a Path for each file is slow
    except OSError:
        return {}
    return {unicodedata.normalize("NFC", name): name for name in names}

"""Finding audio files from folder listings, which is far cheaper than a look at each file."""

import os
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from vtlnkit.errors import UserError

RAW_SUFFIXES = (".raw", ".pcm")
AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".sph", ".nist", ".aif", ".aiff", ".au", ".ogg", ".opus", ".mp3"),
    *(".wave", ".aifc", ".caf", ".w64", ".rf64", ".oga", ".snd", ".wv1", ".wv2", ".shn"),
    *(".m4a", ".m4b", ".aac", ".wma", ".amr", ".3gp", ".3ga", ".mp2", ".ac3", ".ape", ".wv"),
    *(".spx", ".mka", ".weba", ".gsm", ".dss", ".bwf", ".voc", ".nsp", ".m4r", ".qta", ".awb"),
    *(".3gpp", ".3g2", ".mpga", ".mpa", ".eac3", ".asf", ".ogv", ".m2ts"),
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".mpg", ".mpeg", ".mts", ".flv"),
    *RAW_SUFFIXES,
)


def audio_below(folder: Path) -> Iterator[Path]:
    """Audio and video files at any depth, less hidden ones such as macOS's `._name.wav`."""
    return files_below(folder, AUDIO_SUFFIXES)


def speaker_folder(folders: Sequence[str], level: int | None) -> str:
    """The speaker of a file that lies below these folders; empty if there are too few.

    `level` counts upwards from the file's own folder, which is 1. Without it, all of them together
    are the speaker, so that `anna/day1` and `ben/day1` stay apart.
    """
    chosen = folders if level is None else folders[-level:][:1] if level <= len(folders) else ()
    return unicodedata.normalize("NFC", "_".join(chosen))


def files_below(folder: Path, suffixes: tuple[str, ...]) -> Iterator[Path]:
    """The visible files at any depth that have one of the `suffixes`, in any letter case."""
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
            if file[0] != "." and file.lower().endswith(suffixes):
                yield parent / file


def _refuse_unreadable(error: OSError) -> None:
    raise UserError(
        f"{error.filename}: cannot be listed ({error.strerror}). Name a folder that you can read."
    )


class AudioLocator:
    """Turns the paths that a table names into absolute ones, trying each base folder in turn.

    A file that is nowhere gets the likeliest path, and is reported when the audio is probed.
    `root` is where the user says that the audio is now. It is tried first.
    """

    def __init__(self, *bases: Path, root: Path | None = None) -> None:
        self._bases = bases
        self._root = root and root.expanduser().absolute()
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
        if self._root:
            names = [name for name in folder.split("/") if name not in ("", ".", "..")]
            tails = [self._root.joinpath(*names[first:]) for first in range(len(names) + 1)]
            # Only the longest tail that exists, or a missing file could be taken for a namesake.
            places = [*[tail for tail in tails if os.path.isdir(tail)][:1], *places]  # noqa: PTH112
        listings = [(place, files) for place in places if (files := _files_by_name(place))]
        return listings or [(self._bases[0] / folder, {})]


def _files_by_name(folder: Path) -> dict[str, str]:
    """The names on disk, by their NFC form."""
    try:
        names = os.listdir(folder)  # noqa: PTH208 - a Path for each file is slow
    except OSError:
        return {}
    return {unicodedata.normalize("NFC", name): name for name in names}

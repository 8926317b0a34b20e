"""The folder that an export goes into, which may hold the user's own files."""

import filecmp
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.progress import Progress
from vtlnkit.store.atomic import remove_abandoned, replacing
from vtlnkit.store.ownership import require_folder, set_aside

_ORIGIN = "export.json"


class Destination:
    """Holds one export, so that one system's warps never lie beside another's features."""

    def __init__(self, path: Path, origin: Mapping[str, Any]) -> None:
        require_folder(path)
        if (path / "wav.scp").exists():
            raise UserError(
                f"{path}: is a Kaldi corpus, and the export's tables would take the place of its "
                "own. Choose another --out, and copy the files that you want."
            )
        remove_abandoned(path)
        self.path = path.absolute()
        self.written: dict[str, None] = {}
        """The files and folders at the top, in order."""
        self.kept: list[str] = []
        """The new names of files that were in the way."""
        record, text = path / _ORIGIN, json.dumps(origin, indent=1) + "\n"
        if record.exists() and record.read_bytes() != text.encode():
            raise UserError(
                f"{record}: this folder holds an export of another system or set, or of other "
                "results. Move it away, or choose another --out."
            )
        self.write(_ORIGIN, text.encode())

    def tell_of_kept(self, progress: Progress) -> None:
        if self.kept:
            kept = some_of(self.kept)
            progress.warn(f"{self.path}: different files were here. They are kept as {kept}.")

    def write(self, name: str, data: bytes) -> None:
        with self.open(name) as file:
            file.write(data)

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        """As `write_keeping_old`, for files that need not fit in memory."""
        path = self.path / name
        with replacing(path) as file:
            yield file
            file.flush()
            is_same = path.is_file() and filecmp.cmp(path, file.name, shallow=False)
            if os.path.lexists(path) and not is_same:
                self.kept.append(set_aside(path).relative_to(self.path).as_posix())
        top, slash, _ = name.partition("/")
        self.written[top + slash] = None

"""An output folder: its stages, and the files in it that users read."""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO, Any

from vtlnkit.errors import UserError, setting
from vtlnkit.progress import Progress
from vtlnkit.store.atomic import (
    read_json,
    remove_abandoned,
    remove_empty_folders,
    write_bytes,
    write_json,
)
from vtlnkit.store.keys import bytes_digest
from vtlnkit.store.locks import Locks, marked_in_use
from vtlnkit.store.ownership import begins_like, is_plain_file, keeping_old, require_folder
from vtlnkit.store.stage_folder import read_record
from vtlnkit.store.versions import FORMAT, require_format

_LEDGER = "experiment.json"
_ORIGIN = "export.json"
_MOST_NAMED = 5
_OPENING = f'{{\n "format": {FORMAT},\n "files": {{'.encode()


class OutputFolder:
    """The one way in which commands write a folder. No file of the user's in it is ever lost.

    `open` and `write` set aside any different file that is in the way. `publish` also keeps a
    ledger of what it has written, so a later run can replace or remove those files, and no others.
    """

    def __init__(self, path: Path, origin: Mapping[str, Any] | None = None) -> None:
        """With an `origin`, the folder holds one export, and refuses any of another origin.

        So one system's warps never come to lie beside another's features.
        """
        self.path = path.absolute()
        self.stages = self.path / "stages"
        self.cache = self.path / "cache"
        self.locks = Locks(self.stages)
        self.written: set[str] = set()
        """The files and folders at the top that `open` has written to."""
        self.kept: list[Path] = []
        """The new names of the files that were in the way."""
        require_folder(path)
        if origin is None:
            self._ledger()
        else:
            self._record_origin(json.dumps({"format": FORMAT, **origin}, indent=1).encode() + b"\n")

    def using(self, stages: Iterable[Path], progress: Progress) -> AbstractContextManager[None]:
        """Inside this block, `clean` leaves these stage folders alone."""
        return marked_in_use(self.locks, (stage.name for stage in stages), progress)

    def open(self, name: str) -> AbstractContextManager[IO[bytes]]:
        """Open a file by its relative path, for data that need not fit in memory."""
        self.written.add("".join(name.partition("/")[:2]))
        return keeping_old(self.path / name, self.kept.append)

    def write(self, name: str, data: bytes) -> None:
        with self.open(name) as file:
            file.write(data)

    def tell_of_kept(self, progress: Progress) -> None:
        """Warn once of all the files that have been set aside."""
        if names := [path.relative_to(self.path).as_posix() for path in self.kept]:
            more = f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
            kept = ", ".join(names[:_MOST_NAMED]) + more
            progress.warn(f"{self.path}: different files were here. They are kept as {kept}.")

    def publish(self, files: Mapping[str, bytes], *, replacing_all_in: str | None = None) -> None:
        """Write `files`, by their relative paths, where they differ from what is there.

        Earlier files at or below the path `replacing_all_in` that are not among them are removed.
        """
        with self.locks.held("publish"):
            for folder in {self.path, *((self.path / name).parent for name in files)}:
                remove_abandoned(folder)
            written = self._ledger()
            changed = {name: data for name, data in files.items() if self._read(name) != data}
            stale = [
                name
                for name in written.keys() - files.keys()
                if replacing_all_in and Path(name).is_relative_to(replacing_all_in)
            ]
            if not changed and not stale and written.keys() >= files.keys():
                return
            known = set(written)
            # Noted first, so that a run that is killed halfway still knows its own files.
            for name in files:
                written[name] = [*written.get(name, []), bytes_digest(files[name])]
            self._save(written)
            for name, data in changed.items():
                if self._is_own(name, written[name]) or (name in known and self._is_blank(name)):
                    write_bytes(self.path / name, data)
                else:
                    self.write(name, data)
            for name in stale:
                self._remove(name, written.pop(name))
            self._save({name: digests[-1:] for name, digests in written.items()})

    def _record_origin(self, origin: bytes) -> None:
        if (self.path / "wav.scp").exists():
            raise UserError(
                f"{self.path}: is a Kaldi corpus, and the export's tables would take the place of "
                f"its own. Choose another {setting('out')}, and copy the files that you want."
            )
        if self._read(_ORIGIN) not in (None, origin):
            raise UserError(
                f"{self.path / _ORIGIN}: this folder holds an export of another system or set, or "
                f"of other results. Move it away, or choose another {setting('out')}."
            )
        remove_abandoned(self.path)
        self.write(_ORIGIN, origin)

    def _ledger(self) -> dict[str, list[str]]:
        """The digests that each published file may have, by its relative path."""
        ledger = self.path / _LEDGER
        if not os.path.lexists(ledger):
            return {}
        try:
            files = require_format(read_json(ledger), ledger)["files"]
            if is_plain_file(ledger):
                return {name: list(digests) for name, digests in files.items()}
        except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
            # It was cut short. Files are known again as they are published, and none is lost.
            if begins_like(ledger, _OPENING):
                return {}
        raise UserError(
            f"{ledger}: vtlnkit did not write this file. Move it away, or choose another "
            f"{setting('out')}."
        )

    def _save(self, written: Mapping[str, list[str]]) -> None:
        write_json(self.path / _LEDGER, {"format": FORMAT, "files": written}, indent=1)

    def _read(self, name: str) -> bytes | None:
        return (self.path / name).read_bytes() if (self.path / name).is_file() else None

    def _is_own(self, name: str, digests: list[str]) -> bool:
        path = self.path / name
        return is_plain_file(path) and bytes_digest(path.read_bytes()) in digests

    def _is_blank(self, name: str) -> bool:
        """A loss of power leaves a new file empty, or full of zeros."""
        path = self.path / name
        return is_plain_file(path) and not path.read_bytes().strip(b"\0")

    def _remove(self, name: str, digests: list[str]) -> None:
        path = self.path / name
        if self._is_own(name, digests) and self.path.resolve() in path.resolve().parents:
            path.unlink()
            remove_abandoned(path.parent)
            remove_empty_folders(path.parent, up_to=self.path)


def files_in(folder: Path, *, below: str = "") -> dict[str, bytes]:
    """A stage's own files, by the paths that they are published under."""
    record = read_record(folder)
    if record is None:
        raise UserError(f"{folder}: was removed or damaged during the run. Run the command again.")
    return {Path(below, name).as_posix(): (folder / name).read_bytes() for name in record["files"]}

"""An output folder: its stages, and the files in it that users read."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path

from vtlnkit.errors import UserError, setting
from vtlnkit.progress import Progress
from vtlnkit.store.atomic import (
    read_json,
    remove_abandoned,
    remove_empty_folders,
    write_bytes,
    write_json,
)
from vtlnkit.store.locks import Locks, marked_in_use
from vtlnkit.store.ownership import begins_like, is_plain_file, require_folder, set_aside
from vtlnkit.store.stage_folder import read_record
from vtlnkit.store.versions import FORMAT, require_format

_LEDGER = "experiment.json"
_OPENING = f'{{\n "format": {FORMAT},\n "files": {{'.encode()


class OutputFolder:
    """Keeps a ledger of what it has written, and replaces or removes nothing else."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.stages = self.path / "stages"
        self.cache = self.path / "cache"
        self.locks = Locks(self.stages)
        require_folder(path)
        self._written()

    def using(self, stages: Iterable[Path], progress: Progress) -> AbstractContextManager[None]:
        """Inside this block, `clean` leaves these stage folders alone."""
        return marked_in_use(self.locks, (stage.name for stage in stages), progress)

    def publish(self, files: Mapping[str, bytes], *, replacing_all_in: str | None = None) -> None:
        """Write `files`, by their relative paths, where they differ from what is there.

        Earlier files at or below the path `replacing_all_in` that are not among them are removed.
        """
        with self.locks.held("publish"):
            for folder in {self.path, *((self.path / name).parent for name in files)}:
                remove_abandoned(folder)
            written = self._written()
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
                written[name] = [*written.get(name, []), _digest(files[name])]
            self._save(written)
            for name, data in changed.items():
                self._set_aside(name, written[name], name in known)
                write_bytes(self.path / name, data)
            for name in stale:
                self._remove(name, written.pop(name))
            self._save({name: digests[-1:] for name, digests in written.items()})

    def _written(self) -> dict[str, list[str]]:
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
        return is_plain_file(path) and _digest(path.read_bytes()) in digests

    def _set_aside(self, name: str, digests: list[str], is_known: bool) -> None:
        """A file that someone else wrote or edited is kept under another name."""
        path = self.path / name
        # A loss of power leaves a new file empty, or full of zeros.
        is_blank = is_known and is_plain_file(path) and not path.read_bytes().strip(b"\0")
        if os.path.lexists(path) and not self._is_own(name, digests) and not is_blank:
            set_aside(path)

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


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]

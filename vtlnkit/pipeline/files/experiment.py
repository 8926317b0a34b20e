"""The experiment folder, and the files in it that users read."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from vtlnkit.errors import UserError
from vtlnkit.pipeline.files.atomic import read_json, replacing, write_json
from vtlnkit.pipeline.files.versions import FORMAT, require_format

_LEDGER = "experiment.json"


class ExperimentFolder:
    """Keeps a ledger of what it has written, and replaces or removes nothing else."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.stages = self.path / "stages"
        self.cache = self.path / "cache"
        if self.path.exists() and not self.path.is_dir():
            raise UserError(f"{path}: this is a file. Give --out a folder.")
        self._written()

    def publish(self, files: Mapping[str, bytes], *, replacing_all_in: str | None = None) -> None:
        """Write `files`, by their relative paths, where they differ from what is there.

        Earlier files at or below the path `replacing_all_in` that are not among them are removed.
        """
        from filelock import FileLock

        self.path.mkdir(parents=True, exist_ok=True)
        with FileLock(self.stages / ".locks" / "publish"):
            written = self._written()
            changed = {name: data for name, data in files.items() if self._read(name) != data}
            stale = [
                name
                for name in written.keys() - files.keys()
                if replacing_all_in and Path(name).is_relative_to(replacing_all_in)
            ]
            if not changed and not stale and written.keys() >= files.keys():
                return
            # Noted first, so that a run that is killed halfway still knows its own files.
            for name in files:
                written[name] = [*written.get(name, []), _digest(files[name])]
            self._save(written)
            for name, data in changed.items():
                self._set_aside(name, written[name])
                with replacing(self.path / name) as file:
                    file.write(data)
            for name in stale:
                self._remove(name, written.pop(name))
            self._save({name: digests[-1:] for name, digests in written.items()})

    def _written(self) -> dict[str, list[str]]:
        ledger = self.path / _LEDGER
        try:
            return dict(require_format(read_json(ledger), ledger)["files"])
        except FileNotFoundError:
            return {}
        except (ValueError, KeyError, TypeError):
            raise UserError(
                f"{ledger}: vtlnkit did not write this file, or it is damaged. "
                "Move it away, or choose another --out."
            ) from None

    def _save(self, written: Mapping[str, list[str]]) -> None:
        write_json(self.path / _LEDGER, {"format": FORMAT, "files": written}, indent=1)

    def _read(self, name: str) -> bytes | None:
        try:
            return (self.path / name).read_bytes()
        except FileNotFoundError:
            return None

    def _set_aside(self, name: str, own: list[str]) -> None:
        """A file that someone else wrote or edited is kept under another name."""
        data, path = self._read(name), self.path / name
        if data is not None and _digest(data) not in own:
            path.rename(path.with_name(f"{path.stem}.yours-{_digest(data)[:8]}{path.suffix}"))

    def _remove(self, name: str, own: list[str]) -> None:
        data, path = self._read(name), self.path / name
        is_inside = self.path.resolve() in path.resolve().parents
        if data is not None and _digest(data) in own and is_inside:
            path.unlink()
            with suppress(OSError):
                for folder in Path(name).parents[:-1]:
                    (self.path / folder).rmdir()


def files_in(folder: Path, *, below: str = "") -> dict[str, bytes]:
    """A stage's files, by the paths that they are published under."""
    return {
        (below / path.relative_to(folder)).as_posix(): path.read_bytes()
        for path in sorted(folder.rglob("*"))
        if path.is_file() and path != folder / "stage.json"
    }


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]

"""A stage that is being built, or was when its run stopped."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from vtlnkit.store.atomic import is_temporary, read_json, write_json
from vtlnkit.store.ownership import is_plain_folder, set_aside

SUFFIX = ".partial"


class PartialFolder:
    """The files of an unfinished build. They lie in hidden folders, apart from the user's."""

    def __init__(self, stage_folder: Path) -> None:
        self.path = stage_folder.with_name(stage_folder.name + SUFFIX)
        self.files = self.path / ".files"
        self.scratch = self.path / ".resume"
        self._about = self.scratch / "build.json"

    def exists(self) -> bool:
        return bool(self._own_folders())

    def about(self) -> dict[str, Any]:
        try:
            return dict(read_json(self._about))
        except (OSError, ValueError, TypeError):
            return {}

    def open(self, label: str, built_from: dict[str, str]) -> None:
        """Begin or resume a build. Earlier work is kept only if it came from the same inputs."""
        if os.path.lexists(self.path) and not is_plain_folder(self.path):
            set_aside(self.path)
        if self.about().get("built_from") != built_from:
            self.remove()
        self.files.mkdir(parents=True, exist_ok=True)
        self.remove_temporaries()
        write_json(self._about, {"label": label, "built_from": built_from})

    def remove_temporaries(self) -> None:
        """Remove the half-written files that a killed run or a lost worker has left."""
        for path in filter(is_temporary, self.contents()):
            path.unlink(missing_ok=True)

    def contents(self) -> list[Path]:
        return [
            path for folder in self._own_folders() for path in folder.rglob("*") if path.is_file()
        ]

    def remove(self) -> None:
        for folder in self._own_folders():
            shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            self.path.rmdir()

    def _own_folders(self) -> list[Path]:
        both = (self.scratch, self.files) if is_plain_folder(self.path) else ()
        return list(filter(is_plain_folder, both))

"""A few files of one commit of a git repository, without its history or its other files."""

import os
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

from vtlnkit.errors import UserError

# The user's settings must not change the bytes, and the data needs no links or hooks.
_SETTINGS = {
    "core.autocrlf": "false",
    "core.symlinks": "false",
    "core.hooksPath": os.devnull,
    "core.sparseCheckout": "true",
    "core.sparseCheckoutCone": "false",
    "gc.auto": "0",
    "maintenance.auto": "false",
}
# Set inside a git hook or alias, these would point git at the user's own repository.
_REPOSITORY_VARIABLES = (
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_COMMON_DIR",
)


class Checkout:
    """Starts empty in `folder`. Where the server allows it, a file is downloaded when added."""

    def __init__(self, folder: Path, url: str, commit: str) -> None:
        if shutil.which("git") is None:
            raise UserError("Fetching a corpus needs git, which is not on the PATH. Install it.")
        self.folder = folder
        self._url = url
        self._commit = commit
        self._patterns: list[str] = []
        folder.mkdir()
        self._git("init", "--quiet")
        self._git("remote", "add", "--", "origin", url)
        self._git("fetch", "--quiet", "--depth=1", "--filter=blob:none", "origin", commit)

    def add(self, paths: Iterable[str]) -> None:
        """Check out these files and folders, given from the repository's root."""
        paths = list(paths)
        self._patterns += [f"/{path}\n" for path in paths]
        sparse = self.folder / ".git" / "info" / "sparse-checkout"
        sparse.parent.mkdir(exist_ok=True)
        sparse.write_text("".join(self._patterns), encoding="utf-8", newline="\n")
        self._git("read-tree", "-mu", self._commit)
        if missing := [path for path in paths if not (self.folder / path).exists()]:
            raise UserError(
                f"{self._url}: commit {self._commit} did not yield {', '.join(missing[:5])}. "
                "Check the source and the free disk space."
            )

    def _git(self, *arguments: str) -> None:
        settings = [part for key, value in _SETTINGS.items() for part in ("-c", f"{key}={value}")]
        environment = {k: v for k, v in os.environ.items() if k not in _REPOSITORY_VARIABLES}
        result = subprocess.run(
            ["git", *settings, *arguments],
            cwd=self.folder,
            # A wrong address makes GitHub ask for a password, which would hang a batch job.
            env=environment | {"GIT_TERMINAL_PROMPT": "0"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        if result.returncode != 0:
            raise UserError(
                f"{self._url}: git could not get commit {self._commit} "
                f"({' '.join(result.stderr.split())}). Check the network, or name a mirror "
                "with --source."
            )

"""TextGrids of recognised utterances, which the user corrects in Praat and gives to `align`."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from vtlnkit.commands.transcribe import Recognized
from vtlnkit.errors import Problems, setting
from vtlnkit.report.textgrid import Tier, textgrid_bytes
from vtlnkit.store.ownership import folded_name, require_folder, write_keeping_old

TIER = "utterances"
"""The folder reader takes a tier of this name for speech, and not for a speaker."""


class UtteranceGrids:
    """A TextGrid for each recording: beside it, or in the same subfolder of `out`."""

    def __init__(self, speakers: Sequence[Sequence[Path]], out: Path | None) -> None:
        recordings = [path for paths in speakers for path in paths]
        self._grids = {path: path.with_suffix(".TextGrid") for path in recordings}
        if out and recordings:
            require_folder(out)
            root = os.path.commonpath([path.parent.resolve() for path in recordings])
            for path, grid in self._grids.items():
                self._grids[path] = out / grid.parent.resolve().relative_to(root) / grid.name
        problems, owners = Problems(), dict[str, Path]()
        for path, grid in self._grids.items():
            if (owner := owners.setdefault(folded_name(str(grid)), path)) != path:
                problems.add(f"{owner} and {path} would share {grid}. Name only one of them.")
        problems.raise_if_any()

    def lacking(
        self, speakers: Sequence[Sequence[Path]], warn: Callable[[str], None]
    ) -> list[list[Path]]:
        """The recordings that have no TextGrid yet. One that exists may hold hours of work."""
        done = {path: grid for path, grid in self._grids.items() if os.path.lexists(grid)}
        for grid in done.values():
            warn(
                f"{grid}: exists already, so its recording is not transcribed. To transcribe it "
                f"again, remove the TextGrid or give {setting('out')} another folder."
            )
        groups = ([path for path in paths if path not in done] for paths in speakers)
        return [group for group in groups if group]

    def write(self, found: Recognized, warn: Callable[[str], None]) -> Path:
        """A sound in which no word was recognised keeps its interval, without a label."""
        grid = self._grids[found.path]
        tier = Tier(TIER, [(start, end, heard.text) for start, end, heard in found.utterances])
        grid.parent.mkdir(parents=True, exist_ok=True)
        write_keeping_old(grid, textgrid_bytes([tier], 0, found.seconds), warn)
        return grid

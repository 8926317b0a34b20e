"""The audio files that a command is given, and the outputs that are named after them."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from vtlnkit.corpus.audio import find_audio, probe_audio
from vtlnkit.errors import Problems
from vtlnkit.recognizer.word_models import require_single_words
from vtlnkit.store.atomic import remove_abandoned
from vtlnkit.store.ownership import folded_name, require_folder


def by_speaker(
    paths: Iterable[Path], speakers: str, *, single_words: bool = False
) -> list[list[Path]]:
    """Audio files, checked, and grouped by `file`, by `folder` or `all` together."""
    problems = Problems()
    groups: dict[Path | None, list[Path]] = defaultdict(list)
    for path in find_audio(paths):
        with problems.collect():
            info = probe_audio(path)
            if single_words:
                require_single_words({str(path): info.frames / info.sample_rate})
        groups[{"file": path, "folder": path.parent, "all": None}[speakers]].append(path)
    problems.raise_if_any()
    return list(groups.values())


def check_outputs(audio: Iterable[Path], out: Path) -> None:
    """The outputs are named by the audio's stems, so those must differ."""
    require_folder(out)
    problems = Problems()
    owners: dict[str, Path] = {}
    for path in audio:
        owner = owners.setdefault(folded_name(path.stem), path)
        if owner != path:
            problems.add(
                f"{owner} and {path} would both be written under the name {path.stem}. "
                "Rename one, or give them different --out folders."
            )
    problems.raise_if_any()
    remove_abandoned(out)

"""The audio files that a command is given, and the outputs that are named after them."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

from vtlnkit.corpus.audio import find_audio, probe_audio
from vtlnkit.corpus.messages import one_for_each_cause
from vtlnkit.corpus.plausibility import audio_warnings
from vtlnkit.errors import Problems, UserError
from vtlnkit.recognizer.word_models import require_single_words
from vtlnkit.store.atomic import remove_abandoned
from vtlnkit.store.ownership import folded_name, require_folder


def by_speaker(
    paths: Iterable[Path],
    speakers: str,
    warn: Callable[[str], None] | None = None,
    *,
    needed_hz: float = 0.0,
    single_words: bool = False,
    left_out: Problems | None = None,
) -> list[list[Path]]:
    """Audio files, checked, and grouped by `file`, by `folder` or `all` together.

    `warn` hears of files that are cut short, and of those with no sound up to `needed_hz`.
    A file that cannot be used raises, unless `left_out` is given to collect the reasons.
    """
    problems, files = Problems(), {}
    groups: dict[Path | None, list[Path]] = defaultdict(list)
    for path in find_audio(paths):
        with problems.collect():
            info = files[path] = probe_audio(path)
            if single_words:
                require_single_words({str(path): info.frames / info.sample_rate})
            groups[{"file": path, "folder": path.parent, "all": None}[speakers]].append(path)
    if left_out is not None:
        left_out.found += one_for_each_cause(problems.found)
    elif problems.found:
        raise UserError(*one_for_each_cause(problems.found))
    if warn:
        for warning in audio_warnings(files, needed_hz=needed_hz):
            warn(warning)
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

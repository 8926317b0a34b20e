"""A trained system applied to audio files."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from vtlnkit.corpus.audio import find_audio, probe_audio, read_audio
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import Problems
from vtlnkit.pipeline.executors import Executor
from vtlnkit.pipeline.recipe.schema import Grammar
from vtlnkit.pipeline.trained_system import TrainedSystem, Transcript
from vtlnkit.pipeline.vocabulary import resolve_grammar


def by_speaker(paths: Iterable[Path], speakers: str) -> list[list[Path]]:
    """Audio files, checked, and grouped by `file`, by `folder` or `all` together."""
    problems = Problems()
    groups: dict[Path | None, list[Path]] = defaultdict(list)
    for path in find_audio(paths):
        with problems.collect():
            probe_audio(path)
        groups[{"file": path, "folder": path.parent, "all": None}[speakers]].append(path)
    problems.raise_if_any()
    return list(groups.values())


def transcribe_files(
    system: TrainedSystem,
    paths: Iterable[Path],
    speakers: str,
    grammar: Grammar | None,
    executor: Executor,
    warn: Callable[[str], None],
) -> Iterator[tuple[Path, Transcript]]:
    groups = by_speaker(paths, speakers)
    topology, settings = system.topology, system.settings
    language = resolve_grammar(grammar or system.grammar, topology, "The grammar")
    for warning in language.warnings:
        warn(warning)
    if settings.is_supervised:
        warn("The system is supervised, but here it has only its own first pass to go by.")
    decoder = language.decoder(topology, settings.decode)

    def recognize(group: list[Path]) -> list[Transcript]:
        rate = settings.frontend.sample_rate
        waveforms = [read_audio(Utterance(path.stem, "", path), rate) for path in group]
        return system.recognize(waveforms, decoder)

    for group, transcripts in zip(groups, executor.map(recognize, groups), strict=True):
        yield from zip(group, transcripts, strict=True)

"""A corpus's problems and its size, from a reading of all its audio."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.corpus.audio import frame_span, probe_audio, read_audio
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import Problems


@dataclass(frozen=True)
class Size:
    speakers: int
    utterances: int
    seconds: float


@dataclass(frozen=True)
class Survey:
    """Counts only the utterances whose audio could be read."""

    total: Size
    groups: Mapping[str | None, Size]
    sample_rates: Mapping[int, int]
    """The number of files at each rate."""
    shortest: float
    longest: float
    words: Counter[str]
    warnings: tuple[str, ...]


def survey(corpus: Corpus, problems: Problems) -> Survey:
    by_file: dict[Path, list[Utterance]] = defaultdict(list)
    for utterance in corpus.utterances:
        by_file[utterance.path].append(utterance)
    rates: Counter[int] = Counter()
    measured: list[tuple[Utterance, float]] = []
    silent = []
    for path, utterances in by_file.items():
        with problems.collect():
            info = probe_audio(path)
            rates[info.sample_rate] += 1
            for utterance in utterances:
                with problems.collect():
                    first, stop = frame_span(utterance, info)
                    if not read_audio(utterance, info.sample_rate).any():
                        silent.append(utterance.id)
                    measured.append((utterance, (stop - first) / info.sample_rate))
    groups = sorted({each.group for each, _ in measured}, key=lambda name: (not name, name))
    silence = f"Digital silence: {some_of(silent)}. Check the recording and its channel."
    return Survey(
        _size(measured),
        {name: _size(pair for pair in measured if pair[0].group == name) for name in groups},
        dict(sorted(rates.items())),
        min((seconds for _, seconds in measured), default=0.0),
        max((seconds for _, seconds in measured), default=0.0),
        Counter(word for each, _ in measured for word in each.words or ()),
        (*corpus.warnings, silence) if silent else corpus.warnings,
    )


def _size(measured: Iterable[tuple[Utterance, float]]) -> Size:
    pairs = list(measured)
    speakers = {utterance.speaker for utterance, _ in pairs}
    return Size(len(speakers), len(pairs), sum(seconds for _, seconds in pairs))

"""A corpus's problems and its size, from a reading of all its audio."""

import hashlib
import os
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from vtlnkit.corpus.audio import MOST_FILES_AT_ONCE, AudioInfo, frame_span, probe_audio, read_audio
from vtlnkit.corpus.limits import (
    LONGEST_RECORDING_SECONDS,
    LONGEST_UTTERANCE_SECONDS,
    MOST_TRANSCRIPT_WORDS,
)
from vtlnkit.corpus.messages import missing_audio, one_for_each_cause, some_of
from vtlnkit.corpus.plausibility import audio_warnings, corpus_warnings
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import Problems

# Hours of audio at a higher rate would take gigabytes of memory.
_HIGHEST_RATE_HELD = 16_000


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
    notes: tuple[str, ...] = ()
    """Further facts, such as the rate of unknown words."""


def survey(
    corpus: Corpus,
    problems: Problems,
    *,
    source: str,
    known_words: Collection[str] = (),
    whole_recordings: bool = False,
) -> Survey:
    """`source` names the corpus in warnings. `known_words` are its lexicon's.

    With `whole_recordings` the corpus may be meant for `align`. Its limits then hold, and what
    only one of `align` and `run` would refuse is a warning.
    """
    longest = LONGEST_RECORDING_SECONDS if whole_recordings else LONGEST_UTTERANCE_SECONDS
    by_file: dict[Path, list[Utterance]] = defaultdict(list)
    for utterance in corpus.utterances:
        by_file[utterance.path].append(utterance)
    missing = [path for path in by_file if not os.path.lexists(path)]
    for path in missing:
        del by_file[path]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_FILES_AT_ONCE)) as pool:
        heard = dict(
            zip(by_file, pool.map(partial(_listen, longest=longest), by_file.values()), strict=True)
        )
    problems.found += [missing_audio(missing)] if missing else []
    problems.found += one_for_each_cause(p for file in heard.values() for p in file.problems.found)
    files = {path: file.info for path, file in heard.items() if file.info}
    rates = Counter(info.sample_rate for info in files.values())
    measured = [pair for file in heard.values() for pair in file.measured]
    seconds = {utterance.id: length for utterance, length in measured}
    digests = {path: file.digest for path, file in heard.items()}
    warnings = [
        *corpus.warnings,
        *audio_warnings(files),
        *corpus_warnings(
            corpus.utterances, seconds, source=source, digests=digests, known_words=known_words
        ),
        *(_unfit_for_a_command(measured) if whole_recordings else ()),
    ]
    if silent := [key for file in heard.values() for key in file.silent]:
        warnings.append(f"Digital silence: {some_of(silent)}. Check the recording and its channel.")
    groups = sorted({u.group for u, _ in measured}, key=lambda name: (not name, name))
    return Survey(
        _size(measured),
        {name: _size(pair for pair in measured if pair[0].group == name) for name in groups},
        dict(sorted(rates.items())),
        min(seconds.values(), default=0.0),
        max(seconds.values(), default=0.0),
        Counter(word for utterance, _ in measured for word in utterance.words or ()),
        tuple(warnings),
    )


def _unfit_for_a_command(measured: Sequence[tuple[Utterance, float]]) -> list[str]:
    cases = {
        "`align` leaves out, and `run` refuses, what has no transcript": [
            u.id for u, _ in measured if u.words is None
        ],
        "`align` leaves out what has no words in its transcript": [
            u.id for u, _ in measured if u.words == ()
        ],
        f"`run` refuses, though `align` takes, what is longer than {LONGEST_UTTERANCE_SECONDS:,} s "
        f"or {MOST_TRANSCRIPT_WORDS:,} words": [
            u.id
            for u, seconds in measured
            if seconds > LONGEST_UTTERANCE_SECONDS or len(u.words or ()) > MOST_TRANSCRIPT_WORDS
        ],
    }
    return [f"{cause}: {some_of(ids)}." for cause, ids in cases.items() if ids]


@dataclass
class _HeardFile:
    info: AudioInfo | None = None
    digest: str = ""
    """The checksum of the file's content, by which copies of one file are found."""
    measured: list[tuple[Utterance, float]] = field(default_factory=list)
    """The utterances that could be read, with their lengths in seconds."""
    silent: list[str] = field(default_factory=list)
    problems: Problems = field(default_factory=Problems)


def _listen(utterances: Sequence[Utterance], longest: int) -> _HeardFile:
    """Decode the utterances of one file, which may each last `longest` seconds."""
    file = _HeardFile()
    with file.problems.collect():
        info = file.info = probe_audio(utterances[0].path, utterances[0].raw_rate)
        with utterances[0].path.open("rb") as content:
            file.digest = hashlib.file_digest(content, "sha256").hexdigest()
        for utterance in utterances:
            with file.problems.collect():
                first, stop = frame_span(utterance, info, longest=longest)
                if not read_audio(utterance, min(info.sample_rate, _HIGHEST_RATE_HELD)).any():
                    file.silent.append(utterance.id)
                file.measured.append((utterance, (stop - first) / info.sample_rate))
    return file


def _size(measured: Iterable[tuple[Utterance, float]]) -> Size:
    pairs = list(measured)
    speakers = {utterance.speaker for utterance, _ in pairs}
    return Size(len(speakers), len(pairs), sum(seconds for _, seconds in pairs))

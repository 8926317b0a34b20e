"""A trained system applied to audio files."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import Field

from vtlnkit.arrays import Floats
from vtlnkit.commands.pack import opened_system
from vtlnkit.corpus.audio import read_audio_file
from vtlnkit.errors import Problems, UserError, setting
from vtlnkit.executors import Executor
from vtlnkit.experiment.layout import MODELS, RESOLVED_RECIPE
from vtlnkit.experiment.system_files import load_system, pretrained_system
from vtlnkit.frontend.speech_activity import is_digital_silence, speech_spans
from vtlnkit.language.ngrams import NgramModel
from vtlnkit.neural.hub import names_a_model
from vtlnkit.recipe.document import Document, read_document
from vtlnkit.recipe.explain import validated
from vtlnkit.recipe.paths import require_set, resolve_paths
from vtlnkit.recognizer.decoders import SearchSettings
from vtlnkit.recognizer.grammar import Grammar, Search
from vtlnkit.recognizer.pauses import cut_at_pauses
from vtlnkit.recognizer.system import TrainedSystem, Transcript, _joined
from vtlnkit.settings import Settings

Recording = TypeVar("Recording")

# A person can correct this much by ear, and every recogniser takes it in one piece.
_LONGEST_UTTERANCE_SECONDS = 20
_SILENCE = Transcript((), None, ("it is digital silence, so nothing was recognised",))


@dataclass(frozen=True)
class SearchRequest:
    """How to search, in a recipe's terms. Each part wins over those before it."""

    test: str | None = None
    grammar: Mapping[str, Any] | None = None
    decode: Mapping[str, Any] = field(default_factory=dict)


class _Search(Settings):
    grammar: Grammar | None = None
    decode: SearchSettings = Field(default_factory=SearchSettings)

    @property
    def changes(self) -> dict[str, Any]:
        return self.decode.model_dump(exclude_unset=True)


def open_recognizer(
    given: Path, name: str | None, language: str | None = None, *, option: str = "system"
) -> tuple[TrainedSystem, Path]:
    """A system of an experiment, a packed system or a pretrained recogniser, and its folder.

    `language` is the one that a pretrained Whisper is to write.
    """
    if names_a_model(given.as_posix()):
        if name:
            raise UserError(f"{given}: is a model and has no systems. Leave out {setting(option)}.")
        return pretrained_system(given.as_posix(), language or "en"), given
    if language:
        raise UserError(
            f"{given}: a trained system keeps the language of its recipe. Leave out "
            f"{setting('language')}."
        )
    with opened_system(given, name, option=option) as folder:
        return load_system(folder), folder.absolute()


def with_requested_search(
    system: TrainedSystem, folder: Path, request: SearchRequest, warn: Callable[[str], None]
) -> TrainedSystem:
    """The system, ready to decode. `folder` is the one that it was loaded from."""
    if not system.passes[-1].words and (request.grammar or request.decode):
        raise UserError(
            f"{folder}: a pretrained recogniser has its own search, and takes no grammar and no "
            "decode settings. Leave them out, or use a hybrid or the system `combined`."
        )
    if not system.words and request.test is None:
        return system
    grammar = resolve_paths(request.grammar and dict(request.grammar), Path())
    asked = _checked({"grammar": grammar, "decode": dict(request.decode)}, "transcribe")
    tested = _Search() if request.test is None else _search_of_test(folder, request.test)
    if request.test is None and asked.grammar and not asked.changes:
        _warn_of_tuned_tests(system, folder, asked.grammar, warn)
    if chosen := asked.grammar or tested.grammar:
        require_set(chosen.arpa or chosen.text, "The grammar")
    if not system.words:
        return system
    language = system.language(chosen)
    for warning in language.warnings:
        warn(warning)
    if system.is_supervised:
        warn("The system is supervised, but here it has only its own first pass to go by.")
    settings = system.decode.model_copy(update=tested.changes | asked.changes)
    return system.with_search(Search(language, settings))


def _checked(written: dict[str, Any], place: str) -> _Search:
    return validated(_Search, Document(written, {(): place}))


def _searches_of_tests(folder: Path) -> dict[str, _Search]:
    """Only these keys are checked, since other systems may need code that is not installed."""
    models = folder.resolve().parent
    recipe = models.parent / RESOLVED_RECIPE
    if models.name != MODELS or not recipe.is_file():
        raise UserError(
            f"{folder}: is not in an experiment with a {RESOLVED_RECIPE}, so it knows no tests. "
            "Give the test's grammar and decode settings yourself."
        )
    data = read_document(recipe).data
    tests = data.get("tests")
    for test in tests.values() if isinstance(tests, dict) else ():
        # The system has the recipe's own grammar with it.
        if isinstance(test, dict) and test.get("grammar") == data.get("grammar"):
            test.pop("grammar", None)
    return {
        name: _checked({key: test[key] for key in _Search.model_fields if key in test}, str(recipe))
        for name, test in (tests.items() if isinstance(tests, dict) else ())
        if isinstance(test, dict)
    }


def _search_of_test(folder: Path, name: str) -> _Search:
    tests = _searches_of_tests(folder)
    if name not in tests:
        raise UserError(
            f"{folder}: its experiment has no test `{name}`. Choose from {', '.join(tests)}."
        )
    return tests[name]


def _warn_of_tuned_tests(
    system: TrainedSystem, folder: Path, grammar: Grammar, warn: Callable[[str], None]
) -> None:
    """A grammar does not choose a test: two tests may share it, and a copied system has none."""

    def essence(listed: Grammar | NgramModel) -> object:
        if not isinstance(listed, Grammar):
            return listed
        words = {word.casefold() for word in listed.loop or listed.isolated or system.words}
        return (
            path.resolve() if (path := listed.arpa or listed.text) else (listed.loop is None, words)
        )

    usual = system.decode
    with suppress(UserError):
        for name, test in _searches_of_tests(folder).items():
            is_alike = essence(test.grammar or system.grammar) == essence(grammar)
            if is_alike and usual.model_copy(update=test.changes) != usual:
                warn(
                    f"The test `{name}` has this grammar and its own {', '.join(test.changes)}. "
                    f"To decode as it does, name it with --test {name}."
                )


def transcribe_speakers(
    system: TrainedSystem,
    speakers: Sequence[Sequence[Recording]],
    read: Callable[[Recording, int], Floats],
    executor: Executor,
) -> Iterator[tuple[Recording, Transcript]]:
    """`read` gives a recording's samples at a sample rate."""

    def transcribe(recordings: Sequence[Recording]) -> list[Transcript]:
        rate = system.frontend.sample_rate
        return _transcripts(system, [read(recording, rate) for recording in recordings])

    for recordings, transcripts in zip(speakers, executor.map(transcribe, speakers), strict=True):
        yield from zip(recordings, transcripts, strict=True)


@dataclass(frozen=True)
class Recognized:
    """What was recognised in one file."""

    path: Path
    seconds: float
    utterances: Sequence[tuple[float, float, Transcript]]
    """Each one's start and end in seconds, and its words, whose times count from that start."""

    @property
    def transcript(self) -> Transcript:
        """All the utterances as one, with times that count from the start of the file."""
        if not self.utterances:
            return _SILENCE
        return _joined([(start, heard) for start, _, heard in self.utterances])


def transcribe_files(
    system: TrainedSystem,
    speakers: Sequence[Sequence[Path]],
    executor: Executor,
    left_out: Problems,
    *,
    in_utterances: bool = False,
) -> Iterator[Recognized]:
    """The results of each speaker's files. One that cannot be read goes to `left_out`.

    With `in_utterances` a file is cut at its pauses before it is recognised, so the utterances have
    times even if the recogniser gives its words none.
    """
    rate = system.frontend.sample_rate

    def transcribe(paths: Sequence[Path]) -> tuple[list[Recognized], list[str]]:
        problems, audio = Problems(), {}
        for path in paths:
            with problems.collect():
                audio[path] = read_audio_file(path, rate)
        spans = {
            path: _utterance_spans(samples, rate) if in_utterances else [(0, len(samples))]
            for path, samples in audio.items()
        }
        pieces = [audio[path][first:stop] for path in audio for first, stop in spans[path]]
        heard = iter(_transcripts(system, pieces))
        recognized = [
            Recognized(
                path,
                len(samples) / rate,
                [(first / rate, stop / rate, next(heard)) for first, stop in spans[path]],
            )
            for path, samples in audio.items()
        ]
        return recognized, problems.found

    for recognized, problems in executor.map(transcribe, speakers):
        left_out.found += problems
        yield from recognized


def _utterance_spans(waveform: Floats, rate: int) -> list[tuple[int, int]]:
    return [
        (start + first, start + stop)
        for start, end in speech_spans(waveform, rate)
        for first, stop in cut_at_pauses(waveform[start:end], rate, _LONGEST_UTTERANCE_SECONDS)
    ]


def _transcripts(system: TrainedSystem, waveforms: Sequence[Floats]) -> list[Transcript]:
    """Digital silence is kept from the recogniser, which would find words in it."""
    is_silent = [is_digital_silence(waveform) for waveform in waveforms]
    sounds = [waveform for waveform, silent in zip(waveforms, is_silent, strict=True) if not silent]
    found = iter(system.transcribe(sounds) if sounds else ())
    return [_SILENCE if silent else next(found) for silent in is_silent]

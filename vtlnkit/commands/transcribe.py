"""A trained system applied to audio files."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import Field

from vtlnkit.commands.audio_files import by_speaker
from vtlnkit.corpus.audio import read_audio_file
from vtlnkit.errors import UserError
from vtlnkit.executors import Executor
from vtlnkit.experiment.layout import MODELS, RESOLVED_RECIPE
from vtlnkit.experiment.system_files import TrainedSystem, Transcript
from vtlnkit.hmm.settings import DecodeSettings
from vtlnkit.recipe.document import Document
from vtlnkit.recipe.explain import validated
from vtlnkit.recipe.load import read_document
from vtlnkit.recipe.paths import require_set, resolve_paths
from vtlnkit.recipe.schema import Grammar
from vtlnkit.recognizer.grammar import resolve_grammar
from vtlnkit.recognizer.passes import Decoder
from vtlnkit.settings import Settings


@dataclass(frozen=True)
class SearchRequest:
    """How to search, in a recipe's terms. Each part wins over those before it."""

    test: str | None = None
    grammar: Mapping[str, Any] | None = None
    decode: Mapping[str, Any] = field(default_factory=dict)


class _Search(Settings):
    grammar: Grammar | None = None
    decode: DecodeSettings = Field(default_factory=DecodeSettings)

    @property
    def changes(self) -> dict[str, Any]:
        return self.decode.model_dump(exclude_unset=True)


def decoder_for(
    system: TrainedSystem, folder: Path, request: SearchRequest, warn: Callable[[str], None]
) -> Decoder:
    """`folder` is the system's own."""
    grammar = resolve_paths(request.grammar and dict(request.grammar), Path())
    asked = _checked({"grammar": grammar, "decode": dict(request.decode)}, "transcribe")
    own = _Search() if request.test is None else _search_of_test(folder, request.test)
    if request.test is None and asked.grammar and not asked.changes:
        _warn_of_tuned_tests(system, folder, asked.grammar, warn)
    chosen = asked.grammar or own.grammar or system.grammar
    require_set(chosen.arpa, "The grammar")
    language = resolve_grammar(chosen, system.topology, "The grammar")
    for warning in language.warnings:
        warn(warning)
    if system.settings.is_supervised:
        warn("The system is supervised, but here it has only its own first pass to go by.")
    settings = system.settings.decode.model_copy(update=own.changes | asked.changes)
    return language.decoder(system.topology, settings)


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
    tests = read_document(recipe).data.get("tests")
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

    def essence(each: Grammar) -> object:
        words = {word.casefold() for word in each.loop or each.isolated or system.topology.lexicon}
        return each.arpa.resolve() if each.arpa else (each.loop is None, words)

    usual = system.settings.decode
    with suppress(UserError):
        for name, test in _searches_of_tests(folder).items():
            is_alike = essence(test.grammar or system.grammar) == essence(grammar)
            if is_alike and usual.model_copy(update=test.changes) != usual:
                warn(
                    f"The test `{name}` has this grammar and its own {', '.join(test.changes)}. "
                    f"To decode as it does, name it with --test {name}."
                )


def transcribe_files(
    system: TrainedSystem,
    paths: Iterable[Path],
    speakers: str,
    decoder: Decoder,
    executor: Executor,
) -> Iterator[tuple[Path, Transcript]]:
    groups = by_speaker(paths, speakers, single_words=bool(system.word_models or system.denoiser))

    def recognize(group: list[Path]) -> list[Transcript]:
        rate = system.settings.frontend.sample_rate
        waveforms = [read_audio_file(path, rate) for path in group]
        return system.recognize(waveforms, decoder)

    for group, transcripts in zip(groups, executor.map(recognize, groups), strict=True):
        yield from zip(group, transcripts, strict=True)

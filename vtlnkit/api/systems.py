"""`load_system`, and the system that it returns."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, final, overload

from vtlnkit.api.arguments import PathLike, as_jobs, as_path, as_settings, wrong_type
from vtlnkit.api.audio import Audio, by_speaker, is_single
from vtlnkit.commands.transcribe import (
    SearchRequest,
    open_recognizer,
    transcribe_speakers,
    with_requested_search,
)
from vtlnkit.errors import UserError
from vtlnkit.executors import local_executor
from vtlnkit.recognizer.system import TrainedSystem, Transcript
from vtlnkit.unused import warn_caller


@final
class System:
    """A trained system, with all its passes. `load_system` makes one."""

    __slots__ = ("_folder", "_trained")
    _folder: Path
    _trained: TrainedSystem

    def __init__(self) -> None:
        raise TypeError("Get a system from vtlnkit.load_system(folder, name).")

    def __repr__(self) -> str:
        return f"<vtlnkit.System {str(self._folder)!r}>"

    @property
    def words(self) -> tuple[str, ...]:
        """The words of the system's lexicon, sorted. A pretrained recogniser has no lexicon."""
        return tuple(sorted(self._trained.passes[-1].words))

    @property
    def frontend(self) -> dict[str, Any]:
        """A copy of its front end's settings, as `compute_features` takes them."""
        return self._trained.frontend.model_dump(mode="json")

    # A string is a sequence of strings to a type checker, which takes the first match, as is meant.
    @overload
    def transcribe(  # type: ignore[overload-overlap]
        self,
        audio: Audio,
        *,
        sample_rate: float | None = None,
        same_speaker: bool = False,
        test: str | None = None,
        grammar: Mapping[str, Any] | None = None,
        decode: Mapping[str, float] | None = None,
        jobs: int | None = None,
    ) -> Transcript: ...
    @overload
    def transcribe(
        self,
        audio: Sequence[Audio],
        *,
        sample_rate: float | None = None,
        same_speaker: bool = False,
        test: str | None = None,
        grammar: Mapping[str, Any] | None = None,
        decode: Mapping[str, float] | None = None,
        jobs: int | None = None,
    ) -> list[Transcript]: ...
    def transcribe(
        self,
        audio: Audio | Sequence[Audio],
        *,
        sample_rate: float | None = None,
        same_speaker: bool = False,
        test: str | None = None,
        grammar: Mapping[str, Any] | None = None,
        decode: Mapping[str, float] | None = None,
        jobs: int | None = None,
    ) -> Transcript | list[Transcript]:
        """The words and the warp of a file or an array. A list gives a list.

        Args:
            audio: A path, an array of (samples,) or (samples, channels), or a list of them.
            sample_rate: Of the arrays, in Hz.
            same_speaker: Whether the recordings share a mean and a warp, which makes both better.
            test: A test of the system's experiment, whose `grammar` and `decode` to start from.
            grammar: As in a recipe, such as {"isolated": ["YES", "NO"]}.
            decode: Changes to the search, such as {"insertion_penalty": 20}.
            jobs: Worker threads, each of which takes a speaker. By default one for each core.
        """
        if not isinstance(test, str | None):
            raise wrong_type("test", test, "a name")
        rate = self._trained.frontend.sample_rate
        groups = by_speaker(audio, sample_rate, same_speaker=same_speaker, front_end_rate=rate)
        written = None if grammar is None else as_settings("grammar", grammar)
        request = SearchRequest(test, written, as_settings("decode", decode))
        trained = with_requested_search(self._trained, self._folder, request, warn_caller)
        with local_executor(as_jobs(jobs)) as workers:
            pairs = transcribe_speakers(
                trained, groups, lambda one, rate: one.samples(rate), workers
            )
            found = [transcript for _, transcript in pairs]
        return found[0] if is_single(audio) else found

    def to_hmmlearn(self, word: str, *, normalized: bool = True) -> Any:
        """The word's model as an `hmmlearn.hmm.GMMHMM`, without the silence around it.

        With `normalized=False` it is the first pass's, which was trained without normalisation.
        """
        from vtlnkit.hmm.hmmlearn_bridge import to_hmmlearn, word_model

        recognizer = self._trained.passes[-1 if normalized else 0]
        if not (model := recognizer.hmms and recognizer.hmms.scorer.mixture_model):
            raise UserError("hmmlearn has only Gaussian mixtures. Choose a system that has them.")
        if word not in recognizer.words:
            raise UserError(f"The model has no word {word!r}. Check its spelling and case.")
        return to_hmmlearn(word_model(model, word))


def load_system(
    folder: PathLike, name: str | None = None, *, language: str | None = None
) -> System:
    """A system that a recipe has trained, or a pretrained recogniser.

    Args:
        folder: An experiment's folder, one system's from its `models/`, or a packed file. Or a
            Whisper or CTC model, by its folder or by a name such as "openai/whisper-small".
        name: Which system, if the experiment has several.
        language: What a pretrained Whisper is to write. By default "en".
    """
    if not isinstance(name, str | None):
        raise wrong_type("name", name, "a system's name")
    system = object.__new__(System)
    given = as_path("folder", folder)
    system._trained, system._folder = open_recognizer(given, name, language, option="name")
    return system

"""A trained system in a folder of its own, and its use on new speech."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

from pydantic import ValidationError

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.errors import UserError
from vtlnkit.experiment.layout import MODELS, SYSTEM_SETTINGS
from vtlnkit.experiment.model_files import read_model
from vtlnkit.experiment.plan import Training
from vtlnkit.experiment.stages.estimation import REFERENCE
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import Warp
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.search import BestPath
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.topology import Topology, build_topology
from vtlnkit.normalize.adaptation import UNADAPTED
from vtlnkit.normalize.interface import Estimate, Evidence
from vtlnkit.recipe.schema import Grammar, System
from vtlnkit.recognizer.passes import Decoder, estimate_speaker, words_of
from vtlnkit.recognizer.word_models import WordModels, read_words, require_single_words
from vtlnkit.store.array_files import read_arrays
from vtlnkit.store.atomic import read_json
from vtlnkit.store.output_folder import files_in
from vtlnkit.store.versions import FORMAT, require_format

# The mean of a word or two is that of their own sounds, so subtracting it erases them.
_SECONDS_FOR_A_MEAN = 2


def system_files(training: Training) -> dict[str, bytes]:
    """All that the system needs, by the paths that it is published under."""
    root = f"{MODELS}/{training.name}"
    settings = {
        "format": FORMAT,
        "system": training.system.model_dump(mode="json", exclude={"baseline"}),
        "grammar": training.vocabulary.default_grammar.written(),
    }
    files = {f"{root}/{SYSTEM_SETTINGS}": json.dumps(settings, indent=1).encode()}
    files |= files_in(training.first_model.folder, below=f"{root}/pass1")
    if training.denoiser:
        files |= files_in(training.denoiser.folder, below=f"{root}/denoiser")
    for number, layer in enumerate(training.layers, 2):
        for stage in filter(None, (layer.model, layer.reference)):
            files |= files_in(stage.folder, below=f"{root}/pass{number}")
    return files


@dataclass(frozen=True)
class TimedWord:
    """A recognised word, and when it was said."""

    word: str
    start: float
    """In seconds."""
    end: float


@dataclass(frozen=True)
class Transcript:
    """What was recognised in one utterance."""

    words: tuple[TimedWord, ...]
    warp: Warp | None
    """None if the system does not warp."""
    warnings: tuple[str, ...]
    """What is doubtful about the speaker's mean and the normalisers' estimates."""

    @property
    def text(self) -> str:
        return " ".join(each.word for each in self.words)


class Passes(NamedTuple):
    speech: Speech
    estimates: list[list[Estimate]]
    """For each normaliser, and in it for each utterance."""
    paths: list[BestPath | None]
    """Of the last pass."""


@dataclass(frozen=True)
class TrainedSystem:
    settings: System
    grammar: Grammar
    models: tuple[AcousticModel, ...]
    """The first pass's, and then one for each normaliser."""
    references: tuple[Arrays, ...]
    word_models: WordModels | None = None
    """In place of `models`, in a system that models the waveform."""
    denoiser: WordModels | None = None

    @cached_property
    def topology(self) -> Topology:
        if self.word_models:
            return build_topology(HmmSettings(states=1), self.word_models.words, None)
        return self.models[0].topology

    def passes(self, waveforms: Sequence[Floats], decoder: Decoder) -> Passes:
        """Every pass, over one speaker's utterances at the front end's sample rate."""
        frontend = self.settings.frontend
        if denoiser := self.denoiser:
            choices = [word for word in decoder.choices if word in denoiser.words]
            waveforms = [
                denoiser.reconstruct(samples, denoiser.likeliest(samples, choices)).samples
                for samples in waveforms
            ]
        speech = Speech(compute_spectra(waveforms, frontend), frontend)
        adaptations = [UNADAPTED] * len(speech)
        paths = decoder.decode(self.models[0], speech, adaptations)
        history = []
        layers = zip(self.settings.normalize, self.models[1:], self.references, strict=True)
        for normalizer, model, reference in layers:
            heard, beam = [words_of(path) for path in paths], self.settings.model.beam
            measurement = normalizer.measurement
            measured = measurement.measure(waveforms, frontend) if measurement else None
            evidence = Evidence(
                speech, heard, adaptations, model, beam, reference, measured=measured
            )
            history.append(estimate_speaker(normalizer, evidence, decoder))
            adaptations = [estimate.adaptation for estimate in history[-1]]
            paths = decoder.after(normalizer, reference).decode(model, speech, adaptations)
        return Passes(speech, history, paths)

    def recognize(self, waveforms: Sequence[Floats], decoder: Decoder) -> list[Transcript]:
        """The words and warps that `passes` ends with."""
        if self.word_models or self.denoiser:
            _require_isolated(decoder)
            longest = max(map(len, waveforms)) / self.settings.frontend.sample_rate
            require_single_words({"The audio": longest})
        if models := self.word_models:
            rate = self.settings.frontend.sample_rate
            found = (
                TimedWord(models.likeliest(x, decoder.choices), 0, len(x) / rate) for x in waveforms
            )
            return [Transcript((word,), None, ()) for word in found]
        speech, history, paths = self.passes(waveforms, decoder)
        shift = self.settings.frontend.frame_shift / self.settings.frontend.sample_rate
        doubts = _doubts_about_the_mean(speech, speech.frames * shift)
        transcripts = []
        for index, path in enumerate(paths):
            estimates = [layer[index] for layer in history]
            warp = next((each.warp for each in reversed(estimates) if each.warp), None)
            words = tuple(
                TimedWord(word, round(start * shift, 4), round(stop * shift, 4))
                for word, start, stop in (path.segments if path else ())
            )
            warnings = tuple(each.warning for each in estimates if each.warning)
            transcripts.append(Transcript(words, warp, doubts + warnings))
        return transcripts

    def to_hmmlearn(self, word: str, *, normalized: bool = True) -> Any:
        """The word's model as an `hmmlearn.hmm.GMMHMM`, without the silence around it."""
        from vtlnkit.hmm.hmmlearn_bridge import to_hmmlearn, word_model

        if not self.models:
            raise UserError("hmmlearn has no model of the waveform. Choose a system of features.")
        model = self.models[-1 if normalized else 0]
        if word not in model.topology.lexicon:
            raise UserError(f"The model has no word {word!r}. Check its spelling and case.")
        return to_hmmlearn(word_model(model, word))


def _doubts_about_the_mean(speech: Speech, seconds: float) -> tuple[str, ...]:
    if speech.settings.mean != "speaker" or seconds >= _SECONDS_FOR_A_MEAN:
        return ()
    return (
        f"the speaker's mean comes from only {seconds:.1f} s, so the words may be wrong. "
        "Give several of the speaker's recordings together (--speakers folder or all)",
    )


def _require_isolated(decoder: Decoder) -> None:
    if not decoder.choices:
        raise UserError("A model of the waveform only knows single words. Use --isolated.")


def load_system(folder: str | Path, name: str | None = None) -> TrainedSystem:
    """`folder` is a system's own, or an experiment's, in which `name` picks the system."""
    folder = system_folder(Path(folder), name)
    try:
        stored = require_format(read_json(folder / SYSTEM_SETTINGS), folder / SYSTEM_SETTINGS)
        settings = System.model_validate(stored["system"])
        passes = [folder / f"pass{i + 1}" for i in range(len(settings.normalize) + 1)]
        references = tuple(
            read_arrays(own / REFERENCE) if normalizer.learns else {}
            for normalizer, own in zip(settings.normalize, passes[1:], strict=True)
        )
        grammar = Grammar.model_validate(stored["grammar"])
        if settings.waveform:
            return TrainedSystem(
                settings, grammar, (), (), read_words(passes[0], settings.waveform)
            )
        denoiser = read_words(folder / "denoiser", settings.denoise) if settings.denoise else None
        models = tuple(map(read_model, passes))
        return TrainedSystem(settings, grammar, models, references, None, denoiser)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise UserError(
            f"{folder / SYSTEM_SETTINGS}: {cause}. Undo any edit, or train again."
        ) from None
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
        raise UserError(
            f"{folder}: the system is damaged or incomplete ({error}). "
            "Copy it again, or run its recipe again."
        ) from None


def system_folder(folder: Path, name: str | None, *, option: str = "--system") -> Path:
    """`option` is how the user gives `name`."""
    if (folder / SYSTEM_SETTINGS).is_file():
        return folder
    names = sorted(path.parent.name for path in folder.glob(f"{MODELS}/*/{SYSTEM_SETTINGS}"))
    if not names:
        raise UserError(
            f"{folder}: holds no trained system. Give the --out folder of `vtlnkit run`, "
            f"or one of the folders in its {MODELS}/."
        )
    if name is None and len(names) == 1:
        return folder / MODELS / names[0]
    if name not in names:
        cause = f"has no system `{name}`" if name else "holds several systems"
        raise UserError(f"{folder}: {cause}. Choose one with {option}: {', '.join(names)}.")
    return folder / MODELS / name

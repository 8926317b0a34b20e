"""A trained system in a folder of its own."""

import io
import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from pydantic import ValidationError

from vtlnkit.errors import UserError, setting
from vtlnkit.experiment.layout import MODELS, NGRAMS, SYSTEM_SETTINGS, UNKNOWN_WORDS
from vtlnkit.experiment.model_files import read_model
from vtlnkit.experiment.network_files import PRETRAINED, read_network, read_pretrained
from vtlnkit.experiment.plan import Training
from vtlnkit.experiment.stages.inputs import CMVN
from vtlnkit.experiment.stages.passes import REFERENCE
from vtlnkit.experiment.word_files import read_words
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.speech import CmvnPrior
from vtlnkit.frontend.whisper import SAMPLE_RATE
from vtlnkit.language.ngrams import NgramModel
from vtlnkit.language.unknown_words import unknown_words_text
from vtlnkit.neural.hub import find_model
from vtlnkit.neural.settings import PretrainedSettings
from vtlnkit.recipe.schema import System
from vtlnkit.recognizer.combined import CombinedRecognizer
from vtlnkit.recognizer.decoders import SearchSettings
from vtlnkit.recognizer.grammar import Grammar
from vtlnkit.recognizer.hmm_recognizer import HmmRecognizer
from vtlnkit.recognizer.interface import Recognizer
from vtlnkit.recognizer.joint_search import JointSettings
from vtlnkit.recognizer.pretrained import PretrainedRecognizer
from vtlnkit.recognizer.system import TrainedSystem
from vtlnkit.store.array_files import read_arrays
from vtlnkit.store.atomic import read_json
from vtlnkit.store.output_folder import files_in
from vtlnkit.store.versions import FORMAT, require_format

WARPER = "warper"


def system_files(training: Training, root: str = "") -> dict[str, bytes]:
    """All that the system needs, by the paths that it is published under."""
    root = root or f"{MODELS}/{training.name}"
    vocabulary, language = training.vocabulary, training.language
    ngrams = language and language.ngrams
    grammar = training.grammar if training.grammar and not ngrams else vocabulary.default_grammar
    settings = {
        "format": FORMAT,
        "system": training.system.model_dump(mode="json", exclude={"baseline"}),
        "grammar": grammar.written(),
        "ngrams": bool(ngrams),
    }
    files = {f"{root}/{SYSTEM_SETTINGS}": json.dumps(settings, indent=1).encode()}
    if ngrams:
        np.savez(archive := io.BytesIO(), allow_pickle=False, **ngrams.to_arrays())
        files[f"{root}/{NGRAMS}"] = archive.getvalue()
    if unknown := {**vocabulary.unknown, **(language.added if language else {})}:
        counts = Counter(chain.from_iterable(vocabulary.transcripts.values()))
        files[f"{root}/{UNKNOWN_WORDS}"] = unknown_words_text(unknown, counts).encode(
            errors="backslashreplace"
        )
    if training.features and (prior := training.features.folder / CMVN).is_file():
        files[f"{root}/{CMVN}"] = prior.read_bytes()
    parts = {f"pass{number}": trained for number, trained in enumerate(training.passes, 1)}
    for name, part in (parts | {"denoiser": training.denoiser}).items():
        for stage in part.stages if part else ():
            files |= files_in(stage.folder, below=f"{root}/{name}")
    if training.warper:
        # It searches with this system's grammar, so it needs no copy of the n-gram.
        warper = replace(training.warper, grammar=None, language=None)
        files |= system_files(warper, f"{root}/{WARPER}")
    return files


def load_system(folder: str | Path, name: str | None = None) -> TrainedSystem:
    """`folder` is a system's own, or an experiment's, in which `name` picks the system."""
    folder = system_folder(Path(folder), name)
    settings, grammar = read_system_settings(folder)
    with _explaining_damage(folder):
        denoiser = read_words(folder / "denoiser", settings.denoise) if settings.denoise else None
        passes = tuple(_read_passes(folder, settings))
        prior = None
        if (folder / CMVN).is_file():
            moments = read_arrays(folder / CMVN)
            prior = CmvnPrior(moments["mean"], moments["deviation"])
        has_ngrams = read_json(folder / SYSTEM_SETTINGS).get("ngrams")
        ngrams = NgramModel.from_arrays(read_arrays(folder / NGRAMS)) if has_ngrams else None
    search = ngrams or grammar, settings.decode
    warper = load_system(folder / WARPER) if settings.warp_from else None
    known = settings.frontend, passes, denoiser, *search, settings.is_supervised, prior
    return TrainedSystem(*known, warper=warper)


def pretrained_system(name: str, language: str = "en") -> TrainedSystem:
    """A pretrained recogniser by itself, by its name on the hub or its folder."""
    model = find_model(name)
    model.require_recognizer(language)
    model.folder()
    recognizer = PretrainedRecognizer(model, PretrainedSettings(model=name, language=language))
    frontend = FrontendSettings(sample_rate=SAMPLE_RATE)
    return TrainedSystem(frontend, (recognizer,), None, Grammar(loop=()), SearchSettings(), False)


def read_system_settings(folder: Path) -> tuple[System, Grammar]:
    """Read the settings that a system was trained with, and the grammar that is stored with it."""
    with _explaining_damage(folder):
        stored = require_format(read_json(folder / SYSTEM_SETTINGS), folder / SYSTEM_SETTINGS)
        return System.model_validate(stored["system"]), Grammar.model_validate(stored["grammar"])


def _read_passes(folder: Path, settings: System) -> Iterator[Recognizer]:
    if settings.waveform:
        yield read_words(folder / "pass1", settings.waveform)
        return
    if settings.writes_text and settings.pretrained:
        model = read_pretrained(folder / "pass1" / PRETRAINED)
        yield PretrainedRecognizer(model, settings.pretrained)
        return
    for number, normalizer in enumerate([None, *settings.normalize], 1):
        files, beam = folder / f"pass{number}", settings.model.beam
        reference = read_arrays(files / REFERENCE) if normalizer and normalizer.learns else {}
        if not settings.network:
            yield HmmRecognizer.of_mixtures(read_model(files), beam, normalizer, reference)
            continue
        hybrid = HmmRecognizer(read_network(files, settings.network), beam, normalizer)
        if settings.pretrained and number > len(settings.normalize):
            whisper = read_pretrained(files / PRETRAINED), settings.pretrained
            hybrid = CombinedRecognizer.of(hybrid, *whisper, settings.joint or JointSettings())
        yield hybrid


@contextmanager
def _explaining_damage(folder: Path) -> Iterator[None]:
    try:
        yield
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


def system_folder(folder: Path, name: str | None, *, option: str = "system") -> Path:
    """`option` is the setting by which the user gives `name`."""
    if (folder / SYSTEM_SETTINGS).is_file():
        return folder
    names = sorted(path.parent.name for path in folder.glob(f"{MODELS}/*/{SYSTEM_SETTINGS}"))
    if not names:
        raise UserError(
            f"{folder}: holds no trained system. Give the {setting('out')} folder of "
            f"`vtlnkit run`, or one of the folders in its {MODELS}/."
        )
    if name is None and len(names) == 1:
        return folder / MODELS / names[0]
    if name not in names:
        cause = f"has no system `{name}`" if name else "holds several systems"
        raise UserError(
            f"{folder}: {cause}. Choose one with {setting(option)}: {', '.join(names)}."
        )
    return folder / MODELS / name

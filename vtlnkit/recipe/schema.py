"""What a recipe holds. It is composed of the settings that sit beside each part of the code."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationError,
    field_validator,
    model_validator,
)

from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.errors import UserError
from vtlnkit.frontend.augmentation import AugmentSettings
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.neural.settings import NetworkSettings, PretrainedSettings
from vtlnkit.normalize.interface import Normalizer
from vtlnkit.normalize.registry import find_normalizer
from vtlnkit.recipe.places import Located
from vtlnkit.recipe.report_spec import ReportSpec
from vtlnkit.recipe.sweep_spec import Sweep
from vtlnkit.recognizer.decoders import SearchSettings
from vtlnkit.recognizer.grammar import Grammar
from vtlnkit.recognizer.joint_search import JointSettings
from vtlnkit.settings import Settings
from vtlnkit.waveform.interface import NoiseModel, WaveformModel
from vtlnkit.waveform.registry import find_waveform_model

LONGEST_NAME = 80


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.+=-]*", name) or len(name) > LONGEST_NAME:
        raise ValueError("a name becomes a folder: use up to 80 letters, digits and . + = - _")
    return name


def _as_normalizer(given: Any) -> Any:
    if isinstance(given, str):
        given = {"method": given}
    if not isinstance(given, dict):
        return given
    if not isinstance(given.get("method"), str):
        raise ValueError("needs a `method`, as in {method: grid}")
    # Elsewhere in YAML, `true` may also be written True or TRUE.
    if str(given.get("transcripts")).lower() == "true":
        given = given | {"transcripts": "true"}
    return find_normalizer(given["method"]).model_validate(given)


def _as_waveform_model(given: Any) -> Any:
    if isinstance(given, str):
        given = {"type": given}
    if not isinstance(given, dict):
        return given
    if not isinstance(given.get("type"), str):
        raise ValueError("needs a `type`, as in {type: ar-slds}")
    return find_waveform_model(given["type"]).model_validate(given)


def _wrong_at(key: tuple[str, ...], cause: str) -> ValidationError:
    """An error of the whole recipe that still points to one key, and so to its line."""
    return ValidationError.from_exception_data(
        "Recipe",
        [{"type": "value_error", "loc": key, "input": None, "ctx": {"error": ValueError(cause)}}],
    )


Name = Annotated[str, AfterValidator(_folder_name)]
AnyNormalizer = Annotated[SerializeAsAny[Normalizer], BeforeValidator(_as_normalizer)]
AnyWaveformModel = Annotated[SerializeAsAny[WaveformModel], BeforeValidator(_as_waveform_model)]


class ModelSpec(HmmSettings):
    """The acoustic model."""

    lexicon: Path | None = None
    """Pronunciations, for `units: phone`: a word and its phones on each line. Those of other words
    are guessed. Without a lexicon, letters serve as phones."""
    drop_stress: bool = False
    """Read ARPAbet's AH0, AH1 and AH2 as one phone, which suits a few hours of speech."""

    @property
    def has_lexical_triphones(self) -> bool:
        """Whether the units are the triphones of the lexicon's words, with no tree for others."""
        return self.context == "word" and not self.realigns

    @model_validator(mode="after")
    def _is_trainable(self) -> Self:
        if self.units == "phone" and self.backend == "hmmlearn":
            raise ValueError("hmmlearn trains whole words only; use `units: word`")
        if self.context == "word" and (self.units == "word" or self.variances == "unit"):
            raise ValueError("`context: word` needs `units: phone` and `variances: gaussian`")
        if self.variances == "unit" and self.backend == "hmmlearn":
            raise ValueError("hmmlearn cannot share variances over a word; use `backend: native`")
        return self


class Noise(Settings):
    """Noise to add to every utterance, at the front end's sample rate."""

    snr: float = Field(ge=-60, le=200)
    """The ratio of speech to noise power over each whole utterance, in dB."""
    path: Path | None = None
    """A recording of noise, or a folder of them, from which each utterance gets a random stretch.
    By default the noise is white and Gaussian."""
    seed: int = Field(0, ge=0)
    """Every system hears the same noise for the same seed."""


class SetSpec(CorpusSpec):
    """A set of utterances, and what is done to their audio."""

    noise: Noise | None = None
    """Noise to add."""
    gain_db: float = Field(0.0, ge=-120, le=120)
    """Amplifies the audio, noise included, without clipping."""


class TrainSpec(SetSpec):
    """The training set."""

    augment: AugmentSettings | None = None
    """Altered copies of its speakers to train on as well."""


class TestSpec(SetSpec):
    """A test set."""

    grammar: Grammar | None = None
    """The grammar that this test is decoded with. By default it is the recipe's `grammar`."""
    decode: SearchSettings = Field(default_factory=SearchSettings)
    """Changes to every system's `decode` settings, for this test."""

    def own_choices(self) -> dict[str, Any]:
        """The keys that a plain dump would misstate, as a recipe spells them."""
        return {
            "decode": self.decode.model_dump(exclude_unset=True),
            "grammar": self.grammar and self.grammar.written(),
        }


class System(Settings):
    """A front end, a model and a list of normalisers."""

    frontend: FrontendSettings = Field(default_factory=FrontendSettings)
    """Changes to the recipe's `frontend`."""
    model: ModelSpec = Field(default_factory=ModelSpec)
    """Changes to the recipe's `model`."""
    decode: SearchSettings = Field(default_factory=SearchSettings)
    """Changes to the recipe's `decode`."""
    augment: AugmentSettings | None = None
    """The altered copies that this system trains on, in place of the training set's `augment`."""
    normalize: tuple[AnyNormalizer, ...] = ()
    """Normalisers, applied in order. A name alone, such as `grid`, takes the defaults."""
    waveform: AnyWaveformModel | None = None
    """Recognise isolated words with this model of the waveform, in place of features and `model`.
    Of the front end, only `sample_rate` is used. A name alone takes the defaults."""
    denoise: AnyWaveformModel | None = None
    """Clean each test utterance with this model of the waveform before the front end hears it.
    For isolated words."""
    network: NetworkSettings | None = None
    """Score the frames with a network in place of the mixtures, which makes the system a hybrid.
    `normalize` then adapts the network to a test, and leaves its training alone."""
    pretrained: PretrainedSettings | None = None
    """Recognise with this model, which needs no training and no grammar. A name alone, such as
    openai/whisper-small, takes the defaults. Beside a `network`, the two choose each sentence
    together."""
    joint: JointSettings | None = None
    """How a `network` and a `pretrained` Whisper choose together."""
    warp_from: str | None = None
    """Another system, whose warp for each test speaker this one applies before its first pass."""
    warp_table: Path | None = None
    """A table of the test speakers' warps, to apply before the first pass, such as the warps.tsv of
    `vtlnkit warp`. A stored system does not keep it, and hears new recordings unwarped."""
    hypotheses: Path | dict[str, Path] | None = None
    """Another recogniser's output, to score in place of training and decoding: one file or folder
    for all the tests, or one for each test by name. The formats are those of `vtlnkit compare`."""
    baseline: str | None = None
    """The system to test this one against. By default the first one without normalisers that has
    the same front end and model, or else the first of all."""

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.hypotheses is not None and (
            self.normalize or self.waveform or self.denoise or self.is_neural or self.warp_from
        ):
            raise ValueError("a file of `hypotheses` is scored as it is; remove the other keys")
        if self.waveform and (self.normalize or self.denoise):
            raise ValueError("a `waveform` model has no features to `normalize` or `denoise` for")
        if (self.is_neural or self.warp_from) and (self.waveform or self.denoise):
            raise ValueError("`waveform` and `denoise` go with no network and no `warp_from`")
        if self.warp_table and (self.warp_from or self.waveform or self.hypotheses):
            raise ValueError("`warp_table` goes with no `warp_from`, `waveform` or `hypotheses`")
        if self.writes_text and self.normalize:
            raise ValueError(
                "a `pretrained` recogniser cannot estimate; name a system that does in `warp_from`"
            )
        if self.joint and not (self.network and self.pretrained):
            raise ValueError("`joint` needs both a `network` and a `pretrained` Whisper")
        if self.denoise and not isinstance(self.denoise, NoiseModel):
            raise ValueError(f"`{self.denoise.type}` has no model of noise; denoise with `ar-slds`")
        return self

    @property
    def is_neural(self) -> bool:
        """Whether it needs PyTorch."""
        return bool(self.network or self.pretrained)

    @property
    def writes_text(self) -> bool:
        """Whether its hypotheses are free text, and not the words of a lexicon."""
        return bool(self.pretrained and not self.network)

    @property
    def needs_training_set(self) -> bool:
        """Whether anything is trained for it, be it only the system that lends it a warp."""
        return self.hypotheses is None and (not self.writes_text or bool(self.warp_from))

    @property
    def methods(self) -> list[str]:
        """What sets it apart from plain mixtures, in the words of a report."""
        waveform = [model.type for model in (self.waveform, self.denoise) if model]
        warp = [f"the warp of {self.warp_from}"] if self.warp_from else []
        warp += [f"the warps in {self.warp_table.name}"] if self.warp_table else []
        network = [f"network on {self.network.encoder or 'a filterbank'}"] if self.network else []
        normalizers = [normalizer.method for normalizer in self.normalize]
        pretrained = [self.pretrained.model] if self.pretrained else []
        return [*waveform, *warp, *network, *normalizers, *pretrained]

    @property
    def is_supervised(self) -> bool:
        return any(normalizer.transcripts == "true" for normalizer in self.normalize)

    def hypotheses_for(self, test: str) -> Path | None:
        return self.hypotheses.get(test) if isinstance(self.hypotheses, dict) else self.hypotheses

    def decoding(self, test: TestSpec) -> SearchSettings:
        return self.decode.model_copy(update=test.decode.model_dump(exclude_unset=True))


class Recipe(Located):
    """Some systems, some tests, and one training set if any system is trained."""

    format: Literal["1"] = "1"
    """The version of the recipe format."""
    name: str = "experiment"
    """The report's title. By default the file's name."""
    description: str = ""
    """A sentence or two for the report."""
    include: tuple[str, ...] = ()
    """Files, or shipped configs and recipes, to start from. Later ones win, and this file last."""
    train: TrainSpec | None = None
    """The training set. It may be left out if every system is a file of `hypotheses`, or is
    `pretrained` with no `network` and no `warp_from`."""
    frontend: FrontendSettings = Field(default_factory=FrontendSettings)
    """The features of every system."""
    model: ModelSpec = Field(default_factory=ModelSpec)
    """The acoustic model of every system."""
    decode: SearchSettings = Field(default_factory=SearchSettings)
    """The search settings of every system."""
    grammar: Grammar | None = None
    """The grammar for tests that have none, and for `transcribe`: an n-gram is stored with each
    trained system. By default it has all the model's words: isolated if every training utterance is
    one word, and otherwise in a loop."""
    tests: dict[Name, TestSpec] = Field(default_factory=dict)
    """The test sets, by name. A recipe without any can only be trained."""
    systems: dict[Name, System] = Field(min_length=1)
    """The systems, by name."""
    sweeps: dict[Name, Sweep] = Field(default_factory=dict)
    """Settings to vary over lists of values, by name."""
    report: ReportSpec = Field(default_factory=ReportSpec)
    """What the report breaks the errors down by, and how it counts phones."""
    versions: dict[str, str] = Field(default_factory=dict)
    """The package versions that a resolved recipe ran with. They are not read."""

    @property
    def training_set(self) -> TrainSpec:
        """`train`, for those who cannot do without it."""
        if self.train is None:
            raise UserError(f"{self.place('train')}: is missing. Add a training set.")
        return self.train

    def baseline_of(self, name: str) -> str | None:
        system = self.systems[name]
        alike = (
            other_name
            for other_name, other in self.systems.items()
            if not (other.normalize or other.waveform or other.hypotheses)
            and not (other.is_neural or other.warp_from or other.warp_table)
            and (other.frontend, other.model) == (system.frontend, system.model)
        )
        first = next(iter(self.systems))
        baseline = system.baseline or (next(alike, first) if system.normalize else first)
        return None if baseline == name else baseline

    @field_validator("description", mode="before")
    @classmethod
    def _may_be_blank(cls, given: Any) -> Any:
        return "" if given is None else given

    @field_validator("sweeps", mode="before")
    @classmethod
    def _may_be_removed(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {name: sweep for name, sweep in given.items() if sweep is not None}
        return {} if given is None else given

    @model_validator(mode="after")
    def _names_are_sound(self) -> Self:
        for name, system in self.systems.items():
            if system.baseline is not None and system.baseline not in self.systems:
                raise _wrong_at(
                    ("systems", name, "baseline"),
                    f"`{system.baseline}` is not a system; choose from {', '.join(self.systems)}",
                )
            given = system.hypotheses if isinstance(system.hypotheses, dict) else None
            if given is not None and not (given and given.keys() <= self.tests.keys()):
                raise _wrong_at(
                    ("systems", name, "hypotheses"),
                    f"should have tests as its keys; choose from {', '.join(self.tests)}",
                )
        for section, names in (("systems", self.systems), ("tests", self.tests)):
            seen: dict[str, str] = {}
            for name in names:
                if (other := seen.setdefault(name.casefold(), name)) != name:
                    raise _wrong_at(
                        (section, name),
                        f"differs from `{other}` only in case, and would share its folder; "
                        "rename one",
                    )
        return self

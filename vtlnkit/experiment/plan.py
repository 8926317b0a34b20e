"""From a recipe to the stages that it needs. Transcripts and grammars are checked on the way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.experiment.stages.decoding import Search, decode_stage
from vtlnkit.experiment.stages.estimation import (
    Layer,
    estimate_stage,
    reference_stage,
    supplied_features_stage,
)
from vtlnkit.experiment.stages.inputs import speech_source, transcripts_stage
from vtlnkit.experiment.stages.training import model_stage
from vtlnkit.experiment.stages.waveform import denoising_stage, recognition_stage, words_stage
from vtlnkit.experiment.vocabulary import (
    Vocabulary,
    respelled,
    training_vocabulary,
    true_transcripts,
)
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.normalize.interface import Normalizer
from vtlnkit.recipe.checks import replaces_features
from vtlnkit.recipe.schema import Grammar, ModelSpec, System, TestSpec
from vtlnkit.recognizer.grammar import Language, resolve_grammar
from vtlnkit.recognizer.word_models import require_single_words
from vtlnkit.store.stages import Stage, Store
from vtlnkit.waveform.interface import WaveformModel

# Models of the waveform have whole words, and no utterance is too short for them.
_ONE_STATE_WORDS = ModelSpec(states=1)


@dataclass(frozen=True)
class Training:
    """The stages that train one system."""

    name: str
    system: System
    vocabulary: Vocabulary
    first_model: Stage
    """Trained without normalisation, for the first pass."""
    layers: tuple[Layer, ...] = ()
    denoiser: Stage | None = None

    @property
    def stages(self) -> list[Stage]:
        later = [stage for layer in self.layers for stage in (layer.reference, layer.model)]
        return [stage for stage in (self.denoiser, self.first_model, *later) if stage]


@dataclass(frozen=True)
class Trial:
    """The stages that run one system on one test."""

    training: Training
    data: Dataset
    estimates: tuple[tuple[Normalizer, Stage], ...]
    hypotheses: Stage


@dataclass
class Planner:
    store: Store
    train: Dataset
    place: Callable[..., str]
    """`Recipe.place`"""
    warnings: list[str] = field(default_factory=list)
    _vocabularies: dict[tuple[ModelSpec, FrontendSettings], Vocabulary] = field(
        default_factory=dict
    )
    _languages: dict[tuple[Grammar, int], Language] = field(default_factory=dict)

    def training(self, name: str, system: System) -> Training:
        if system.waveform:
            words = self._words(name, system, system.waveform)
            return Training(name, system, self._vocabulary(_ONE_STATE_WORDS, system), words)
        self._check_bandwidth(self.train, system.frontend)
        denoiser = self._words(name, system, system.denoise) if system.denoise else None
        vocabulary = self._vocabulary(system.model, system)
        store, topology, settings = self.store, vocabulary.topology, system.model
        transcripts = transcripts_stage(store, self.train, vocabulary.transcripts)
        source = speech_source(store, self.train, system.frontend)
        plain = f"{name}, before normalisation" if system.normalize else name
        first_model = model = model_stage(store, source, transcripts, topology, settings, plain)
        layers = []
        for normalizer in system.normalize:
            label = name if len(system.normalize) == 1 else f"{name}, {normalizer.method}"
            layer = Layer(normalizer, model, None, settings.beam)
            if normalizer.learns:
                reference = reference_stage(store, source, transcripts, layer, label)
                layer = replace(layer, reference=reference)
            normalized = source
            for _ in range(normalizer.training_rounds):
                estimates = estimate_stage(
                    store, source, transcripts, layer, f"{label} on train", training=True
                )
                normalized = replace(source, estimates=estimates)
                supplied = supplied_features_stage(store, normalized, transcripts, layer, label)
                start = None if replaces_features(normalizer) else model
                model = model_stage(
                    store,
                    normalized,
                    transcripts,
                    topology,
                    settings,
                    label,
                    start=start,
                    supplied=supplied,
                )
                layer = replace(layer, model=model)
            source = normalized
            layers.append(layer)
        return Training(name, system, vocabulary, first_model, tuple(layers), denoiser)

    def trial(self, training: Training, data: Dataset, test: TestSpec) -> Trial:
        store, system = self.store, training.system
        truth = true_transcripts(data)
        search = Search(self._language(training.vocabulary, data, test), system.decoding(test))
        label, denoised = f"{training.name} on {data.name}", None
        if system.waveform:
            words = self._recognize(training, training.first_model, system.waveform, data, search)
            return Trial(training, data, (), words)
        if system.denoise and training.denoiser:
            heard = self._recognize(training, training.denoiser, system.denoise, data, search)
            how = system.denoise, system.frontend.sample_rate
            denoised = denoising_stage(store, data, training.denoiser, heard, *how, label)
        self._check_bandwidth(data, system.frontend)
        source = speech_source(store, data, system.frontend, denoised)
        hypotheses = decode_stage(store, source, training.first_model, search, label)
        estimates = []
        for layer in training.layers:
            if layer.normalizer.transcripts == "true":
                known = respelled(truth, training.vocabulary.topology)
                stage = estimate_stage(
                    store, source, transcripts_stage(store, data, known), layer, label
                )
            else:
                stage = estimate_stage(store, source, hypotheses, layer, label, search=search)
            estimates.append((layer.normalizer, stage))
            source = replace(source, estimates=stage)
            hypotheses = decode_stage(store, source, layer.model, search, label, after=layer)
        return Trial(training, data, tuple(estimates), hypotheses)

    def check_speakers(self, tests: Sequence[Dataset]) -> None:
        trained = {utterance.speaker for utterance in self.train.utterances}
        for data in tests:
            if shared := sorted(trained & {utterance.speaker for utterance in data.utterances}):
                self.warnings.append(
                    f"The test `{data.name}` shares speakers with the training set, so it says "
                    f"little of new speakers: {some_of(shared)}."
                )

    def _words(self, name: str, system: System, method: WaveformModel) -> Stage:
        transcripts = self._vocabulary(_ONE_STATE_WORDS, system).transcripts
        if connected := [each for each, words in transcripts.items() if len(words) != 1]:
            raise UserError(
                f"{self.place('systems', name)}: a model of the waveform needs one word in each "
                f"training utterance, unlike {some_of(connected)}. Select such utterances."
            )
        require_single_words(self.train.seconds)
        rate = system.frontend.sample_rate
        return words_stage(self.store, self.train, transcripts, method, rate, name)

    def _recognize(
        self, training: Training, words: Stage, method: WaveformModel, data: Dataset, search: Search
    ) -> Stage:
        known = self._vocabulary(_ONE_STATE_WORDS, training.system).topology.lexicon
        if not search.language.isolated or not known.keys() >= set(search.language.words):
            raise UserError(
                f"{self.place('tests', data.name, 'grammar')}: `{training.name}` models the "
                "waveform, and only knows single words of the training set. Use `isolated: all`."
            )
        require_single_words(data.seconds)
        rate, label = training.system.frontend.sample_rate, f"{training.name} on {data.name}"
        return recognition_stage(
            self.store, data, words, method, rate, search.language.words, label
        )

    def _vocabulary(self, model: ModelSpec, system: System) -> Vocabulary:
        key = model, system.frontend
        if key not in self._vocabularies:
            self._vocabularies[key] = training_vocabulary(self.train, *key)
            self.warnings += self._vocabularies[key].warnings
        return self._vocabularies[key]

    def _language(self, vocabulary: Vocabulary, data: Dataset, test: TestSpec) -> Language:
        grammar = test.grammar or vocabulary.default_grammar
        key = grammar, id(vocabulary)
        if key not in self._languages:
            place = self.place("tests", data.name, "grammar")
            self._languages[key] = resolve_grammar(grammar, vocabulary.topology, place)
        language = self._languages[key]
        self.warnings += language.warnings
        spoken = {word for utterance in data.utterances for word in utterance.words or ()}
        allowed = {word.casefold() for word in language.words}
        if unknown := sorted(word for word in spoken if word.casefold() not in allowed):
            self.warnings.append(
                f"The test `{data.name}` has words that its grammar cannot produce, which count "
                f"as errors: {some_of(unknown, most=10)}."
            )
        return language

    def _check_bandwidth(self, data: Dataset, frontend: FrontendSettings) -> None:
        if data.lowest_rate / 2 < frontend.upper_edge:
            self.warnings.append(
                f"`{data.name}` has audio at {data.lowest_rate:g} Hz, so the filters above "
                f"{data.lowest_rate / 2:g} Hz hear nothing. Set frontend.sample_rate to that rate."
            )

"""From a recipe to the stages that it needs. Every check on the input happens here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import Problems
from vtlnkit.frontend.filterbank import has_empty_filter
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.normalize.interface import Normalizer, ScoringNormalizer
from vtlnkit.pipeline.dataset import Dataset
from vtlnkit.pipeline.recipe.paths import require_set
from vtlnkit.pipeline.recipe.schema import Grammar, ModelSpec, System, TestSpec
from vtlnkit.pipeline.stages.decoding import Search, decode_stage
from vtlnkit.pipeline.stages.estimation import (
    Layer,
    estimate_stage,
    reference_stage,
    supplied_features_stage,
)
from vtlnkit.pipeline.stages.inputs import speech_source, transcripts_stage
from vtlnkit.pipeline.stages.training import model_stage
from vtlnkit.pipeline.store import Stage, Store
from vtlnkit.pipeline.vocabulary import (
    Language,
    Vocabulary,
    resolve_grammar,
    respelled,
    training_vocabulary,
    true_transcripts,
)


@dataclass(frozen=True)
class Training:
    """The stages that train one system."""

    name: str
    system: System
    vocabulary: Vocabulary
    first_model: Stage
    """Trained without normalisation, for the first pass."""
    layers: tuple[Layer, ...]

    @property
    def stages(self) -> list[Stage]:
        later = [
            stage for layer in self.layers for stage in (layer.reference, layer.model) if stage
        ]
        return [self.first_model, *later]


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
        self._check_bandwidth(self.train, system.frontend)
        vocabulary = self._vocabulary(system)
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
                start = None if _replaces_features(normalizer) else model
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
        return Training(name, system, vocabulary, first_model, tuple(layers))

    def trial(self, training: Training, data: Dataset, test: TestSpec) -> Trial:
        store, system = self.store, training.system
        self._check_bandwidth(data, system.frontend)
        truth = true_transcripts(data)
        search = Search(self._language(training.vocabulary, data, test), system.decoding(test))
        source = speech_source(store, data, system.frontend)
        label = f"{training.name} on {data.name}"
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

    def _vocabulary(self, system: System) -> Vocabulary:
        key = system.model, system.frontend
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


def _replaces_features(normalizer: Normalizer) -> bool:
    return isinstance(normalizer, ScoringNormalizer) and normalizer.replaces_features


def _scoring_problems(stack: Sequence[Normalizer], position: int) -> list[str]:
    """Why a normaliser that scores the frames itself cannot stand at this place in the stack."""
    normalizer, problems = stack[position], []
    if isinstance(normalizer, ScoringNormalizer) and position + 1 < len(stack):
        problems.append(
            f"`{normalizer.method}` scores the frames itself, so `{stack[position + 1].method}` "
            "cannot follow it. Put it last"
        )
    if _replaces_features(normalizer):
        problems += [
            f"`{normalizer.method}` replaces the features, so the means that `{each.method}` "
            "adapts are not those of its model. Remove one of the two"
            for each in stack[:position]
            if each.adapts_model
        ]
        if normalizer.training_rounds != 1:
            problems.append(f"`{normalizer.method}` needs its own model. Set training_rounds to 1")
    return problems


def check_system(name: str, system: System, place: Callable[..., str]) -> None:
    """What can be told from the settings alone, and so even if the corpora cannot be read."""
    problems = Problems()
    if has_empty_filter(system.frontend):
        problems.add(
            f"{place('systems', name, 'frontend')}: some of the {system.frontend.filters} mel "
            "filters fall between two FFT bins. Use fewer filters, a higher low_hz or a larger "
            "fft_size."
        )
    for position, normalizer in enumerate(system.normalize):
        for problem in normalizer.check(system.frontend) + _scoring_problems(
            system.normalize, position
        ):
            problems.add(f"{place('systems', name, 'normalize', position)}: {problem}.")
        earlier = (each.per for each in system.normalize[:position] if each.adapts_model)
        if any(per not in ("speaker", normalizer.per) for per in earlier):
            problems.add(
                f"{place('systems', name, 'normalize', position)}: follows a method that adapts "
                "the model to parts of a speaker's speech. Give both the same `per`."
            )
    if system.model.units == "phone":
        with problems.collect():
            require_set(system.model.lexicon, place("systems", name, "model", "lexicon"))
    problems.raise_if_any()

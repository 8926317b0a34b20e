"""From a recipe to the stages that it needs. Transcripts and grammars are checked on the way."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.experiment.dataset import Dataset, augmented
from vtlnkit.experiment.language_cache import LanguageCache, transcript_ngrams
from vtlnkit.experiment.stages.alignments import alignments_stage
from vtlnkit.experiment.stages.estimation import Estimates, Estimation, warps_stage
from vtlnkit.experiment.stages.inputs import (
    Source,
    features_stage,
    speech_source,
    transcripts_stage,
)
from vtlnkit.experiment.stages.networks import Teacher, encoded_source, network_stage
from vtlnkit.experiment.stages.neural_passes import CombinedPass, NetworkPass, PretrainedPass
from vtlnkit.experiment.stages.passes import HmmPass, Pass, WaveformPass, decode_stage
from vtlnkit.experiment.stages.training import model_stage
from vtlnkit.experiment.stages.waveform import denoising_stage, words_stage
from vtlnkit.experiment.vocabulary import (
    Vocabulary,
    respelled,
    training_vocabulary,
    true_transcripts,
    word_vocabulary,
)
from vtlnkit.experiment.warp_table import WarpTable, read_warp_table, warp_table_stage
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.hmm.topology import Topology
from vtlnkit.language.ngrams import NgramModel
from vtlnkit.neural.hub import Pretrained, find_model, require_extra
from vtlnkit.neural.settings import NetworkSettings
from vtlnkit.normalize.interface import Normalizer
from vtlnkit.recipe.checks import replaces_features
from vtlnkit.recipe.paths import require_set
from vtlnkit.recipe.schema import ModelSpec, System, TestSpec
from vtlnkit.recognizer.grammar import Grammar, Language, Search, resolve_grammar
from vtlnkit.recognizer.hybrid import NetworkInput
from vtlnkit.recognizer.joint_search import JointSettings
from vtlnkit.recognizer.passes import run_passes
from vtlnkit.recognizer.word_models import require_single_words
from vtlnkit.store.stages import Stage, Store
from vtlnkit.waveform.interface import WaveformModel


@dataclass(frozen=True)
class Training:
    """The stages that train one system."""

    name: str
    system: System
    vocabulary: Vocabulary
    passes: tuple[Pass, ...]
    """The first pass, and then one for each normaliser."""
    source: Source | None
    """The training set, as the last model was trained on it. None if the recipe has none."""
    estimates: Estimates = ()
    """Each normaliser, with the stage that holds its estimates for the training speakers."""
    denoiser: WaveformPass | None = None
    features: Stage | None = None
    """The stage that holds the features on which the first model is trained."""
    grammar: Grammar | None = None
    """The grammar that the recipe sets for all tests, if it sets one."""
    language: Language | None = None
    """The recipe's grammar, expressed in the words that this system knows."""
    warper: "Training | None" = None
    """The system that estimates its warps, if another one does."""
    pretrained: tuple[Pretrained, ...] = ()
    """The models whose weights it needs."""

    @property
    def stages(self) -> list[Stage]:
        parts = self.warper, self.denoiser, *self.passes
        return [stage for part in parts if part for stage in part.stages]


@dataclass(frozen=True)
class Trial:
    """The stages that run one system on one test."""

    training: Training
    source: Source
    """The test, as the last pass hears it."""
    estimates: Estimates
    hypotheses: Stage

    @property
    def data(self) -> Dataset:
        return self.source.data


@dataclass
class Planner:
    store: Store
    train: Dataset | None
    """None if the recipe has no training set, and so no system that needs one."""
    place: Callable[..., str]
    """`Recipe.place`"""
    cache: LanguageCache
    grammar: Grammar | None
    """The grammar that the recipe sets for all tests, if it sets one."""
    systems: Mapping[str, System] = field(default_factory=dict)
    """The systems, by name, from which another may take its alignments or its warps."""
    warnings: list[str] = field(default_factory=list)
    warp_tables: dict[Path, WarpTable] = field(default_factory=dict)
    """The tables that the trials have read, by their resolved paths."""
    _vocabularies: dict[object, tuple[Vocabulary, Topology]] = field(default_factory=dict)
    _ngrams: dict[object, NgramModel] = field(default_factory=dict)
    _languages: dict[tuple[Grammar, Vocabulary], Language] = field(default_factory=dict)

    @property
    def _training_set(self) -> Dataset:
        assert self.train, "a recipe that lacks one has no system that is trained"
        return self.train

    def training(self, name: str, system: System) -> Training:
        if self.train is None:
            # A system that an earlier recipe stored in the folder has not been through its checks.
            if system.needs_training_set:
                raise UserError(f"{self.place('train')}: is missing. Add it for `{name}`.")
            return self._pretrained_training(name, system, None)
        augment = system.augment or getattr(self.train.spec, "augment", None)
        data = augmented(self.train, augment) if augment else self.train
        if system.waveform:
            passes = (self._waveform_pass(name, system, system.waveform, data),)
            source = Source(data, system.frontend, None)
            training = Training(name, system, word_vocabulary(data), passes, source)
        elif system.network:
            training = self._hybrid_training(name, system, system.network, data)
        elif system.pretrained:
            training = self._pretrained_training(name, system, data)
        else:
            training = self._hmm_training(name, system, data)
        if system.warp_from:
            warper = self.training(system.warp_from, self.systems[system.warp_from])
            # A pretrained recogniser has no words, so the grammar serves the warper alone.
            vocabulary = warper.vocabulary if system.writes_text else training.vocabulary
            training = replace(training, warper=warper, vocabulary=vocabulary)
        if not self.grammar or (system.writes_text and not system.warp_from):
            return training
        language = self._resolved(self.grammar, training.vocabulary, self.place("grammar"))
        return replace(training, grammar=self.grammar, language=language)

    def trial(self, training: Training, data: Dataset, test: TestSpec) -> Trial:
        store, system, passes = self.store, training.system, training.passes
        truth = true_transcripts(data)
        language = (
            Language(()) if system.writes_text else self._language(training.vocabulary, data, test)
        )
        search = Search(language, system.decoding(test))
        label, denoised = f"{training.name} on {data.name}", None
        estimates: list[tuple[Normalizer, Stage]] = []
        if any(part and part.hears_single_words for part in (training.denoiser, *passes)):
            self._check_single_words(training, data, search.language)
        if denoiser := training.denoiser:
            noisy = denoiser.source(store, data, system.frontend, None)
            heard = decode_stage(store, noisy, denoiser, search, label)
            denoised = denoising_stage(store, noisy, denoiser, heard, label)
        source = passes[0].source(store, data, system.frontend, denoised)
        self._check_bandwidth(source)
        if training.warper:
            found = self.trial(training.warper, data, test).estimates
            source = replace(
                source, estimates=(warps := warps_stage(store, data, found, data, label))
            )
            estimates.append((found[0][0], warps))
        elif path := system.warp_table:
            require_set(path, self.place("systems", training.name, "warp_table"))
            if path.resolve() not in self.warp_tables:
                self.warp_tables[path.resolve()] = read_warp_table(path)
            table = self.warp_tables[path.resolve()]
            source = replace(source, estimates=warp_table_stage(store, data, table, label))
        source = passes[0].prepared(store, source)

        def decode(number: int, source: Source) -> Stage:
            return decode_stage(store, source, passes[number], search, label)

        def adapt(number: int, source: Source, hypotheses: Stage) -> Source:
            trained, normalizer = passes[number].hmms, system.normalize[number - 1]
            source, transcripts = replace(source, hypotheses=None), hypotheses
            assert trained, "only a system with states has normalisers"
            if is_supervised := normalizer.transcripts == "true":
                known = respelled(truth, training.vocabulary.words)
                transcripts = transcripts_stage(store, data, known)
            estimation = Estimation(store, source, transcripts, trained, label)
            stage = estimation.estimate_stage(None if is_supervised else search)
            estimates.append((normalizer, stage))
            reuses = search.settings.reuse_lattices == "passes"
            source = replace(source, estimates=stage)
            if not normalizer.adapts_model:
                source = trained.prepared(store, replace(source, encoded=None))
            return replace(source, hypotheses=hypotheses if reuses else None)

        source, hypotheses = run_passes(len(passes), source, decode, adapt)
        return Trial(training, source, estimates, hypotheses)

    def check_speakers(self, tests: Sequence[Dataset]) -> None:
        if self.train is None:
            return
        trained = {utterance.speaker for utterance in self.train.utterances}
        for data in tests:
            if shared := sorted(trained & {utterance.speaker for utterance in data.utterances}):
                self.warnings.append(
                    f"The test `{data.name}` shares speakers with the training set, so it says "
                    f"little of new speakers: {some_of(shared)}."
                )

    def _hmm_training(self, name: str, system: System, data: Dataset) -> Training:
        store, settings = self.store, system.model
        source = speech_source(store, data, system.frontend)
        self._check_bandwidth(source)
        denoiser = (
            self._waveform_pass(name, system, system.denoise, data) if system.denoise else None
        )
        vocabulary, topology = self._vocabulary(data, settings, system.frontend)
        transcripts = transcripts_stage(store, data, vocabulary.transcripts)
        plain = f"{name}, before normalisation" if system.normalize else name
        model = model_stage(store, source, transcripts, topology, settings, plain)
        features = features_stage(store, source, plain)
        passes, estimates = [HmmPass(model, settings.beam)], []
        for normalizer in system.normalize:
            label = name if len(system.normalize) == 1 else f"{name}, {normalizer.method}"
            trained, normalized = HmmPass(model, settings.beam, normalizer), source
            if normalizer.learns:
                reference = Estimation(store, source, transcripts, trained, label).reference_stage()
                trained = replace(trained, reference=reference)
            for _ in range(normalizer.training_rounds):
                estimation = Estimation(store, source, transcripts, trained, f"{label} on train")
                normalized = replace(source, estimates=estimation.estimate_stage(training=True))
                model = model_stage(
                    store,
                    replace(normalized, projection=model if settings.lda else None),
                    transcripts,
                    topology,
                    settings,
                    label,
                    start=None if replaces_features(normalizer) else model,
                    supplied=replace(estimation, source=normalized, label=label).features_stage(),
                )
                trained = replace(trained, model=model)
            if normalizer.training_rounds and normalized.estimates:
                estimates.append((normalizer, normalized.estimates))
            source = normalized
            passes.append(trained)
        return Training(
            name, system, vocabulary, tuple(passes), source, estimates, denoiser, features
        )

    def _hybrid_training(
        self, name: str, system: System, settings: NetworkSettings, data: Dataset
    ) -> Training:
        store, label = self.store, settings.alignments_from or name
        require_extra(f"{self.place('systems', name)}: the system `{name}`")
        reader = NetworkInput(self._encoder(name, settings), settings)
        whisper = self._pretrained_pass(name, system) if system.pretrained else None
        if settings.alignments_from:
            mixtures = self.training(label, self.systems[label])
        else:
            mixtures = self._hmm_training(name, system.model_copy(update={"normalize": ()}), data)
        assert mixtures.source, "mixtures are always trained"
        taught, last = mixtures.source.data, mixtures.passes[-1].hmms
        assert last, "the recipe's checks see to that"
        transcripts = transcripts_stage(store, taught, mixtures.vocabulary.transcripts)
        aligned = alignments_stage(store, mixtures.source, transcripts, last, label)
        train = self._training_set
        heard = augmented(train, settings.augment) if settings.augment else train
        source = Source(heard, mixtures.system.frontend, None)
        if settings.train_warped:
            warps = warps_stage(store, heard, mixtures.estimates, taught, f"{name} on train")
            source = replace(source, estimates=warps)
        source = encoded_source(store, source, reader)
        network = network_stage(store, source, Teacher(last.model, aligned, taught), reader, name)
        beam = last.alignment_beam
        passes = [NetworkPass(network, beam, n, reader=reader) for n in (None, *system.normalize)]
        if whisper:
            joint = system.joint or JointSettings()
            passes[-1] = CombinedPass(**vars(passes[-1]), whisper=whisper, joint=joint)
        taken = {"frontend": mixtures.system.frontend, "model": mixtures.system.model}
        models = reader.encoder, whisper and whisper.pretrained
        return Training(
            name,
            system.model_copy(update=taken),
            mixtures.vocabulary,
            tuple(passes),
            mixtures.source,
            pretrained=tuple(model for model in models if model),
        )

    def _encoder(self, name: str, settings: NetworkSettings) -> Pretrained | None:
        if settings.encoder is None:
            return None
        place = self.place("systems", name, "network", "encoder")
        with _located(place):
            encoder = find_model(settings.encoder, settings.revision)
        if max(settings.layers_of(encoder.layers)) > encoder.layers:
            raise UserError(
                f"{place}: {encoder.name} has {encoder.layers} layers. Lower network.layers."
            )
        return encoder

    def _pretrained_training(self, name: str, system: System, data: Dataset | None) -> Training:
        whisper = self._pretrained_pass(name, system)
        vocabulary = word_vocabulary(data) if data else Vocabulary((), {})
        source = Source(data, system.frontend, None) if data else None
        models = (whisper.pretrained,)
        return Training(name, system, vocabulary, (whisper,), source, pretrained=models)

    def _pretrained_pass(self, name: str, system: System) -> PretrainedPass:
        settings, place = system.pretrained, self.place("systems", name, "pretrained")
        assert settings
        with _located(place):
            model = find_model(settings.model, settings.revision)
            model.require_recognizer(settings.language, judges=system.network is not None)
        return PretrainedPass.of(self.store, model, settings)

    def _waveform_pass(
        self, name: str, system: System, method: WaveformModel, data: Dataset
    ) -> WaveformPass:
        transcripts = word_vocabulary(data).transcripts
        if connected := [utterance for utterance, words in transcripts.items() if len(words) != 1]:
            raise UserError(
                f"{self.place('systems', name)}: a model of the waveform needs one word in each "
                f"training utterance, unlike {some_of(connected)}. Select such utterances."
            )
        require_single_words(data.seconds)
        rate = system.frontend.sample_rate
        stage = words_stage(self.store, data, transcripts, method, rate, name)
        return WaveformPass(stage, method)

    def _check_single_words(self, training: Training, data: Dataset, language: Language) -> None:
        trained = word_vocabulary(self._training_set).words
        if not language.isolated or not {*trained} >= {*language.words}:
            raise UserError(
                f"{self.place('tests', data.name, 'grammar')}: `{training.name}` models the "
                "waveform, and only knows single words of the training set. Use `isolated: all`."
            )
        require_single_words(data.seconds)

    def _vocabulary(
        self, data: Dataset, model: ModelSpec, frontend: FrontendSettings
    ) -> tuple[Vocabulary, Topology]:
        key = data.audio_digest, model, frontend
        if key not in self._vocabularies:
            self._vocabularies[key] = training_vocabulary(data, model, frontend, self.cache)
            self.warnings += self._vocabularies[key][0].warnings
        return self._vocabularies[key]

    def _resolved(self, grammar: Grammar, vocabulary: Vocabulary, place: str) -> Language:
        if (grammar, vocabulary) not in self._languages:
            model: Grammar | NgramModel = grammar
            if path := grammar.arpa or grammar.text:
                require_set(path, place)
                key = grammar, grammar.text and vocabulary
                if key not in self._ngrams:
                    self._ngrams[key] = self.cache.ngrams(grammar, vocabulary.words)
                model, place = self._ngrams[key], str(path)
            elif grammar.transcripts:
                utterances = self._training_set.utterances
                spoken = (vocabulary.transcripts.get(u.id, ()) for u in utterances)
                model = transcript_ngrams(spoken, grammar.order)
            language = resolve_grammar(model, vocabulary.words, place, vocabulary.pronounce)
            self._languages[grammar, vocabulary] = language
            self.warnings += language.warnings
        return self._languages[grammar, vocabulary]

    def _language(self, vocabulary: Vocabulary, data: Dataset, test: TestSpec) -> Language:
        grammar = test.grammar or self.grammar or vocabulary.default_grammar
        language = self._resolved(grammar, vocabulary, self.place("tests", data.name, "grammar"))
        spoken = [word for utterance in data.utterances for word in utterance.words or ()]
        allowed = {word.casefold() for word in language.words}
        if unknown := [word for word in spoken if word.casefold() not in allowed]:
            self.warnings.append(
                f"The test `{data.name}` has words that its grammar cannot produce, which count "
                f"as errors: {some_of(sorted({*unknown}), most=10)}. "
                f"They are {len(unknown) / len(spoken):.1%} of its running words."
            )
        return language

    def _check_bandwidth(self, source: Source) -> None:
        data = source.data
        if source.spectra and data.lowest_rate / 2 < source.frontend.upper_edge:
            self.warnings.append(
                f"`{data.name}` has audio at {data.lowest_rate:g} Hz, so the filters above "
                f"{data.lowest_rate / 2:g} Hz hear nothing. Set frontend.sample_rate to that rate."
            )


@contextmanager
def _located(place: str) -> Iterator[None]:
    """Gives the block's problems the line of the recipe that they come from."""
    try:
        yield
    except UserError as error:
        raise UserError(*(f"{place}: {problem}" for problem in error.problems)) from None

"""A training or test set: checked, measured and cut into shards of whole speakers."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from vtlnkit.corpus.audio import find_audio
from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.utterance import Corpus, FaultyCorpus, Utterance
from vtlnkit.errors import Problems, UserError
from vtlnkit.experiment.audio_cache import discard_damaged, synthesising
from vtlnkit.experiment.audio_index import AudioFile, AudioIndex
from vtlnkit.experiment.audio_source import AudioSource, Shard
from vtlnkit.frontend.augmentation import AugmentSettings
from vtlnkit.recipe.paths import require_set
from vtlnkit.recipe.schema import SetSpec
from vtlnkit.store.keys import digest

# Shards depend on the speech alone, never on the workers, so that every executor sums alike.
_WANTED_SHARDS = 16
_SHARD_SECONDS = (10.0, 180.0)


@dataclass(frozen=True)
class Dataset:
    name: str
    spec: SetSpec
    utterances: tuple[Utterance, ...]
    seconds: Mapping[str, float]
    """Each utterance's length in seconds, after any change of speed."""
    lowest_rate: float
    """The lowest sample rate among the files, as they are played."""
    shards: tuple[Shard, ...]
    audio: AudioSource
    audio_digest: str
    """A digest of the audio as the front end receives it, after any alteration or added noise."""
    warnings: tuple[str, ...]

    @property
    def is_synthetic(self) -> bool:
        return self.spec.corpus == "synthetic" or self.spec.speed != 1

    @property
    def shards_with_originals(self) -> list[Shard]:
        """The shards that hold any true speaker. Altered copies follow all of those."""
        copies = self.audio.copies
        return [shard for shard in self.shards if shard.recordings[0].speaker not in copies]

    def original_of(self, utterance: Utterance) -> str:
        """The id of the utterance that this one is an altered copy of, or else its own."""
        _, speaker = self.audio.copies.get(utterance.speaker, (0, utterance.speaker))
        return utterance.id.removesuffix(utterance.speaker.removeprefix(speaker))


def load_dataset(
    name: str,
    spec: SetSpec,
    index: AudioIndex,
    cache: Path,
    place: Callable[[str], str],
    known_words: Collection[str] = (),
) -> Dataset:
    """`place` tells where one of the spec's keys was written. Cleaning leaves `known_words` alone.

    Raises `FaultyCorpus` with the problems of the tables and of the audio together.
    """

    def read_and_measure() -> Dataset:
        problems = Problems()
        try:
            corpus = read_corpus(spec, cache, place, known_words)
        except FaultyCorpus as error:
            corpus, problems.found = error.readable, list(error.problems)
        return measure_corpus(name, spec, corpus, index, problems, known_words)

    with synthesising(cache) if spec.voices else nullcontext():
        try:
            return read_and_measure()
        except UserError:
            if not discard_damaged(cache):
                raise
            return read_and_measure()


def measure_corpus(
    name: str,
    spec: SetSpec,
    corpus: Corpus,
    index: AudioIndex,
    problems: Problems | None = None,
    known_words: Collection[str] = (),
) -> Dataset:
    """Check the corpus's audio, and cut it into shards. Earlier `problems` are raised too."""
    problems, seconds, identity = problems or Problems(), {}, []
    checked = index.check(corpus.utterances, problems, source=f"`{name}`", known_words=known_words)
    files = checked.files
    for utterance in (
        found for found in corpus.utterances if found.path in files and found.id in checked.spans
    ):
        file, (first, stop) = files[utterance.path], checked.spans[utterance.id]
        seconds[utterance.id] = (stop - first) / file.info.sample_rate / spec.speed
        identity.append(
            (utterance.id, utterance.speaker, utterance.channel, file.digest, first, stop)
        )
    noise: dict[Path, AudioFile] = {}
    if spec.noise and spec.noise.path:
        with problems.collect():
            noise = index.examine(find_audio([spec.noise.path]))
    if problems.found:
        raise FaultyCorpus(*problems.found, readable=corpus)
    lengths = tuple(
        (path, file.info.frames / file.info.sample_rate) for path, file in noise.items()
    )
    content: list[object] = [spec.speed, identity]
    if spec.noise or spec.gain_db:
        added = spec.noise and (spec.noise.snr, spec.noise.seed)
        content += [spec.gain_db, added, [file.digest for file in noise.values()]]
    return Dataset(
        name,
        spec,
        corpus.utterances,
        seconds,
        min(file.info.sample_rate for file in files.values()) * spec.speed,
        tuple(_shards(corpus.utterances, seconds)),
        AudioSource(spec, lengths),
        digest(content),
        corpus.warnings + checked.warnings,
    )


def read_corpus(
    spec: SetSpec, cache: Path, place: Callable[[str], str], known_words: Collection[str] = ()
) -> Corpus:
    """A problem that is mended in the recipe, and not in the corpus, gets the recipe's line."""

    def located(problem: str) -> str:
        if spec.path and not spec.path.exists():
            return f"{place('path')}: {problem}"
        named = [key for key in ("where", "holdout") if f"`{key}`" in problem]
        return f"{place(named[0])}: {problem}" if named else problem

    require_set(spec.path, place("path"))
    require_set(spec.speakers_in, place("speakers_in"))
    require_set(spec.audio_root, place("audio_root"))
    require_set(spec.noise.path if spec.noise else None, place("noise"))
    try:
        return load_corpus(spec, cache=cache, known_words=known_words)
    except FaultyCorpus:
        raise
    except UserError as error:
        raise UserError(*map(located, error.problems)) from None


def augmented(data: Dataset, augment: AugmentSettings) -> Dataset:
    """The set, followed by altered copies of its speakers. Each copy is a speaker of its own."""
    utterances, seconds, copies = list(data.utterances), dict(data.seconds), {}
    mark = "~"
    while any(mark in utterance.id or mark in utterance.speaker for utterance in data.utterances):
        mark += "~"
    for copy in range(1, augment.copies + 1):
        for speaker, spoken in groupby(data.utterances, lambda utterance: utterance.speaker):
            name, change = f"{speaker}{mark}{copy}", augment.alteration(copy, speaker)
            copies[name] = copy, speaker
            for original in spoken:
                utterances.append(replace(original, id=f"{original.id}{mark}{copy}", speaker=name))
                seconds[utterances[-1].id] = seconds[original.id] / (change.speed * change.tempo)
    return replace(
        data,
        name=f"{data.name}, augmented",
        utterances=tuple(utterances),
        seconds=seconds,
        shards=tuple(_shards(utterances, seconds)),
        audio=replace(data.audio, augment=augment, copies=copies),
        audio_digest=digest([data.audio_digest, augment, augment.version]),
    )


def _shards(utterances: Sequence[Utterance], seconds: Mapping[str, float]) -> Iterator[Shard]:
    shortest, longest = _SHARD_SECONDS
    wanted = min(max(sum(seconds.values()) / _WANTED_SHARDS, shortest), longest)
    index, filled = 0, 0.0
    speakers: list[tuple[Utterance, ...]] = []
    for _, spoken in groupby(utterances, lambda utterance: utterance.speaker):
        speakers.append(tuple(replace(one, words=None, group=None, labels={}) for one in spoken))
        filled += sum(seconds[utterance.id] for utterance in speakers[-1])
        if filled >= wanted:
            yield Shard(index, tuple(speakers))
            index, filled, speakers = index + 1, 0.0, []
    if speakers:
        yield Shard(index, tuple(speakers))

"""A recogniser's forced alignments, as labelled stretches of the recordings."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from vtlnkit.corpus.utterance import Utterance
from vtlnkit.decoder.hypotheses import word_confidences
from vtlnkit.decoder.lattice import Lattice
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.experiment.shard_files import StoredSpeaker
from vtlnkit.experiment.vocabulary import respelled
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.search import Segment
from vtlnkit.recognizer.interface import Recognizer

Interval = tuple[float, float, str]
"""A start and an end in seconds of the audio file, and a label."""


class Tiers(NamedTuple):
    """One utterance's alignment. Pauses are the gaps between intervals."""

    words: Sequence[Interval] = ()
    phones: Sequence[Interval] = ()
    confidences: Sequence[float] = ()
    """The confidence of each word. It is empty unless the words come from a lattice."""


def span_of(utterance: Utterance, data: Dataset) -> tuple[float, float]:
    """The utterance's start and end in its file, whatever the speed that it was played at."""
    return utterance.start, utterance.start + data.seconds[utterance.id] * data.spec.speed


def aligned_tiers(
    recognizer: Recognizer,
    speaker: StoredSpeaker,
    utterances: Sequence[Utterance],
    transcripts: Mapping[str, Words],
    data: Dataset,
    lattices: Mapping[str, Lattice],
) -> Iterator[Tiers | None]:
    """Align each of the speaker's utterances. One with unknown or too many words gives None."""
    by_id = {utterance.id: transcripts[utterance.id] for utterance in utterances}
    paths = recognizer.align(speaker, [*respelled(by_id, recognizer.words).values()])
    for utterance, words, path in zip(utterances, by_id.values(), paths, strict=True):
        if path is None:
            yield None if words else Tiers()
            continue
        start, end = span_of(utterance, data)
        edges = start + data.spec.speed * recognizer.frame_edges(speaker, len(path.states))
        times = [*edges[:-1].clip(max=end).tolist(), end]
        # Words keep the transcript's letter case, which may not be the model's.
        said = (found._replace(word=word) for found, word in zip(path.segments, words, strict=True))
        sure = word_confidences(lattices[utterance.id], path).tolist() if lattices else ()
        yield Tiers(_timed(said, times), _timed(recognizer.phones(path), times), sure)


def _timed(segments: Iterable[Segment], times: Sequence[float]) -> list[Interval]:
    return [(times[first], times[stop], label) for label, first, stop in segments]

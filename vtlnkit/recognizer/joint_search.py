"""A search for the sentence that Whisper's decoder, a hybrid and an n-gram together like best.

The hybrid hears the phones but knows little English, and Whisper knows English but writes what
ought to have been said. Each first proposes sentences of its own. The search then climbs: it
splices into the best sentence so far each stretch in which another proposal differs from it, and
each word that Whisper would have put in some place. So it reaches sentences that neither model
proposed. The hybrid and the n-gram are cheap to ask, so they choose the splices for Whisper.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import TYPE_CHECKING, NamedTuple

from pydantic import Field

from vtlnkit.settings import Settings

if TYPE_CHECKING:
    from vtlnkit.neural.judge import Judge

Sentence = tuple[str, ...]
"""Words in lower case."""

LISTED_SENTENCES = 60
"""The hybrid's best sentences, from which splices are taken."""
# Whisper's own sentences have at least this share of the words of the hybrid's best.
_FEWEST_WORDS = 0.7
# A word that Whisper finds less likely than this is not worth an alignment.
_LEAST_LOG_PROBABILITY = -6.0
# This guesses Whisper's opinion of a word of the hybrid's, only to rank splices for it.
_GUESSED_LOG_PROBABILITY = -3.0


class JointSettings(Settings):
    """How Whisper's decoder and a hybrid choose a sentence together.

    Whisper's log probability counts once, and the weights say how much the rest counts beside it.
    """

    acoustic_weight: float = Field(0.08, ge=0)
    """The weight of the hybrid's log likelihood in a sentence's score."""
    language_weight: float = Field(0.3, ge=0)
    """The weight of the grammar's log probability in a sentence's score."""
    word_penalty: float = 1.0
    """The cost of each word, in nats."""
    unknown_word: float = Field(-14.0, le=0)
    """The log probability of a word of Whisper's that the n-gram lacks. Its pronunciation is
    guessed if need be. A list of words as the grammar allows no others."""
    beam: int = Field(4, ge=1, le=8)
    """How many sentences Whisper proposes."""
    sentences: int = Field(10, ge=1, le=100)
    """How many of the hybrid's sentences Whisper judges at first, and how many splices in each
    round."""
    rounds: int = Field(3, ge=0, le=20)
    """The rounds of splicing other proposals into the best sentence. With 0, the search only
    chooses among the two models' own sentences."""


class Scores(NamedTuple):
    """One sentence's log likelihood under the hybrid and log probability under the grammar."""

    acoustic: float
    language: float


@dataclass(eq=False)
class Candidates:
    """What is known of the sentences that one utterance may hold."""

    listed: list[Sentence]
    """The sentences that the hybrid proposes, best first."""
    score: Callable[[Sentence], Scores | None]
    """None for a sentence that the grammar forbids, or that does not fit the utterance."""
    samples: int
    """The length of the utterance, at 16 kHz."""
    judged: dict[Sentence, float] = field(default_factory=dict)
    """Whisper's log probability of each sentence that it has judged so far."""

    def without_whisper(self, sentence: Sentence, settings: JointSettings) -> float:
        if (scores := self.score(sentence)) is None:
            return -float("inf")
        weighted = settings.acoustic_weight * scores.acoustic
        weighted += settings.language_weight * scores.language
        return weighted - settings.word_penalty * len(sentence)

    def best(self, settings: JointSettings) -> Sentence:
        def total(sentence: Sentence) -> float:
            return self.judged[sentence] + self.without_whisper(sentence, settings)

        return max(self.judged, key=total, default=())


def joint_search(
    judge: "Judge",
    utterances: Sequence[Candidates],
    settings: JointSettings,
    learn: Callable[[list[Sentence]], None],
) -> list[Sentence]:
    """The best sentence for each of the judge's utterances.

    `learn` is shown Whisper's own sentences before they are scored, since they may hold new words.
    """

    def ask(sentences: list[list[Sentence]]) -> None:
        pairs = zip(utterances, sentences, strict=True)
        allowed = [[s for s in asked if own.score(s) is not None] for own, asked in pairs]
        answers = judge.log_probabilities(allowed)
        for own, asked, logs in zip(utterances, allowed, answers, strict=True):
            own.judged.update(zip(asked, logs, strict=True))

    fewest = [int(_FEWEST_WORDS * len(own.listed[0])) for own in utterances]
    proposed = judge.propose(settings.beam, [own.samples for own in utterances], fewest)
    learn([sentence for sentences in proposed for sentence in sentences])
    pairs = list(zip(utterances, proposed, strict=True))
    ask([[*own.listed[: settings.sentences], *whispers] for own, whispers in pairs])
    climbed: list[Sentence | None] = [None] * len(utterances)
    for _ in range(settings.rounds):
        promising: list[list[Sentence]] = [[] for _ in utterances]
        for i, (own, whispers) in enumerate(pairs):
            if not own.judged or (best := own.best(settings)) == climbed[i]:
                continue
            climbed[i] = best
            guesses = dict.fromkeys(_splices(best, own.listed), _GUESSED_LOG_PROBABILITY)
            for place, word, log in judge.next_words(i, best):
                if log > _LEAST_LOG_PROBABILITY:
                    for replaced in (0, 1, 2):
                        guesses[(*best[:place], word, *best[place + replaced :])] = log
            guesses |= dict.fromkeys(_splices(best, whispers), 0.0)
            hopes = {
                sentence: guess + own.without_whisper(sentence, settings)
                for sentence, guess in guesses.items()
                if sentence not in own.judged
            }
            promising[i] = sorted(hopes, key=hopes.__getitem__, reverse=True)[: settings.sentences]
        ask(promising)
    return [own.best(settings) for own in utterances]


def _splices(sentence: Sentence, others: Sequence[Sentence]) -> Iterator[Sentence]:
    """The sentence with one stretch, or one word of such a stretch, taken from another."""
    for other in others:
        matcher = SequenceMatcher(None, sentence, other, autojunk=False)
        for kind, start, stop, first, last in matcher.get_opcodes():
            if kind == "equal":
                continue
            yield (*sentence[:start], *other[first:last], *sentence[stop:])
            if stop - start > 1 and last - first > 1:
                yield (*sentence[:start], other[first], *sentence[start + 1 :])
                yield (*sentence[: stop - 1], other[last - 1], *sentence[stop:])

"""Which states spell which words, and which density each state uses."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from vtlnkit.arrays import Bools, Ints
from vtlnkit.compiled import kernel
from vtlnkit.hmm.settings import HmmSettings

Pronunciation = tuple[str, ...]
Lexicon = Mapping[str, tuple[Pronunciation, ...]]
"""Each word's pronunciations, as sequences of units."""

BEGIN, INTERNAL, END, SINGLETON = range(4)
"""A unit's position in its word."""
LEFT, RIGHT, POSITION = range(3)
"""What a question of a context tree asks about."""


def positions_in_word(length: int) -> list[int]:
    return [SINGLETON] if length == 1 else [BEGIN, *[INTERNAL] * (length - 2), END]


@dataclass(frozen=True, eq=False)
class ContextTree:
    """A decision tree for each state of each unit, whose leaves are the tied states.

    A reference to a node is its row in `nodes`, and one to a leaf is `~state`. Kaldi's
    counterpart is `ContextDependency`.
    """

    roots: Ints
    """(units, unit states): references."""
    nodes: Ints
    """(nodes, 4): LEFT, RIGHT or POSITION; the question; the references for no and for yes."""
    questions: Bools
    """(questions, values): the neighbours, or the positions, for which the answer is yes."""
    crosses_words: bool
    """If not, a neighbour in another word counts as silence."""

    def states(self, left: Ints, centre: Ints, right: Ints, position: Ints) -> Ints:
        """(n, unit states), for four arrays of shape (n,)."""
        unit_states = self.roots.shape[1]
        contexts = np.empty((len(centre), unit_states, 5), np.int32)
        contexts[..., :4] = np.column_stack([left, right, position, centre])[:, None]
        contexts[..., 4] = np.arange(unit_states)
        return self.descend(contexts.reshape(-1, 5)).reshape(-1, unit_states)

    def descend(self, contexts: Ints) -> Ints:
        """(n,): the state for each row of left, right, position, unit and place in the unit."""
        asked = np.array(contexts[:, :3], np.int32, order="C")
        if not self.crosses_words:
            asked[:, LEFT], asked[:, RIGHT] = within_word(
                asked[:, LEFT], asked[:, RIGHT], asked[:, POSITION], len(self.roots)
            )
        references = self.roots[contexts[:, 3], contexts[:, 4]]
        _descend(self.nodes, self.questions, asked, references)
        return ~references

    @cached_property
    def states_of(self) -> Callable[[int, int, int, int], tuple[int, ...]]:
        """`states` for one unit, remembered. Graphs ask for the same few thousand over and over."""
        nodes, questions, roots = self.nodes.tolist(), self.questions.tolist(), self.roots.tolist()
        edge = len(roots)

        @cache
        def states_of(left: int, centre: int, right: int, position: int) -> tuple[int, ...]:
            if not self.crosses_words:
                left = edge if position in (BEGIN, SINGLETON) else left
                right = edge if position in (END, SINGLETON) else right
            asked, states = (left, right, position), []
            for root in roots[centre]:
                reference = root
                while reference >= 0:
                    key, question, no, yes = nodes[reference]
                    reference = yes if questions[question][asked[key]] else no
                states.append(~reference)
            return tuple(states)

        return states_of

    def __reduce__(self) -> tuple[type["ContextTree"], tuple[Ints, Ints, Bools, bool]]:
        """A cluster's workers get the tree without what it remembers."""
        return ContextTree, (self.roots, self.nodes, self.questions, self.crosses_words)

    def leaves(self, reference: int) -> Iterator[int]:
        """The states below a node."""
        waiting = [reference]
        while waiting:
            if (reference := waiting.pop()) < 0:
                yield ~reference
            else:
                waiting += self.nodes[reference, 2:].tolist()


@kernel
def _descend(nodes: Ints, questions: Bools, asked: Ints, references: Ints) -> None:
    """Follow each of the `references` down to a leaf, by its row of `asked`."""
    for i in range(len(references)):
        node = references[i]
        while node >= 0:
            node = nodes[node, 3 if questions[nodes[node, 1], asked[i, nodes[node, 0]]] else 2]
        references[i] = node


def within_word(left: Ints, right: Ints, position: Ints, edge: int) -> tuple[Ints, Ints]:
    """The neighbours, with `edge` for those that lie in another word."""
    alone = position == SINGLETON
    return (
        np.where(alone | (position == BEGIN), edge, left),
        np.where(alone | (position == END), edge, right),
    )


# Compared by identity, so that graphs can be cached for a topology.
@dataclass(frozen=True, eq=False)
class Topology:
    """Left-to-right HMMs without skips. States that share a density are tied."""

    lexicon: Lexicon
    units: Mapping[str, tuple[int, ...]]
    """Each unit's states, in order. With a `tree`, those that it has alone between pauses."""
    silence: tuple[int, ...]
    """The states of the silence model, if there is one."""
    short_pause: tuple[int, ...]
    """The state of the short pause, if there is one."""
    densities: tuple[int, ...]
    """Each state's density."""
    tree: ContextTree | None = None
    """Chooses a unit's states by its neighbours and its position in the word."""
    learnt_weights: Mapping[tuple[str, Pronunciation], tuple[float, float]] = field(
        default_factory=dict
    )
    """`pronunciation_weights` of the words that training has met."""
    pause_probability: float = 0.5
    """Of a pause after any other word."""

    @property
    def crosses_words(self) -> bool:
        """Whether a word's states depend on the words beside it."""
        return self.tree is not None and self.tree.crosses_words

    @cached_property
    def unit_names(self) -> tuple[str, ...]:
        """A unit's id is its index. As a neighbour, `len(unit_names)` is silence or an edge."""
        return tuple(self.units)

    @cached_property
    def unit_ids(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.units)}

    @cached_property
    def unit_states(self) -> Ints:
        """(units, unit states): `units` as an array."""
        return np.array(list(self.units.values()), np.int32)

    def states_in_context(self, left: Ints, centre: Ints, right: Ints, position: Ints) -> Ints:
        """(n, unit states): the states of the units `centre` between `left` and `right`.

        The arguments broadcast to (n,). Without a `tree`, only `centre` matters.
        """
        left, centre, right, position = np.broadcast_arrays(
            *map(np.atleast_1d, (left, centre, right, position))
        )
        if self.tree is None:
            return self.unit_states[centre]
        return self.tree.states(left, centre, right, position)

    def pronunciation_weights(self, word: str) -> tuple[tuple[float, float], ...]:
        """Each pronunciation's log probability, and the probability of a pause after it.

        A word's likeliest pronunciation has a log probability of 0, as in Kaldi's `lexiconp.txt`.
        """
        unlearnt = (0.0, self.pause_probability)
        return tuple(
            self.learnt_weights.get((word, units), unlearnt) for units in self.lexicon[word]
        )

    @property
    def density_count(self) -> int:
        return max(self.densities) + 1

    @cached_property
    def is_silent(self) -> Bools:
        """(densities,)"""
        silent = [self.densities[state] for state in self.silence]
        return np.isin(np.arange(self.density_count), silent)

    @cached_property
    def plain_states(self) -> Ints:
        """(states,): the state in `units` of which each state is a variant. A pause's is itself."""
        plain = np.arange(len(self.densities), dtype=np.int32)
        if self.tree is not None:
            for root, state in zip(self.tree.roots.flat, self.unit_states.flat, strict=True):
                plain[list(self.tree.leaves(int(root)))] = state
        return plain

    @property
    def unit_densities(self) -> list[list[int]]:
        """The densities of each unit in all its contexts, and of silence."""
        models = [*self.units.values(), self.silence]
        if self.tree is not None:
            models = [tuple(np.flatnonzero(np.isin(self.plain_states, plain))) for plain in models]
        return [[self.densities[state] for state in states] for states in models if states]

    @cached_property
    def spellings(self) -> Mapping[str, list[list[int]]]:
        """The state sequence of each pronunciation of each word, when said between pauses."""
        return _Spellings(self)

    def fewest_frames(self, words: Iterable[str]) -> int:
        return sum(
            min(sum(len(self.units[unit]) for unit in units) for units in self.lexicon[word])
            for word in words
        )


class _Spellings(Mapping[str, list[list[int]]]):
    """Spells a word when it is first asked for, because most of a large lexicon never is."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self._spelt: dict[str, list[list[int]]] = {}

    def __getitem__(self, word: str) -> list[list[int]]:
        if word not in self._spelt:
            self._spelt[word] = [self._spell(units) for units in self._topology.lexicon[word]]
        return self._spelt[word]

    def __iter__(self) -> Iterator[str]:
        return iter(self._topology.lexicon)

    def __len__(self) -> int:
        return len(self._topology.lexicon)

    def _spell(self, units: Pronunciation) -> list[int]:
        topology, edge = self._topology, len(self._topology.units)
        if topology.tree is None:
            return [state for unit in units for state in topology.units[unit]]
        ids = [edge, *(topology.unit_ids[unit] for unit in units), edge]
        triphones = zip(ids, ids[1:], ids[2:], positions_in_word(len(units)), strict=False)
        return [state for triphone in triphones for state in topology.tree.states_of(*triphone)]


def build_topology(
    settings: HmmSettings, training_words: Iterable[str], lexicon: Lexicon | None
) -> Topology:
    """Model the units that the training words use, and every word that those units can spell."""
    spoken = sorted(set(training_words))
    if settings.units == "word" or lexicon is None:
        lexicon = {word: ((word,),) for word in spoken}
    names = sorted({unit for word in spoken for variant in lexicon[word] for unit in variant})
    length = settings.unit_states
    units = {name: tuple(range(i * length, (i + 1) * length)) for i, name in enumerate(names)}
    speech_states = len(names) * length
    # hmmlearn cannot join models, so there each word holds its own silence.
    silence_states = 0 if settings.backend == "hmmlearn" else settings.silence_states
    silence = tuple(range(speech_states, speech_states + silence_states))
    densities = list(range(speech_states + len(silence)))
    short_pause: tuple[int, ...] = ()
    if silence and settings.short_pause:
        short_pause = (len(densities),)
        densities.append(silence[len(silence) // 2])
    spellable = {
        word: known
        for word, variants in sorted(lexicon.items())
        if (known := tuple(variant for variant in variants if units.keys() >= set(variant)))
    }
    return Topology(spellable, units, silence, short_pause, tuple(densities))

"""Which states spell which words, and which density each state uses."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vtlnkit.arrays import Bools
from vtlnkit.hmm.settings import HmmSettings

Lexicon = Mapping[str, tuple[tuple[str, ...], ...]]
"""Each word's pronunciations, as sequences of units."""


# Compared by identity, so that graphs can be cached for a topology.
@dataclass(frozen=True, eq=False)
class Topology:
    """Left-to-right HMMs without skips. States that share a density are tied."""

    lexicon: Lexicon
    units: Mapping[str, tuple[int, ...]]
    """Each unit's states, in order."""
    silence: tuple[int, ...]
    """The states of the silence model, if there is one."""
    short_pause: tuple[int, ...]
    """The state of the short pause, if there is one."""
    densities: tuple[int, ...]
    """Each state's density."""

    @property
    def density_count(self) -> int:
        return max(self.densities) + 1

    @cached_property
    def is_silent(self) -> Bools:
        """(densities,)"""
        silent = [self.densities[state] for state in self.silence]
        return np.isin(np.arange(self.density_count), silent)

    @property
    def unit_densities(self) -> list[list[int]]:
        """The densities of each unit, and of silence."""
        models = (*self.units.values(), self.silence)
        return [[self.densities[state] for state in states] for states in models if states]

    @cached_property
    def spellings(self) -> dict[str, list[list[int]]]:
        """The state sequence of each pronunciation of each word."""
        return {
            word: [[state for unit in units for state in self.units[unit]] for units in variants]
            for word, variants in self.lexicon.items()
        }

    def fewest_frames(self, words: Iterable[str]) -> int:
        return sum(min(map(len, self.spellings[word])) for word in words)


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

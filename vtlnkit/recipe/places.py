"""Where a recipe's settings were written, for messages."""

from dataclasses import dataclass, field
from typing import Self

from pydantic import PrivateAttr

from vtlnkit.recipe.document import Document, Key
from vtlnkit.settings import Settings

SHARED_SECTIONS = ("frontend", "model", "decode")
"""Each system starts from the recipe's settings for these, and may change some."""


@dataclass(frozen=True)
class Places:
    # Recipes that say the same are equal, wherever they were written.
    document: Document | None = field(default=None, compare=False)

    def of(self, *key: str | int) -> str:
        """Such as `my.yaml, line 3: model.states`. A recipe made in Python has only the key."""
        if self.document is None:
            return _dotted(key)
        # A system's setting that the system did not write comes from the top of the recipe.
        inherited = len(key) > 2 and key[0] == "systems" and key[2] in SHARED_SECTIONS
        if inherited and key not in self.document.places:
            key = key[2:]
        place = self.document.place(key)
        return f"{place}: {_dotted(key)}" if key else place


class Located(Settings):
    """A recipe of either kind, which remembers where its settings were written."""

    _places: Places = PrivateAttr(default_factory=Places)

    def read_from(self, places: Places) -> Self:
        located = self.model_copy()
        located._places = places
        return located

    def place(self, *key: str | int) -> str:
        """The file, line and name of a setting, to begin a message with."""
        return self._places.of(*key)


def _dotted(key: Key) -> str:
    return ".".join(map(str, key))

"""How a run tells of its progress. This base says nothing."""


class Progress:
    def begin(self, title: str, steps: int) -> None:
        """A stage is about to be built."""

    def advance(self) -> None:
        """One of its steps is done."""

    def end(self, title: str, seconds: float) -> None:
        """The stage is built."""

    def note(self, text: str) -> None:
        """Something that the user may like to know."""

    def warn(self, text: str) -> None:
        """Something that the user should know."""

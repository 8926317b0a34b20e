"""What the formant tracker can be told."""

from pydantic import Field

from vtlnkit.settings import Settings


class FormantSettings(Settings):
    """Formant tracking by linear prediction."""

    ceiling: float | None = Field(None, ge=3000, le=10_000)
    """Frequency in Hz below which five formants lie. By default chosen from a speaker's audio."""
    window_ms: float = Field(25.0, ge=10, le=100)
    """Length of a frame."""
    step_ms: float = Field(10.0, ge=1, le=1000)
    """Time between frames, where the front end does not set it."""
    voicing_threshold: float = Field(0.3, gt=0, le=1)
    """Frames with a lower degree of voicing have no formants."""

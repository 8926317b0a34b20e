"""What the formant tracker can be told."""

from pydantic import Field

from vtlnkit.settings import Settings

CEILING_RANGE = (3000, 10_000)
STEP_RANGE_MS = (1, 1000)
HIGHEST_RATE = 22050
"""The lowest common sample rate whose band holds any ceiling."""


class FormantSettings(Settings):
    """Formant tracking by linear prediction."""

    ceiling: float | None = Field(None, ge=CEILING_RANGE[0], le=CEILING_RANGE[1])
    """Frequency in Hz below which five formants lie. By default chosen from a speaker's audio."""
    window_ms: float = Field(25.0, ge=10, le=100)
    """Length of a frame."""
    step_ms: float = Field(10.0, ge=STEP_RANGE_MS[0], le=STEP_RANGE_MS[1])
    """Time between frames, where the front end does not set it."""
    voicing_threshold: float = Field(0.3, gt=0, le=1)
    """Frames with a lower degree of voicing have no formants."""

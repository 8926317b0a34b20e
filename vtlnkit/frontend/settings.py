"""What the front end can be told."""

from typing import Literal, Self

from pydantic import Field, model_validator

from vtlnkit.frontend.warps import NO_WARP
from vtlnkit.settings import Settings


class SpectrumSettings(Settings):
    """The part of the front end that comes before any warp."""

    sample_rate: int = Field(16000, ge=2000, le=192_000)
    """Audio is resampled to this rate, in Hz."""
    window_ms: float = Field(25.0, ge=2, le=200)
    """Length of a frame."""
    shift_ms: float = Field(10.0, ge=1, le=200)
    """Time between frames."""
    window: Literal["hamming", "hann", "povey"] = "hamming"
    """Taper of a frame. `povey` is Kaldi's."""
    preemphasis: float = Field(0.97, ge=0, le=1)
    """Coefficient of the first-order high-pass filter."""
    fft_size: int | None = Field(None, ge=8, le=65536)
    """Length of the FFT. By default the first power of two that holds a frame, and with `lpcc`
    `lpc_order` samples more."""
    dither: float = Field(1.0, ge=0)
    """Standard deviation of added noise, in steps of a 16-bit sample."""
    seed: int = Field(0, ge=0)
    """Seed of the dither."""
    spectral_subtraction: bool = False
    """Unsupervised spectral subtraction: estimate each utterance's noise level, and floor its
    spectrum there."""
    compress: bool = False
    """Keep spectra in steps of 0.4 dB, and training features only while a model is trained. Stage
    files then take a fifth of the space."""
    envelope_hz: float = Field(0.0, ge=0, le=2000)
    """Replace the spectrum by its upper envelope: each bin takes the highest power in a band this
    wide. That fills the valleys between the harmonics of a voice up to that pitch, which the
    lowest filters would resolve. 0 keeps the spectrum."""

    @property
    def nyquist(self) -> float:
        return self.sample_rate / 2

    @property
    def frame_length(self) -> int:
        return round(self.sample_rate * self.window_ms / 1000)

    @property
    def frame_shift(self) -> int:
        return round(self.sample_rate * self.shift_ms / 1000)

    @property
    def shortest_fft(self) -> int:
        return self.frame_length

    @property
    def fft_length(self) -> int:
        return self.fft_size or 1 << (self.shortest_fft - 1).bit_length()

    @property
    def envelope_reach(self) -> int:
        """How many bins on each side of a bin lie in the band of `envelope_hz`."""
        return round(self.envelope_hz / 2 * self.fft_length / self.sample_rate)

    def frame_count(self, samples: int) -> int:
        """Whole frames only, but never none: audio shorter than a frame is padded."""
        return 1 + max(0, samples - self.frame_length) // self.frame_shift

    @model_validator(mode="after")
    def _fft_holds_a_frame(self) -> Self:
        if self.fft_length < self.frame_length:
            raise ValueError(
                f"fft_size {self.fft_size} is shorter than a frame of {self.frame_length} "
                "samples; raise it or leave it out"
            )
        return self


class FrontendSettings(SpectrumSettings):
    """From audio to feature vectors."""

    kind: Literal["mfcc", "fbank", "lpcc"] = "mfcc"
    """Mel cepstra, the log filterbank itself, or the cepstra of linear prediction, which use no
    filterbank."""
    lpc_order: int | None = Field(None, ge=1, le=256)
    """With `lpcc`, the number of poles. By default 4 more than the sample rate in kHz."""
    filters: int = Field(26, ge=3, le=256)
    """Number of mel filters."""
    low_hz: float = Field(100.0, ge=0)
    """Lower edge of the filterbank."""
    high_hz: float | None = Field(None, gt=0)
    """Upper edge of the filterbank. By default 3/4 of the Nyquist frequency, which leaves a
    child's warped filters real spectrum to read."""
    lowest_alpha: float | None = Field(None, ge=0.3, le=1)
    """In place of `high_hz`, end the filterbank where a speaker with this alpha still has spectrum
    for it below the warp's bend: at 0.9 alpha times the Nyquist frequency. Young children have
    about 0.7 against men."""
    root: float = Field(0.0, ge=0, le=1)
    """Raise the filters' outputs to this power, such as 0.07, in place of the logarithm, which is
    the limit at 0. The valleys of the spectrum, where noise and echo lie, then count less. The
    recording's gain scales such features, so keep `variance`."""
    subtract_frame_mean: bool = False
    """With `fbank`, subtract each frame's mean from its channels, so that they hold the spectrum's
    shape without its level. Cepstra after c0 are like that already."""
    cepstra: int = Field(13, ge=2)
    """Number of cepstra, counting c0 or the energy in its place."""
    lifter: float = Field(0.0, ge=0)
    """Length of the sinusoidal lifter; 0 is none. It only rescales, so recognition ignores it."""
    energy: Literal["c0", "log", "normalized", "none"] = "c0"
    """The first feature: c0, the frame's log energy, that energy relative to the utterance's
    loudest frame and floored 50 dB below it (as in HTK), or nothing."""
    deltas: int = Field(2, ge=0, le=3)
    """Orders of time derivative to append."""
    delta_window: int = Field(2, ge=1, le=20)
    """Frames on each side in the regression that gives a derivative."""
    mean: Literal["utterance", "speaker", "none"] = "speaker"
    """Over what speech the mean of the static features is subtracted."""
    variance: bool = True
    """Where the mean is subtracted, also scale the static features to unit variance."""

    @property
    def spectrum(self) -> SpectrumSettings:
        spectrum = SpectrumSettings(**self.model_dump(include=set(SpectrumSettings.model_fields)))
        if spectrum.fft_length == self.fft_length:
            return spectrum
        return spectrum.model_copy(update={"fft_size": self.fft_length})

    @property
    def poles(self) -> int:
        return self.lpc_order or 4 + round(self.sample_rate / 1000)

    @property
    def shortest_fft(self) -> int:
        """Prediction needs a zero after the frame for each lag, or the lags would wrap around."""
        return self.frame_length + self.poles * (self.kind == "lpcc")

    @property
    def upper_edge(self) -> float:
        if self.lowest_alpha:
            return self.lowest_alpha * NO_WARP.knee * self.nyquist
        return self.high_hz or 0.75 * self.nyquist

    @property
    def has_frame_energy(self) -> bool:
        """Whether the first feature is the waveform's energy, which no warp changes."""
        return self.energy in ("log", "normalized")

    @property
    def has_dependent_features(self) -> bool:
        """Whether one static feature is a sum of the others."""
        return self.kind == "fbank" and (self.energy == "c0" or self.subtract_frame_mean)

    @property
    def static_size(self) -> int:
        with_energy = self.filters + 1 if self.kind == "fbank" else self.cepstra
        return with_energy - (self.energy == "none")

    @property
    def size(self) -> int:
        return self.static_size * (self.deltas + 1)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.high_hz and self.lowest_alpha:
            raise ValueError("`high_hz` and `lowest_alpha` both set the upper edge; remove one")
        if self.upper_edge > self.nyquist:
            raise ValueError(
                f"high_hz {self.upper_edge:g} is above the Nyquist frequency, {self.nyquist:g} Hz; "
                "lower it or raise sample_rate"
            )
        if self.low_hz >= self.upper_edge:
            raise ValueError(f"low_hz must be below the upper edge, {self.upper_edge:g} Hz")
        if self.kind == "mfcc" and self.cepstra > self.filters:
            raise ValueError(f"{self.filters} filters give at most {self.filters} cepstra")
        if self.kind == "lpcc" and self.root:
            raise ValueError("`root` acts on mel filters, which `kind: lpcc` lacks; remove it")
        if self.kind == "lpcc" and self.poles >= self.frame_length:
            raise ValueError(
                f"a frame of {self.frame_length} samples is too short for lpc_order {self.poles}; "
                "lower it or raise window_ms"
            )
        if self.fft_length < self.shortest_fft:
            raise ValueError(
                f"with lpc_order {self.poles}, fft_size must be at least {self.shortest_fft}; "
                "raise it or leave it out"
            )
        return self

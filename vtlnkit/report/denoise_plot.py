"""A picture of a noisy recording, its reconstruction and the states that were found in it."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vtlnkit.arrays import Floats, Ints
from vtlnkit.report.figures import INK, MUTED, PALETTE, as_png, house_style
from vtlnkit.report.text import printable

_NAMES = ("input", "reconstruction")
_COLUMNS = 1500  # more than the picture has pixels across; longer audio is reduced to these
_WINDOW_SECONDS = 0.016
_RANGE_DB = 60
_MOST_BOUNDARIES = 80
_NARROWEST_NUMBERED = 0.015  # of the duration


def denoise_png(
    noisy: Floats, cleaned: Floats, sample_rate: int, states: Ints, segment: int, title: str
) -> bytes:
    """Both waveforms and their spectrograms, on the same scales, under the state segmentation.

    `states` count from 0, one for each `segment` samples, and are shown counting from 1.
    """
    seconds = max(len(noisy), 1) / sample_rate
    starts = np.flatnonzero(np.diff(states, prepend=-1))
    edges = np.minimum(np.append(starts, len(states)) * segment / sample_rate, seconds)
    levels = [_spectrogram(samples, sample_rate) for samples in (noisy, cleaned)]
    loudest = max(level.max() for level in levels)
    peak = 1.05 * max(np.abs(samples).max(initial=1e-4) for samples in (noisy, cleaned))
    with house_style():
        figure = Figure(figsize=(9, 7.5), dpi=130, layout="constrained")
        strip, *rows = figure.subplots(5, sharex=True, height_ratios=[0.22, 1, 1, 1, 1])
        figure.suptitle(textwrap.fill(printable(title), 80, max_lines=3), fontsize=11)
        _draw_states(strip, np.asarray(states)[starts], edges, seconds)
        for axes, samples, name in zip(rows, (noisy, cleaned), _NAMES, strict=False):
            _draw_waveform(axes, samples, sample_rate)
            axes.set(ylim=(-peak, peak), ylabel=f"{name}\namplitude")
            if len(starts) <= _MOST_BOUNDARIES:
                axes.vlines(edges[1:-1], -peak, peak, MUTED, "dashed", linewidth=0.7)
        for axes, level, name in zip(rows[2:], levels, _NAMES, strict=True):
            image = axes.imshow(
                level - loudest,
                cmap="magma",
                vmin=-_RANGE_DB,
                vmax=0,
                origin="lower",
                aspect="auto",
                extent=(0, seconds, 0, sample_rate / 2000),
            )
            axes.set(ylabel=f"{name}\nfrequency, kHz")
        for axes in figure.axes:
            axes.grid(False)
        rows[-1].set(xlim=(0, seconds), xlabel="time, s")
        figure.colorbar(image, ax=rows[2:], label="power, dB from the peak", pad=0.01, aspect=30)
        return as_png(figure)


def _draw_states(axes: Axes, states: Ints, edges: Floats, seconds: float) -> None:
    """Run i, in `states[i]`, lasts from `edges[i]` to `edges[i + 1]`."""
    spans = list(zip(edges[:-1], np.diff(edges), strict=True))
    colors = [PALETTE[state % len(PALETTE)] for state in states]
    axes.broken_barh(spans, (0, 1), facecolors=colors, alpha=0.35)
    for state, (start, length) in zip(states, spans, strict=True):
        if length >= _NARROWEST_NUMBERED * seconds:
            axes.text(start + length / 2, 0.45, str(state + 1), ha="center", va="center", color=INK)
    axes.set(ylim=(0, 1), yticks=[])
    axes.set_ylabel("state", rotation=0, ha="right", va="center")
    axes.spines[:].set_visible(False)


def _draw_waveform(axes: Axes, samples: Floats, sample_rate: int) -> None:
    indices = np.arange(len(samples))
    if len(samples) > 8 * _COLUMNS:
        starts = indices[:: len(samples) // _COLUMNS]
        extremes = np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)
        indices, samples = np.repeat(starts, 2), np.column_stack(extremes).ravel()
    axes.plot(indices / sample_rate, samples, color=PALETTE[0], linewidth=0.5)


def _spectrogram(samples: Floats, sample_rate: int) -> Floats:
    """(bins, columns) in dB, with the columns' centres spread evenly over the samples."""
    length = max(8, round(_WINDOW_SECONDS * sample_rate))
    padded = np.pad(samples, (length // 2, length))
    centres = (2 * np.arange(_COLUMNS) + 1) * len(samples) // (2 * _COLUMNS)
    frames = padded[centres[:, None] + np.arange(length)] * np.hanning(length)
    return 20 * np.log10(np.abs(np.fft.rfft(frames, 2 * length)).T + 1e-10)

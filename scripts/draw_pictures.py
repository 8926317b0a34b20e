"""Draw the manual's diagrams and synthetic pictures into docs/images.

python scripts/draw_pictures.py
"""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy.linalg import solve_toeplitz
from scipy.ndimage import maximum_filter1d
from scipy.signal import freqz, lfilter

from vtlnkit.arrays import Floats
from vtlnkit.frontend.filterbank import filter_corners, mel_to_hertz
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.warps import Warp
from vtlnkit.report.phonetics.print_chart import ChartStyle, draw_chart
from vtlnkit.report.phonetics.vowel_means import Factor, vowel_means

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#999999"
RATE = 16000
HERTZ = np.arange(0.0, 4000.0, 5.0)
MAN = np.array([550.0, 1750.0, 2600.0, 3500.0, 4500.0])
"""The formants of a front vowel, in Hz."""
VOWELS = {"i": (280, 2250), "e": (480, 1900), "a": (740, 1250), "o": (500, 900), "u": (310, 850)}


def tract(formants: Sequence[float] | Floats, bandwidth: float = 120) -> Floats:
    """The denominator of an all-pole filter with these resonances."""
    poles = np.exp(np.pi * (-bandwidth + 2j * np.asarray(formants)) / RATE)
    return np.poly([*poles, *poles.conj()]).real


def response(denominator: Floats, hertz: Floats = HERTZ) -> Floats:
    """In dB relative to 0 Hz."""
    return 20 * np.log10(np.abs(freqz([denominator.sum()], denominator, hertz, fs=RATE)[1]))


def tube(formants: Floats, hertz: Floats = HERTZ) -> Floats:
    """In dB. Analogue resonators, so that scaling the formants scales the whole curve."""
    ratios = hertz[:, None] / formants
    return -20 * np.log10(np.abs(1 - ratios**2 + 0.07j * ratios)).sum(axis=1)


def voiced_frame(formants: Floats, pitch: int) -> tuple[Floats, Floats, Floats]:
    """25 ms of pulses through a vocal tract: the samples, and the spectrum's Hz and dB."""
    pulses = (np.arange(2000) % (RATE // pitch) == 0).astype(float)
    samples = lfilter([1], tract(formants), pulses)[-400:] * np.hamming(400)
    hertz = np.fft.rfftfreq(2048, 1 / RATE)
    level = 20 * np.log10(np.abs(np.fft.rfft(samples, 2048)))[hertz < 4000]
    return samples, hertz[hertz < 4000], level - level.max()


def spectrum_axes(figure: Figure) -> Any:
    return figure.subplots(subplot_kw={"xlabel": "Hz", "ylabel": "dB"})


def warps(figure: Figure) -> str:
    axes, hertz = figure.subplots(), np.linspace(0, RATE / 2, 800)
    for warp, style in (
        (Warp(0.8), "-"),
        (Warp(0.8, 1000, "affine"), "--"),
        (Warp(0.8, shape="bilinear"), "-."),
        (Warp(0.8, shape="kaldi"), ":"),
    ):
        label = warp.shape + (f", kappa {warp.kappa:g}" if warp.kappa else "")
        axes.plot(hertz, warp.to_reference(hertz, RATE / 2) - hertz, style, label=label)
    axes.set(xlabel="the speaker's frequency (Hz)", ylabel="moves by (Hz)")
    axes.legend()
    return "Warps at alpha 0.8, from their formulas"


def vtln(figure: Figure) -> str:
    axes, child = spectrum_axes(figure), MAN * [1.03, 0.98, 1.01, 1, 1] / 0.76
    axes.plot(HERTZ, tube(MAN), color=GREY, linewidth=3, label="man")
    axes.plot(HERTZ, tube(child), ":", color=ORANGE, label="child")
    warped = tube(child, Warp(0.76).to_speaker(HERTZ, RATE / 2))
    axes.plot(HERTZ, warped, color=BLUE, label="child, alpha 0.76")
    axes.legend(ncols=3, loc="upper left")
    axes.set_ylim(top=45)
    return "A warp brings a child's formants to a man's (synthetic)"


def affine(figure: Figure) -> str:
    axes, rng = figure.subplots(), np.random.default_rng(0)
    speaker, line = np.sort(rng.uniform(350, 3600, 30)), np.array([0.0, 3800.0])
    reference = 0.85 * speaker + 800 * (0.85 - 1) + rng.normal(0, 25, 30)
    slope, shift = np.polyfit(speaker, reference, 1)
    linear = speaker @ reference / (speaker @ speaker)
    axes.plot(speaker, reference - speaker, ".", color=GREY, label="formants")
    axes.plot(line, (linear - 1) * line, "--", color=ORANGE, label=f"linear: alpha {linear:.2f}")
    label = f"affine: alpha {slope:.2f}, kappa {shift / (slope - 1):.0f}"
    axes.plot(line, (slope - 1) * line + shift, color=BLUE, label=label)
    axes.set(xlabel="the speaker's formant X (Hz)", ylabel="Y - X (Hz)")
    axes.legend()
    return "Kappa lets the line miss the origin (synthetic)"


def adaptation(figure: Figure) -> str:
    means = np.array([[0.0, 0.0], [3.0, 0.5], [1.2, 2.8]])
    matrix, offset = np.array([[0.9, 0.2], [-0.15, 0.8]]), np.array([1.1, 0.9])
    canonical = means[:, None] + np.random.default_rng(1).normal(0, 0.35, (3, 30, 2))
    frames = canonical @ matrix.T + offset
    moved = (20 * means + frames.sum(axis=1)) / (20 + 30)
    panels = ("unadapted", frames, means), ("fMLLR", canonical, means), ("MAP", frames, moved)
    for axes, (name, dots, centres) in zip(
        figure.subplots(1, 3, sharex=True, sharey=True), panels, strict=True
    ):
        axes.plot(*dots.reshape(-1, 2).T, ".", color=ORANGE, markersize=3)
        axes.plot(*centres.T, "+", color=BLUE, markersize=14, markeredgewidth=2)
        axes.set(xticks=[], yticks=[], xlabel=name)
    return "A speaker's frames (dots) and the model's means (crosses), synthetic"


def shift(figure: Figure) -> str:
    centres = mel_to_hertz(filter_corners(FrontendSettings(filters=27, high_hz=4000))[1:-1])
    axes, mean, speaker = figure.subplots(), tube(MAN, centres), tube(MAN * 1.07, centres)
    padded = np.pad(mean, 1, "edge")
    terms = np.column_stack([padded[:-2], mean, padded[2:], np.ones(27)])
    fitted, channels = terms @ np.linalg.lstsq(terms, speaker)[0], np.arange(1, 28)
    axes.plot(channels, speaker, color=GREY, linewidth=3, label="speaker")
    axes.plot(channels, mean, ":", color=ORANGE, label="model's mean")
    axes.plot(channels, fitted, ".-", color=BLUE, label="mixed with its neighbours")
    axes.set(xlabel="filterbank channel", ylabel="dB", ylim=(None, 40))
    axes.legend(ncols=3, loc="upper left")
    return "Three weights shift a mean along the filterbank (synthetic)"


def hmm2(figure: Figure) -> str:
    axes, level = spectrum_axes(figure), tube(MAN)
    turns = HERTZ[1:-1][np.diff(np.sign(np.diff(level))) != 0]
    edges = [0, *turns, HERTZ[-1]]
    axes.plot(HERTZ, level, color=BLUE)
    for state in range(len(edges) - 1):
        axes.axvspan(*edges[state : state + 2], color=GREY, alpha=0.25 * (state % 2), linewidth=0)
        axes.text(np.mean(edges[state : state + 2]), 32, state + 1, ha="center")
    axes.set_ylim(top=38)
    return "Frequency states take rising and falling stretches in turn (synthetic)"


def waveform(figure: Figure) -> str:
    rng, (above, below) = np.random.default_rng(0), figure.subplots(2, sharex=True, sharey=True)
    pieces = [
        lfilter([1], tract([hertz], 60), rng.normal(size=900))[-280:] for hertz in (2500, 400, 900)
    ]
    clean = np.concatenate([g * y / y.std() for g, y in zip((0.3, 1, 0.6), pieces, strict=True)])
    above.plot(clean, color=BLUE, linewidth=0.8)
    below.plot(clean + rng.normal(0, 0.5, len(clean)), color=GREY, linewidth=0.8)
    for state in range(3):
        above.axvline(280 * state, color=ORANGE, linewidth=1)
        above.text(280 * state + 8, 2.6, f"state {state + 1}")
    above.set(ylabel="hidden", yticks=[], ylim=(-3.5, 3.8))
    below.set(ylabel="heard", xlabel="sample")
    return "A switching AR process, and the same in white noise (synthetic)"


def vowels(figure: Figure) -> str:
    rng, (raw, normalized) = np.random.default_rng(0), figure.subplots(1, 2)
    for name, alpha, color in ("man", 1, BLUE), ("child", 0.75, ORANGE):
        formants = np.array(list(VOWELS.values())) / alpha * rng.normal(1, 0.03, (5, 2))
        scores = (formants - formants.mean(axis=0)) / formants.std(axis=0, ddof=1)
        for axes, points in (raw, formants), (normalized, scores):
            axes.plot(points[:, 1], points[:, 0], "o-", color=color, label=name)
        for vowel, (first, second) in zip(VOWELS, formants, strict=True):
            raw.annotate(vowel, (second, first), (5, 3), textcoords="offset points", color=color)
    for axes, unit in (raw, "Hz"), (normalized, "z-score"):
        axes.set(xlabel=f"F2 ({unit})", ylabel=f"F1 ({unit})")
        axes.margins(0.12)
        axes.invert_xaxis()
        axes.invert_yaxis()
    normalized.legend(loc="lower left")
    return "Five vowels, before and after Lobanov's method (synthetic)"


def formants(figure: Figure) -> str:
    axes, (samples, hertz, level) = spectrum_axes(figure), voiced_frame(MAN, 125)
    lags = np.correlate(samples, samples, "full")[399:412]
    fitted = response(np.append(1, -solve_toeplitz(lags[:-1], lags[1:])))
    axes.plot(hertz, level, color=GREY, linewidth=0.8, label="spectrum")
    axes.plot(HERTZ, fitted - fitted.max(), color=BLUE, label="linear prediction")
    for number, formant in enumerate(MAN[:3], 1):
        axes.text(formant, 2, f"F{number}", ha="center", color=ORANGE)
    axes.set_ylim(-55, 9)
    axes.legend(ncols=2, loc="lower left")
    return "The predictor's poles lie at the formants (synthetic)"


def envelope(figure: Figure) -> str:
    axes, (_, hertz, level) = spectrum_axes(figure), voiced_frame(MAN / 0.76, 320)
    axes.plot(hertz, level, color=GREY, linewidth=0.8, label="spectrum")
    upper = maximum_filter1d(level, round(200 / hertz[1]))
    axes.plot(hertz, upper, color=BLUE, label="envelope_hz: 200")
    axes.set_ylim(-70, 15)
    axes.legend(ncols=2, loc="upper left")
    return "A voice at 320 Hz (synthetic)"


def arrow(axes: Any, start: tuple[float, float], end: tuple[float, float], **style: Any) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": "#444444", **style})


def lattice(figure: Figure) -> str:
    axes = figure.subplots()
    nodes = np.array([(0, 0), (2, 0), (3.8, 0.7), (5, 0)])
    arcs = [(0, 1, "SEVEN 0.9", 0), (0, 1, "ELEVEN 0.1", 0.5), (1, 3, "NINE 0.6", 0)]
    arcs += [(1, 3, "FIVE 0.1", 0.35), (1, 2, "NINE 0.3", -0.15), (2, 3, "OH 0.3", -0.2)]
    for source, target, label, bend in arcs:
        start, end, color = nodes[source], nodes[target], GREY if bend else BLUE
        arrow(axes, start, end, color=color, connectionstyle=f"arc3,rad={bend}", shrinkB=5)
        x, y = (start + end) / 2 - [0, bend * (end[0] - start[0]) / 2]
        axes.text(x, y + (-0.2 if bend > 0 else 0.08 - bend / 2), label, ha="center")
    axes.plot(*nodes.T, "o", color="black", zorder=4)
    axes.set(xlim=(-0.2, 5.2), ylim=(-0.9, 0.9), aspect="equal")
    axes.axis("off")
    return "A lattice with word posteriors, and its best path (synthetic)"


def alignment(figure: Figure) -> str:
    axes = figure.subplots(subplot_kw={"xlabel": "seconds", "ylabel": "word of the transcript"})
    axes.plot([0, 30, 42, 75, 75, 110], [0, 75, 75, 160, 195, 280], color=GREY, label="path")
    anchors = [(2, 12), (17, 27), (45, 56), (62, 72), (79, 90), (97, 108)]
    for number, seconds in enumerate(anchors):
        corners = ([0, 30, 42, 75], [0, 75, 75, 160]) if number < 4 else ([75, 110], [195, 280])
        label = None if number else "anchors"
        axes.plot(seconds, np.interp(seconds, *corners), color=BLUE, linewidth=4, label=label)
    axes.text(30, 52, "not in the transcript", color=ORANGE)
    axes.text(76.5, 170, "not said", color=ORANGE)
    axes.legend()
    return "A mismatch of text and audio spoils only its own stretch (synthetic)"


def pipeline(figure: Figure) -> str:
    axes = figure.subplots()
    training = ["training\nspectra", "model", "estimate", "normalised\nmodel"]
    test = ["test\nspectra", "first\npass", "estimate", "second\npass", "score,\nreport"]
    for height, names, color in (1, training, GREEN), (0, test, BLUE):
        for place, name in enumerate(names):
            box = {"boxstyle": "round,pad=0.4", "facecolor": "white", "edgecolor": color}
            axes.text(place, height, name, ha="center", va="center", bbox=box)
            if place:
                arrow(axes, (place - 0.68, height), (place - 0.33, height))
        for middle, name in (1.5, "true\nwords" if height else "words"), (2.5, "alpha"):
            axes.text(middle, height + 0.07, name, ha="center", color=ORANGE, size=8)
    for start, end in (1, 1), (3, 3), (2.85, 2.15):
        arrow(axes, (start, 0.78), (end, 0.2))
    axes.set(xlim=(-0.4, 4.4), ylim=(-0.3, 1.35))
    axes.axis("off")
    return "The stages of a system with one normaliser"


def vowel_charts() -> None:
    """Save two of the charts that `vtlnkit vowels` draws, of synthetic tokens."""
    rng, scales = np.random.default_rng(0), np.array([1, 1.17])
    vowel, group = np.mgrid[: len(VOWELS), :2, :30][:2].reshape(2, -1)
    targets = np.array(list(VOWELS.values()))[vowel] * rng.normal(1, 0.06, (len(vowel), 2))
    glides = (
        np.linspace(0, 1, 5)[:, None] ** 2 * (0.25 * (np.array([330, 1500]) - targets))[:, None]
    )
    paths = (targets[:, None] + glides) * scales[group, None, None]
    names = Factor("vowel", list(VOWELS), vowel)
    groups = Factor("group", ["men (synthetic)", "women (synthetic)"], group)
    by_group = vowel_means(paths[:, :1], names, groups, None)
    together = vowel_means(paths, names, Factor("", [""], 0 * group), groups)
    for name, means, style in (
        ("vowel-chart", by_group, ChartStyle(width_cm=14, shows_tokens=True)),
        ("vowel-trajectories", together, ChartStyle(is_grey=True)),
    ):
        picture = Image.open(io.BytesIO(draw_chart(means, "Hz", style, print)["png"]))
        small = picture.convert("RGB").reduce(5).quantize(128, Image.Quantize.MAXCOVERAGE)
        small.save(IMAGES / f"{name}.png", optimize=True)


def save(draw: Callable[[Figure], str]) -> None:
    figure = Figure(figsize=(6.6, 2.7), dpi=100, layout="constrained")
    figure.suptitle(draw(figure), size=10)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    small = picture.quantize(32, Image.Quantize.MAXCOVERAGE)
    small.save(IMAGES / f"{draw.__name__}.png", optimize=True)


if __name__ == "__main__":
    rcParams.update({"font.size": 9, "legend.frameon": False})
    rcParams.update({"axes.spines.top": False, "axes.spines.right": False})
    for drawing in (
        *(warps, vtln, affine, adaptation, shift, hmm2),
        *(waveform, vowels, formants, envelope, lattice, alignment, pipeline),
    ):
        save(drawing)
    vowel_charts()

import io

import numpy as np
import pytest
from markdown_tables import markdown_table
from matplotlib.figure import Figure
from matplotlib.image import imread

from vtlnkit.report import error_plots
from vtlnkit.report.denoise_plot import denoise_png
from vtlnkit.report.page import render_report
from vtlnkit.report.summary import summarize

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture
def experiment(make_outcome, make_experiment):
    return make_experiment(
        make_outcome("a", "loud", [14, 16, 18], snr=0.0, noise="white"),
        make_outcome("a", "quiet", [2, 4, 6], snr=20.0, noise="white"),
        make_outcome("a", "plain", [0, 1, 2]),
        make_outcome("a", "others", [9, 9]),
        make_outcome("_b", "cafe", [5, 6, 7], snr=5.0, noise="<i>$x^$"),
        make_outcome("_b", "cafe2", [5, 6, 7], snr=5.0, noise="<i>$x^$"),
    )


def test_accuracy_runs_from_the_clean_test_to_the_lowest_snr(experiment, monkeypatch):
    white, cafe = Figure().subplots(), Figure().subplots()
    blank = iter([white, cafe])
    asked = []
    monkeypatch.setattr(
        error_plots, "draw_panel", lambda draw, **panel: (draw(next(blank)), asked.append(panel))
    )
    summary = summarize(experiment)
    assert len(error_plots.snr_panels(summary)) == 2
    assert [tick.get_text() for tick in white.get_xticklabels()] == ["clean", "20", "0"]
    assert list(white.lines[0].get_ydata()) == [95, 80, 20]
    low, high = summary["results"]["a"]["loud"]["interval"]
    assert list(white.lines[-1].get_ydata()) == [100 - high, 100 - low]
    assert [tick.get_text() for tick in cafe.get_xticklabels()] == ["clean", "5\ncafe", "5\ncafe2"]
    assert [list(panel["legend"]) for panel in asked] == [["a"], ["a", "_b"]]


def test_added_noise_is_labelled(experiment):
    summary = summarize(experiment)
    assert [result["snr"] for result in summary["results"]["a"].values()] == [0, 20, None, None]
    assert "| loud (added noise, 0 dB) |" in markdown_table(summary)
    page = render_report(experiment, summary)[0]
    assert "Added noise: loud, quiet, cafe, cafe2." in page
    assert '<section id="noise"' in page
    assert "Added noise: &lt;i&gt;$x^$" in page


@pytest.mark.parametrize(("samples", "level"), [(1, 0), (100_000, 1)])
def test_denoising_is_drawn_for_any_length_and_title(samples, level):
    noisy = level * np.random.default_rng(0).normal(size=samples)
    states = np.arange(-(-samples // 140)) // 60
    png = denoise_png(noisy, noisy / 2, 8000, states, 140, "$\\bad{$ 七\x00" * 50)
    assert imread(io.BytesIO(png)).std() > 0.1

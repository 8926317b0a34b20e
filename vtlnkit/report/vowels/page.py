"""The report of a vowel experiment."""

from collections.abc import Mapping
from typing import Any

from vtlnkit.arrays import Arrays
from vtlnkit.report.figures import Panel
from vtlnkit.report.frame import render_page
from vtlnkit.report.vowels.plots import Sample, kappa_against_alpha, posterior_panels, vowel_chart
from vtlnkit.report.vowels.table import protocols_of


def render_report(
    summary: dict[str, Any],
    samples: Mapping[str, Sample],
    arrays: Mapping[tuple[str, str], Arrays],
) -> str:
    """`summary` is results.json. `arrays` are by system and test, with everyone as reference."""
    charts = {
        test: [vowel_chart(sample, sample.tokens.formants, "Hz", "before")]
        for test, sample in samples.items()
    }
    kappas: dict[str, list[Panel]] = {test: [] for test in samples}
    posteriors: dict[str, list[Panel]] = {test: [] for test in samples}
    for (system, test), own in arrays.items():
        about, sample = summary["systems"][system], samples[test]
        if about["method"] != "none":
            charts[test].append(vowel_chart(sample, own["formants"], about["unit"], system))
        if about["kappa"] == "subject":
            kappas[test].append(kappa_against_alpha(sample, own, system))
        if "kappa_draws" in own:
            posteriors[test] += posterior_panels(sample, own, system)
    return render_page(
        "vowels.html.j2",
        title=summary["name"],
        description=summary["description"],
        summary=summary,
        protocols={test: protocols_of(summary, test) for test in samples},
        colors={test: sample.colors for test, sample in samples.items()},
        charts=charts,
        kappas=kappas,
        posteriors=posteriors,
    )

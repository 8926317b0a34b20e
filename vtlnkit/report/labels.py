"""Views of a summary (results.json) for tables and figures: by test, by sweep, and the caveats
that must be shown beside its numbers."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from vtlnkit.report import text
from vtlnkit.report.summary import Summary

SYNTHETIC = "The speech is synthesised or altered, so the figures do not measure real speakers."
SUPERVISED = "Estimation saw the test's transcripts, so the figures are optimistic."
POOLED = "It adapts to all of a test's speakers together, so one speaker alone may gain less."
SEEN = "Some of the test's speakers are in the training set, so the figures are optimistic."
NORMALIZED = (
    "The text is normalised, and a number that a system writes in digits is read as suits the "
    "reference best."
)
MEAN_AND_SD = "mean \N{PLUS-MINUS SIGN} SD"
ADDED_NOISE = "The noise was mixed into the recordings, so the speakers did not hear it."


class Noise(NamedTuple):
    kind: str
    snr: float

    @property
    def label(self) -> str:
        return f"added noise, {self.snr:g} dB"


def results_on(summary: Summary, test: str) -> dict[str, dict[str, Any]]:
    """The result of each system that was run on a test."""
    return {system: row[test] for system, row in summary["results"].items() if test in row}


def synthetic_tests(summary: Summary) -> list[str]:
    return [
        test
        for test in summary["tests"]
        if any(result["synthetic"] for result in results_on(summary, test).values())
    ]


def normalized_tests(summary: Summary) -> list[str]:
    """The tests on which some system writes free text."""
    return [
        test
        for test in summary["tests"]
        if any(result.get("normalized_text") for result in results_on(summary, test).values())
    ]


def normalization_note(summary: Summary) -> str:
    """The caveat for a table of all the summary's tests. It is empty if none needs it."""
    tests = normalized_tests(summary)
    if tests and len(tests) < len(summary["tests"]):
        return f"On {', '.join(tests)}, {NORMALIZED[0].lower()}{NORMALIZED[1:]}"
    return NORMALIZED if tests else ""


def noisy_tests(summary: Summary) -> dict[str, Noise]:
    return {
        test: Noise(result["noise"], result["snr"])
        for test in summary["tests"]
        for result in results_on(summary, test).values()
        if result.get("snr") is not None
    }


def alterations(summary: Summary, test: str) -> list[str]:
    """How a test differs from real recordings, in a few words each."""
    noise = noisy_tests(summary).get(test)
    return ["synthetic"] * (test in synthetic_tests(summary)) + ([noise.label] if noise else [])


def supervised_systems(summary: Summary) -> list[str]:
    return [
        system
        for system, row in summary["results"].items()
        if any(result["supervised"] for result in row.values())
    ]


def pooled_systems(summary: Summary) -> list[str]:
    return [
        system
        for system, row in summary["results"].items()
        if any(result.get("pooled") for result in row.values())
    ]


def short_marks(summary: Summary, system: str) -> str:
    """What follows a system's name where there is little room."""
    is_supervised = system in supervised_systems(summary)
    return " (sup.)" * is_supervised + " (pooled)" * (system in pooled_systems(summary))


def compared_with(summary: Summary) -> dict[str, list[str]]:
    """Map each baseline to the systems that were tested against it."""
    baselines: dict[str, list[str]] = {}
    for system, row in summary["results"].items():
        comparisons = filter(None, (result["versus_baseline"] for result in row.values()))
        for baseline in dict.fromkeys(comparison["baseline"] for comparison in comparisons):
            baselines.setdefault(baseline, []).append(system)
    return baselines


def baselines_in_words(baselines: Mapping[str, list[str]]) -> str:
    """The result of `compared_with`, as in `baseline or fbank (for bias)`."""
    return " or ".join(
        name if index == 0 else f"{name} (for {', '.join(systems)})"
        for index, (name, systems) in enumerate(baselines.items())
    )


def interval_notes(summary: Summary) -> list[tuple[str, str]]:
    """(tests, note) for each caveat about the tests' confidence intervals."""
    return _gather(_by_test(summary), _interval_note)


def band_interval_notes(summary: Summary, test: str, column: str) -> list[tuple[str, str]]:
    """(bands, note) for each caveat about the intervals in the bands of one of a test's columns."""
    bands: dict[str, dict[str, dict[str, Any]]] = {}
    for system, result in results_on(summary, test).items():
        for band, figures in result["by"][column].items():
            bands.setdefault(band, {})[system] = figures
    return _gather(bands, _interval_note)


def result_warnings(summary: Summary) -> list[tuple[str, str]]:
    """Where each warning of a result applies, and the warning."""
    return _gather(_by_test(summary), lambda result: result["warnings"])


def _by_test(summary: Summary) -> dict[str, dict[str, dict[str, Any]]]:
    return {test: results_on(summary, test) for test in summary["tests"]}


def _interval_note(figures: dict[str, Any]) -> list[str]:
    return [figures["interval_note"]] if figures["interval_note"] else []


def _gather(
    columns: Mapping[str, Mapping[str, dict[str, Any]]],
    messages_of: Callable[[dict[str, Any]], list[str]],
) -> list[tuple[str, str]]:
    """(places, message) for each distinct message. Systems are named unless all have it."""
    places: dict[str, list[str]] = {}
    for column, results in columns.items():
        messages = {system: messages_of(result) for system, result in results.items()}
        for message in dict.fromkeys(message for texts in messages.values() for message in texts):
            systems = [system for system, texts in messages.items() if message in texts]
            everywhere = len(systems) == len(messages)
            place = column if everywhere else f"{', '.join(systems)} on {column}"
            places.setdefault(message, []).append(place)
    return [("; ".join(where), message) for message, where in places.items()]


def sweep_on(sweep: dict[str, Any], test: str) -> Summary:
    """One test as a summary, with a row for each value and a column for each system."""
    curves = {system: row[test] for system, row in sweep["curves"].items() if test in row}
    rows = {
        value: {system: curve[index] for system, curve in curves.items() if curve[index]}
        for index, value in enumerate(sweep["values"])
    }
    rows = {value: row for value, row in rows.items() if row}
    return {"systems": list(rows), "tests": list(curves), "results": rows}


def points_of(sweep: dict[str, Any]) -> Summary:
    """Every point as a summary, by swept system and plain test, for the notes beside it."""
    results: dict[str, dict[str, Any]] = {}
    for system, row in sweep["curves"].items():
        for test, curve in row.items():
            for value, point in zip(sweep["values"], curve, strict=True):
                if point:
                    results.setdefault(f"{system} at {value}", {})[test] = point
    return {"systems": list(results), "tests": sweep["tests"], "results": results}


def spreads_on(sweep: dict[str, Any], test: str) -> dict[str, dict[str, Any]]:
    """Map each system to the mean and spread of its word error over a sweep of seeds or folds."""
    return {system: row[test] for system, row in sweep.get("spread", {}).items() if row.get(test)}


def marks(points: list[dict[str, Any] | None]) -> list[str]:
    """Which of `synthetic`, `supervised`, `pooled` and `added noise` hold for any of the points."""
    kinds = ("synthetic", "supervised", "pooled")
    held = [kind for kind in kinds if any(point and point.get(kind) for point in points)]
    return held + ["added noise"] * any(point and point.get("snr") is not None for point in points)


def unswept_baselines(sweep: dict[str, Any], test: str) -> str:
    """Such as `baseline 12.5 [9.0, 16.1]`."""
    return "; ".join(
        f"{name} {text.number(row[test]['wer'])} {text.interval(row[test]['interval'])}".rstrip()
        + " (supervised)" * row[test]["supervised"]
        + " (pooled)" * row[test].get("pooled", False)
        for name, row in sweep["baselines"].items()
        if test in row
    )

"""What must be said beside the figures of a summary, wherever they are shown."""

from collections.abc import Callable
from typing import Any

from vtlnkit.report.summary import Summary

SYNTHETIC = "The speech is synthesised or altered, so the figures do not measure real speakers."
SUPERVISED = "Estimation saw the test's transcripts, so the figures are optimistic."


def results_on(summary: Summary, test: str) -> dict[str, dict[str, Any]]:
    """The result of each system that was run on a test."""
    return {system: row[test] for system, row in summary["results"].items() if test in row}


def synthetic_tests(summary: Summary) -> list[str]:
    return [
        test
        for test in summary["tests"]
        if any(result["synthetic"] for result in results_on(summary, test).values())
    ]


def supervised_systems(summary: Summary) -> list[str]:
    return [
        system
        for system, row in summary["results"].items()
        if any(result["supervised"] for result in row.values())
    ]


def compared_with(summary: Summary) -> dict[str, list[str]]:
    """For each baseline, the systems that were tested against it."""
    baselines: dict[str, list[str]] = {}
    for system, row in summary["results"].items():
        comparisons = filter(None, (result["versus_baseline"] for result in row.values()))
        for baseline in dict.fromkeys(comparison["baseline"] for comparison in comparisons):
            baselines.setdefault(baseline, []).append(system)
    return baselines


def interval_notes(summary: Summary) -> list[tuple[str, str]]:
    """Where each reservation about intervals applies, and the reservation."""
    return _gather(summary, lambda result: list(filter(None, [result["interval_note"]])))


def result_warnings(summary: Summary) -> list[tuple[str, str]]:
    """Where each warning of a result applies, and the warning."""
    return _gather(summary, lambda result: result["warnings"])


def _gather(
    summary: Summary, messages_of: Callable[[dict[str, Any]], list[str]]
) -> list[tuple[str, str]]:
    """Say each message once, naming only the test where it holds for every system."""
    places: dict[str, list[str]] = {}
    for test in summary["tests"]:
        messages = {name: messages_of(result) for name, result in results_on(summary, test).items()}
        for message in dict.fromkeys(message for own in messages.values() for message in own):
            systems = [name for name, own in messages.items() if message in own]
            place = test if len(systems) == len(messages) else f"{', '.join(systems)} on {test}"
            places.setdefault(message, []).append(place)
    return [("; ".join(where), message) for message, where in places.items()]

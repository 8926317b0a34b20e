"""The tables of estimated warps: by group, against the truth, and between estimators."""

from vtlnkit.report import labels, text
from vtlnkit.report.error_sheets import described, system_cell
from vtlnkit.report.sheet import Cell, Sheet, file_name
from vtlnkit.report.summary import Summary


def warps(summary: Summary, test: str) -> Sheet:
    found = [
        (system, group, own)
        for system, result in labels.results_on(summary, test).items()
        for group, own in (result["warps"]["groups"] if result["warps"] else {}).items()
    ]
    rows = [
        [
            system_cell(summary, system),
            Cell(group),
            Cell(str(own["count"])),
            *(Cell(text.number(own[f"alpha_{key}"], 3)) for key in ("mean", "sd", "min", "max")),
        ]
        for system, group, own in found
    ]
    return Sheet(
        file_name(test, "warps"),
        f"The warp factor alpha on {described(summary, test)}, by group of speakers.",
        [*map(Cell, ("System", "Group", "Warps", "Mean", "SD", "Lowest", "Highest"))],
        rows,
        [
            {"test": test, "system": system, "group": group}
            | {key: value for key, value in own.items() if key != "true_alpha_error"}
            for system, group, own in found
        ],
        text_columns=2,
    )


def truth(summary: Summary, test: str) -> Sheet:
    found = {
        system: result["warps"]["true_alpha_error"]
        for system, result in labels.results_on(summary, test).items()
        if result["warps"] and result["warps"]["true_alpha_error"]
    }
    keys = ("mean_absolute", "mean", "max_absolute")
    return Sheet(
        file_name(test, "warp_errors"),
        f"Estimated minus true alpha on {described(summary, test)}.",
        [*map(Cell, ("System", "Mean absolute error", "Bias", "Largest error"))],
        [
            [system_cell(summary, system), *(Cell(text.number(error[key], 3)) for key in keys)]
            for system, error in found.items()
        ],
        [{"test": test, "system": system, **error} for system, error in found.items()],
    )


def agreement(summary: Summary, test: str) -> Sheet:
    found = summary["agreement"][test]
    return Sheet(
        file_name(test, "warp_agreement"),
        f"How well two systems agree on each speaker's alpha, on {described(summary, test)}.",
        [*map(Cell, ("System", "Against", "Correlation", "Mean absolute difference"))],
        [
            [
                *(system_cell(summary, system) for system in pair["systems"]),
                Cell(text.number(pair["correlation"], 2)),
                Cell(text.number(pair["mean_absolute_difference"], 3)),
            ]
            for pair in found
        ],
        [
            {"test": test, "system": pair["systems"][0], "other": pair["systems"][1]}
            | {key: value for key, value in pair.items() if key != "systems"}
            for pair in found
        ],
        text_columns=2,
    )

"""The end of a run of either kind of recipe: its score and its report, built and published."""

from vtlnkit.executors import Executor
from vtlnkit.experiment.layout import REPORT, SYSTEMS
from vtlnkit.experiment.steps import Step
from vtlnkit.progress import Progress
from vtlnkit.store.output_folder import ExperimentFolder, files_in
from vtlnkit.store.stages import Stage, Store


def publish_results(
    folder: ExperimentFolder,
    store: Store,
    score: Stage,
    report: Stage,
    executor: Executor,
    progress: Progress,
    until: Step,
) -> None:
    """Call it inside `folder.closing`, the block in which the stages were described."""
    store.build(score, executor, progress)
    folder.publish(files_in(score.folder), replacing_all_in=SYSTEMS)
    if until == "report":
        store.build(report, executor, progress)
    # A report of other results must not lie beside these.
    folder.publish(files_in(report.folder) if report.record() else {}, replacing_all_in=REPORT)

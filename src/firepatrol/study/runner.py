"""Makes a study's runs, or finds them in its journal."""

from pathlib import Path

from firepatrol.core.output import protect_inputs
from firepatrol.core.progress import Progress, silent
from firepatrol.study.design import Design
from firepatrol.study.journal import FILE_NAME, Journal
from firepatrol.study.regions import StudyArea
from firepatrol.study.results import Results
from firepatrol.study.workers import finishing


def run_study(
    area: StudyArea,
    design: Design,
    out: Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Results:
    """Makes the runs that the folder's journal lacks."""
    protect_inputs([out / FILE_NAME], area.inputs)
    journal = Journal(out / FILE_NAME, area.regions)
    runs = design.runs(list(area.regions))
    if missing := [run for run in runs if run not in journal]:
        kept = len(runs) - len(missing)
        stage = f"Making {len(missing)} runs" + f" ({kept} are done already)" * bool(kept)
        progress(stage, 0)
        with finishing(missing, area.regions, workers, scheduler) as finished:
            for count, (run, record) in enumerate(finished, start=1):
                journal.add(run, record)
                progress(stage, count / len(missing))
    return Results(area, design, journal)

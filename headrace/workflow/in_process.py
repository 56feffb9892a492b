"""A study's steps one after the other, without Snakemake."""

import logging
import shutil
from pathlib import Path

from headrace import synthetic
from headrace.cores import usable_cores
from headrace.errors import HeadraceError, InputError
from headrace.loading import load_study
from headrace.loading.salvage import remains_of
from headrace.notes import Note
from headrace.results import StudyResults
from headrace.workflow import steps
from headrace.workflow.failures import grouped_faults
from headrace.workflow.layout import StudyRun
from headrace.workflow.locks import locked

logger = logging.getLogger(__name__)


def run_study(
    path: Path | str,
    out: Path | str = "results",
    *,
    threads: int | None = None,
    report: bool = True,
) -> StudyResults:
    """Run a study in this process, into `<out>/<study>`, and open its results.

    The files are those of `headrace run`. A scenario whose result is up to date is not solved
    again, and one that was interrupted resumes.

    Parameters
    ----------
    path
        The study file.
    out
        The folder of all results.
    threads
        Threads for each solve; one for each core by default. They do not change the result.
    report
        Whether to write `report.html`.

    Raises
    ------
    HeadraceError
        If no scenario has a result. Otherwise failures are logged, and listed in `.failed`.
    """
    run = StudyRun(load_study(path), Path(out).resolve())
    with locked(run.lock_file, run.file.name):
        # They would tell the workflow that results which are about to change are up to date.
        shutil.rmtree(run.receipts, ignore_errors=True)
        _solve_all(run, usable_cores() if threads is None else threads)
        steps.summarise(run)
        if report:
            steps.report(run)
    return StudyResults.open(run.folder)


def check_study(path: Path | str) -> list[Note]:
    """Read a study and all its files without solving, and return what is worth knowing.

    Raises
    ------
    InputError
        With every fault of every scenario.
    """
    try:
        run = StudyRun(load_study(path), Path())
    except InputError as error:
        raise InputError(*error.faults, *_further_faults(Path(path))) from None
    if run.lacks_example_data:
        synthetic.write_missing(run.file.path)
    inputs, failed, notes = None, {}, []
    for name, study in run.file.scenarios.items():
        inputs = steps.new_inputs(inputs)
        try:
            steps.kind_of(study).check(study, inputs)
        except InputError as error:
            failed[name] = error.faults
        notes += [*run.file.notes[name], *inputs.notes]
    if failed:
        raise InputError(*grouped_faults(run.file, failed))
    return list(dict.fromkeys(notes))


def _further_faults(path: Path) -> list[str]:
    """Those in the files and names of a study whose keys are already at fault."""
    inputs, found = None, []
    for remains in remains_of(path):
        found += remains.missing_files
        try:
            if remains.study:
                inputs = steps.new_inputs(inputs)
                steps.kind_of(remains.study).check(remains.study, inputs)
        except InputError as error:
            found += filter(remains.is_the_users, error.faults)
    return [f"{path.name}: {fault}" for fault in dict.fromkeys(found)]


def _solve_all(run: StudyRun, threads: int) -> None:
    for scenario in run.scenarios.values():
        scenario.forget_failure()
    if run.lacks_example_data:
        synthetic.write_missing(run.file.path)
    if run.missing_cutouts:
        steps.download_cutouts(run)
    inputs, errors = None, []
    for scenario in run.scenarios.values():
        try:
            if scenario.failure:
                raise InputError(scenario.failure)
            with locked(scenario.work / "lock", scenario.name):
                if not scenario.is_current:
                    inputs = steps.new_inputs(inputs)
                    steps.solve(scenario, inputs, threads)
        except HeadraceError as error:
            scenario.fail(str(error))
            errors.append(error)
    if len(errors) == len(run.scenarios):
        raise errors[0]
    for name, failure in steps.failures(run).items():
        logger.warning("%s failed: %s", name, failure)

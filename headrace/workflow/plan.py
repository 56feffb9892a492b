"""What the Snakefile asks about the studies. Nothing here imports pandas or PyPSA."""

import os
import re
import shlex
import shutil
import sys
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from headrace.atomic import write_whole
from headrace.errors import Faults, InputError
from headrace.loading import load_study
from headrace.results.reading import REPORT_FILE, SUMMARY_FILE
from headrace.study.weather_use import conversion_key
from headrace.workflow import sizing
from headrace.workflow.layout import WORK_FOLDER, Scenario, StudyRun
from headrace.workflow.locks import is_locked, locked
from headrace.workflow.steps import KINDS_WITH_A_NETWORK

Wildcards = Any  # Snakemake's: `study`, `batch` and `block` are safe ids; `name` is a study's own

# Snakemake remakes a missing receipt only for a target that has a newer, different input.
_OUTDATED = "outdated"
_HELD_UNTIL_EXIT = ExitStack()
_OURS: set[Path] = set()


def load_runs(paths: Iterable[Path | str], root: Path) -> list[StudyRun]:
    """Every study, or one error with the faults of all."""
    faults, runs = Faults(), dict[str, StudyRun]()
    for path in paths:
        with faults.caught():
            run = StudyRun(load_study(path), root.resolve())
            other = runs.setdefault(run.file.name.casefold(), run)
            if other.file.path != run.file.path:
                raise InputError(
                    f"{other.file.path} and {run.file.path} would both write to {run.folder}. "
                    "Rename one."
                )
    faults.raise_any()
    return list(runs.values())


class Plan:
    """The jobs of the studies in a Snakemake config."""

    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        studies = config.get("studies") or []
        self.root = Path(config.get("results", "results"))
        self.threads = int(config.get("threads", 1))
        self._one_job = config.get("one_job", False)
        self._scatter = config.get("scatter")
        self._workflow = workflow
        runs = load_runs([studies] if isinstance(studies, str) else studies, self.root)
        self.runs = {run.id: run for run in runs}
        self._batches = {
            run.id: {batch[0].id: batch for batch in sizing.batches([*run.scenarios.values()])}
            for run in runs
        }
        _name_python_without_spaces()
        if workflow.is_main_process:
            self._take_stock(workflow.output_settings.dryrun)
        self._reported = {run.id for run in runs if (run.receipts / "report").exists()}

    # Patterns of files

    def receipt(self, name: str) -> str:
        return self._in_work("receipts", name)

    def log(self, name: str) -> str:
        return self._in_work("logs", f"{name}.log")

    def benchmark(self, name: str) -> str:
        return self._in_work("logs", f"{name}.tsv")

    def result(self, name: str) -> str:
        return (self.root / "{name}" / name).as_posix()

    @property
    def any_name(self) -> str:
        return "|".join(re.escape(run.file.name) for run in self.runs.values()) or "(?!)"

    @property
    def reports(self) -> list[str]:
        return [(self.root / run.file.name / REPORT_FILE).as_posix() for run in self.runs.values()]

    # Inputs of the rules

    def sources(self, wildcards: Wildcards) -> list[str]:
        """The files that a batch reads, and the jobs that must make some of them first."""
        run = self.runs[wildcards.study]
        paths = sorted({path for one in self._batch(wildcards) for path in one.input_paths})
        makers = ["generate"] * run.lacks_example_data + ["cutout"] * bool(run.missing_cutouts)
        found = [source for path in paths for source in self._source(path, run)]
        return [*found, *(self._done(run.id, maker) for maker in makers)]

    def before_check(self, wildcards: Wildcards) -> list[str]:
        has_wind = any(conversion_key(scenario.study) for scenario in self._batch(wildcards))
        wind = self._done(wildcards.study, f"batch-{wildcards.batch}/wind")
        return [*self.sources(wildcards), *[wind] * has_wind]

    def before_solve(self, wildcards: Wildcards) -> list[str]:
        if not (before := self._jobs_before_solve(self._batch(wildcards))):
            return self.sources(wildcards)
        return [self._done(wildcards.study, f"batch-{wildcards.batch}/{name}") for name in before]

    def solved(self, wildcards: Wildcards) -> list[str]:
        study = wildcards.study
        return [self._done(study, f"batch-{batch}/solve") for batch in self._batches[study]]

    def reported(self, wildcards: Wildcards) -> list[str]:
        (run,) = (run for run in self.runs.values() if run.file.name == wildcards.name)
        outdated = self.root / WORK_FOLDER / run.id / _OUTDATED
        last = "solve-and-report" if self._needs_only_one_job(run) else "report"
        return [self._done(run.id, last), *[str(outdated)] * outdated.exists()]

    # Parameters and resources

    def task(self, wildcards: Wildcards) -> dict[str, Any]:
        """All that a script needs to find its scenarios."""
        run = self.runs[wildcards.study]
        names = [scenario.name for scenario in self._batch(wildcards)]
        return {"file": str(run.file.path), "root": str(run.root), "code": run.code, "names": names}

    def mem_mb(self, solves: bool = False) -> Callable[..., int]:
        # With `input` among the arguments, Snakemake asks only when the network is built.
        return lambda wildcards, input, attempt: sizing.memory_mb(
            self._batch(wildcards), solves, attempt
        )

    def runtime(self, solves: bool = False) -> Callable[..., int]:
        return lambda wildcards, input, attempt: sizing.minutes(
            self._batch(wildcards), solves, attempt
        )

    def redo_forced_solves(self) -> None:
        """A solve keeps a result that is up to date, unless `--forceall` or the like says not."""
        dag = self._workflow.dag
        # On a cluster's node every job counts as forced.
        for job in dag.needrun_jobs() if self._workflow.is_main_process else []:
            if job.rule.name in ("solve", "solve_and_report") and dag.reason(job).forced:
                for scenario in self._batch(job.wildcards):
                    scenario.order_redo()

    def _jobs_before_solve(self, batch: list[Scenario]) -> list[str]:
        study = batch[0].study
        before = ["build" if study.kind in KINDS_WITH_A_NETWORK else "check"]
        on_cluster = self._workflow.non_local_exec or self._workflow.remote_exec
        if sizing.blocks(study) > 1 and (on_cluster if self._scatter is None else self._scatter):
            before += [f"block-{index}" for index in range(sizing.blocks(study))]
        before += ["water-values"] * sizing.has_water_values(study)
        parts = sizing.replay_jobs(study, None if on_cluster else self._workflow.cores)
        before += [f"years-{part}-of-{parts}" for part in range(1, parts + 1)]
        return [] if self._one_job and len(before) == 1 else before

    def _needs_only_one_job(self, run: StudyRun) -> bool:
        """Not if another study reads its results, since that one waits for its `summarise`."""
        first, *further = self._batches[run.id].values()
        if further or self._jobs_before_solve(first) or run.id in self._reported:
            return False
        scenarios = (one for other in self.runs.values() for one in other.scenarios.values())
        return not any(
            path.is_relative_to(run.folder) for one in scenarios for path in one.input_paths
        )

    def _in_work(self, folder: str, name: str) -> str:
        return (self.root / WORK_FOLDER / "{study}" / folder / name).as_posix()

    def _done(self, study: str, name: str) -> str:
        return self.receipt(name).replace("{study}", study)

    def _batch(self, wildcards: Wildcards) -> list[Scenario]:
        if batch := wildcards.get("batch"):
            return self._batches[wildcards.study][batch]
        return list(self.runs[wildcards.study].scenarios.values())

    def _source(self, path: Path, reader: StudyRun) -> list[str]:
        """A file that nothing can make is left for the check, which says how to mend the study."""
        for run in self.runs.values():
            if run is not reader and path.is_relative_to(run.folder):
                return [self._done(run.id, "summarise")]
        near = os.path.relpath(path) if path.is_relative_to(Path.cwd()) else str(path)
        for name in (near, str(path)):
            if any(rule.is_producer(name) for rule in self._workflow.rules):
                return [name]
        return [near] if os.path.isfile(path) and "{" not in near else []  # noqa: PTH113

    def _take_stock(self, is_dry_run: bool) -> None:
        for study, run in sorted(self.runs.items()):  # one order for all, so none waits forever
            if not is_dry_run and run.lock_file not in _OURS:
                _HELD_UNTIL_EXIT.enter_context(locked(run.lock_file, run.file.name))
                _OURS.add(run.lock_file)
            if not (is_dry_run and is_locked(run.lock_file)):
                _withdraw_stale_receipts(run, self._batches[study])


def _name_python_without_spaces() -> None:
    """Snakemake hands `sys.executable` to a shell unquoted, so let the PATH find it."""
    if os.name == "posix" and shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        sys.executable = python.name


def _withdraw_stale_receipts(run: StudyRun, batches: dict[str, list[Scenario]]) -> None:
    """Snakemake cannot see an edited scenario, a failed one or a deleted result by itself."""
    for folder in run.receipts.glob("batch-*"):
        batch = batches.get(folder.name.removeprefix("batch-"))
        if batch is None or not _still_holds(folder, run, batch):
            shutil.rmtree(folder)
    for scenario in run.scenarios.values():
        scenario.forget_failure()
    stamp = run.stamp(run.scenarios)
    results = {"summarise": run.folder / SUMMARY_FILE, "report": run.folder / REPORT_FILE}
    needed = [run.folder / SUMMARY_FILE, *(run.receipts / f"batch-{one}/solve" for one in batches)]
    is_summarised = all(file.exists() for file in needed)
    for receipt in filter(Path.is_file, run.receipts.glob("*")):
        result = results.get(receipt.name)
        if not (is_summarised and result and result.exists() and receipt.read_text() == stamp):
            receipt.unlink()
    if not (run.receipts / "report").exists() and any(file.exists() for file in results.values()):
        write_whole(run.work / _OUTDATED, uuid.uuid4().hex)


def _still_holds(folder: Path, run: StudyRun, batch: list[Scenario]) -> bool:
    stamp = run.stamp(scenario.name for scenario in batch)
    if any(receipt.read_text() != stamp for receipt in folder.glob("[!.]*")):
        return False
    if any(scenario.failure for scenario in batch):
        return False
    return not (folder / "solve").exists() or all(scenario.is_stored for scenario in batch)

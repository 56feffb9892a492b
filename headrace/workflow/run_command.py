"""`headrace run`: the workflow, with its noise left out and its failures put in words."""

import json
import re
import signal
import sys
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from headrace import shipped
from headrace.atomic import write_whole
from headrace.errors import InputError
from headrace.results.reading import REPORT_FILE
from headrace.workflow import launch, sizing, steps
from headrace.workflow.display import display
from headrace.workflow.events import Event, Receiver
from headrace.workflow.failures import DISK_FULL, grouped_faults, tells_of_a_full_disk
from headrace.workflow.layout import WORK_FOLDER, StudyRun
from headrace.workflow.locks import WAITING, is_locked, locked
from headrace.workflow.plan import load_runs

# With these, Snakemake's own output is the answer, and there may be no report.
_QUESTIONS = (
    *("-n", "--dry", "--dag", "--rulegraph", "--filegraph", "--d3dag", "--lint", "-l", "--list"),
    *("-S", "--summary", "-D", "--detailed", "-h", "--help", "--report", "-U", "--until"),
    *("-O", "--omit", "--unlock", "--version"),
)
_CLUSTER_FLAGS = ("--profile", "--executor", "-e")
_GRACE_SECONDS = {"local": 2, "cluster": 30}
_POLL_SECONDS = 0.1
_LAST_LINES = 12


@dataclass
class Ending:
    """The studies whose report is up to date, and what went wrong."""

    exit_code: int
    reported: list[StudyRun] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def run_workflow(
    studies: Sequence[Path], out: Path, cores: int, extra: Sequence[str], verbose: bool = False
) -> Ending:
    """Run the studies through Snakemake, and wait for it to end.

    Parameters
    ----------
    studies
        The study files.
    out
        The folder of all results.
    cores
        For all local jobs together.
    extra
        Further arguments for Snakemake.
    verbose
        Whether to show Snakemake's own output in place of the progress.
    """
    runs = load_runs(studies, out)
    on_cluster = any(argument.split("=")[0] in _CLUSTER_FLAGS for argument in extra)
    is_question = any(argument.startswith(_QUESTIONS) for argument in extra)
    jobs = sum(len(sizing.batches([*run.scenarios.values()])) for run in runs)
    # If every solve can start at once, jobs that check and build would only load PyPSA again.
    sharing = {"threads": 1 if on_cluster else max(cores // jobs, 1)}
    sharing["one_job"] = jobs <= cores and not extra
    for run in runs:
        if is_locked(run.lock_file) and not is_question:
            print(WAITING % run.file.name, file=sys.stderr)
    with _config(runs, sharing) as (config_file, receiver):
        arguments = ["--configfile", str(config_file), "--directory", str(runs[0].root)]
        arguments += ["--workflow-profile", str(shipped.PROFILES / "default")]
        arguments += ["--local-cores" if on_cluster else "--cores", str(cores)]
        # In threads, a `run:` block needs no second Snakemake, and finds the standby process.
        arguments += ["--force-use-threads"] if sharing["one_job"] else _with_profiles(extra)
        standby_kind = runs[0].file.kind if sharing["one_job"] and jobs == 1 < cores else ""
        with launch.started(arguments, verbose or is_question, standby_kind) as child:
            exit_code, events = _follow(child, receiver, verbose or is_question, on_cluster)
    if is_question:
        return Ending(exit_code)
    if exit_code == 0 and all((run.receipts / "report").exists() for run in runs):
        return Ending(0, runs)
    return _after_failure(runs, events, child.output)


@contextmanager
def _config(runs: list[StudyRun], sharing: dict[str, int]) -> Iterator[tuple[Path, Receiver]]:
    """In a file, where no shell sees the paths, and one of our own, which no other run sees."""
    stem = runs[0].root / WORK_FOLDER / f"run.{uuid.uuid4().hex}"
    config_file, events_file = Path(f"{stem}.json"), Path(f"{stem}.events")
    studies = [str(run.file.path) for run in runs]
    config = {"studies": studies, "results": ".", "events": str(events_file), **sharing}
    write_whole(config_file, json.dumps(config))
    try:
        yield config_file, Receiver(events_file)
    finally:
        config_file.unlink(missing_ok=True)
        events_file.unlink(missing_ok=True)


def _with_profiles(extra: Sequence[str]) -> list[str]:
    """Outside a checkout, `--profile profiles/slurm` means the profile that we ship."""
    words = [
        word
        for argument in extra
        for word in (argument.split("=", 1) if argument.startswith("--profile=") else [argument])
    ]
    return [
        str(shipped.ROOT / word)
        if before == "--profile" and not Path(word).exists() and (shipped.ROOT / word).is_dir()
        else word
        for before, word in zip(["", *words], words, strict=False)
    ]


def _follow(
    child: launch.Snakemake, receiver: Receiver, plain: bool, on_cluster: bool
) -> tuple[int, list[Event]]:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    events, exit_code = [], None
    try:
        with display(plain) as shown:
            while exit_code is None:
                exit_code = child.wait(_POLL_SECONDS)
                for event in receiver.new_events():
                    shown.show(event)
                    events += [event] if event.what in ("failed", "reported") else []
    except KeyboardInterrupt:
        child.interrupt(_GRACE_SECONDS["cluster" if on_cluster else "local"])
        raise
    return exit_code, events


def _after_failure(runs: list[StudyRun], events: list[Event], output: list[str]) -> Ending:
    text = "".join([*output, *(event.text for event in events)])
    if tells_of_a_full_disk(text):
        return Ending(1, faults=[DISK_FULL])
    ending, has_jobs = Ending(1), bool(events) or "Error in rule" in text
    for run in runs if has_jobs else []:
        _account_for(run, [event for event in events if event.study == run.file.name], ending)
    ending.faults += dict.fromkeys(re.findall(r"message: (SLURM-job .*?\.)", text))
    if not ending.faults:
        last_lines = "".join(output[-_LAST_LINES:]).strip()
        ending.faults.append(f"Snakemake stopped.\n{last_lines}".strip())
    return ending


def _account_for(run: StudyRun, events: list[Event], ending: Ending) -> None:
    told = defaultdict(list)
    for event in events:
        if event.what == "failed":
            told[event.scenario].append(event.text)
    of_the_study = told.pop("", [])
    ending.faults += [f"{run.file.path.name}: {fault}" for fault in dict.fromkeys(of_the_study)]
    with locked(run.lock_file):
        failed = steps.failures(run)
        ending.faults += grouped_faults(
            run.file, {name: told.get(name, [message]) for name, message in failed.items()}
        )
        is_reported = any(event.what == "reported" for event in events)
        is_reported |= (run.receipts / "report").exists()
        if not is_reported and 0 < len(failed) < len(run.scenarios):
            # A job was killed, so Snakemake left the report out. The others still deserve one.
            with suppress(InputError):
                steps.summarise(run)
                steps.report(run)
                is_reported = True
    if is_reported and (run.folder / REPORT_FILE).exists():
        ending.reported.append(run)

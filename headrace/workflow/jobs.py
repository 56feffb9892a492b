"""A step as a Snakemake job: with a log and a receipt, and with each scenario on its own."""

import atexit
import gc
import logging
import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from headrace import synthetic
from headrace.atomic import write_whole
from headrace.cores import ONE_THREAD
from headrace.errors import HeadraceError, InputError
from headrace.loading import load_study
from headrace.workflow import steps
from headrace.workflow.events import Sender
from headrace.workflow.failures import RESUME, grouped_faults, in_words
from headrace.workflow.layout import Scenario, StudyRun
from headrace.workflow.locks import locked

if TYPE_CHECKING:
    from headrace.readers import Inputs

logger = logging.getLogger(__name__)


class RuleJob:
    """Some scenarios of a study, on their way through one rule."""

    def __init__(self, run: StudyRun, names: list[str], log: Path, sender: Sender) -> None:
        self.run, self.names, self._log, self._sender = run, names, log, sender

    def generate(self) -> None:
        self._sender.send("step", "generating synthetic series")
        with locked(self.run.work.parent / "generate.lock"):  # examples share their series
            synthetic.write_missing(self.run.file.path)

    def cutout(self) -> None:
        self._sender.send("step", "downloading weather")
        steps.download_cutouts(self.run)

    def wind(self) -> None:
        self._each("converting wind", steps.convert_wind)

    def check(self) -> None:
        self._each("checking", steps.check)

    def build(self) -> None:
        self._each("building", steps.build)

    def plan_blocks(self) -> None:
        self._each("planning blocks", steps.plan_blocks)

    def solve_block(self, index: int) -> None:
        self._each(
            f"solving block {index + 1}",
            partial(steps.solve_block, index=index),
            lock=f"block-{index}.lock",
        )

    def fit_water_values(self, threads: int) -> None:
        self._each("fitting water values", partial(steps.fit_water_values, threads=threads))

    def replay_years(self, part: int, parts: int) -> None:
        step = partial(steps.replay_years, part=slice(part - 1, None, parts))
        self._each(f"running past years, part {part} of {parts}", step, lock=f"years-{part}.lock")

    def solve(self, threads: int) -> None:
        def solve(scenario: Scenario, inputs: "Inputs") -> None:
            steps.solve(scenario, inputs, threads)
            self._sender.send("solved")

        self._each("solving", solve)

    def summarise(self) -> None:
        steps.summarise(self.run)
        if len(steps.failures(self.run)) == len(self.run.scenarios):
            self._exit_if_any_failed()

    def report(self) -> None:
        self._sender.send("step", "writing the report")
        steps.report(self.run)
        self._sender.send("reported")
        self._exit_if_any_failed()

    def solve_and_report(self, threads: int) -> None:
        """Leaves the receipts of the three rules, so that a later run finds nothing to do."""
        stamp, batch = self.run.stamp(self.names), self.run.scenarios[self.names[0]].id
        for receipt, step in (
            (f"batch-{batch}/solve", partial(self.solve, threads)),
            ("summarise", self.summarise),
            ("report", self.report),
        ):
            step()
            self._sender.scenario = ""
            write_whole(self.run.receipts / receipt, stamp)

    def _each(
        self, doing: str, step: Callable[[Scenario, "Inputs"], object], lock: str = "lock"
    ) -> None:
        inputs = None
        for scenario in (self.run.scenarios[name] for name in self.names):
            self._sender.scenario = scenario.name
            with locked(scenario.work / lock, scenario.name):
                if scenario.is_current:
                    self._sender.send("kept")
                elif not scenario.failure:
                    self._sender.send("step", doing)
                    inputs = steps.new_inputs(inputs)
                    with self._recording_failure(scenario, doing):
                        step(scenario, inputs)

    @contextmanager
    def _recording_failure(self, scenario: Scenario, doing: str) -> Iterator[None]:
        """The job goes on and ends well, so that the other scenarios reach the report."""
        began = time.perf_counter()
        logger.info("%s: %s", scenario.name, doing)
        try:
            yield
        except MemoryError:
            raise  # a retry gets more
        except Exception as error:
            message = self.explained(error)
            for fault in error.faults if isinstance(error, InputError) else [message]:
                self._sender.send("failed", fault)
            scenario.fail(message)
        else:
            logger.info("%s: done in %.1f s", scenario.name, time.perf_counter() - began)

    def explained(self, error: Exception) -> str:
        message = in_words(error)
        logger.error("%s", error, exc_info=None if isinstance(error, HeadraceError) else error)
        return message or (
            f"Unexpected {type(error).__name__}: {error}\n"
            f"This is a fault in Headrace. Please report it, with the log {self._log.resolve()}."
        )

    def _exit_if_any_failed(self) -> None:
        if failed := steps.failures(self.run):
            faults = {name: [message] for name, message in failed.items()}
            sys.exit("\n".join(grouped_faults(self.run.file, faults)))


@contextmanager
def rule_job(
    task: Mapping[str, Any], receipt: str, log: str, events: str | None = None
) -> Iterator[RuleJob]:
    """Run the block as a job of the `task` that `Plan.task` gave; leave a receipt if it ends."""
    os.environ.update(ONE_THREAD)
    gc.set_threshold(50_000)  # a job makes many objects and few cycles
    atexit.register(gc.freeze)  # collecting PyPSA's modules at exit takes a second
    job = None
    sender = Sender(events, Path(task["file"]).stem)
    try:
        _log_to(Path(log), sender)
        run = StudyRun(load_study(task["file"]), Path(task["root"]), task["code"])
        if not set(task["names"]) <= run.scenarios.keys():
            raise InputError(f"{run.file.path.name} was edited while it ran. Run it again.")
        job, stamp = RuleJob(run, task["names"], Path(log), sender), run.stamp(task["names"])
        yield job
        write_whole(Path(receipt), stamp)
    except KeyboardInterrupt:
        sys.exit(f"Stopped. {RESUME}")
    except Exception as error:
        message = job.explained(error) if job else in_words(error) or repr(error)
        sender.scenario = ""
        sender.send("failed", message)
        sys.exit(message)


class _Log(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is reported once, by the step that it stops."""

    def close(self) -> None:
        with suppress(OSError):
            super().close()


def _log_to(path: Path, sender: Sender) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    log = _Log(path, encoding="utf-8")
    log.setLevel(logging.INFO)
    log.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    logging.basicConfig(handlers=[log], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("headrace").setLevel(logging.DEBUG)
    logging.getLogger("headrace").addHandler(sender)

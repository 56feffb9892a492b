"""Snakemake as a child of the command line. Neither it nor a job outlives that command."""

import atexit
import gc
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import psutil

from headrace import shipped
from headrace.workflow import standby

_SERVE = "from headrace.workflow.launch import _serve; _serve()"
_WATCH_SECONDS = 0.1


class Snakemake:
    """A running workflow, with all its local jobs."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process
        self.output: list[str] = []
        self._reader = threading.Thread(target=self.output.extend, args=[process.stdout or []])
        self._reader.start()

    def wait(self, seconds: float) -> int | None:
        """The exit code, or None if it still runs."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        return self._process.returncode

    def interrupt(self, grace_seconds: float) -> None:
        """As Ctrl-C. Snakemake needs the time to cancel its jobs on a cluster."""
        if _has_process_groups():  # on Windows, Ctrl-C reaches every process of the console
            _signal_group(self._process.pid, signal.SIGINT)
        with suppress(KeyboardInterrupt):
            self.wait(grace_seconds)

    def end(self) -> None:
        if _has_process_groups() or self._process.poll() is None:
            _kill_with_jobs(self._process.pid)
        self._process.wait()
        self._reader.join()


@contextmanager
def started(
    arguments: Sequence[str], shows_output: bool, standby_kind: str = ""
) -> Iterator[Snakemake]:
    """Start the shipped workflow. Unless its output is shown, it is kept in `.output`.

    With `standby_kind`, a process loads that kind of study while Snakemake starts.
    """
    command = [sys.executable, "-P", "-c", _SERVE, os.getpid(), standby_kind]
    command += ["--snakefile", shipped.SNAKEFILE]
    with subprocess.Popen(
        [*map(str, command), *arguments],
        stdin=subprocess.DEVNULL,
        stdout=None if shows_output else subprocess.PIPE,
        stderr=None if shows_output else subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=_has_process_groups(),
    ) as process:
        snakemake = Snakemake(process)
        try:
            yield snakemake
        finally:
            snakemake.end()


def _has_process_groups() -> bool:
    return hasattr(os, "killpg") and hasattr(signal, "SIGKILL")


def _signal_group(leader: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, number)


def _kill_with_jobs(pid: int) -> None:
    """A process group also holds jobs whose parent has died, so it is used where there is one."""
    if _has_process_groups():
        _signal_group(pid, signal.SIGKILL)
        return
    with suppress(psutil.Error):
        snakemake = psutil.Process(pid)
        for process in [*snakemake.children(recursive=True), snakemake]:
            with suppress(psutil.Error):
                process.kill()


def _end_with(command_pid: int) -> None:
    """Watch the command, which cannot tidy up if it is killed."""
    with suppress(psutil.Error):
        command = psutil.Process(command_pid)
        while command.is_running() and command.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    _kill_with_jobs(os.getpid())


def _serve() -> None:
    # A shell starts background commands with Ctrl-C ignored, and children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_end_with, args=[int(sys.argv.pop(1))], daemon=True).start()
    if kind := sys.argv.pop(1):
        standby.start(kind)
    gc.set_threshold(50_000)  # its imports make many objects and few cycles
    atexit.register(gc.freeze)
    from snakemake.cli import main

    try:
        main()
    finally:  # its scheduler leaves timers of a second, which Python would wait for
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()

"""The process of the rule `solve_and_report`, which can start before Snakemake asks for it.

Snakemake takes seconds to start, and PyPSA to load. With two cores they do so side by side.
"""

import gc
import json
import os
import subprocess
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from headrace.cores import ONE_THREAD

_SERVE = "from headrace.workflow.standby import _serve; _serve()"
_waiting: list[subprocess.Popen[bytes]] = []


def start(kind: str) -> None:
    """Have a process load this kind of study, and wait for its job."""
    _waiting.append(_started(f"headrace.{kind}.running"))


def solve_and_report(
    task: Mapping[str, Any], receipt: str, log: str, events: str | None, threads: int
) -> None:
    """Run the job in a process that waits for one, or else in a new one."""
    try:
        process = _waiting.pop()
    except IndexError:
        process = _started()
    job = {"task": task, "receipt": receipt, "log": log, "events": events}
    process.communicate(json.dumps([str(Path.cwd()), threads, job]).encode())
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, "solve_and_report")


def _started(*modules: str) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", "-c", _SERVE, *modules]
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=os.environ | ONE_THREAD)


def _serve() -> None:
    gc.disable()  # imports make many objects, and all of them stay
    from headrace.workflow.jobs import rule_job

    for module in sys.argv[1:]:
        import_module(module)
    gc.freeze()
    gc.enable()
    if order := sys.stdin.buffer.read():  # none if Snakemake ends with nothing to do
        folder, threads, arguments = json.loads(order)
        os.chdir(folder)
        with rule_job(**arguments) as job:
            job.solve_and_report(threads)

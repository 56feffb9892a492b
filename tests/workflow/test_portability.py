"""What Windows lacks is taken away here. That is no test on Windows itself."""

import ast
import os
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import headrace
from headrace.workflow import fingerprints

UNIX_ONLY = {
    *("fcntl", "resource", "pwd", "grp", "termios", "pass_fds", "preexec_fn", "fork", "setsid"),
    *("getuid", "getpgid", "SIGHUP", "SIGALRM", "SIGQUIT", "alarm", "symlink_to", "mkfifo"),
    *("sysconf", "uname", "statvfs", "getloadavg", "killpg", "SIGKILL", "sched_getaffinity"),
}
# Every Python that the command starts loads this first.
WITHOUT_UNIX = """\
import os
del os.killpg, os.setsid, os.sched_getaffinity
"""
WORKFLOW = """\
rule wait:
    shell: "touch began; sleep 600"
"""
COMMAND = """\
import sys
from headrace import shipped
from headrace.workflow import launch
shipped.SNAKEFILE = "Snakefile"
with launch.started(["--cores", "1"], False):
    sys.stdin.read()
"""


def names_in(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute | ast.keyword | ast.alias):
            yield (
                getattr(node, "attr", None)
                or getattr(node, "arg", None)
                or getattr(node, "name", "")
            )


def test_no_call_that_windows_lacks_is_made_without_asking_for_it():
    unguarded = [
        f"{path.name}: {name}"
        for path in Path(headrace.__file__).parent.rglob("*.py")
        for text in [path.read_text("utf-8")]
        for name in UNIX_ONLY.intersection(names_in(ast.parse(text)))
        if f', "{name}")' not in text
    ]
    assert unguarded == []


def test_edit_is_seen_where_ctime_is_the_creation(tmp_path, monkeypatch):
    def stat(path, **options):
        status = os.stat(path, **options)  # noqa: PTH116
        return SimpleNamespace(
            st_size=status.st_size, st_mtime_ns=status.st_mtime_ns, st_ctime_ns=1
        )

    file, hashes = tmp_path / "load.csv", set()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "stat", stat)
        for second, text in enumerate(("10", "20")):
            file.write_text(text)
            os.utime(file, (second, second))
            hashes.add(fingerprints.file_hash(file))
    assert len(hashes) == 2


@pytest.mark.slow
@pytest.mark.parametrize("is_killed", [False, True])
def test_jobs_end_with_the_command_without_process_groups(tmp_path, is_killed):
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_UNIX)
    (tmp_path / "Snakefile").write_text(WORKFLOW)
    paths = os.pathsep.join([str(tmp_path), str(Path(headrace.__file__).parents[1])])
    with subprocess.Popen(
        [sys.executable, "-c", COMMAND],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        stdin=subprocess.PIPE,
    ) as command:
        deadline = time.monotonic() + 120
        while not (tmp_path / "began").exists():
            assert command.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        descendants = psutil.Process(command.pid).children(recursive=True)
        assert len(descendants) >= 2
        if is_killed:
            command.kill()
    deadline = time.monotonic() + 20
    while any(map(is_alive, descendants)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False

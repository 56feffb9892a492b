"""The `headrace` command, through the real workflow."""

import json
import os
import re
import signal
import subprocess
import sys
import time

import psutil
import pytest

from benchmarks.resilience import count_files
from headrace import cli
from headrace.workflow.examples import example_names

FAILING = "  short: {zones: {town: {load_mw: {scale: 10}}}}\n"


def costs(folder):
    scenarios = json.loads((folder / "summary.json").read_text())["scenarios"]
    return {name: round(figures["cost"]) for name, figures in scenarios.items()}


def called(capsys, *arguments):
    """The exit code and the output of a command that needs no workflow."""
    with pytest.raises(SystemExit) as ended:
        cli.main([*map(str, arguments)])
    return ended.value.code, capsys.readouterr().out


def start(*arguments, cwd):
    command = [sys.executable, "-m", "headrace", *map(str, arguments)]
    return subprocess.Popen(
        command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


def wait_for(pattern, folder, process):
    while not count_files(folder, pattern):
        assert process.poll() is None, process.stdout.read()
        time.sleep(0.05)


@pytest.mark.slow
def test_a_run_reports_what_it_can_and_then_redoes_only_what_was_mended(town, command, tmp_path):
    name = "it's $(touch x) & co"
    study, out = town(f"scenarios:\n  Wet year: {{}}\n{FAILING}", name), tmp_path / "my out"
    first = command("headrace", "run", study, "--out", out)
    assert first.returncode == 1
    assert f"{name}.yaml, scenario short: " in first.stderr
    assert "Traceback" not in first.text and "\x1b" not in first.text
    assert first.stdout.splitlines()[-1] == f"Report: {out / name / 'report.html'}"
    assert costs(out / name) == {"Wet year": 18_000}
    assert not list(tmp_path.rglob("x"))
    assert [log.name for log in (out / ".work").rglob("*.log")] == ["solve.log"]  # one job did all

    town("scenarios:\n  Wet year: {}\n  short: {zones: {town: {load_mw: {scale: 2}}}}", name)
    second = command("headrace", "run", study, "--out", out)
    assert second.returncode == 0, second.text
    assert "Wet year: up to date" in second.stderr
    assert costs(out / name) == {"Wet year": 18_000, "short": 42_000}

    def planned_jobs():
        dry_run = command("headrace", "run", study, "--out", out, "--", "--dry-run")
        assert dry_run.returncode == 0
        return re.findall(r"rule (\w+):", dry_run.text)

    assert planned_jobs() == []
    (out / name / "summary.json").unlink()
    assert "summarise" in planned_jobs()
    (out / name / "short" / "network.nc").unlink()
    assert "solve" in planned_jobs()


@pytest.mark.slow
def test_bad_input_leaves_no_result_and_no_traceback(town, command, tmp_path):
    study = town()
    (study.parent / "load.csv").unlink()
    done = command("headrace", "run", study)
    assert done.returncode == 1
    assert done.stderr.count("load.csv") == 1 and "zones.town.load_mw" in done.stderr
    assert "Traceback" not in done.text
    assert not (tmp_path / "results" / "town").exists()


@pytest.mark.slow
def test_after_ctrl_c_and_sigkill_two_runs_at_once_finish_the_work(seasons, tmp_path):
    for number, sign_of_work in ((signal.SIGINT, "solve.log"), (signal.SIGKILL, "*.npz")):
        process = start("run", seasons, cwd=tmp_path)
        wait_for(sign_of_work, tmp_path, process)
        descendants = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number)
        said = process.communicate(timeout=20)[0]
        _, alive = psutil.wait_procs(descendants, timeout=20)
        assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
        if number == signal.SIGINT:
            assert process.returncode == 130
            assert "run the same command again to resume" in said and "Traceback" not in said

    both = [start("run", seasons, cwd=tmp_path) for _ in range(2)]
    said = "".join(process.communicate(timeout=900)[0] for process in both)
    assert [process.returncode for process in both] == [0, 0], said
    assert said.count("seasons/base: solved") == 1
    assert "Resuming" in said
    assert costs(tmp_path / "results" / "seasons")["base"] > 0


@pytest.mark.slow
def test_a_job_that_the_system_kills_does_not_cost_the_others_their_report(town, tmp_path):
    # A scenario with blocks has a job of its own.
    study = town("scenarios: {lost: {horizon: {parallel_blocks: 2}}, kept: {}}")
    process = start("run", study, cwd=tmp_path)
    wait_for("batch-lost/solve.log", tmp_path, process)
    for child in psutil.Process(process.pid).children(recursive=True):
        if any("batch-lost" in file.path for file in child.open_files()):
            os.kill(child.pid, signal.SIGKILL)
    said = process.communicate(timeout=900)[0]
    assert process.returncode == 1
    assert "scenario lost: Its job ended without a result" in said
    assert costs(tmp_path / "results" / "town") == {"kept": 18_000}
    assert (tmp_path / "results" / "town" / "report.html").exists()


def test_faults_of_several_studies_come_together_before_anything_runs(town, capsys, tmp_path):
    studies = town("curency: NOK", "a"), town("titel: B", "b")
    message, _ = called(capsys, "run", *studies, "--out", tmp_path / "out")
    assert [line.split(",")[0] for line in message.splitlines()] == ["a.yaml", "b.yaml"]
    assert not (tmp_path / "out").exists()


def test_two_studies_of_one_name_cannot_share_a_folder(town, capsys, tmp_path):
    (tmp_path / "town.yaml").write_text(town().read_text())
    message, _ = called(capsys, "run", town(), tmp_path / "town.yaml", "--out", tmp_path / "out")
    assert "would both write to" in message


@pytest.mark.parametrize("example", example_names())
def test_every_example_can_be_copied_and_passes_the_check(example, capsys, tmp_path):
    assert called(capsys, "init", tmp_path / "my study", "--example", example)[0] == 0
    code, said = called(capsys, "check", tmp_path / "my study")
    assert (code, said.splitlines()[-1]) == (0, f"{example}.yaml: no faults.")


def test_init_overwrites_nothing_and_suggests_an_example(capsys, tmp_path):
    (tmp_path / "yamula.yaml").write_text("mine")
    assert "exists already" in called(capsys, "init", tmp_path, "--example", "yamula")[0]
    assert "`yamula`?" in called(capsys, "init", tmp_path, "--example", "yamla")[0]
    assert (tmp_path / "yamula.yaml").read_text() == "mine"


def test_read_prints_utc_the_wanted_unit_and_nothing_for_a_gap(capsys, tmp_path):
    file = tmp_path / "gauge.csv"
    file.write_text("time,q\n2023-01-01 01:00,1000\n2023-01-01 02:00,N/A\n2023-01-01 03:00,3000\n")
    options = ["--timezone", "Europe/Vienna", "--unit", "m3/s", "--file-unit", "l/s"]
    code, said = called(capsys, "read", file, *options)
    header, *rows = (line.split(",") for line in said.splitlines())
    assert (code, header) == (0, ["time", "value"])
    assert rows[0][0].startswith("2023-01-01T00:00:00")
    assert [value and float(value) for _, value in rows] == [1, "", 3]

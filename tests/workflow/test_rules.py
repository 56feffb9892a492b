"""The workflow under plain Snakemake."""

import json
import re
import threading
from http.server import HTTPServer

import pytest

import headrace
from headrace import shipped
from tests.wind.test_copernicus import StandIn

HOST_WORKFLOW = """\
from headrace.shipped import SNAKEFILE

module headrace:
    snakefile: str(SNAKEFILE)
    config: {"studies": ["seasons.yaml"], "results": "hydro", "scatter": True}

use rule * from headrace as headrace_*

rule series:
    input: "raw.csv"
    output: "series.csv"
    shell: "cp {input} {output}"

rule paper:
    input: "hydro/seasons/summary.json"
    output: "paper.json"
    shell: "cp {input} {output}"
"""

FARM = """\
kind: dispatch
period: {start: 2020-02-01, end: 2020-02-02}
timezone: UTC
zones: {DE: {price: 40}}
wind_farms:
  hill:
    location: {lat: 52.6, lon: 13.1}
    weather: {era5: cutouts/hill.nc}
    turbine: GE_2.5MW
    turbines: 1
sweep: {wind_farms.hill.turbines: [1, 3]}
"""


@pytest.fixture
def snakemake(command):
    def run(study, *arguments, **options):
        config = ["--config", f"studies={json.dumps([str(study)])}"]
        return command("snakemake", "-s", shipped.SNAKEFILE, *arguments, *config, **options)

    return run


@pytest.mark.slow
def test_the_lint_is_clean(town, snakemake):
    done = snakemake(town(), "--lint")
    assert done.returncode == 0, done.text


@pytest.mark.slow
def test_a_dry_run_of_the_examples_does_not_import_pypsa(command, tmp_path):
    arguments = ["--dry-run", "--config", f"results={tmp_path / 'results'}"]
    done = command("snakemake", *arguments, cwd=shipped.ROOT, env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = set(re.findall(r"\| +([\w.]+)$", done.stderr, re.MULTILINE))
    assert done.returncode == 0, done.stdout
    assert "headrace.workflow.plan" in imported
    assert not {"pypsa", "linopy", "atlite", "xarray"} & imported
    assert {"wind", "check", "build", "solve", "report"} <= set(
        re.findall(r"rule (\w+):", done.text)
    )
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_a_study_whose_results_another_reads_keeps_its_summarise_job(town, command, tmp_path):
    reader = town(f"network: {tmp_path / 'results/town/base/network.nc'}\n", "reader")
    studies = json.dumps([str(town()), str(reader)])
    config = ["--config", f"studies={studies}", "one_job=true"]
    done = command("snakemake", "-s", shipped.SNAKEFILE, "--dry-run", "-c1", *config)
    rules = sorted(re.findall(r"rule (\w+):", done.text))
    assert rules == [
        "all",
        "report",
        "results",
        "results",
        "solve",
        "solve_and_report",
        "summarise",
    ]


@pytest.mark.slow
def test_another_workflow_imports_the_rules_makes_an_input_and_scatters(seasons, command, tmp_path):
    seasons.write_text(seasons.read_text() + "horizon: {parallel_blocks: 2}\n")
    (tmp_path / "series.csv").rename(tmp_path / "raw.csv")
    (tmp_path / "Snakefile").write_text(HOST_WORKFLOW)
    done = command("snakemake", "--cores", "2", "paper.json")
    assert done.returncode == 0, done.text
    assert done.text.count("rule headrace_solve_block:") == 2
    assert "Resuming" in next(tmp_path.rglob("solve.log")).read_text()
    scattered = json.loads((tmp_path / "paper.json").read_text())["scenarios"]["base"]
    alone = headrace.run_study(seasons, tmp_path / "alone", report=False)
    assert scattered == alone.scenarios["base"].summary


@pytest.mark.slow
def test_a_cutout_is_downloaded_once_and_converted_once_for_a_sweep(snakemake, tmp_path):
    (tmp_path / "farm.yaml").write_text(FARM)
    with HTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.requests, server.files, server.refusal = [], {}, None
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        key = {"CDSAPI_URL": f"http://127.0.0.1:{server.server_port}", "CDSAPI_KEY": "1:stand-in"}
        done = snakemake("farm.yaml", "--cores", "1", env={**key, "no_proxy": "127.0.0.1"})
        server.shutdown()
    assert done.returncode == 0, done.text
    one, three = headrace.StudyResults.open(tmp_path / "results" / "farm").scenarios.values()
    assert three.summary["wind_mwh"] == pytest.approx(3 * one.summary["wind_mwh"])
    assert one.summary["wind_mwh"] > 0
    assert len(list(tmp_path.glob("results/.work/farm/wind/*.json"))) == 1
    assert "Nothing to be done" in snakemake("farm.yaml", "--dry-run").text


def test_without_a_copernicus_key_the_run_says_how_to_get_one(tmp_path, monkeypatch):
    monkeypatch.setenv("CDSAPI_RC", str(tmp_path / "absent"))
    monkeypatch.delenv("CDSAPI_URL", raising=False)
    monkeypatch.delenv("CDSAPI_KEY", raising=False)
    (tmp_path / "farm.yaml").write_text(FARM)
    with pytest.raises(headrace.InputError, match="A key is free"):
        headrace.run_study(tmp_path / "farm.yaml", tmp_path / "results")

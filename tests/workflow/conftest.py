import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

# 10 MW of load for 48 hours. The lake holds 120 MWh and gas makes the other 360, at 50 each.
TOWN = """\
kind: dispatch
period: {start: 2023-01-01, end: 2023-01-03}
zones:
  town: {load_mw: {file: load.csv}}
generators:
  gas: {zone: town, capacity_mw: 20, marginal_cost: 50}
storage:
  lake: {zone: town, turbine_mw: 5, capacity_mwh: 200, start_mwh: 120, end_mwh: 0}
"""

SEASONS = """\
kind: dispatch
period: {start: 2023-01-01, end: 2023-05-01}
unserved_energy_cost: 3000
zones:
  town: {load_mw: {file: series.csv, column: load}}
generators:
  coal: {zone: town, capacity_mw: 60, marginal_cost: 30, ramp_pu_per_h: 0.1}
  gas: {zone: town, capacity_mw: 100, marginal_cost: {file: series.csv, column: gas}}
storage:
  lake:
    zone: town
    turbine_mw: 50
    pump_mw: 20
    pump_efficiency: 0.8
    capacity_mwh: 30000
    start_mwh: 15000
    inflow_mw: {monthly: [5, 5, 10, 30, 40, 30, 20, 10, 10, 10, 5, 5]}
"""


@pytest.fixture
def town(tmp_path):
    """Writes the study above, with further lines, in a folder with a space in its name."""
    folder = tmp_path / "my studies"
    folder.mkdir()
    hours = pd.date_range("2023-01-01", periods=48, freq="h", name="time")
    pd.DataFrame({"load": 10.0}, hours).to_csv(folder / "load.csv")

    def write(more="", name="town"):
        (folder / f"{name}.yaml").write_text(TOWN + more, encoding="utf-8")
        return folder / f"{name}.yaml"

    return write


@pytest.fixture
def seasons(tmp_path):
    """Four months, with enough windows to be stopped between them."""
    hours = pd.date_range("2023-01-01", "2023-05-01", freq="h", name="time")
    random = np.random.default_rng(1)
    load = 100 + 30 * np.sin(2 * np.pi * hours.hour / 24) + random.normal(0, 5, len(hours))
    series = pd.DataFrame({"load": load, "gas": random.uniform(50, 90, len(hours))}, hours)
    series.to_csv(tmp_path / "series.csv")
    (tmp_path / "seasons.yaml").write_text(SEASONS)
    return tmp_path / "seasons.yaml"


@pytest.fixture
def command(tmp_path):
    """Runs a program of this environment in the test's folder, and returns when it ends."""

    def run(program, *arguments, **options):
        bin_folder = Path(sys.executable).parent
        environment = os.environ | {"PATH": f"{bin_folder}{os.pathsep}{os.environ['PATH']}"}
        options = {"cwd": tmp_path, "timeout": 900, **options}
        options["env"] = environment | options.get("env", {})
        done = subprocess.run(
            [program, *map(str, arguments)], capture_output=True, text=True, **options
        )
        done.text = done.stdout + done.stderr
        return done

    return run

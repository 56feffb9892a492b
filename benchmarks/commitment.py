"""A year of clustered unit commitment at a 0.5 % gap, and an independent check of its result.

python -m benchmarks.commitment [five] [europe] [release]

`release` solves 30 days of Europe from 1 April with today's code and with the first release, which
it takes from git. Both times include the proof.
"""

import io
import os
import subprocess
import sys
import tarfile
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pypsa

import headrace
from benchmarks.measure import Measured, in_new_process, machine, timed
from benchmarks.real_networks import FIVE, europe
from benchmarks.rolling_horizon import show

GAP = 0.005
RELEASE = "c7fcf19"
SOLVE = """
import time, headrace, pypsa
from headrace import solve
n, began = pypsa.Network("part.nc"), time.perf_counter()
run = solve(n, mip_gap=0.005, threads=2)
gap = run.gap
print(f"{time.perf_counter() - began:.0f} s, cost {run.cost / 1e6:,.2f} million, gap {gap:.3%}")
"""


def breaches(n: pypsa.Network) -> int:
    """Counts broken rules in the result tables, from the status and the output alone."""
    found, results = 0, n.generators_t
    least, most = (n.get_switchable_as_dense("Generator", f"p_{x}_pu") for x in ("min", "max"))
    for name, row in n.generators.query("committable").iterrows():
        size_mw, on, p = row.p_nom_mod or row.p_nom, results.status[name], results.p[name]
        change = on.diff().fillna(0)
        starts, stops = change.clip(lower=0), (-change).clip(lower=0)
        down_steps = np.nanmax([row.min_down_time, row.get("unit_min_down_time", 1), 1])
        excesses = [
            (on - on.round()).abs(),
            least[name] * size_mw * on - p,
            p - most[name] * size_mw * on,
            starts.rolling(max(row.min_up_time, 1), min_periods=1).sum() - on,
            stops.rolling(int(down_steps), min_periods=1).sum() - (row.p_nom / size_mw - on),
            (results.start_up[name] - starts).abs().iloc[1:],
            p.diff() - row.p_nom * (row.ramp_limit_up * on.shift() + starts),
            -p.diff() - row.p_nom * (row.ramp_limit_down * on + stops),
        ]
        found += sum(int((excess > 1e-3).sum()) for excess in excesses)
    return found


def three_steps(only: list[str] | None) -> Measured:
    n = europe(only, commitment="clustered")
    measured = timed(headrace.solve, n, mip_gap=GAP)
    run = measured.value
    words = (
        f"cost {run.cost / 1e6:,.1f} million, window gaps to {run.windows['mip_gap'].max():.3%}, "
        f"{len(run.misses)} missed targets, {breaches(n)} broken rules"
    )
    proof = timed(lambda: run.gap)
    words += f", proven gap {proof.value:.3%} in {proof.seconds:.0f} s more"
    return replace(measured, value=words)


def unit_down_times(n: pypsa.Network, snapshots: pd.Index) -> None:
    """The one row that PyPSA lacks for clusters, so that both solve the same model."""
    fleet = n.generators.query("committable and unit_min_down_time > 1")
    stops = n.model["Generator-shut_down"].to_linexpr()
    for steps, group in fleet.groupby("unit_min_down_time"):
        own = stops.sel(name=group.index)
        recent = sum(own.shift(snapshot=lag).fillna(0) for lag in range(int(steps)))
        units = (group["p_nom"] / group["p_nom_mod"]).to_xarray()
        on = n.model["Generator-status"].sel(name=group.index)
        n.model.add_constraints(on + recent <= units, name=f"unit-down-time-{steps}")


def pypsa_loop(only: list[str]) -> Measured:
    n = europe(only, commitment="clustered")
    measured = timed(
        n.optimize.optimize_with_rolling_horizon,
        horizon=120,
        extra_functionality=unit_down_times,
        solver_options={"mip_rel_gap": GAP},
        log_to_console=False,
        progress=False,
        include_objective_constant=False,
    )
    served = (n.generators_t.p.abs().sum(axis=1) > 0).mean()
    return replace(measured, value=f"{served:.0%} of the hours solved")


def beside_the_release() -> None:
    n, checkout = europe(commitment="clustered"), Path(__file__).parents[1]
    n.set_snapshots(n.snapshots[24 * 90 : 24 * 120])
    n.storage_units["end_level"] = 0.9 * n.storage_units["state_of_charge_initial"]
    with TemporaryDirectory() as folder:
        n.export_to_netcdf(Path(folder, "part.nc"))
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=checkout)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(Path(folder, RELEASE), filter="data")
        for name, code in (("Today", checkout), (RELEASE, Path(folder, RELEASE))):
            where = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(code)}}
            said = subprocess.check_output([sys.executable, "-c", SOLVE], text=True, **where)
            print(f"{name}: {said.splitlines()[-1]}", flush=True)


def main(cases: list[str]) -> None:
    print(machine())
    if "five" in cases:
        ours = show("Five zones, Headrace", in_new_process(three_steps, FIVE))
        theirs = show("Five zones, PyPSA", in_new_process(pypsa_loop, FIVE))
        print(f"Headrace is {theirs.seconds / ours.seconds:.1f} times as fast.", flush=True)
    if "europe" in cases:
        show("Europe, Headrace", in_new_process(three_steps, None))
    if "release" in cases:
        beside_the_release()


if __name__ == "__main__":
    main(sys.argv[1:] or ["five", "europe"])

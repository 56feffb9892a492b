"""A year of RTS-GMLC, 73 buses with power flow, against PyPSA's own rolling horizon.

    python -m benchmarks.rts_gmlc linear|commit [days: 366] [the peer's days from each start]

The peer is timed on some days from the start of each quarter, and scaled to the period. With
commitment it solves a day with a day's look-ahead at a gap of 0.5 %, and each search is stopped
after `PEER_SECONDS`, which flatters it. The check of the result uses none of our code.
"""

import logging
import runpy
import sys
from dataclasses import replace

import numpy as np
import pypsa

import headrace
from benchmarks.commitment import GAP, breaches
from benchmarks.measure import DATA, Measured, in_new_process, machine, timed
from benchmarks.rolling_horizon import show

QUARTERS = ("2020-01-01", "2020-04-01", "2020-07-01", "2020-10-01")
PEER_SECONDS = 120
QUIETLY = {"log_to_console": False, "progress": False, "include_objective_constant": False}


def build(days: int, commits: bool, start: str = QUARTERS[0]) -> pypsa.Network:
    logging.disable(logging.WARNING)
    case = runpy.run_path(str(DATA.parent / "cases" / "solve" / "rts_gmlc.py"))
    return case["build"](days, commits, start)


def worst_overload_mw(n: pypsa.Network) -> float:
    """By a power flow of the generators' and stores' results. An imbalance counts too."""
    at_bus = np.eye(len(n.buses))
    start, end = (at_bus[n.buses.index.get_indexer(n.lines[end])] for end in ("bus0", "bus1"))
    incidence = start - end
    admittance = incidence / n.lines["x"].to_numpy()[:, None]
    parts = [
        (n.generators_t.p, n.generators["bus"]),
        (n.storage_units_t.p, n.storage_units["bus"]),
        (-n.loads_t.p_set, n.loads["bus"]),
        (-n.links_t.p0, n.links["bus0"]),
        (n.links_t.p0, n.links["bus1"]),
    ]
    injected = sum(
        power.T.groupby(bus).sum().reindex(n.buses.index, fill_value=0.0) for power, bus in parts
    ).to_numpy()
    flows = admittance @ np.linalg.pinv(incidence.T @ admittance) @ injected
    overload = np.abs(flows) - n.lines["s_nom"].to_numpy()[:, None]
    return max(overload.max(), np.abs(injected.sum(axis=0)).max())


def ramps_broken(n: pypsa.Network) -> int:
    units = n.generators.query("not committable")
    change = n.generators_t.p[units.index].diff() / units["p_nom"]
    too_fast = (change > units["ramp_limit_up"] + 1e-6) | (
        -change > units["ramp_limit_down"] + 1e-6
    )
    return int(too_fast.sum(axis=None))


def three_steps(days: int, commits: bool) -> Measured:
    n = build(days, commits)
    measured = timed(headrace.solve, n)
    run, shed = measured.value, n.generators_t.p.filter(like="shedding").sum(axis=None)
    proof = timed(lambda: run.gap)
    by_step = run.windows.groupby("step")["seconds"].sum().round().tolist()
    words = (
        f"cost {run.cost:,.0f} $, {len(run.notes)} warnings, proven gap {proof.value:.3%} in "
        f"{proof.seconds:.0f} s more, steps {by_step} s, {shed:.1f} MWh shed, worst overload "
        f"{worst_overload_mw(n):.1g} MW, {breaches(n) + ramps_broken(n)} broken rules"
    )
    return replace(measured, value=words)


def pypsa_loop(days: int, commits: bool, start: str) -> Measured:
    """As `optimize_with_rolling_horizon`, without its last window, which is a short one."""
    horizon, overlap = (48, 24) if commits else (132, 12)
    n = build(days + 1, commits, start)
    options = {"output_flag": False, "mip_rel_gap": GAP, "time_limit": PEER_SECONDS}

    def loop() -> str:
        for first in range(0, 24 * days, horizon - overlap):
            if first:
                levels = n.storage_units_t.state_of_charge.iloc[first - 1]
                n.storage_units["state_of_charge_initial"] = levels
            hours = n.snapshots[first : first + horizon]
            _, ended = n.optimize(hours, solver_options=options, io_api="direct", **QUIETLY)
        return f"the last window ended as `{ended}`"

    return timed(loop)


def main(kind: str, days: str = "366", peer_days: str | None = None) -> None:
    commits = kind == "commit"
    sampled = int(peer_days or (1 if commits else 15))
    print(machine())
    ours = show("Headrace", in_new_process(three_steps, int(days), commits))
    parts = [show(f"PyPSA, {q}", in_new_process(pypsa_loop, sampled, commits, q)) for q in QUARTERS]
    seconds = int(days) * np.mean([part.seconds for part in parts]) / sampled
    print(f"PyPSA would take {seconds:,.0f} s: {seconds / ours.seconds:.1f} times as long.")


if __name__ == "__main__":
    main(*sys.argv[1:])
